"""The engine's side of the worker processes: starting, using and ending them."""

import os
import pickle
import shutil
import signal
import subprocess
import sys
import tempfile
import threading
import weakref
from collections.abc import Callable, Mapping
from concurrent.futures import CancelledError
from contextlib import suppress
from datetime import date
from typing import Any

from fastargo.forecasters.answers import Answer
from fastargo.forecasters.code import Code
from fastargo.forecasters.known import Request

# There is a worker for each core, so each keeps its libraries to one thread.
_ONE_THREAD = (
    "POLARS_MAX_THREADS",
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "LOKY_MAX_CPU_COUNT",  # LightGBM counts cores through joblib, and ignores OpenMP's setting.
)
_LEAST_SECONDS_TO_LOAD = 120  # A short time limit is for one forecast, and not for slow imports.

# Answers a worker's question about an origin, which is never later than the one being forecast.
Answerer = Callable[[date, tuple[Any, ...]], Any]


class ForecasterError(Exception):
    """The forecaster failed at one origin. The message says how."""


class LoadingError(Exception):
    """The forecaster could not be loaded, so it would fail at every origin."""


class _Worker:
    def __init__(self) -> None:
        scratch = tempfile.mkdtemp(prefix="fastargo-")
        environment = {**os.environ, **dict.fromkeys(_ONE_THREAD, "1"), "TMPDIR": scratch}
        environment["PYTHONPATH"] = os.pathsep.join(_search_path()[1:])
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-c", "from fastargo.forecasters.worker import serve; serve()"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=environment,
            start_new_session=True,  # So that it can be ended together with all that it starts.
        )
        self.end = weakref.finalize(self, _end, self._process, scratch)
        self.newest_origin: date | None = None  # None until it has loaded the forecaster.

    def call(self, message: Any, seconds: float, answer: Answerer) -> Any:
        """Send a message, answer the worker's questions, and return its result."""
        late = threading.Event()

        def stop() -> None:
            late.set()
            _kill(self._process)

        timer = threading.Timer(seconds, stop)
        timer.daemon = True
        timer.start()
        try:
            kind, *content = self._exchange(message)
            while kind == "ask":
                kind, *content = self._exchange(answer(*content))
        except ConnectionError:
            self.end()
            if late.is_set():
                fault = f"it ran past the time limit of {seconds:g} seconds (timeout)."
            else:
                fault = f"its process ended with status {self._process.returncode}."
            raise ForecasterError(fault) from None
        finally:
            timer.cancel()
        if kind == "failed":
            raise ForecasterError(content[0])
        return content[0]

    def _exchange(self, message: Any) -> Any:
        assert self._process.stdin and self._process.stdout
        try:
            pickle.dump(message, self._process.stdin, pickle.HIGHEST_PROTOCOL)
            self._process.stdin.flush()
            return pickle.load(self._process.stdout)
        except (EOFError, OSError, ValueError, pickle.UnpicklingError):
            raise ConnectionError from None


class Workers:
    """The processes that run one forecaster. Any number of threads may use it at once.

    No process is given an origin after it has seen a later one. So even a forecaster that keeps
    state in memory cannot carry later data back to an earlier forecast.
    """

    def __init__(self, code: Code, options: Mapping[str, Any], seconds: float) -> None:
        self._loading = (code.loader, pickle.dumps(dict(options)), _search_path())
        self._seconds = seconds
        self._lock = threading.Lock()
        self._idle: list[_Worker] = []
        self._all: list[_Worker] = []
        self._spare: _Worker | None = None  # Started ahead, since Python takes a while to start.
        self._closed = False

    def forecast(self, request: Request, answer: Answerer, *, alone: bool = False) -> Answer:
        """With `alone`, in a process that has made no other forecast."""
        worker = self._take(request.origin, alone)
        try:
            if worker.newest_origin is None:
                worker.call(self._loading, max(self._seconds, _LEAST_SECONDS_TO_LOAD), answer)
            worker.newest_origin = request.origin
            result: Answer = worker.call(request, self._seconds, answer)
        except ForecasterError as error:
            if self._closed:
                raise CancelledError from None
            if worker.newest_origin is None:
                worker.end()
                raise LoadingError(str(error)) from None
            raise
        except BaseException:  # The worker may still be waiting for an answer.
            worker.end()
            raise
        finally:
            if worker.end.alive:
                with self._lock:
                    self._idle.append(worker)
        return result

    def _take(self, origin: date, alone: bool) -> _Worker:
        with self._lock:
            if self._closed:
                raise CancelledError
            usable = [w for w in self._idle if not alone and (w.newest_origin or origin) <= origin]
            if usable:
                self._idle.remove(worker := max(usable, key=lambda w: w.newest_origin or origin))
                return worker
            if self._idle:  # Its replacement is about to start.
                self._idle.pop().end()
            worker = self._spare or self._start()
            self._spare = None if alone else self._start()
            return worker

    def _start(self) -> _Worker:
        self._all = [*(worker for worker in self._all if worker.end.alive), _Worker()]
        return self._all[-1]

    def close(self) -> None:
        """End every process now, including those at work."""
        with self._lock:
            self._closed = True
            for worker in self._all:
                worker.end()


def _search_path() -> list[str]:
    """The current folder, and then where this process looks for modules."""
    return ["", *(os.path.abspath(folder) for folder in sys.path if folder)]  # noqa: PTH100


def _kill(process: "subprocess.Popen[bytes]") -> None:
    with suppress(OSError):
        if hasattr(os, "killpg"):
            os.killpg(process.pid, signal.SIGKILL)
        process.kill()


def _end(process: "subprocess.Popen[bytes]", scratch: str) -> None:
    _kill(process)
    process.wait()
    for pipe in (process.stdin, process.stdout):
        with suppress(OSError):
            assert pipe
            pipe.close()
    shutil.rmtree(scratch, ignore_errors=True)
