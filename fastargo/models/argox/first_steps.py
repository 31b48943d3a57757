"""The forecasts that a second step starts from, and what it does where a model lacks some."""

from typing import NamedTuple

import numpy as np

from fastargo.models.interface import USED, Block
from fastargo_kernels import Bools, Floats, Ints

# These results mark the locations that went without their region's forecast, or the nation's. As
# uses, they are cached with the forecasts, and are inherited by whatever is built on the step.
WITHOUT_REGION = USED + "no regional forecast"
WITHOUT_NATION = USED + "no national forecast"
OWN_BLOCKS = 2  # Z⁻ and the location's own forecast. The blocks after these are its totals'.


class Usable(NamedTuple):
    rows: Ints  # The earlier origins to train on.
    places: Bools  # [location]: whether its own blocks are complete in those rows, and now.
    totals: Bools  # [total, location]: the same for the forecasts of each of its totals.
    has_gap: Bools  # [location]: whether it lacks a total that the model usually forecasts.


def usable_part(predictors: Floats, started: Bools, least_rows: int) -> Usable:
    """What can be trained on, of predictors [block, row, location] whose last row is today's.

    A location needs its own forecasts, and can do without those of its totals. An origin that no
    location has in full is dropped, so one missed round costs a row and not a predictor.
    """
    known = np.isfinite(predictors)
    own, totals = known[:OWN_BLOCKS].all(axis=0) & started, known[OWN_BLOCKS:]
    usual = (totals & own)[:, :-1].sum(axis=1) >= least_rows
    whole = own & (totals | ~(usual & totals[:, -1])[:, None]).all(axis=0)
    rows = np.flatnonzero(whole[:-1].any(axis=1))
    complete = totals[:, rows].all(axis=1) & totals[:, -1]
    return Usable(rows, own[rows].all(axis=0) & own[-1], complete, (usual & ~complete).any(axis=0))


def forecasts_of(block: Block, origins: Ints, places: Ints, column: int) -> Floats:
    """One horizon's forecasts [origin, location], with NaN at locations that the block lacks."""
    if len(places) and np.array_equal(places, block.places):
        return block.values(origins, places, column)
    values = np.full((len(origins), len(places)), np.nan)
    if (has := np.isin(places, block.places)).any():
        values[:, has] = block.values(origins, places[has], column)
    return values
