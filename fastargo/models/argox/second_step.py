"""What the second-step models share: their training rows and their stand-in."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fastargo.data import Snapshot
from fastargo.models.fallbacks import finished, stale
from fastargo.models.interface import Arrays, Inputs, Model, Need, Status, Work
from fastargo.models.study_setup import NATION
from fastargo_kernels import Bools, Floats, Ints

PER_PEOPLE = 100_000


@dataclass(frozen=True, eq=False)
class Training:
    """One horizon's rows, for the places that have them all. The origin's own row is apart."""

    places: Ints
    anchors: Ints  # [row]
    change: Floats  # [row, place]: Z.
    predictors: Floats  # [block, row, place]: Z⁻, then each estimate less the newest value.
    current: Floats  # [block, place]

    def for_kernel(
        self, kept: Bools, blocks: list[int] | slice = slice(None)
    ) -> tuple[Floats, Floats, Floats, Ints]:
        """Some places and blocks, as a batch of one."""
        return (
            self.change.compress(kept, axis=-1)[None],
            self.predictors[blocks].compress(kept, axis=-1)[None],
            self.current[blocks].compress(kept, axis=-1)[None],
            np.array([len(self.change)]),
        )


class SecondStep(Model):
    """Predicts the change from the newest known week, from first-step estimates of three levels."""

    together = True

    def covers(self) -> Ints:
        return self.setup.joint_states(self.name)

    @property
    def window(self) -> int:
        return self.setup.study.second_step.window

    @property
    def per_capita(self) -> bool:
        return self.setup.study.second_step.scale == "per-capita"

    @cached_property
    def parents(self) -> list[Ints]:
        """For each estimate after a place's own: whose it is, by position in the geography."""
        regions = self.setup.regions
        nation = np.zeros_like(regions)
        return [np.maximum(regions, 0), nation] if (regions[self.covers()] >= 0).any() else [nation]

    def fingerprint(self) -> object:
        settings = self.setup.study.second_step
        used = settings.model_dump(include={"min_rows", "stand_in", "shrinkage"})
        return self.window, self.per_capita, used, self.setup.schedule

    def seconds_per_cell(self) -> float:
        return 1e-5 * self.setup.study.horizons

    def needs(self, origins: Ints, places: Ints) -> dict[str, Need]:
        setup = self.setup
        learned = setup.with_history(origins, self.window, setup.study.step)
        below_nation = np.setdiff1d(self._estimated(places), NATION)
        short = [self._is_short(setup.knowledge.at(origin), places) for origin in origins.tolist()]
        return {
            "local": Need("argo-search", learned, below_nation),
            "nation": Need("argo", learned, NATION),
            "stand-in": Need(
                setup.study.second_step.stand_in, origins[np.array(short, bool)], places
            ),
        }

    def predict(self, snapshot: Snapshot, training: Training, horizon: int, work: Work) -> Arrays:
        """`mean` and `variance` of the change, each [place], and perhaps `status`."""
        raise NotImplementedError

    def forecast(self, snapshot: Snapshot, places: Ints, inputs: Inputs, work: Work) -> Arrays:
        raw = self.unfloored(snapshot, places, inputs, work)
        return {**finished(raw["value"], raw["status"]), "sd": raw["sd"]}

    def unfloored(self, snapshot: Snapshot, places: Ints, inputs: Inputs, work: Work) -> Arrays:
        """`value`, `sd`, `status` and `volatility` (the sd of Z), each [place, horizon]."""
        study, origin = self.setup.study, snapshot.origin
        history = self._history(origin)
        stand_in = inputs["stand-in" if self._is_short(snapshot, places) else "local"]
        value = stand_in.take("value", origin, places)
        sd, volatility = np.full((2, *value.shape), np.nan)
        status = np.full(value.shape, Status.FIRST_STEP)
        units = np.ones(len(self.setup.populations))
        if self.per_capita and study.unit == "count":
            units = self.setup.populations / PER_PEOPLE
        weeks = snapshot.weeks(carried=True)
        started = snapshot.started(places)
        everyone, whose = np.unique(self._estimated(places), return_inverse=True)
        for column, past in enumerate(history):
            origins, horizon = np.append(past, origin), column + 1
            anchors = self.setup.anchors(origins)
            shifts = np.array([[-7 * horizon], [0], [7 * horizon]])
            before, newest, after = weeks.at(places, anchors + shifts) / units[places]
            forecasts = self._first_step(inputs, origins, everyone, column) / units[everyone]
            estimates = [forecasts.take(columns, axis=1) - newest for columns in whose]
            predictors, change = np.stack([newest - before, *estimates]), (after - newest)[:-1]
            known = np.isfinite(predictors).all(axis=0) & started
            rows = np.flatnonzero(known[:-1].any(axis=1))
            live = known[rows].all(axis=0) & known[-1]
            if len(rows) < min(study.second_step.min_rows, self.window) or not live.any():
                continue
            training = Training(
                places[live],
                anchors[rows],
                change[rows].compress(live, axis=-1),
                predictors.take(rows, axis=1).compress(live, axis=-1),
                predictors[:, -1, live],
            )
            result, unit = self.predict(snapshot, training, horizon, work), units[places[live]]
            value[live, column] = (newest[-1, live] + result["mean"]) * unit
            sd[live, column] = np.sqrt(np.maximum(result["variance"], 0.0)) * unit
            volatility[live, column] = training.change.std(axis=0, ddof=1) * unit
            status[live, column] = result.get("status", Status.OK)
        status = np.maximum(status, stale(snapshot, places))
        return {"value": value, "sd": sd, "status": status, "volatility": volatility}

    def _history(self, origin: int) -> list[Ints]:
        return self.setup.history(origin, self.window, self.setup.study.step)

    def _is_short(self, snapshot: Snapshot, places: Ints) -> bool:
        """Whether some place may lack training rows. Only then is the stand-in fitted."""
        study, longest = self.setup.study, self._history(snapshot.origin)[-1]
        if len(longest) < min(study.second_step.min_rows, self.window):
            return True
        oldest = self.setup.anchors(longest[:1]) - 7 * study.horizons
        weeks = snapshot.weeks(carried=True).at(places, oldest)
        return bool(np.isnan(weeks).any() or not snapshot.started(places).all())

    def _estimated(self, places: Ints) -> Ints:
        """[block, place]: whose forecast each estimate is."""
        return np.array([places, *(parent[places] for parent in self.parents)])

    def _first_step(self, inputs: Inputs, origins: Ints, places: Ints, column: int) -> Floats:
        """[origin, place], for sorted places of which the nation is the first."""
        nation = inputs["nation"].values(origins, NATION, column)
        return np.hstack([nation, inputs["local"].values(origins, places[1:], column)])
