"""Which stages a study needs, at which origins and locations, and how much of that is cached."""

from collections.abc import Iterable
from datetime import date
from functools import cached_property
from graphlib import CycleError, TopologicalSorter
from typing import Any

import numpy as np
import polars as pl

from fastargo.data import TARGET, Archive, Knowledge
from fastargo.engine.cache import Finished
from fastargo.engine.cache_keys import StageKey, stage_key
from fastargo.engine.data_checks import (
    check_imputable,
    fitted_to_data,
    idle_corrections,
    silent_locations,
    unweighted_total,
    without_whole_weeks,
)
from fastargo.engine.left_out import LeftOut
from fastargo.engine.library import TRUTH, Library, Loaded
from fastargo.engine.origins import last_up_to_date_origin, reported_origins
from fastargo.engine.stage import Stage
from fastargo.engine.timeliness import (
    Occasion,
    left_out_release,
    next_due,
    off_schedule,
    old_data,
    repeated_weeks,
)
from fastargo.models import (
    BASELINE,
    SEARCH,
    Models,
    Need,
    Setup,
    check_names,
    check_places,
    dependence_stage,
    doubted_values,
    gap_notes,
    quantile_stage,
    search_notes,
    side_source_notes,
)
from fastargo.periods import to_date
from fastargo.study import Departures, Study, departures_of
from fastargo.support.errors import InputError, counted, some
from fastargo.support.notes import Routine
from fastargo_kernels import Ints


