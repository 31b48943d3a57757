"""Where chunks run. This is the default: threads, since the kernels release the GIL."""

import threading
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import NamedTuple, Protocol

from fastargo.engine.plan import Plan
from fastargo.models import Block, Inputs, Models, Work
from fastargo_kernels import Ints


@dataclass(frozen=True, eq=False)
class Chunk:
    stage: str
    origins: Ints
    places: Ints
    inputs: Inputs


class Outcome(NamedTuple):
    block: Block
    fits: int
    seconds: float
    kernel_seconds: float


def run_chunk(models: Models, chunk: Chunk, stop: threading.Event | None = None) -> Outcome:
    work, began = Work(stop), time.perf_counter()
    block = models[chunk.stage].run(chunk.origins, chunk.places, chunk.inputs, work)
    return Outcome(block, work.fits, time.perf_counter() - began, work.kernel_seconds)


# Called, on any thread, with a function that returns the outcome or raises the chunk's error.
Done = Callable[[Callable[[], Outcome]], None]


class Executor(Protocol):
    @property
    def workers(self) -> int: ...

    @property
    def slots(self) -> int:
        """How many chunks it should hold at a time."""

    def submit(self, plan: Plan, chunk: Chunk, done: Done) -> None: ...

    def cancel(self) -> None:
        """Drop the chunks that are not finished, without waiting. More may be submitted."""

    def close(self) -> None: ...


class Threads:
    def __init__(self, workers: int) -> None:
        self.workers = self.slots = workers
        self._pool = ThreadPoolExecutor(workers, thread_name_prefix="fastargo")
        self._stop = threading.Event()

    def submit(self, plan: Plan, chunk: Chunk, done: Done) -> None:
        future = self._pool.submit(run_chunk, plan.models, chunk, self._stop)
        future.add_done_callback(lambda finished: done(finished.result))

    def cancel(self) -> None:
        self._stop.set()
        self._stop = threading.Event()

    def close(self) -> None:
        self._stop.set()
        self._pool.shutdown(wait=False, cancel_futures=True)
