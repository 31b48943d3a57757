"""`blend`: a weighted mean of its members' quantiles."""

from functools import cached_property, reduce

import numpy as np

from fastargo.data import Snapshot
from fastargo.models.declaration import Declaration
from fastargo.models.fallbacks import finished
from fastargo.models.interface import Arrays, Inputs, Model, Need, Work
from fastargo.models.levels import LEVELS
from fastargo.models.past_errors import outcomes
from fastargo.models.quantiles import quantile_stage
from fastargo_kernels import Bools, Floats, Ints

_SHARPNESS = 6  # A member with 12% more error than another gets half its weight.


class Blend(Model):
    """Weights the members by `blend.weights`, or else by their recent errors.

    All states share one set of weights, as do all regions, because a single location has too few
    errors to estimate weights from.
    """

    @cached_property
    def _stages(self) -> dict[str, Model]:
        members = self._fixed_weights or self.setup.study.blend.members
        return {name: self.lookup(quantile_stage(self.lookup(name))) for name in members}

    @cached_property
    def _fixed_weights(self) -> dict[str, float]:
        """By member, if the study fixes them. A member with no weight is left out, unfitted."""
        settings = self.setup.study.blend
        given = zip(settings.members, settings.weights, strict=False)
        return {name: weight / max(settings.weights) for name, weight in given if weight}

    def declare(self) -> Declaration:
        return Declaration(
            reduce(np.union1d, (stage.declared.places for stage in self._stages.values())),
            settings=("blend.members", "blend.weights") if self._fixed_weights else ("blend",),
            forecasts_jointly=True,
            has_quantiles=True,
            members=tuple(self._stages),
        )

    def needs(self, origins: Ints, places: Ints) -> dict[str, Need]:
        window = self.setup.study.blend.window
        learned = origins if self._fixed_weights else self.setup.with_past_origins(origins, window)
        needs = {}
        for name, stage in self._stages.items():
            if len(covered := stage.declared.places):
                needs[name] = Need(name, learned, covered, points_only=True)
                needs[f"{name}'s quantiles"] = Need(stage.name, origins, covered)
        return needs

    def forecast(self, snapshot: Snapshot, places: Ints, inputs: Inputs, work: Work) -> Arrays:
        origin = snapshot.origin
        shape = (len(self._stages), len(places), self.setup.study.horizons)
        value, status = np.full(shape, np.nan), np.zeros(shape, np.uint8)
        quantiles = np.zeros((*shape, len(LEVELS)))
        covered, missed_week = np.zeros(shape[:2], bool), np.full(shape[:2], np.nan)
        for row, (name, stage) in enumerate(self._stages.items()):
            if name not in inputs:
                continue
            has = covered[row] = np.isin(places, stage.declared.places)
            value[row, has] = inputs[name].take("value", origin, places[has])
            status[row, has] = inputs[name].take("status", origin, places[has])
            if "missed_week" in inputs[name].arrays:
                missed_week[row, has] = inputs[name].take("missed_week", origin, places[has])
            block = inputs[f"{name}'s quantiles"]
            quantiles[row, has] = block.take("quantiles", origin, places[has])

        if self._fixed_weights:
            weights = np.ones(shape) * np.array([*self._fixed_weights.values()])[:, None, None]
        else:
            weights = self._learned_weights(snapshot, places, inputs, covered)
        weights[np.isnan(value)] = 0.0
        total = weights.sum(axis=0)
        weights /= np.where(total > 0, total, np.nan)
        # The blend takes the status of the member with the largest weight.
        heaviest = np.nan_to_num(weights).argmax(axis=0)[None]
        return {
            **finished(
                (weights * np.nan_to_num(value)).sum(axis=0),
                np.take_along_axis(status, heaviest, 0)[0].astype(np.int64),
            ),
            "quantiles": (weights[..., None] * np.nan_to_num(quantiles)).sum(axis=0),
            "missed_week": np.where(weights[..., 0] == 0, 0, weights[..., 0] * missed_week).sum(0),
            "weights": np.nan_to_num(np.moveaxis(weights, 0, -1)).astype(np.float32),
        }

    def _learned_weights(
        self, snapshot: Snapshot, places: Ints, inputs: Inputs, covered: Bools
    ) -> Floats:
        """Weights [member, location, horizon]. `covered` [member, location] says who forecasts."""
        setup, settings = self.setup, self.setup.study.blend
        weights, levels = np.zeros((*covered.shape, setup.study.horizons)), setup.levels[places]
        not_started = ~snapshot.started(places)
        for column, origins in enumerate(setup.past_origins(snapshot.origin, settings.window)):
            past = np.full((len(covered), len(origins), len(places)), np.nan)
            for row, (name, has) in enumerate(zip(self._stages, covered, strict=True)):
                if name in inputs:
                    past[row][:, has] = inputs[name].values(origins, places[has], column)
            errors = np.abs(past - outcomes(setup, snapshot, origins, places, column + 1))
            errors[..., not_started] = np.nan
            for level in set(levels.tolist()):
                group = levels == level
                compared = np.flatnonzero(covered[:, group].any(axis=1))
                shares = blend_weights(errors[compared][:, :, group], settings.shrinkage)
                weights[compared[:, None], group, column] = shares[:, None]
        return weights


def blend_weights(errors: Floats, shrinkage: float) -> Floats:
    """Weights [member] from absolute errors [member, week, location].

    Only the forecasts that every member made are compared.
    """
    shared = np.asarray(~np.isnan(errors).any(axis=0))
    loss = np.array([member[shared].sum() for member in errors])
    merit = np.ones(len(loss))
    np.divide(loss.min(), loss, out=merit, where=loss > 0)
    merit **= _SHARPNESS
    weeks = shared.any(axis=1).sum()
    weights: Floats = (weeks * merit / merit.sum() + shrinkage / len(loss)) / (weeks + shrinkage)
    return weights
