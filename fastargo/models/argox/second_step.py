"""What the second-step models share: their training rows, and falling back to the first step.

As in docs/methods.md, Z is the change from the newest known week to the week being forecast, and Z⁻
is the change over as many weeks before. A "block" here is one predictor for all locations.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fastargo.data import Snapshot
from fastargo.models.argox.first_steps import (
    OWN_BLOCKS,
    WITHOUT_NATION,
    WITHOUT_REGION,
    forecasts_of,
    usable_part,
)
from fastargo.models.declaration import Cost
from fastargo.models.fallbacks import at_most_all, finished, stale
from fastargo.models.interface import Arrays, Inputs, Model, Need, Status, Work
from fastargo.models.lineage import FIRST_STEP_SETTINGS
from fastargo.models.study_setup import NATION
from fastargo_kernels import Bools, Floats, Ints

PER_PEOPLE = 100_000


@dataclass(frozen=True, eq=False)
class Training:
    """One horizon's training data, for the locations that have their own forecasts in every row.

    Each row is an earlier origin. `current` holds the predictors at the origin being forecast. A
    total that a location goes without is constant, and the kernels take such a column out of W.
    """

    places: Ints
    anchors: Ints  # [row]
    change: Floats  # [row, location]: Z.
    predictors: Floats  # [block, row, location]: Z⁻, then each forecast minus the newest week.
    current: Floats  # [block, location]

    def for_kernel(
        self, kept: Bools, blocks: list[int] | slice = slice(None)
    ) -> tuple[Floats, Floats, Floats, Ints]:
        """The kernels' arguments for the `kept` locations and these blocks, as a batch of one."""
        return (
            self.change.compress(kept, axis=-1)[None],
            self.predictors[blocks].compress(kept, axis=-1)[None],
            self.current[blocks].compress(kept, axis=-1)[None],
            np.array([len(self.change)]),
        )


