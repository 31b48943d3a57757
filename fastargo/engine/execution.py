"""Running a plan: each stage starts when the stages that it needs are done."""

import queue
from collections import defaultdict
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field

import numpy as np

from fastargo.engine.agenda import Agenda
from fastargo.engine.cache import Cache, Finished
from fastargo.engine.code_digests import changed_modules, modules_behind
from fastargo.engine.estimates import cost_notice
from fastargo.engine.executor import Chunk, Compilation, Executor, Job, Outcome
from fastargo.engine.plan import Plan
from fastargo.engine.progress import Progress
from fastargo.engine.stage import Stage
from fastargo.engine.variants import Variant, Variants
from fastargo.models import Block, Model, Status
from fastargo.periods import to_date
from fastargo.support.errors import InputError, counted
from fastargo.support.notes import Caveat, Finding, Kind

_VERSIONS_AHEAD = 200
_EARLIER_ORIGIN = (
    "That origin is before the backtest's first. It is run because quantiles and ensembles learn "
    "from past errors (quantiles.window), as do second steps (second_step.window), and hub_samples "
    "and hub_rate_change if they are set."
)
_CODE_CHANGED = (
    "fastargo's own files have changed since it was started, so this run may have used parts of "
    "two versions. Its fits are not cached. Run it again, in a new Python."
)


@dataclass
class Results:
    """The finished stages of a plan, and counts of the work done, not including cached work.

    `seconds` holds each stage's time, summed over the workers.
    """

    stages: dict[str, Stage]
    fits: int = 0
    chunks: int = 0
    kernel_seconds: float = 0.0
    seconds: dict[str, float] = field(default_factory=lambda: defaultdict(float))
    warnings: list[str] = field(default_factory=list)


def execute(
    plan: Plan,
    executor: Executor,
    cache: Cache | None,
    progress: Progress,
    meanwhile: Callable[[], None] = lambda: None,
    variants: Variants | None = None,
) -> Results:
    """Compute every chunk of the plan that the cache lacks, and cache each as it finishes.

    `meanwhile` is called once the workers have their first jobs. In a sweep, `variants` has the
    later points' stages, some of which may be run and cached along with this plan's.
    """
    execution = _Execution(plan, executor, cache, variants or Variants())
    forecasters = [plan.models[name] for name in plan.needed if name in plan.forecasters]
    try:
        for forecaster in forecasters:
            execution.find_whether_it_gives_quantiles(forecaster)
        execution.run_stages(progress, meanwhile)
        for forecaster in forecasters:
            execution.check_forecaster(forecaster)
    except BaseException:
        executor.cancel()
        raise
    finally:
        executor.release(plan)
        progress.finish()
        execution.distrust_changed_code()
    if cache and execution.results.chunks:
        cache.trim()
    return execution.results


