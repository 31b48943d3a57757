"""The parent's end of a worker: calling functions in it, and ending it."""

import math
import os
import shutil
import tempfile
import threading
import time
import weakref
from collections.abc import Callable, Mapping
from contextlib import ExitStack, suppress
from functools import partial
from typing import Any, Self, TypeVar, cast

from fastargo.workers.deaths import ErrorLog, system_fault
from fastargo.workers.forking import IDLE_THREAD
from fastargo.workers.process_trees import kill_tree
from fastargo.workers.serving import CLOSED, Channel
from fastargo.workers.starting import Process, start_fork, start_interpreter

R = TypeVar("R")
_SECONDS_BETWEEN_CHECKS = 0.05
_IF_MEMORY = "If memory ran out, use fewer --threads."


class WorkerEndedError(ConnectionError):
    """The worker's process ended before it replied. `Worker.status` says how."""


class TimeLimitError(WorkerEndedError):
    """The worker was killed, because a call took too long."""


class _Watch:
    """Kills a process that runs out of time. One thread serves all calls: starting one is slow."""

    def __init__(self, pid: int) -> None:
        self.ran_out, self.stopped = False, threading.Event()
        self._deadline = math.inf
        self._thread = threading.Thread(target=self._run, args=[pid], name=IDLE_THREAD, daemon=True)

    def allow(self, seconds: float) -> None:
        self._deadline = time.monotonic() + seconds
        if seconds < math.inf and self._thread.ident is None:
            self._thread.start()

    def _run(self, pid: int) -> None:
        while not self.ran_out and not self.stopped.wait(_SECONDS_BETWEEN_CHECKS):
            if time.monotonic() > self._deadline:
                self.ran_out = True
                kill_tree(pid)


class Worker:
    """Another process, in which one thread at a time may `call` functions.

    With `scratch`, it keeps its temporary files in a folder that is removed when it ends.
    """

    def __init__(self, start: Callable[[int, int, str | None], Process], scratch: bool = False):
        self.status: int | None = None  # Its exit status, once it has been ended.
        self._set_up: Callable[[], None] | None = None
        self._begun = False
        self._ending = threading.Lock()
        with ExitStack() as clean_up, ExitStack() as theirs:
            folder = tempfile.mkdtemp(prefix="fastargo-") if scratch else None
            if folder:
                clean_up.callback(shutil.rmtree, folder, ignore_errors=True)
            self._log = ErrorLog(folder) if folder else None
            if self._log:
                clean_up.callback(self._log.pass_on)
            with ExitStack() as ours:  # There may be file handles for only one pipe.
                stdin, outgoing = os.pipe()
                theirs.callback(os.close, stdin)
                ours.callback(os.close, outgoing)
                incoming, stdout = os.pipe()
                theirs.callback(os.close, stdout)
                ours.pop_all()
            self._channel = Channel(incoming, outgoing)
            clean_up.callback(self._channel.close)
            self._process = start(stdin, stdout, folder)
            self._watch = _Watch(self._process.pid)
            # Also if the worker is forgotten, or Python exits.
            held = self._process, self._watch, clean_up.pop_all()
            self._end = weakref.finalize(self, _end, os.getpid(), *held)

    @classmethod
    def fork(cls, set_up: Callable[[], None]) -> Self:
        """A copy of this process, if `can_fork`. It starts at once, but must not use Polars."""
        return cls(partial(start_fork, set_up=set_up))

    @classmethod
    def interpreter(
        cls,
        module: str,
        set_up: Callable[[], None] | None = None,
        environment: Mapping[str, str] = os.environ,
    ) -> Self:
        """A new Python, which imports `module` at once, and runs `set_up` before the first call."""
        worker = cls(partial(start_interpreter, module=module, environment=environment))
        worker._set_up = set_up
        return worker

    @property
    def alive(self) -> bool:
        return self._end.alive and not self._watch.ran_out

    def system_fault(self, who: str = "A worker process") -> OSError | None:
        """Once it has ended in a call: the error to raise, if the system was to blame."""
        last_words = self._log.tail.decode(errors="replace") if self._log else ""
        return system_fault(who, self.status, last_words)

    def call(
        self,
        function: Callable[[], R],
        seconds: float = math.inf,
        answer: Callable[..., Any] | None = None,
    ) -> R:
        """Return what the function returns in the worker, or raise what it raises.

        Meanwhile `answer` is called with each question from `ask_parent`. If that raises, or the
        call is interrupted, the worker is left in the middle of the call, and must be ended.
        """
        if set_up := self._set_up:
            self._set_up = None
            self.call(set_up)
        if self._begun:
            self.finish(seconds)
        self._watch.allow(seconds)
        self.begin(function)
        return cast(R, self.finish(seconds, answer))

    def begin(self, function: Callable[[], object]) -> None:
        """Start a call, and leave its result to `finish`. The next `call` would drop it."""
        if self._log:
            self._log.tail = b""  # It survived whatever it said in earlier calls.
        self._send(function)
        self._begun = True

    def finish(self, seconds: float = math.inf, answer: Callable[..., Any] | None = None) -> Any:
        self._begun = False
        self._watch.allow(seconds)
        try:
            kind, content = self._receive()
            while kind == "ask":
                assert answer
                self._send(answer(*content))
                kind, content = self._receive()
        finally:
            self._watch.allow(math.inf)
        if kind == "failed":
            raise content
        return content

    def _send(self, message: object) -> None:
        try:
            self._channel.send(message)
        except CLOSED:  # Receiving then fails too, and says why.
            self.end()

    def _receive(self) -> Any:
        with suppress(*CLOSED):
            while True:
                reply = self._channel.receive()
                if self._log:
                    self._log.pass_on()
                if reply[0] != "alive":
                    return reply
        self.end()
        ended = f"A worker process ended with status {self.status}."
        if self._watch.ran_out:
            raise TimeLimitError(ended)
        raise WorkerEndedError(str(self.system_fault() or f"{ended} {_IF_MEMORY}"))

    def interrupt(self, number: int) -> None:
        """Pass a signal on, and wait until the worker has cleaned up and ended. Not on Windows."""
        if self._end.alive:
            os.kill(self._process.pid, number)
            self._process.wait()

    def kill(self) -> None:
        """Start to end the process, and all that it has started. Any thread may do this."""
        if self._end.alive:
            kill_tree(self._process.pid)

    def end(self) -> None:
        """Kill the process, wait for it, and free what it held."""
        with self._ending:  # The thread in `call` may have begun, and this must wait for it.
            if self._end.alive:
                self.status = self._end()

    def disown(self) -> None:
        """In a fork of its parent, while it is idle: close the pipes, and leave it running."""
        self._end.detach()
        self._channel.close()


def _end(parent: int, process: Process, watch: _Watch, clean_up: ExitStack) -> int | None:
    if os.getpid() != parent:  # A fork of the parent is exiting.
        return None
    watch.stopped.set()
    with clean_up, suppress(OSError):
        kill_tree(process.pid)
        return process.wait()
    return None
