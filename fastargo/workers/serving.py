"""The loop that runs in every worker, and the messages that it exchanges with its parent.

The parent sends a function to call. The worker replies ("done", result) or ("failed", error).
Before that it may send ("ask", question), which the parent answers, and ("alive", None).
"""

import ctypes
import os
import pickle
import shutil
import sys
import tempfile
import threading
import time
import traceback
from contextlib import suppress
from typing import Any

from fastargo.support.memory import keep_freed_memory
from fastargo.workers.deaths import ErrorLog
from fastargo.workers.forking import IDLE_THREAD
from fastargo.workers.process_trees import enter_job, kill_tree

# What using a `Channel` raises once either end has been closed.
CLOSED = (EOFError, OSError, ValueError, pickle.UnpicklingError)
_SECONDS_BETWEEN_HEARTBEATS = 0.5


class Channel:
    """Pickled messages, over one pipe in each direction."""

    def __init__(self, incoming: int, outgoing: int) -> None:
        self._incoming, self._outgoing = os.fdopen(incoming, "rb"), os.fdopen(outgoing, "wb")
        self._sending = threading.Lock()

    def send(self, message: object) -> None:
        with self._sending:
            pickle.dump(message, self._outgoing, pickle.HIGHEST_PROTOCOL)
            self._outgoing.flush()

    def receive(self) -> Any:
        return pickle.load(self._incoming)

    def close(self) -> None:
        for pipe in (self._incoming, self._outgoing):
            with suppress(OSError):
                pipe.close()


_parent: Channel
_asking = threading.Lock()


def ask_parent(*question: Any) -> Any:
    """In a worker: the parent's answer to a question. See `Worker.call`."""
    with _asking:
        _parent.send(("ask", question))
        return _parent.receive()


def serve(scratch: str | None) -> None:
    """Do the calls that come on standard input, until the parent has gone."""
    global _parent
    # The messages move off standard input and output, so that users' code can print.
    # The local name keeps a fork of this worker from collecting the channel, and so from closing
    # descriptors whose numbers it has reused.
    parent = _parent = Channel(os.dup(0), os.dup(1))
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    sys.stdout = sys.stderr
    if sys.platform == "win32":
        enter_job(ctypes.windll.kernel32)
    if scratch:
        tempfile.tempdir = os.environ["TMPDIR"] = scratch
        # What Python prints goes straight to the user, and the rest by way of the parent.
        sys.stdout = sys.stderr = os.fdopen(1, "w", 1, errors="backslashreplace", closefd=False)
        with ErrorLog(scratch).path.open("ab") as log:
            os.dup2(log.fileno(), 2)
    keep_freed_memory()
    threading.Thread(target=_heartbeat, args=[scratch], name=IDLE_THREAD, daemon=True).start()
    with suppress(*CLOSED, KeyboardInterrupt):
        while True:
            function = parent.receive()
            try:
                reply = "done", function()
            except Exception as error:
                reply = "failed", _portable(error)
            parent.send(reply)
    _end(scratch)


def _heartbeat(scratch: str | None) -> None:
    """A parent that is killed cannot end its workers. But on any system, writing to it fails."""
    with suppress(*CLOSED):
        while True:
            time.sleep(_SECONDS_BETWEEN_HEARTBEATS)
            _parent.send(("alive", None))
    _end(scratch)


def _end(scratch: str | None) -> None:
    if scratch:
        shutil.rmtree(scratch, ignore_errors=True)
    kill_tree(os.getpid())


def _portable(error: Exception) -> Exception:
    """The error as it can pass through a pipe, with its traceback as a note."""
    note = "In a worker process:\n" + "".join(traceback.format_exception(error))
    try:
        error = pickle.loads(pickle.dumps(error))
    except Exception:
        error = RuntimeError(f"{type(error).__name__}: {error}".removesuffix(": "))
    error.add_note(note)
    return error
