"""The worker process: it loads one forecaster, and calls it for each request from the engine.

Messages are pickled tuples on its standard input and output. The engine sends the code and then one
`Request` at a time. The worker replies ("done", result) or ("failed", text), and before that may
send any number of ("ask", origin, question), each of which the engine answers.
"""

import os
import pickle
import random
import signal
import sys
import threading
import time
import traceback
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from fastargo.forecasters.answers import Answer, WrongAnswerError, check_answer
from fastargo.forecasters.known import Known, Request
from fastargo.forecasters.template import fork_on_request

_OUR_CODE = f"{Path(__file__).parent}{os.sep}"


class _Engine:
    """The pipe to the engine. It takes over standard input and output, so users can print."""

    def __init__(self) -> None:
        self._incoming, self._outgoing = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
        os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
        os.dup2(2, 1)
        sys.stdout = sys.stderr
        self._lock = threading.Lock()

    def receive(self) -> Any:
        try:
            return pickle.load(self._incoming)
        except EOFError:
            _end()

    def send(self, *message: Any) -> None:
        pickle.dump(message, self._outgoing, pickle.HIGHEST_PROTOCOL)
        self._outgoing.flush()

    def ask(self, origin: Any, *question: Any) -> Any:
        with self._lock:
            self.send("ask", origin, question)
            return self.receive()

    def reply(self, work: Callable[[], Any]) -> None:
        try:
            message = "done", work()
        except WrongAnswerError as error:
            message = "failed", str(error)
        except BaseException as error:  # Even sys.exit is the user's to see.
            message = "failed", f"it raised an exception.\n{_users_traceback(error)}"
        self.send(*message)


def serve_in_forks() -> None:
    fork_on_request()
    serve()


def serve() -> None:
    engine, loaded = _Engine(), []
    threading.Thread(target=_outlive_no_parent, args=[os.getppid()], daemon=True).start()
    loader, options, sys.path[:] = engine.receive()
    engine.reply(lambda: loaded.append(pickle.loads(loader)()))

    def forecast(request: Request) -> Answer:
        # The same draws at an origin, whichever worker has it and whatever ran there before.
        random.seed(request.seed)
        np.random.seed(request.seed)  # noqa: NPY002
        known = Known(request, partial(engine.ask, request.origin))
        return check_answer(loaded[0](known, **pickle.loads(options)), request)

    while True:
        engine.reply(partial(forecast, engine.receive()))


def _users_traceback(error: BaseException) -> str:
    """The traceback from the user's first frame on."""
    frames = error.__traceback__
    while frames and frames.tb_frame.f_code.co_filename.startswith(_OUR_CODE):
        frames = frames.tb_next
    return "".join(traceback.format_exception(type(error), error, frames)).rstrip()


def _outlive_no_parent(parent: int) -> None:
    """If the engine is killed, it cannot end its workers, so they watch for that themselves."""
    while os.getppid() == parent:
        time.sleep(0.5)
    _end()


def _end() -> None:
    """End this process, and any program that it started."""
    with suppress(AttributeError, OSError):  # Windows has no process groups.
        os.killpg(os.getpid(), signal.SIGKILL)
    os._exit(1)
