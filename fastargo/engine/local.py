"""Running jobs on this machine: on threads, or in worker processes if there is enough to do.

Kernels release the GIL, but the NumPy code around them does not, so threads alone leave cores idle.
"""

import os
import pickle
import queue
import threading
from collections.abc import Callable, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import nullcontext, suppress
from functools import partial

from fastargo.engine.executor import RESUME, Chunk, Done, Job, Outcome, run_job
from fastargo.engine.plan import Plan
from fastargo.engine.stage import Stage
from fastargo.models import Models, Setup
from fastargo.support.memory import keep_all_freed_memory
from fastargo.workers import IDLE_THREAD, Worker, WorkerEndedError, can_fork
from fastargo_kernels.ahead import KERNELS

# The estimated work that makes one more process worth its start. A new interpreter takes most of a
# second, and needs its own copy of the data.
_SECONDS_PER_FORK, _SECONDS_PER_SPAWN = 0.1, 3.0
_GAIN_BESIDE_FORECASTER = 0.4  # A fork gains less while a forecaster's processes use the cores.
_PYTHON_SHARE_AROUND_KERNELS = 0.1

_models: Models  # In a worker process: the models whose jobs it runs.


class Local:
    """An `Executor` with a thread for each worker. A thread hands its job to a process, if any."""

    def __init__(self, workers: int, cores: int) -> None:
        # One job waits in the queue, so that a free worker need not wait for the engine.
        self.workers, self.slots = workers, workers + (workers > 1)
        self._cores = cores
        self._pool = ThreadPoolExecutor(workers, thread_name_prefix=IDLE_THREAD)
        self._stop = threading.Event()
        self._python = threading.Lock()
        self._processes: list[Worker] = []
        self._idle: queue.SimpleQueue[Worker] = queue.SimpleQueue()

    @property
    def shares_gil(self) -> bool:
        return not self._processes

    def begin(self, plan: Plan, stages: Mapping[str, Stage]) -> list[str]:
        # A user's forecaster has processes of its own.
        ours = [stage for stage in stages.values() if not stage.model.declared.runs_users_code]
        due = [stage for stage in ours if stage.missing.any()]
        kernels = sorted({kernel for stage in due for kernel in stage.model.declared.kernels})
        uncompiled = [kernel for kernel in kernels if KERNELS[kernel].is_missing]
        compiling, most = (
            sum(KERNELS[k].seconds for k in uncompiled),
            min(self.workers, self._cores),
        )
        seconds = compiling + sum(stage.seconds() for stage in due)
        if can_fork():
            beside = any(stage.missing.any() for stage in stages.values() if stage not in ours)
            gain = seconds * (_GAIN_BESIDE_FORECASTER if beside else 1)
            if (count := min(int(gain / _SECONDS_PER_FORK), most)) > 1:
                # Once, here, so that the processes share the kernels and these data in memory.
                for kernel in set(kernels) - set(uncompiled):
                    KERNELS[kernel].compile()
                for stage in due:
                    stage.model.prepare(plan.setup.knowledge.at(stage.block.origins[-1]))
                self._start(count, lambda: Worker.fork(partial(_hold, plan.models)))
        else:
            # Threads already run most of these stages' work side by side.
            in_kernels = sum(stage.seconds() for stage in due if stage.model.declared.releases_gil)
            in_python = seconds - (1 - _PYTHON_SHARE_AROUND_KERNELS) * in_kernels
            if in_python > _SECONDS_PER_SPAWN and most > 1:
                self._start(min(max(int(seconds / _SECONDS_PER_SPAWN), 2), most), _spawner(plan))
        return uncompiled

    def _start(self, count: int, new_process: Callable[[], Worker]) -> None:
        """Start `count` processes, or as many as the system allows."""
        self._idle = queue.SimpleQueue()
        with suppress(OSError):
            for _ in range(count):
                self._processes.append(process := new_process())
                self._idle.put(process)

    def submit(self, plan: Plan, job: Job, done: Done) -> None:
        if not self._processes or (isinstance(job, Chunk) and job.stage in plan.forecasters):
            future = self._pool.submit(self._on_this_thread, plan, job, self._stop)
        else:
            future = self._pool.submit(_in_a_process, self._idle, job)
        future.add_done_callback(lambda finished: done(finished.result))

    def _on_this_thread(self, plan: Plan, job: Job, stop: threading.Event) -> Outcome:
        # Two threads that fight over the GIL take longer than one after the other.
        in_python = isinstance(job, Chunk) and not plan.models[job.stage].declared.releases_gil
        with self._python if in_python else nullcontext():
            return run_job(plan.models, job, stop)

    def check(self) -> None:
        pass  # A process that dies fails its job.

    def cancel(self) -> None:
        self._stop.set()
        self._stop = threading.Event()
        self._end_processes()

    def release(self, plan: Plan) -> None:
        self._end_processes()
        plan.models.close()

    def close(self) -> None:
        self.cancel()
        self._pool.shutdown(wait=False, cancel_futures=True)

    def _end_processes(self) -> None:
        processes, self._processes = self._processes, []
        for process in processes:
            process.kill()
        for process in processes:
            process.end()


def _in_a_process(idle: queue.SimpleQueue[Worker], job: Job) -> Outcome:
    process = idle.get()
    try:
        return process.call(partial(_run_held, job))
    except WorkerEndedError as error:
        raise ConnectionError(f"{error} {RESUME}") from None
    finally:
        idle.put(process)


def _spawner(plan: Plan) -> Callable[[], Worker]:
    """A function that starts a new interpreter, with its own copy of the models and their data."""
    archives = {name: plan.archive(name) for name in plan.sources}
    setup = plan.study, plan.setup.geography, archives.__getitem__, plan.forecasters
    set_up = partial(_hold_copy, pickle.dumps(setup, pickle.HIGHEST_PROTOCOL))
    environment = {"OPENBLAS_NUM_THREADS": "1", **os.environ}
    return partial(Worker.interpreter, __name__, set_up, environment)


def _hold_copy(setup: bytes) -> None:
    _hold(Models(Setup(*pickle.loads(setup))))


def _hold(models: Models) -> None:
    global _models
    keep_all_freed_memory()
    _models = models


def _run_held(job: Job) -> Outcome:
    return run_job(_models, job)
