"""Quantiles for any model, from its own past errors."""

from statistics import NormalDist

import numpy as np

from fastargo.data import Snapshot
from fastargo.models.fallbacks import ceiling
from fastargo.models.interface import Arrays, Inputs, Model, Need, Work
from fastargo.models.past_errors import mean_known, outcomes
from fastargo.study import HUB_LEVELS
from fastargo_kernels import Floats, Ints

SUFFIX = " quantiles"
LEVELS = np.array(HUB_LEVELS)
_NORMAL = np.array([NormalDist().inv_cdf(level) for level in LEVELS])

_POWER = 0.25
_OFFSETS = {"count": 1.0, "percent": 0.1}
_POOLED_WEIGHT = 4.0  # The pooled error size counts as this many of a location's errors.
_LEAST_ERRORS = 8  # With fewer past errors, those of persistence are used.
_TYPICAL, _MOST_TIMES_TYPICAL = 0.8, 4.0  # Errors are capped at a multiple of this quantile.


def quantile_stage(model: Model) -> str:
    """The name of the stage that makes this model's quantiles, which may be the model itself."""
    return model.name if model.has_quantiles else model.name + SUFFIX


class Quantiles(Model):
    """The stage that adds quantiles to another model's point forecasts.

    Errors are measured on the fourth-root scale, where their size hardly depends on incidence. Each
    location has its own error size, shrunk toward the mean of the locations of its level (state,
    region or nation). The shape of the distribution is pooled over those locations, and is
    symmetric on that scale, so the median is the point forecast.
    """

    forecasts_jointly = True
    has_quantiles = True

    @property
    def _base(self) -> str:
        return self.name.removesuffix(SUFFIX)

    def covers(self) -> Ints:
        return self.setup.reported(self._base, self.lookup(self._base).covers())

    def fingerprint(self) -> object:
        return self.setup.study.quantiles, self.setup.schedule

    def seconds_per_cell(self) -> float:
        return 5e-6 * self.setup.study.horizons

    def needs(self, origins: Ints, places: Ints) -> dict[str, Need]:
        learned = self.setup.with_past_origins(origins, self.setup.study.quantiles.window)
        return {"base": Need(self._base, learned, places)}

    def forecast(self, snapshot: Snapshot, places: Ints, inputs: Inputs, work: Work) -> Arrays:
        setup, study, base = self.setup, self.setup.study, inputs["base"]
        offset = _OFFSETS[study.unit]

        def fourth_root(values: Floats) -> Floats:
            return (np.maximum(values, 0.0) + offset) ** _POWER

        value = base.take("value", snapshot.origin, places)
        spread = np.zeros((*value.shape, len(LEVELS)))
        borrowed = np.zeros(value.shape, bool)
        levels = np.where(snapshot.started(places), setup.levels[places], "not started")
        groups = [levels == level for level in np.unique(levels)]
        for column, past in enumerate(setup.past_origins(snapshot.origin, study.quantiles.window)):
            observed = outcomes(setup, snapshot, past, places, column + 1)
            errors = fourth_root(observed) - fourth_root(base.values(past, places, column))
            for group in groups:
                sizes = np.abs(errors[:, group])
                if np.isfinite(sizes).sum() < _LEAST_ERRORS:
                    # Until the model has enough past errors, those of persistence are used.
                    days = snapshot.anchor - 7 * np.arange(study.quantiles.window)
                    weeks = fourth_root(
                        snapshot.weeks().at(
                            places[group], np.stack([days, days - 7 * (column + 1)])
                        )
                    )
                    sizes, borrowed[group, column] = np.abs(weeks[0] - weeks[1]), True
                spread[group, column] = _symmetric_quantiles(sizes)
        quantiles = np.maximum(fourth_root(value)[..., None] + spread, 0.0) ** (1 / _POWER) - offset
        quantiles = np.where(spread == 0, value[..., None], quantiles)
        if study.quantiles.method == "normal" and "sd" in base.arrays:
            sd = base.take("sd", snapshot.origin, places)[..., None]
            quantiles = np.where(np.isnan(sd), quantiles, value[..., None] + sd * _NORMAL)
        return {"quantiles": bounded(self, snapshot, places, quantiles), "borrowed": borrowed}


def bounded(model: Model, snapshot: Snapshot, places: Ints, quantiles: Floats) -> Floats:
    """Keep quantiles [location, horizon, level] in order, and from 0 to just under `ceiling`."""
    top = ceiling(model.setup, snapshot, places)[:, None, None] * 0.999
    return np.maximum.accumulate(np.clip(quantiles, 0.0, top), axis=2)


def symmetric_shape(ratios: Floats) -> Floats:
    """[level]: the quantiles of an error that is as likely to be positive as negative.

    `ratios` are past absolute errors, each divided by its expected size.
    """
    ranks = np.abs(2 * LEVELS - 1) * (len(ratios) + 1)
    sizes = np.interp(ranks, np.arange(len(ratios) + 1), np.append(0.0, np.sort(ratios)))
    shape: Floats = sizes * np.sign(LEVELS - 0.5)
    return shape


def _symmetric_quantiles(sizes: Floats) -> Floats:
    """Quantiles [location, level] of the next error, from absolute errors [origin, location]."""
    known = ~np.isnan(sizes)
    nonzero = np.sort(sizes[sizes > 0])
    if not len(nonzero):
        return np.zeros((sizes.shape[1], len(LEVELS)))
    # Without a cap, one extreme error would set the outer quantiles until it left the window.
    sizes = np.minimum(sizes, _MOST_TIMES_TYPICAL * nonzero[int(_TYPICAL * len(nonzero))])
    pooled = mean_known(sizes.ravel())
    total = np.nansum(sizes, axis=0) + _POOLED_WEIGHT * pooled
    count = known.sum(axis=0) + _POOLED_WEIGHT
    # Leave-one-out: each error is divided by a size estimated without it, as the next will be.
    ratios = (sizes * (count - 1) / (total - sizes))[known]
    result: Floats = (total / count)[:, None] * symmetric_shape(ratios)
    return result
