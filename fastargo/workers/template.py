"""Starting clean workers in milliseconds, as forks of one worker that has done its imports.

That worker never sees data or a user's code, so each fork starts as clean as a new interpreter. It
never runs a Polars query either, whose threads would not survive a fork.
"""

import os
import socket
import threading
import weakref
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from functools import partial
from typing import TypeVar

from fastargo.workers import forking
from fastargo.workers.preloading import preload
from fastargo.workers.starting import Process, start_fork, start_interpreter, wait_for_fork
from fastargo.workers.worker import Worker, WorkerEndedError

R = TypeVar("R")
_MOST_SECONDS_TO_IMPORT = 120


class Template:
    """Makes workers that have imported `module`, each with a scratch folder, for any threads.

    They have also imported `libraries`, unless one of those fails or would not survive a fork.
    Where there is no forking, it hands out new interpreters, and keeps the next one started.
    """

    def __init__(
        self, module: str, environment: Mapping[str, str], libraries: Sequence[str] = ()
    ) -> None:
        self._start = partial(start_interpreter, module=module, environment=environment)
        self._libraries, self._forks = libraries, forking.SYSTEM_FORKS
        self._calling, self._replacing = threading.RLock(), threading.Lock()
        self._importing, self._closed = self._forks, False
        self._socket: socket.socket | None = None  # Only a socket can carry a fork's pipes.
        self._launch()

    @property
    def is_starting(self) -> bool:
        """Whether its process has yet to finish its imports, as is always so without forking."""
        return (self._importing or not self._forks) and not self._closed

    def wait(self) -> None:
        """Until its imports are done, or another thread closes it."""
        with self._calling:
            while self._importing:
                if self._finish_imports() or not self._libraries:
                    self._importing = False
                else:  # Each worker will import the libraries for itself.
                    self._libraries = ()
                    self._replace().end()

    def new_worker(self) -> Worker:
        with self._calling:
            self.wait()
            return Worker(self._start_fork, scratch=True) if self._forks else self._replace()

    def call(self, function: Callable[[], R]) -> R:
        """Call a function in the process that is forked, unless that `is_starting`."""
        with self._calling:
            try:
                return self._ready.call(function)
            except KeyboardInterrupt:  # The reply would be taken for that of the next call.
                self.close()
                raise

    def close(self) -> None:
        """The workers that were handed out are for their takers to end, before this."""
        with self._replacing:
            self._closed = True
            self._ready.end()
            if self._socket:
                self._socket.close()

    def disown(self) -> None:
        """In a fork of its owner, while it is idle: let go of it, and leave it running."""
        self._ready.disown()
        if self._socket:
            self._socket.close()

    def _finish_imports(self) -> bool:
        # Not the worker's own time limit, whose thread would stay for as long as the template.
        limit = threading.Timer(_MOST_SECONDS_TO_IMPORT, self._ready.kill)
        limit.name, limit.daemon = forking.IDLE_THREAD, True
        try:
            limit.start()
            return bool(self._ready.finish())
        except WorkerEndedError:
            return False
        except BaseException:
            self.close()
            raise
        finally:
            limit.cancel()

    def _replace(self) -> Worker:
        """Start another process, and return the one that it replaces."""
        with self._replacing:
            if self._closed:
                raise WorkerEndedError("The workers have been ended.")
            old = self._ready
            self._launch()
            return old

    def _launch(self) -> None:
        if self._forks:
            if self._socket:
                self._socket.close()
            self._socket, theirs = socket.socketpair()
            weakref.finalize(self, self._socket.close)  # One that is kept is never closed.
            with theirs:
                self._their_socket = theirs.fileno()
                self._ready = Worker(partial(self._start, inherited=[self._their_socket]))
        else:
            self._ready = Worker(self._start, scratch=True)
        self._ready.begin(partial(preload, self._libraries))

    def _start_fork(self, stdin: int, stdout: int, scratch: str | None) -> Process:
        assert self._socket
        try:
            with suppress(ConnectionError):  # The template has died, and the call will say how.
                socket.send_fds(self._socket, [b"."], [stdin, stdout])
            pid = self.call(partial(_fork, self._their_socket, scratch))
        except KeyboardInterrupt:  # The next fork would be given these pipes.
            self.close()
            raise
        return Process(pid, partial(self.call, partial(wait_for_fork, pid)))


def _fork(descriptor: int, scratch: str | None) -> int:
    """In the template: start a worker on the pipes that were sent to this socket."""
    with socket.socket(fileno=os.dup(descriptor)) as parent:
        stdin, stdout = socket.recv_fds(parent, 1, 2)[1]
    try:
        return start_fork(stdin, stdout, scratch, forking.mark_polars_unused).pid
    finally:
        os.close(stdin)
        os.close(stdout)
