"""The interface for running chunks, on this machine (local.py) or on a cluster (cluster.py)."""

import threading
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple, Protocol

import numpy as np

from fastargo.engine.plan import Plan
from fastargo.engine.stage import Stage
from fastargo.models import Block, Inputs, Models, Work, with_all_uses
from fastargo_kernels import Ints
from fastargo_kernels.ahead import KERNELS

RESUME = "Finished chunks are cached, so running the same command again resumes the run."


@dataclass(frozen=True, eq=False)
class Chunk:
    """Work to do: one stage at some origins and locations, with its inputs from other stages."""

    stage: str
    origins: Ints
    places: Ints
    inputs: Inputs
    alone: bool = False  # See `Work.alone`.
    variants: tuple[object, ...] = ()  # Other points' `Sharing.last_steps`, to run beside its own.


class Compilation(NamedTuple):
    """Work to do: compile one of `KERNELS`, and save it for the other workers and later runs."""

    kernel: str


Job = Chunk | Compilation


class Outcome(NamedTuple):
    """A finished job's results, and the work that they took."""

    block: Block
    fits: int
    seconds: float
    kernel_seconds: float
    faults: list[str]
    variants: tuple[tuple[Block | None, int], ...] = ()  # Each one's results, if any, and fits.


def run_job(models: Models, job: Job, stop: threading.Event | None = None) -> Outcome:
    """Do a job on this thread. Setting `stop` asks a model to give up early."""
    began, variants = time.perf_counter(), []
    if isinstance(job, Compilation):
        KERNELS[job.kernel].compile()
        work, block = Work(), Block(np.empty(0, np.int64), np.empty(0, np.int64), {})
    else:
        work = Work(stop, alone=job.alone)
        model = models[job.stage]
        complete = partial(with_all_uses, sources=model.declared.sources, inputs=job.inputs)
        if job.variants:
            works = [Work() for _ in job.variants]
            block, others = model.run_variants(job.origins, job.places, work, job.variants, works)
            variants = [(b and complete(b), w.fits) for b, w in zip(others, works, strict=True)]
        else:
            block = model.run(job.origins, job.places, job.inputs, work)
        block = complete(block)
    seconds = time.perf_counter() - began
    return Outcome(block, work.fits, seconds, work.kernel_seconds, work.faults, tuple(variants))


# Called, on any thread, with a function that returns the outcome or raises the job's error.
Done = Callable[[Callable[[], Outcome]], None]


class Executor(Protocol):
    """Runs jobs in the background."""

    @property
    def workers(self) -> int: ...

    @property
    def slots(self) -> int:
        """How many unfinished jobs the executor should hold at a time."""

    @property
    def shares_gil(self) -> bool:
        """Whether the workers are threads, which run Python code one at a time."""

    def begin(self, plan: Plan, stages: Mapping[str, Stage]) -> list[str]:
        """Get ready for these stages. Returns the kernels to submit as a `Compilation` first."""

    def submit(self, plan: Plan, job: Job, done: Done) -> None: ...

    def check(self) -> None:
        """Called while waiting for jobs. Raises `ConnectionError` if they will never finish."""

    def cancel(self) -> None:
        """Drop the jobs that are not finished, without waiting. More may be submitted."""

    def release(self, plan: Plan) -> None:
        """The plan is finished or abandoned: end the processes that were started for it."""

    def close(self) -> None: ...