class _Execution:
    def __init__(
        self, plan: Plan, executor: Executor, cache: Cache | None, variants: Variants
    ) -> None:
        self._plan, self._executor, self._cache = plan, executor, cache
        self._variants = variants
        self._beside: dict[str, list[Variant]] = {}  # By stage.
        self.results = Results({})
        self._outcomes: queue.SimpleQueue[tuple[Job, Callable[[], Outcome]]] = queue.SimpleQueue()
        self._unsaved = plan.with_dependents(
            name for name in plan.needed if not plan.models[name].declared.can_be_cached
        )
        self._finished = Finished(cache)
        self._called: dict[str, list[int]] = defaultdict(list)  # By forecaster: its origins.
        self._faults: dict[str, list[tuple[int, str]]] = defaultdict(list)

    def find_whether_it_gives_quantiles(self, model: Model) -> None:
        """Run a forecaster's first origins. With its own quantiles, it needs no earlier errors."""
        origins = self._plan.origins.tolist()
        for position, origin in enumerate(origins):
            if (block := self._finished_at(model, origin)) is None:
                # Not the last two: `check_forecaster` needs one whose process has run another.
                beside = origins[position + 1 : -2][: max(self._executor.workers - 1, 0)]
                due = [day for day in beside if self._finished_at(model, day) is None]
                block = self._run_side_by_side(model, [origin, *due])
            if (block.arrays["status"] < Status.NO_DATA).any():
                model.gives_quantiles = not np.isnan(block.arrays["quantiles"]).all()
                return

    def _finished_at(self, model: Model, origin: int) -> Block | None:
        found = self._finished.load(self._plan.keys[model.name], origin, origin)
        return next((block for block in found if origin in block.origins), None)

    def _run_side_by_side(self, model: Model, origins: list[int]) -> Block:
        """Returns the first origin's results. Of several faults, the earliest is raised."""
        chunks = [Chunk(model.name, np.array([day]), model.declared.places, {}) for day in origins]
        for chunk in chunks:
            self._submit(chunk)
        # While their processes start, clean the target's versions. Threads that did so later would
        # fight over the GIL.
        for day in self._plan.origins[:_VERSIONS_AHEAD].tolist():
            self._plan.setup.knowledge.at(day).weeks(carried=True)
        arrived: dict[Job, Callable[[], Outcome]] = {}
        blocks = []
        for chunk in chunks:
            while chunk not in arrived:
                arrived.update([self._next_arrival()])
            blocks.append(self._keep(chunk, arrived[chunk]()))
            self._finished.hold(self._plan.keys[model.name], blocks[-1])
        return blocks[0]

    def run_stages(self, progress: Progress, meanwhile: Callable[[], None]) -> None:
        stages = self.results.stages = self._plan.stages(self._finished)
        if progress.shown and (
            notice := cost_notice(self._plan, stages, self._finished, self._executor.workers)
        ):
            progress.say(notice)
        for name, stage in stages.items():
            self._beside[name] = self._variants.beside(stage, self._cache)
            stage.variants = len(self._beside[name])
            self.results.fits += self._variants.fits.pop(stage.key.name, 0)
        uncompiled = self._executor.begin(self._plan, stages)
        agenda = Agenda(stages, self._plan.needed, uncompiled)
        progress.start(sum(stage.seconds() for stage in stages.values()), uncompiled)
        self._keep_busy(agenda)
        meanwhile()
        while agenda.busy:
            job, outcome = self._next_outcome()
            if isinstance(job, Compilation):
                agenda.uncompiled.remove(job.kernel)
                self._keep_busy(agenda)
                progress.compiled(job.kernel)
                continue
            stage = stages[job.stage]
            agenda.running.remove(job.stage)
            stage.fill(outcome.block)
            try:
                self._keep_busy(agenda)  # Before saving, so that no worker waits for the disk.
            finally:
                self._keep(job, outcome)
            progress.advance(stage.cost(job.origins, job.places).seconds, job.stage)

    def _keep_busy(self, agenda: Agenda) -> None:
        """Submit jobs until the executor is full, or none is ready."""
        executor, stages = self._executor, self.results.stages
        while agenda.busy < executor.slots:
            if kernel := agenda.take_kernel():
                self._submit(Compilation(kernel))
            elif piece := agenda.take(executor.workers, share_gil=executor.shares_gil):
                name, origins, places = piece
                needs = stages[name].model.needs(origins, places)
                inputs = {label: stages[need.model].part(need) for label, need in needs.items()}
                others = tuple(variant.last_steps for variant in self._beside.get(name, ()))
                self._submit(Chunk(name, origins, places, inputs, variants=others))
            else:
                return

    def check_forecaster(self, model: Model) -> None:
        """Report where it failed, and check that one origin run alone gives the same forecast."""
        name, called = model.name, sorted(self._called[model.name])
        if faults := self._faults[name]:
            self.results.warnings.append(
                f"{min(faults)[1]}\nPersistence stands in (status failed) wherever it fails: at "
                f"{counted(len(faults), 'origin')}, counting those that quantiles learn from."
            )
        self.results.warnings += model.notes(self.results.stages[name].block)
        if len(called) < 2:
            return
        # The second newest origin is the likeliest to differ. Its process had run earlier origins,
        # which may leave state in memory, while a later origin ran, which may leave it in a file.
        origins, places = np.array([called[max(len(called) - 2, 1)]]), model.declared.places
        self._submit(Chunk(name, origins, places, {}, alone=True))
        _, alone = self._next_outcome()
        whole = self.results.stages[name].block
        if not alone.faults and not all(
            np.allclose(
                alone.block.arrays[array], whole.take(array, origins, places), 1e-9, 0, True
            )
            for array in ("value", "quantiles")
        ):
            detail = f"'{name}' gives another forecast for {to_date(origins[0])}"
            finding = Finding(name, "keeps state between calls", detail)
            self.results.warnings.append(Caveat(Kind.KEEPS_STATE, [finding]))
            if self._cache:
                for stage in self._plan.with_dependents([name]):
                    self._cache.forget(self._plan.keys[stage])

    def distrust_changed_code(self) -> None:
        """Kernels and new interpreters are loaded late, so an upgrade can reach a running job."""
        if not self.results.chunks or not (changed := changed_modules()):
            return
        plan = self._plan
        if mixed := plan.with_dependents(
            name
            for name in plan.needed
            if changed & modules_behind(type(plan.models[name]).__module__)
        ):
            self.results.warnings.append(_CODE_CHANGED)
        if self._cache:
            for name in mixed:
                for key in (plan.keys[name], *(v.key for v in self._beside.get(name, ()))):
                    self._cache.forget(key)

    def _submit(self, job: Job) -> None:
        self._executor.submit(self._plan, job, lambda result: self._outcomes.put((job, result)))

    def _next_arrival(self) -> tuple[Job, Callable[[], Outcome]]:
        while True:
            # With a time-out, so that Ctrl-C interrupts the wait on every system.
            with suppress(queue.Empty):
                return self._outcomes.get(timeout=0.5)
            self._executor.check()

    def _next_outcome(self) -> tuple[Job, Outcome]:
        job, result = self._next_arrival()
        try:
            return job, result()
        except InputError as error:
            if (
                isinstance(job, Chunk)
                and job.stage in self._plan.forecasters
                and job.origins[0] < self._plan.origins[0]
            ):
                raise InputError(f"{error}\n{_EARLIER_ORIGIN}") from None
            raise

    def _keep(self, chunk: Chunk, outcome: Outcome) -> Block:
        """Count a finished chunk, and cache it."""
        results, name = self.results, chunk.stage
        results.fits += outcome.fits
        results.chunks += 1
        results.kernel_seconds += outcome.kernel_seconds
        results.seconds[name] += outcome.seconds
        if outcome.faults:
            self._faults[name] += [(int(chunk.origins[0]), fault) for fault in outcome.faults]
            self._unsaved |= self._plan.with_dependents([name]) - {name}
            return outcome.block
        if name in self._plan.forecasters:
            self._called[name] += chunk.origins.tolist()
        if self._cache and name not in self._unsaved:
            self._cache.save(self._plan.keys[name], outcome.block)
            for (key, _), (block, fits) in zip(
                self._beside.get(name, ()), outcome.variants, strict=True
            ):
                if block:
                    self._cache.save(key, block)
                    self._variants.fits[key.name] += fits
        return outcome.block
