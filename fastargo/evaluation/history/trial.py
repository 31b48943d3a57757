"""One version of a study, run without the cache, and kept at hand to be timed and reseeded."""

from collections.abc import Collection, Iterable
from contextlib import closing
from typing import NamedTuple

import numpy as np

from fastargo.engine import Chunk, Library, Plan, Resources, UnreadSettings, execute, run_job
from fastargo.evaluation.history.forecasts import EXACT, Forecasts
from fastargo.evaluation.history.inputs import inputs_of
from fastargo.evaluation.history.noise import OTHER_SEEDS
from fastargo.models import BASELINE
from fastargo.runs import assemble, compact_of, grid_of
from fastargo.study import Study
from fastargo_kernels import Ints

_PROBED_ORIGINS = 3


class Subject(NamedTuple):
    """A study to run, with the hash of the user's code and the forecasters passed from Python."""

    study: Study
    library: Library
    code: str
    passed: Collection[str] = ()

    def changed(self, **settings: object) -> "Subject":
        return self._replace(study=self.study.model_copy(update=settings))

    def forgiving(self) -> "Subject":
        """With persistence wherever a forecaster fails."""
        forecasters = {
            name: settings.model_copy(update={"on_error": "naive"})
            for name, settings in self.study.forecasters.items()
        }
        return self.changed(forecasters=forecasters)


class Trial:
    """No cache is used: a forecaster's `version` would hide an edit to its other files."""

    def __init__(self, subject: Subject, resources: Resources, *, quiet: bool = False) -> None:
        self._subject, self._resources = subject, resources
        self.plan = plan = Plan(subject.study, subject.library)
        self.inputs = inputs_of(plan, subject.code, subject.passed)
        if not quiet:
            plan.note_doubtful_data()
            plan.warnings += UnreadSettings().add(plan).notes()
            resources.progress.say(plan.summary())
        declared = (plan.models[name].declared for name in plan.forecasters)
        on_caching = [w for each in declared if not each.can_be_cached for w in each.warnings]
        plan.warnings = [warning for warning in plan.warnings if warning not in on_caching]
        results = execute(plan, resources.executor, None, resources.progress)
        self._stages = results.stages
        arrays = {name: dict(stage.block.arrays) for name, stage in self._stages.items()}
        self.run = assemble(plan, results, explained=False)
        for name, stage in self._stages.items():  # A blend is timed on its members' quantiles.
            stage.block.arrays.update(arrays[name])
        tables = compact_of(self.run, "forecasts"), grid_of(self.run)
        self.forecasts = {name: Forecasts.of(name, *tables) for name in plan.reported}

    def chunks(self, model: str, origins: Ints) -> list[Chunk]:
        """A model's work at these origins, with that of the models that are run only for others."""
        chunks, pending = {}, [(model, origins, self.plan.reported[model])]
        while pending:
            name, days, places = pending.pop()
            if name in chunks or not (len(days) and len(places)):
                continue
            stage = self._stages[name]
            if stage.model.declared.forecasts_jointly:
                places = stage.model.declared.places
            needs = stage.model.needs(days, places)
            inputs = {label: self._stages[need.model].part(need) for label, need in needs.items()}
            chunks[name] = Chunk(name, days, places, inputs)
            pending += [
                (need.model, np.intersect1d(need.origins, days), need.places)
                for need in needs.values()
                if need.model not in self.plan.reported
            ]
        return list(chunks.values())

    def random_models(self, names: Iterable[str], *, built_in: bool) -> set[str]:
        """Those of these models that draw random numbers, or that build on one that does.

        A built-in model's draws are fixed by the study's seed. They count only with `built_in`.
        """
        plan, wanted = self.plan, set(names)
        stages = [name for name in plan.needed if wanted & plan.with_dependents([name])]
        seeded = [name for name in stages if "seed" in plan.models[name].declared.settings]
        drawing = [name for name in seeded if built_in and name not in plan.forecasters]
        if own := [name for name in seeded if name in plan.forecasters]:
            other = Plan(self._reseeded(1).study, self._subject.library)
            with closing(other.models):
                drawing += [name for name in own if self._differs_in(other, name)]
        return wanted & plan.with_dependents(drawing)

    def reruns(self, names: Collection[str]) -> dict[str, list[Forecasts]]:
        """These models' forecasts with each of some other seeds."""
        found: dict[str, list[Forecasts]] = {name: [] for name in names}
        for step in range(1, OTHER_SEEDS + 1 if names else 0):
            subject = self._reseeded(step)
            if set(names) <= set(own := subject.study.forecasters):
                subject = subject.changed(
                    models=(BASELINE,), forecasters={n: own[n] for n in names}
                )
            rerun = Trial(subject, self._resources, quiet=True)
            for name in names:
                found[name].append(rerun.forecasts[name])
        return found

    def _reseeded(self, step: int) -> Subject:
        return self._subject._replace(study=self._subject.study.reseeded(step))

    def _differs_in(self, other: Plan, name: str) -> bool:
        origins = spread_over(self.plan.origins, _PROBED_ORIGINS)
        chunk = self.chunks(name, origins)[0]
        block, own = run_job(other.models, chunk).block, self._stages[name].block
        return not all(
            np.allclose(block.arrays[a], own.take(a, origins, chunk.places), EXACT, EXACT, True)
            for a in ("value", "quantiles")
            if a in block.arrays
        )


def spread_over(origins: Ints, count: int) -> Ints:
    """Up to `count` of the origins, evenly spaced, and ending with the last."""
    positions = np.linspace(len(origins) - 1, 0, min(count, len(origins)))
    chosen: Ints = origins[np.unique(positions.round().astype(int))]
    return chosen
