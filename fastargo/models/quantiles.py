"""Quantiles for any model, from its own past errors."""

from statistics import NormalDist

import numpy as np

from fastargo.data import Snapshot
from fastargo.models.fallbacks import ceiling
from fastargo.models.interface import Arrays, Inputs, Model, Need, Work
from fastargo.models.past_errors import mean_known, outcomes
from fastargo_kernels import Floats, Ints

SUFFIX = " quantiles"
LEVELS = np.array([0.01, 0.025, *(np.arange(1, 20) / 20), 0.975, 0.99])
_NORMAL = np.array([NormalDist().inv_cdf(level) for level in LEVELS])

_POWER = 0.25
_OFFSETS = {"count": 1.0, "percent": 0.1}
_POOLED_WEIGHT = 4.0  # The pooled error size counts as this many of a place's own errors.
_LEAST_ERRORS = 8
_TYPICAL, _MOST_TIMES_TYPICAL = 0.8, 4.0  # Errors are capped at a multiple of this quantile.


def quantile_stage(model: Model) -> str:
    """The name of the stage whose `quantiles` are this model's."""
    return model.name if model.has_quantiles else model.name + SUFFIX


class Quantiles(Model):
    """Errors are taken on the fourth-root scale, where their size hardly depends on the level.

    Each place has its own error size, shrunk toward that of all places of its level. The shape is
    pooled over them, and symmetric on that scale, so the median is the point forecast.
    """

    together = True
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
        learned = self.setup.with_history(origins, self.setup.study.quantiles.window)
        return {"base": Need(self._base, learned, places)}

    def forecast(self, snapshot: Snapshot, places: Ints, inputs: Inputs, work: Work) -> Arrays:
        setup, study, base = self.setup, self.setup.study, inputs["base"]
        offset = _OFFSETS[study.unit]

        def steadied(values: Floats) -> Floats:
            return (np.maximum(values, 0.0) + offset) ** _POWER

        value = base.take("value", snapshot.origin, places)
        spread = np.zeros((*value.shape, len(LEVELS)))
        borrowed = np.zeros(value.shape, bool)
        levels = np.where(snapshot.started(places), setup.levels[places], "not started")
        groups = [levels == level for level in np.unique(levels)]
        for column, past in enumerate(setup.history(snapshot.origin, study.quantiles.window)):
            observed = outcomes(setup, snapshot, past, places, column + 1)
            errors = steadied(observed) - steadied(base.values(past, places, column))
            for peers in groups:
                sizes = np.abs(errors[:, peers])
                if np.isfinite(sizes).sum() < _LEAST_ERRORS:
                    # Until the model has a record, persistence's errors stand in for its own.
                    days = snapshot.anchor - 7 * np.arange(study.quantiles.window)
                    weeks = steadied(
                        snapshot.weeks().at(
                            places[peers], np.stack([days, days - 7 * (column + 1)])
                        )
                    )
                    sizes, borrowed[peers, column] = np.abs(weeks[0] - weeks[1]), True
                spread[peers, column] = _symmetric_quantiles(sizes)
        quantiles = np.maximum(steadied(value)[..., None] + spread, 0.0) ** (1 / _POWER) - offset
        quantiles = np.where(spread == 0, value[..., None], quantiles)
        if study.quantiles.method == "normal" and "sd" in base.arrays:
            sd = base.take("sd", snapshot.origin, places)[..., None]
            quantiles = np.where(np.isnan(sd), quantiles, value[..., None] + sd * _NORMAL)
        return {"quantiles": bounded(self, snapshot, places, quantiles), "borrowed": borrowed}


def bounded(model: Model, snapshot: Snapshot, places: Ints, quantiles: Floats) -> Floats:
    """[place, horizon, level] in order, from zero to just under what is possible."""
    top = ceiling(model.setup, snapshot, places)[:, None, None] * 0.999
    return np.maximum.accumulate(np.clip(quantiles, 0.0, top), axis=2)


def symmetric_shape(ratios: Floats) -> Floats:
    """[level]: the quantiles of an error that is as likely to be positive as negative.

    `ratios` are past absolute errors, each divided by the size that was expected of it.
    """
    ranks = np.abs(2 * LEVELS - 1) * (len(ratios) + 1)
    sizes = np.interp(ranks, np.arange(len(ratios) + 1), np.append(0.0, np.sort(ratios)))
    shape: Floats = sizes * np.sign(LEVELS - 0.5)
    return shape


def _symmetric_quantiles(sizes: Floats) -> Floats:
    """[place, level] of the next error, from the absolute errors [origin, place]."""
    known = ~np.isnan(sizes)
    missed = np.sort(sizes[sizes > 0])
    if not len(missed):
        return np.zeros((sizes.shape[1], len(LEVELS)))
    # One wild forecast would otherwise set the outer levels for as long as it is in the window.
    sizes = np.minimum(sizes, _MOST_TIMES_TYPICAL * missed[int(_TYPICAL * len(missed))])
    pooled = mean_known(sizes.ravel())
    total = np.nansum(sizes, axis=0) + _POOLED_WEIGHT * pooled
    count = known.sum(axis=0) + _POOLED_WEIGHT
    # Each error is measured against the others, as the next one will be.
    ratios = (sizes * (count - 1) / (total - sizes))[known]
    result: Floats = (total / count)[:, None] * symmetric_shape(ratios)
    return result
