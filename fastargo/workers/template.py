"""Starting clean workers in milliseconds, as forks of one worker that has done its imports.

That worker never sees data or a user's code, so each fork starts as clean as a new interpreter. It
never runs a Polars query either, whose threads would not survive a fork.
"""

import os
import socket
import threading
from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import partial

from fastargo.workers import forking
from fastargo.workers.starting import Process, start_fork, start_interpreter, wait_for_fork
from fastargo.workers.worker import Worker


class Template:
    """Makes workers that have imported `module`, each with a scratch folder.

    Where there is no forking, it hands out new interpreters, and keeps the next one started.
    """

    def __init__(self, module: str, environment: Mapping[str, str]) -> None:
        self._start = partial(start_interpreter, module=module, environment=environment)
        self._lock = threading.Lock()
        self._socket: socket.socket | None = None  # Only a socket can carry a fork's pipes.
        if forking.SYSTEM_FORKS:
            self._socket, theirs = socket.socketpair()
            with theirs:
                self._their_socket = theirs.fileno()
                self._ready = Worker(partial(self._start, inherited=[self._their_socket]))
        else:
            self._ready = Worker(self._start, scratch=True)

    def new_worker(self) -> Worker:
        """For one thread at a time."""
        if self._socket:
            return Worker(self._start_fork, scratch=True)
        worker, self._ready = self._ready, Worker(self._start, scratch=True)
        return worker

    def close(self) -> None:
        """The workers that were handed out are for their takers to end, before this."""
        self._ready.end()
        if self._socket:
            self._socket.close()

    def _start_fork(self, stdin: int, stdout: int, scratch: str | None) -> Process:
        assert self._socket
        with suppress(ConnectionError):  # The template has died, and the call will say how.
            socket.send_fds(self._socket, [b"."], [stdin, stdout])
        pid = self._call(partial(_fork, self._their_socket, scratch))
        return Process(pid, partial(self._call, partial(wait_for_fork, pid)))

    def _call(self, function: Callable[[], int]) -> int:
        with self._lock:
            return self._ready.call(function)


def _fork(descriptor: int, scratch: str | None) -> int:
    """In the template: start a worker on the pipes that were sent to this socket."""
    with socket.socket(fileno=os.dup(descriptor)) as parent:
        stdin, stdout = socket.recv_fds(parent, 1, 2)[1]
    try:
        return start_fork(stdin, stdout, scratch, forking.mark_polars_unused).pid
    finally:
        os.close(stdin)
        os.close(stdout)