class SecondStep(Model):
    """Predicts Z from the first-step forecasts for a location, its region and the nation."""

    @cached_property
    def places(self) -> Ints:
        return np.intersect1d(self.pooled_places(), self._local.declared.places)

    def pooled_places(self) -> Ints:
        """The locations that it pools, if the first step forecasts them."""
        return self.setup.joint_states(self.name)

    @property
    def _local(self) -> Model:
        return self.lookup(self.setup.study.second_step.local)

    @property
    def national(self) -> Model:
        return self.lookup(self.setup.study.second_step.national)

    @property
    def shared_settings(self) -> tuple[str, ...]:
        keys = ["min_rows", "shrinkage"]
        keys += ["stand_in"] * self.setup.study.second_step.has_papers_local
        return *FIRST_STEP_SETTINGS, *(f"second_step.{key}" for key in keys)

    def sees(self, snapshot: Snapshot) -> Snapshot:
        return self.national.sees(self._local.sees(snapshot))

    @property
    def window(self) -> int:
        return self.setup.study.second_step.window

    @property
    def per_capita(self) -> bool:
        return self.setup.study.second_step.scale == "per-capita"

    @cached_property
    def parents(self) -> list[Ints]:
        """The position of each location's region (if there are regions), then of its nation."""
        regions = self.setup.regions
        nation = np.zeros_like(regions)
        return [np.maximum(regions, 0), nation] if (regions[self.places] >= 0).any() else [nation]

    def cost(self, origins: Ints, places: Ints) -> Cost:
        return Cost(origins, places, 1e-5 * self.setup.study.horizons)

    def needs(self, origins: Ints, places: Ints) -> dict[str, Need]:
        setup, settings = self.setup, self.setup.study.second_step
        stand_in = settings.stand_in if settings.has_papers_local else settings.local
        learned = setup.with_past_origins(origins, self.window, setup.study.data_frequency)
        below_nation = np.setdiff1d(self._estimated(places), NATION)
        short = [self._is_short(setup.knowledge.at(origin), places) for origin in origins.tolist()]
        return {
            "local": _covered(self._local, learned, below_nation),
            "nation": _covered(self.national, learned, NATION),
            "stand-in": Need(stand_in, origins[np.array(short, bool)], places),
        }

    def predict(self, snapshot: Snapshot, training: Training, horizon: int, work: Work) -> Arrays:
        """The `mean` and `variance` of Z, and optionally a `status`, each [location]."""
        raise NotImplementedError

    def forecast(self, snapshot: Snapshot, places: Ints, inputs: Inputs, work: Work) -> Arrays:
        raw = self.before_clipping(snapshot, places, inputs, work)
        return self.clipped(raw)

    def clipped(self, raw: Arrays) -> Arrays:
        """The model's result, from arrays like those of `before_clipping`."""
        kept = {name: raw[name] for name in ("sd", WITHOUT_REGION, WITHOUT_NATION)}
        return {**finished(at_most_all(self.setup, raw["value"]), raw["status"]), **kept}

    def before_clipping(
        self, snapshot: Snapshot, places: Ints, inputs: Inputs, work: Work
    ) -> Arrays:
        """The forecasts before negative values are set to zero.

        Returns `value`, `sd`, `status` and `volatility` (the sd of Z), each [location, horizon],
        and `WITHOUT_REGION` and `WITHOUT_NATION`, each [location].
        """
        study, origin = self.setup.study, snapshot.origin
        history = self._history(origin)
        stand_in = inputs["stand-in" if origin in inputs["stand-in"].origins else "local"]
        value = stand_in.take("value", origin, places)
        sd, volatility = np.full((2, *value.shape), np.nan)
        failed = stand_in.take("status", origin, places) == Status.FAILED
        status = np.where(failed, Status.FAILED, Status.FIRST_STEP)
        least_rows = min(study.second_step.min_rows, self.window)
        without = np.zeros((len(self.parents), len(places)), bool)
        in_region = self.setup.regions[places] >= 0
        units = np.ones(len(self.setup.populations))
        if self.per_capita and study.unit == "count":
            units = self.setup.populations / PER_PEOPLE
        weeks = snapshot.weeks(carried=True)
        started = snapshot.started(places)
        everyone, whose = np.unique(self._estimated(places), return_inverse=True)
        for column, past in enumerate(history):
            origins, horizon = np.append(past, origin), column + 1
            anchors = self.setup.anchors(origins)
            days = study.forecast_frequency.shift(anchors, np.array([[-horizon], [0], [horizon]]))
            before, newest, after = weeks.at(places, days) / units[places]
            forecasts = self._first_step(inputs, origins, everyone, column) / units[everyone]
            estimates = [forecasts.take(columns, axis=1) - newest for columns in whose]
            predictors, change = np.stack([newest - before, *estimates]), (after - newest)[:-1]
            rows, usable, totals, has_gap = usable_part(predictors, started, least_rows)
            if len(rows) < least_rows or not usable.any():
                continue
            if in_region.any() and not totals[0, in_region].any():
                totals[0] = False  # Nor does the nation then serve as the region of the others.
            predictors[OWN_BLOCKS:] = np.where(totals[:, None], predictors[OWN_BLOCKS:], 0.0)
            without |= ~totals & usable
            training = Training(
                places[usable],
                anchors[rows],
                change[rows].compress(usable, axis=-1),
                predictors.take(rows, axis=1).compress(usable, axis=-1),
                predictors[:, -1, usable],
            )
            result, unit = self.predict(snapshot, training, horizon, work), units[places[usable]]
            value[usable, column] = (newest[-1, usable] + result["mean"]) * unit
            sd[usable, column] = np.sqrt(np.maximum(result["variance"], 0.0)) * unit
            volatility[usable, column] = training.change.std(axis=0, ddof=1) * unit
            left_out = has_gap[usable] * Status.PREDICTOR_LEFT_OUT
            status[usable, column] = np.maximum(result.get("status", Status.OK), left_out)
        status = np.maximum(status, stale(snapshot, places))
        return {
            "value": value,
            "sd": sd,
            "status": status,
            "volatility": volatility,
            WITHOUT_REGION: without[0] & in_region,
            WITHOUT_NATION: without[-1],
        }

    def _history(self, origin: int) -> list[Ints]:
        return self.setup.past_origins(origin, self.window, self.setup.study.data_frequency)

    def _is_short(self, snapshot: Snapshot, places: Ints) -> bool:
        """Whether any location may lack training rows, so that `stand_in` has to be fitted."""
        study, longest = self.setup.study, self._history(snapshot.origin)[-1]
        if len(longest) < min(study.second_step.min_rows, self.window):
            return True
        oldest = study.forecast_frequency.shift(self.setup.anchors(longest[:1]), -study.horizons)
        weeks = snapshot.weeks(carried=True).at(places, oldest)
        return bool(np.isnan(weeks).any() or not snapshot.started(places).all())

    def _estimated(self, places: Ints) -> Ints:
        """[block, location]: the location itself, then its `parents`."""
        return np.array([places, *(parent[places] for parent in self.parents)])

    def _first_step(self, inputs: Inputs, origins: Ints, places: Ints, column: int) -> Floats:
        """First-step forecasts [origin, location]. `places` is sorted, with the nation first."""
        nation = forecasts_of(inputs["nation"], origins, NATION, column)
        return np.hstack([nation, forecasts_of(inputs["local"], origins, places[1:], column)])


def _covered(model: Model, origins: Ints, places: Ints) -> Need:
    return Need(model.name, origins, np.intersect1d(places, model.declared.places))
