"""The interface for running chunks, and its default implementation on threads."""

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
    """Work to do: one stage at some origins and locations, with its inputs from other stages."""

    stage: str
    origins: Ints
    places: Ints
    inputs: Inputs
    alone: bool = False  # See `Work.alone`.


class Outcome(NamedTuple):
    """A finished chunk's results, and the work that they took."""

    block: Block
    fits: int
    seconds: float
    kernel_seconds: float
    faults: list[str]


def run_chunk(models: Models, chunk: Chunk, stop: threading.Event | None = None) -> Outcome:
    """Compute a chunk on this thread. Setting `stop` asks the model to give up early."""
    work, began = Work(stop, alone=chunk.alone), time.perf_counter()
    block = models[chunk.stage].run(chunk.origins, chunk.places, chunk.inputs, work)
    return Outcome(block, work.fits, time.perf_counter() - began, work.kernel_seconds, work.faults)


# Called, on any thread, with a function that returns the outcome or raises the chunk's error.
Done = Callable[[Callable[[], Outcome]], None]


class Executor(Protocol):
    """Runs chunks in the background, on threads or on a cluster."""

    @property
    def workers(self) -> int: ...

    @property
    def slots(self) -> int:
        """How many unfinished chunks the executor should hold at a time."""

    def submit(self, plan: Plan, chunk: Chunk, done: Done) -> None: ...

    def cancel(self) -> None:
        """Drop the chunks that are not finished, without waiting. More may be submitted."""

    def release(self, plan: Plan) -> None:
        """The plan is finished or abandoned: end the processes that its models have started."""

    def close(self) -> None: ...


class Threads:
    """An `Executor` on threads, which run in parallel because the kernels release the GIL."""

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

    def release(self, plan: Plan) -> None:
        plan.models.close()

    def close(self) -> None:
        self._stop.set()
        self._pool.shutdown(wait=False, cancel_futures=True)
