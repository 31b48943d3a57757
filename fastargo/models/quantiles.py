"""Quantiles for any model, from its own past errors."""

from dataclasses import replace
from statistics import NormalDist

import numpy as np

from fastargo.data import Snapshot
from fastargo.geography import FINEST_FIRST
from fastargo.models.declaration import Declaration
from fastargo.models.interface import Arrays, Block, Inputs, Model, Need, Status, Work
from fastargo.models.levels import LEVELS, symmetric_shape
from fastargo.models.odd_series import sensible
from fastargo.models.past_errors import FromPastErrors, fourth_root, outcomes
from fastargo.periods import to_date
from fastargo.support.errors import InputError
from fastargo_kernels import Floats, Ints

SUFFIX = " quantiles"
_NORMAL = np.array([NormalDist().inv_cdf(level) for level in LEVELS])

_POOLED_WEIGHT = 4.0  # The pooled error size counts as this many of a location's errors.
_LEAST_ERRORS = 8  # With fewer past errors, those of persistence are used.
_TYPICAL, _MOST_TIMES_TYPICAL = 0.8, 4.0  # Errors are capped at a multiple of this quantile.


def quantile_stage(model: Model) -> str:
    """The name of the stage that makes this model's quantiles, which may be the model itself."""
    return model.name if model.declared.has_quantiles else model.name + SUFFIX


class Quantiles(FromPastErrors):
    """The stage that adds quantiles to another model's point forecasts.

    Errors are measured on the fourth-root scale, where their size hardly depends on incidence. Each
    location has its own error size, shrunk toward the mean of the locations of its level (state,
    region or nation). The shape of the distribution is pooled over those locations, and is
    symmetric on that scale, so the median is the point forecast.
    """

    suffix = SUFFIX

    def declare(self) -> Declaration:
        return replace(super().declare(), settings=("quantiles",), has_quantiles=True)

    def needs(self, origins: Ints, places: Ints) -> dict[str, Need]:
        if self.lookup(self.base).gives_quantiles:
            return {"own": Need(self.base, origins, places)}
        return super().needs(origins, places)

    def forecast(self, snapshot: Snapshot, places: Ints, inputs: Inputs, work: Work) -> Arrays:
        (base,) = inputs.values()
        if "quantiles" not in base.arrays:
            return self._from_errors(snapshot, places, base)
        # A user's forecaster may make its own, and then lacks them only where it failed.
        own, status = (base.take(name, snapshot.origin, places) for name in ("quantiles", "status"))
        has_own = ~np.isnan(own[..., 0])
        if (has_own != ("own" in inputs))[status < Status.NO_DATA].any():
            raise InputError(
                f"The forecaster '{self.base}' gave quantiles at some origins and not at others, "
                f"such as {to_date(snapshot.origin)}. Give them always or never."
            )
        if has_own.any():
            return {"quantiles": own, "borrowed": np.zeros_like(has_own)}
        return self._from_errors(snapshot, places, base, has_errors="base" in inputs)

    def _from_errors(
        self, snapshot: Snapshot, places: Ints, base: Block, *, has_errors: bool = True
    ) -> Arrays:
        setup, study = self.setup, self.setup.study
        value = base.take("value", snapshot.origin, places)
        spread = np.zeros((*value.shape, len(LEVELS)))
        borrowed = np.zeros(value.shape, bool)
        levels, started = setup.levels[places], snapshot.started(places)
        groups = [~started, *(started & (levels == level) for level in FINEST_FIRST)]
        groups = [group for group in groups if group.any()]
        for column, past in enumerate(setup.past_origins(snapshot.origin, study.quantiles.window)):
            observed = outcomes(setup, snapshot, past, places, column + 1)
            forecasts = base.values(past, places, column) if has_errors else observed * np.nan
            errors = fourth_root(setup, observed) - fourth_root(setup, forecasts)
            for group in groups:
                sizes = np.abs(errors[:, group])
                if np.isfinite(sizes).sum() < _LEAST_ERRORS:
                    # Until the model has enough past errors, those of persistence are used.
                    newer = -np.arange(study.quantiles.window)
                    days = snapshot.horizon_ends(np.stack([newer, newer - (column + 1)]))
                    weeks = fourth_root(setup, snapshot.weeks().at(places[group], days))
                    sizes, borrowed[group, column] = np.abs(weeks[0] - weeks[1]), True
                spread[group, column] = _symmetric_quantiles(sizes)
        roots = np.maximum(fourth_root(setup, value)[..., None] + spread, 0.0)
        quantiles = np.square(np.square(roots)) - study.target_unit.offset
        quantiles = np.where(spread == 0, value[..., None], quantiles)
        if study.quantiles.method == "normal" and "sd" in base.arrays:
            sd = base.take("sd", snapshot.origin, places)[..., None]
            quantiles = np.where(np.isnan(sd), quantiles, value[..., None] + sd * _NORMAL)
        return {
            "quantiles": sensible(self.setup, snapshot, places, quantiles),
            "borrowed": borrowed,
        }


def _symmetric_quantiles(sizes: Floats) -> Floats:
    """Quantiles [location, level] of the next error, from absolute errors [origin, location]."""
    known = ~np.isnan(sizes)
    nonzero = np.sort(sizes[sizes > 0])
    if not len(nonzero):
        return np.zeros((sizes.shape[1], len(LEVELS)))
    # Without a cap, one extreme error would set the outer quantiles until it left the window.
    sizes = np.minimum(sizes, _MOST_TIMES_TYPICAL * nonzero[int(_TYPICAL * len(nonzero))])
    zeroed = np.where(known, sizes, 0.0)
    pooled = zeroed.ravel().sum() / np.count_nonzero(known)
    total = zeroed.sum(axis=0) + _POOLED_WEIGHT * pooled
    count = known.sum(axis=0) + _POOLED_WEIGHT
    # Leave-one-out: each error is divided by a size estimated without it, as the next will be.
    ratios = (sizes * (count - 1) / (total - sizes))[known]
    result: Floats = (total / count)[:, None] * symmetric_shape(ratios)
    return result