class Plan:
    """A study that has been checked against its data, with its origins, models and cache keys.

    Building a plan reads the data and raises every error that the input can cause. The plan of a
    single forecast has an `occasion`. If that forecast is meant for now, `live` holds what `export`
    needs to warn of a wrong week. A sweep's point reuses the data that an `earlier` one prepared.
    """

    def __init__(
        self,
        study: Study,
        library: Library,
        occasion: Occasion | None = None,
        earlier: Knowledge | None = None,
    ) -> None:
        check_names(study)
        self.given_study = study  # With the sources whose files are absent.
        study, self.warnings = fitted_to_data(study, library)
        self.study, self._library = study, library
        self.loaded: dict[str, Loaded] = {}
        self.forecasters = {name: library.forecaster(study, name) for name in study.forecasters}
        self.setup = Setup(study, library.geography(study), self.archive, self.forecasters)
        check_places(self.setup)
        self.models = Models(self.setup)
        if earlier:
            self.setup.knowledge.take_over(earlier)
        self.reported = self._reported()
        self.needed = self._needed()
        used = [self.models[name] for name in self.needed]
        self.origins, warnings = reported_origins(self.setup, used, self.archive)
        self.keys: dict[str, StageKey] = {}
        for model in used:
            needed = [self.keys[name] for name in self.needed[model.name]]
            self.keys[model.name] = stage_key(model, needed)
        self.sources = sorted(set().union(*(model.declared.sources for model in used)))
        self.truth = self.weeks(TRUTH if TRUTH in study.sources else TARGET, study.truth_as_of)
        self.warnings += without_whole_weeks(self.setup, int(self.origins[-1]))
        self.warnings += unweighted_total(self.setup)
        self.warnings += warnings + silent_locations(self.setup, int(self.origins[-1]))
        for name in self.sources:
            kind = str if self.departures.touch(f"sources.{name}.corrections") else Routine
            self.warnings += map(kind, idle_corrections(name, self.archive(name), self.setup))
        self.live: dict[str, Any] | None = None
        self.warnings += [warning for model in used for warning in model.declared.warnings]
        self.warnings += self._timeliness(occasion)

    def note_doubtful_data(self) -> None:
        """Add warnings on the values that models doubt, discard or lack, and on what is left out.

        This looks at every origin's data, so it is left until the plan is to be run.
        """
        setup, used = self.setup, [self.models[name] for name in self.needed]
        for name in self.sources:
            kind = str if self.is_users_source(name) else Routine
            self.warnings += map(kind, gap_notes(setup, used, name, self.origins))
        self.warnings += doubted_values(setup, used, self.origins)
        self.warnings += side_source_notes(setup, used, self.origins)
        last, departures = int(self.origins[-1]), self.departures
        is_users = self.is_users_source(SEARCH) or departures.touch("search")
        self.warnings += map(str if is_users else Routine, search_notes(setup, used, last))
        has_own_target = self.is_users_source(TARGET)
        left_out = LeftOut(setup, self.models, self.reported, departures, has_own_target)
        self.warnings += left_out.notes(last)

    def _timeliness(self, occasion: Occasion | None) -> list[str]:
        setup, target, origin = self.setup, self.archive(TARGET), int(self.origins[-1])
        notes = off_schedule(setup, target, origin, occasion) if occasion else []
        if not notes and origin <= last_up_to_date_origin(setup, target):
            notes = repeated_weeks(setup, self.origins)
        if occasion is None:
            return notes
        old = old_data(target) if occasion.as_of is None else []
        notes += old
        if occasion.is_live:
            due = next_due(setup, target, origin)
            self.live = {"next_due": str(to_date(due)), "notes": list(notes)}
            if old or occasion.day >= due:
                notes.append(self._library.how_to_update(self.study))
        for name in self.sources:
            if name != TARGET:
                notes += left_out_release(setup, name, self.archive(name), target, origin, occasion)
        return notes

    def archive(self, source: str) -> Archive:
        """All the versions of a source, read and checked on first use."""
        if source not in self.loaded:
            self.loaded[source] = self._library.load(self.study, source)
            check_imputable(source, self.loaded[source].archive, self.study)
        return self.loaded[source].archive

    def weeks(self, source: str, as_of: date | None) -> pl.DataFrame:
        """A source as a weekly table like the truth's, in the version of `as_of` or the newest."""
        return self._library.weeks(self.study, self.archive(source), as_of)

    @cached_property
    def departures(self) -> Departures:
        return departures_of(self.given_study)

    def is_users_source(self, name: str) -> bool:
        """Whether the user added or changed this source, rather than took it with the preset."""
        return name in self._library.given or self.departures.touch(f"sources.{name}")

    @property
    def _asked(self) -> tuple[str, ...]:
        """The models to run: the study's `models`, and every forecaster that it declares."""
        return (*self.study.models, *self.study.forecasters)

    def with_dependents(self, names: Iterable[str]) -> set[str]:
        """These stages, and all that need them, directly or not."""
        found = set(names)
        for name, needs in self.needed.items():
            found |= {name} if found.intersection(needs) else set()
        return found

    @property
    def main_model(self) -> str:
        """The study's main model, or the last model that is reported if the main one is not."""
        asked = [name for name in self._asked if name in self.reported]
        return self.study.main_model if self.study.main_model in asked else asked[-1]

    def summary(self) -> str:
        first, last = to_date(self.origins[0]), to_date(self.origins[-1])
        span = (
            f"origin {first}"
            if first == last
            else f"{len(self.origins):,} origins, {first} to {last}"
        )
        return f"{self.study.name}: {span}; {counted(len(self.setup.places), 'location')}"

    def notes(self) -> list[str]:
        """The notes made while reading, each with the first source that it is about."""
        notes: dict[str, str] = {}
        for name in (name for name in self.study.sources if name in self.loaded):
            for note in self.loaded[name].notes:
                kind = Routine if isinstance(note, Routine) else str
                notes.setdefault(note, kind(f"In sources.{name}: {note}"))
        return list(notes.values())

    def stages(self, done: Finished | None, *, points_only: bool = False) -> dict[str, Stage]:
        """The stages, filled with what is `done`, each listed after the stages that it needs.

        Results that are already cached require no work from the stages they were computed from.
        `points_only` gives the stages as they would be with `quantiles.method` set to "none".
        """
        wanted: dict[str, list[Need]] = {name: [] for name in self.needed}
        for name, places in self.reported.items():
            for stage_name in [name] if points_only else self._stages_of(name):
                wanted[stage_name].append(Need(stage_name, self.origins, places))
        stages = {}
        for name in reversed(self.needed):
            stage = stages[name] = Stage(self.models[name], self.keys[name], wanted[name])
            if done and stage.missing.any():
                for part in done.load(stage.key, stage.block.origins[0], stage.block.origins[-1]):
                    stage.fill(part)
            for origins, places in stage.rectangles():
                for need in stage.model.needs(origins, places).values():
                    wanted[need.model].append(need)
        return dict(reversed(stages.items()))

    def quantile_stage(self, name: str) -> str | None:
        """The stage that holds a reported model's quantiles, or None for point forecasts alone."""
        model = self.models[name]
        has_own = model.declared.has_quantiles or model.gives_quantiles
        return quantile_stage(model) if has_own or self.study.quantiles.method != "none" else None

    def _stages_of(self, name: str) -> list[str]:
        """The stages whose results the run holds for a reported model."""
        stages = (name, self.quantile_stage(name), dependence_stage(self.models[name]))
        return list(dict.fromkeys(filter(None, stages)))

    def _reported(self) -> dict[str, Ints]:
        """The locations that the run reports for each model. The baseline is always included."""
        reported = {
            name: self.setup.reported(name, self.models[name].declared.places)
            for name in (BASELINE, *self._asked)
        }
        if idle := [name for name, places in reported.items() if not len(places)]:
            message = f"None of the study's locations can be forecast by {some(idle, 10)}"
            if set(idle) >= set(self._asked):
                raise InputError(
                    f"{message}. The argox models and var forecast states, argo2 regions, and "
                    "the models in `nation_only` only the nation unless `locations` is set. "
                    "Change `locations` or `models`."
                )
            kept = " (see nation_only)" * any(len(self.models[n].declared.places) for n in idle)
            self.warnings.append(f"{message}{kept}: left out.")
        return {name: places for name, places in reported.items() if len(places)}

    def _needed(self) -> dict[str, list[str]]:
        """For each stage, the stages that it reads directly, which come before it in the order."""
        graph: dict[str, list[str]] = {}
        pending = [*self.reported, *(s for name in self.reported for s in self._stages_of(name))]
        pending += [quantile_stage(self.models[name]) for name in self.forecasters]
        try:
            while pending:
                if (name := pending.pop(0)) not in graph:
                    model = self.models[name]
                    needs = model.needs(np.empty(0, np.int64), model.declared.places).values()
                    graph[name] = sorted({need.model for need in needs})
                    pending += graph[name]
            return {name: graph[name] for name in TopologicalSorter(graph).static_order()}
        except CycleError as error:
            raise InputError(f"These models need each other: {some(error.args[1])}.") from None


class PointPlans:
    """Makes a sweep's plans in turn, each from the data that the one before it prepared."""

    def __init__(self, library: Library) -> None:
        self._library = library
        self._knowledge: Knowledge | None = None

    def of(self, study: Study) -> Plan:
        plan = Plan(study, self._library, earlier=self._knowledge)
        self._knowledge = plan.setup.knowledge
        return plan
