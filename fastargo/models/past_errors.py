"""Helpers for models that learn from the errors of earlier forecasts."""

import numpy as np

from fastargo.data import Snapshot
from fastargo.models.study_setup import Setup
from fastargo_kernels import Floats, Ints


def outcomes(setup: Setup, snapshot: Snapshot, origins: Ints, places: Ints, horizon: int) -> Floats:
    """[origin, location]: the observed value of the week that each earlier origin forecast.

    The values are the target's as known in `snapshot`, never the truth that is used for scoring.
    """
    return snapshot.weeks().at(places, setup.anchors(origins) + 7 * horizon)


def mean_known(values: Floats, axis: int = 0) -> Floats:
    """The mean of the values that are not NaN; NaN, without a warning, if there are none."""
    known = ~np.isnan(values)
    # Summed along the last axis of a copy, so that rounding does not depend on the other axes.
    total = np.ascontiguousarray(np.moveaxis(np.where(known, values, 0.0), axis, -1)).sum(axis=-1)
    mean: Floats = total / np.where(known.any(axis=axis), known.sum(axis=axis), np.nan)
    return mean
