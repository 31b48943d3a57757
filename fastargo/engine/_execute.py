"""Running a plan: each stage starts when those that it needs are done."""

import queue
from collections import Counter, defaultdict, deque
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial

from fastargo.engine._cache import Cache
from fastargo.engine._executor import Chunk, Executor, Outcome
from fastargo.engine._plan import Plan
from fastargo.engine._progress import Progress
from fastargo.engine._stage import Stage
from fastargo_kernels._types import Ints

_QUEUED_PER_WORKER = 4


@dataclass
class Results:
    """`seconds` are summed over the workers. Work that the cache held is not counted."""

    stages: dict[str, Stage]
    fits: int = 0
    chunks: int = 0
    kernel_seconds: float = 0.0
    seconds: dict[str, float] = field(default_factory=lambda: defaultdict(float))


def execute(plan: Plan, executor: Executor, cache: Cache | None, progress: Progress) -> Results:
    results = Results(plan.stages(cache))
    stages = results.stages
    waiting = [name for name, stage in stages.items() if stage.missing.any()]
    progress.start(sum(stage.seconds() for stage in stages.values()))
    ready: deque[tuple[str, Ints, Ints]] = deque()
    finished: queue.SimpleQueue[tuple[str, Callable[[], Outcome]]] = queue.SimpleQueue()
    unfinished = Counter(waiting)
    running = 0

    def done(name: str, outcome: Callable[[], Outcome]) -> None:
        finished.put((name, outcome))

    try:
        while waiting or ready or running:
            for name in [n for n in waiting if not any(map(unfinished.get, plan.needed[n]))]:
                waiting.remove(name)
                pieces = list(stages[name].chunks(executor.workers))
                unfinished[name] = len(pieces)
                ready += [(name, *piece) for piece in pieces]
            while ready and running < _QUEUED_PER_WORKER * executor.workers:
                name, origins, places = ready.popleft()
                needs = stages[name].model.needs(origins, places)
                inputs = {label: stages[need.model].part(need) for label, need in needs.items()}
                executor.submit(plan, Chunk(name, origins, places, inputs), partial(done, name))
                running += 1
            try:
                # With a time-out, so that Ctrl-C is heard on every system.
                name, result = finished.get(timeout=0.5)
            except queue.Empty:
                continue
            outcome, stage = result(), stages[name]
            running -= 1
            unfinished[name] -= 1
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
