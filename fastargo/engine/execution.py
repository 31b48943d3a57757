"""Running a plan: each stage starts when the stages that it needs are done."""

import queue
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial

from fastargo.engine.cache import Cache
from fastargo.engine.executor import Chunk, Executor, Outcome
from fastargo.engine.plan import Plan
from fastargo.engine.progress import Progress
from fastargo.engine.stage import Stage
from fastargo_kernels import Ints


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


class _Agenda:
    """The chunks still to run, and which is best to run next."""

    def __init__(self, stages: dict[str, Stage], needed: dict[str, list[str]]) -> None:
        self._stages, self._needed = stages, needed
        self._waiting = [name for name, stage in stages.items() if stage.missing.any()]
        self._ready: dict[str, list[tuple[Ints, Ints]]] = {}
        self.running: list[str] = []
        # For each stage, the length of the longest chain of stages that wait for it.
        self._chains = dict.fromkeys(needed, 0)
        for name in reversed(needed):
            for need in needed[name]:
                self._chains[need] = max(self._chains[need], self._chains[name] + 1)

    def take(self, workers: int) -> tuple[str, Ints, Ints] | None:
        """The next chunk's stage name, origins and locations, or None if no chunk is ready."""
        unfinished = {*self._waiting, *self._ready, *self.running}
        for name in [name for name in self._waiting if unfinished.isdisjoint(self._needed[name])]:
            self._waiting.remove(name)
            self._ready[name] = list(self._stages[name].chunks(workers))
        if not self._ready:
            return None
        # Python code holds the GIL, so prefer to run one such chunk beside chunks of kernels.
        kernels_next = not all(self._in_kernels(name) for name in self.running)
        name = max(
            self._ready, key=lambda n: (self._in_kernels(n) == kernels_next, self._chains[n])
        )
        origins, places = self._ready[name].pop()
        if not self._ready[name]:
            del self._ready[name]
        self.running.append(name)
        return name, origins, places

    def _in_kernels(self, name: str) -> bool:
        return self._stages[name].model.releases_gil


def execute(plan: Plan, executor: Executor, cache: Cache | None, progress: Progress) -> Results:
    """Compute every chunk of the plan that the cache lacks, and cache each as it finishes."""
    results = Results(plan.stages(cache))
    stages, agenda = results.stages, _Agenda(results.stages, plan.needed)
    progress.start(sum(stage.seconds() for stage in stages.values()))
    finished: queue.SimpleQueue[tuple[str, Callable[[], Outcome]]] = queue.SimpleQueue()

    def done(name: str, outcome: Callable[[], Outcome]) -> None:
        finished.put((name, outcome))

    try:
        while True:
            while len(agenda.running) < executor.slots and (piece := agenda.take(executor.workers)):
                name, origins, places = piece
                needs = stages[name].model.needs(origins, places)
                inputs = {label: stages[need.model].part(need) for label, need in needs.items()}
                executor.submit(plan, Chunk(name, origins, places, inputs), partial(done, name))
            if not agenda.running:
                break
            try:
                # With a time-out, so that Ctrl-C interrupts the wait on every system.
                name, result = finished.get(timeout=0.5)
            except queue.Empty:
                continue
            outcome, stage = result(), stages[name]
            agenda.running.remove(name)
            stage.fill(outcome.block)
            if cache:
                cache.save(stage.key, outcome.block)
            results.fits += outcome.fits
            results.chunks += 1
            results.kernel_seconds += outcome.kernel_seconds
            results.seconds[name] += outcome.seconds
            progress.advance(stage.model.seconds(outcome.block.origins, outcome.block.places), name)
    except BaseException:
        executor.cancel()
        raise
    finally:
        progress.finish()
    if cache and results.chunks:
        cache.trim()
    return results
