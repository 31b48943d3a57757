"""Helpers for models that learn from the errors of earlier forecasts."""

from typing import ClassVar

import numpy as np

from fastargo.data import Snapshot
from fastargo.models.declaration import Declaration
from fastargo.models.interface import Model, Need
from fastargo.models.study_setup import Setup
from fastargo_kernels import Floats, Ints


def outcomes(setup: Setup, snapshot: Snapshot, origins: Ints, places: Ints, horizon: int) -> Floats:
    """[origin, location]: the observed value of the week that each earlier origin forecast.

    The values are the target's as known in `snapshot`, never the truth that is used for scoring.
    """
    days = setup.study.forecast_frequency.shift(setup.anchors(origins), horizon)
    return snapshot.weeks().at(places, days)


def fourth_root(setup: Setup, values: Floats) -> Floats:
    """The scale of errors, on which their size hardly depends on incidence."""
    return (np.maximum(values, 0.0) + setup.study.target_unit.offset) ** 0.25


def mean_known(values: Floats, axis: int = 0) -> Floats:
    """The mean of the values that are not NaN; NaN, without a warning, if there are none."""
    known = ~np.isnan(values)
    # Summed along the last axis of a copy, so that rounding does not depend on the other axes.
    total = np.ascontiguousarray(np.moveaxis(np.where(known, values, 0.0), axis, -1)).sum(axis=-1)
    mean: Floats = total / np.where(known.any(axis=axis), known.sum(axis=axis), np.nan)
    return mean


class FromPastErrors(Model):
    """A stage that adds to another model, its base, from the errors of its earlier forecasts."""

    suffix: ClassVar[str]  # What the stage's name adds to its base's.

    @property
    def base(self) -> str:
        return self.name.removesuffix(self.suffix)

    def declare(self) -> Declaration:
        places = self.setup.reported(self.base, self.lookup(self.base).declared.places)
        return Declaration(places, settings=("quantiles.window",), forecasts_jointly=True)

    def sees(self, snapshot: Snapshot) -> Snapshot:
        return self.lookup(self.base).sees(snapshot)

    def needs(self, origins: Ints, places: Ints) -> dict[str, Need]:
        learned = self.setup.with_past_origins(origins, self.setup.study.quantiles.window)
        return {"base": Need(self.base, learned, places)}
