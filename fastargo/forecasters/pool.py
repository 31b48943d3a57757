"""The workers that run one forecaster, and which of them may be given an origin."""

import os
import pickle
import sys
import threading
from collections.abc import Callable, Mapping
from concurrent.futures import CancelledError
from contextlib import AbstractContextManager, ExitStack
from datetime import date
from functools import partial
from typing import Any, TypeVar

from fastargo.forecasters import in_worker
from fastargo.forecasters.answers import Answer, ForecasterError
from fastargo.forecasters.code import Code
from fastargo.forecasters.known import Request
from fastargo.workers import Template, TimeLimitError, Worker, WorkerEndedError, warm_template

# There is a worker for each core, so each keeps its libraries to one thread.
_ONE_THREAD = (
    "POLARS_MAX_THREADS",
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "LOKY_MAX_CPU_COUNT",  # LightGBM counts cores through joblib, and ignores OpenMP's setting.
)
_LEAST_SECONDS_TO_LOAD = 120  # A short time limit is for one forecast, and not for slow imports.

R = TypeVar("R")
# Answers a worker's question about an origin, which is never later than the one being forecast.
Answerer = Callable[[date, tuple[Any, ...]], Any]


class LoadingError(Exception):
    """The forecaster could not be loaded, so it would fail at every origin."""


class Workers:
    """The processes that run one forecaster. Any number of threads may use it at once.

    No process is given an origin after it has seen a later one. So even a forecaster that keeps
    state in memory cannot carry later data back to an earlier forecast.
    """

    def __init__(self, code: Code, options: Mapping[str, Any], seconds: float) -> None:
        path = ["", *(os.path.abspath(folder) for folder in sys.path if folder)]  # noqa: PTH100
        self._load = partial(in_worker.load, code.loader, pickle.dumps(dict(options)), path)
        self._seconds = seconds
        self._lock = threading.Lock()
        self._idle: dict[Worker, date] = {}  # With the newest origin that each has seen.
        self._all: list[Worker] = []
        self._closed = False
        self._borrowing = ExitStack()
        self._template = self._borrowing.enter_context(template_for(code))

    def forecast(self, request: Request, answer: Answerer, *, alone: bool = False) -> Answer:
        """With `alone`, in a process that has made no other forecast."""
        worker, loaded = self._take(request.origin, alone)
        try:
            if not loaded:
                _call(worker, self._load, max(self._seconds, _LEAST_SECONDS_TO_LOAD), answer)
                loaded = True
            return _call(worker, partial(in_worker.forecast, request), self._seconds, answer)
        except ForecasterError as error:
            if self._closed:
                raise CancelledError from None
            if not loaded:
                worker.end()
                raise LoadingError(str(error)) from None
            raise
        except BaseException:  # The worker may still be waiting for an answer.
            worker.end()
            if self._closed:
                raise CancelledError from None
            raise
        finally:
            if worker.alive:
                with self._lock:
                    self._idle[worker] = request.origin

    def _take(self, origin: date, alone: bool) -> tuple[Worker, bool]:
        """A worker for this origin, and whether it has loaded the forecaster."""
        self._template.wait()  # Outside the lock, so that `close` need not wait for the imports.
        with self._lock:
            if self._closed:
                raise CancelledError
            usable = [worker for worker, seen in self._idle.items() if seen <= origin]
            if usable and not alone:
                del self._idle[worker := max(usable, key=self._idle.__getitem__)]
                return worker, True
            if self._idle:  # End one, so that starting another does not add to their number.
                self._idle.popitem()[0].end()
            return self._start(), False

    def _start(self) -> Worker:
        self._all = [*(worker for worker in self._all if worker.alive), self._template.new_worker()]
        return self._all[-1]

    def close(self) -> None:
        """End every process now, including those at work."""
        with self._lock:
            self._closed = True
            for worker in self._all:
                worker.kill()
            for worker in self._all:
                worker.end()
            self._borrowing.close()


def _call(worker: Worker, function: Callable[[], R], seconds: float, answer: Answerer) -> R:
    try:
        return worker.call(function, seconds, answer)
    except TimeLimitError:
        fault = f"it ran past the time limit of {seconds:g} seconds (timeout)."
    except WorkerEndedError:
        if system_fault := worker.system_fault("A forecaster's process"):
            raise system_fault from None
        fault = f"its process ended with status {worker.status}."
    raise ForecasterError(fault)


def template_for(code: Code, *, ahead: bool = False) -> AbstractContextManager[Template]:
    """What its workers are started from. Entering this starts the imports in the background."""
    # With Python's hashes fixed, a set of names has the same order in every run.
    environment = {**os.environ, "PYTHONHASHSEED": "0", **dict.fromkeys(_ONE_THREAD, "1")}
    return warm_template(in_worker.__name__, environment, code.libraries, ahead=ahead)
