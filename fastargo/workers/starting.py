"""The two ways in which a worker's process starts: as a fork, or as a new interpreter.

Each is given the pipes that become the process's standard input and output, and its scratch
folder, if any. Each starts a process group, which Ctrl-C does not reach: that is the parent's to
handle.
"""

import gc
import os
import signal
import subprocess
import sys
import traceback
import warnings
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import NamedTuple

from fastargo.workers.serving import serve
from fastargo.workers.signals import ENDING_SIGNALS


class Process(NamedTuple):
    pid: int
    wait: Callable[[], int]  # Returns its exit status.


def start_interpreter(
    stdin: int,
    stdout: int,
    scratch: str | None,
    module: str,
    environment: Mapping[str, str],
    inherited: Sequence[int] = (),
) -> Process:
    """It imports `module` at once, and shares the `inherited` file descriptors."""
    code = f"import {module}; from {serve.__module__} import serve; serve({scratch!a})"
    process = subprocess.Popen(
        [sys.executable, "-P", "-c", code],
        stdin=stdin,
        stdout=stdout,
        env={**environment, "PYTHONPATH": os.pathsep.join(filter(None, sys.path))},
        pass_fds=inherited,
        start_new_session=True,
        creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),  # Windows' equivalent.
    )
    return Process(process.pid, process.wait)


def start_fork(stdin: int, stdout: int, scratch: str | None, set_up: Callable[[], None]) -> Process:
    """It shares this process's memory, and calls `set_up` first."""
    # Held back until the child has left our group, or a signal could send it through our clean-up.
    mask = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT, *ENDING_SIGNALS})
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", DeprecationWarning)  # Of the idle threads.
            pid = os.fork()
        if pid == 0:
            try:
                _detach(stdin, stdout)
                signal.pthread_sigmask(signal.SIG_SETMASK, mask)
                set_up()
                serve(scratch)
            except Exception:
                os.write(2, traceback.format_exc().encode(errors="replace"))
            finally:
                os._exit(1)
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, mask)
    return Process(pid, partial(wait_for_fork, pid))


def wait_for_fork(pid: int) -> int:
    return os.waitstatus_to_exitcode(os.waitpid(pid, 0)[1])


def _detach(stdin: int, stdout: int) -> None:
    """Leave a fork with no more of its parent than the memory."""
    gc.freeze()  # The parent's objects are not this process's to collect.
    os.setsid()
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    if signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:
        signal.signal(signal.SIGHUP, signal.SIG_DFL)
    os.dup2(stdin, 0)
    os.dup2(stdout, 1)
    # An inherited pipe or lock would stay open after the parent has closed it, or has died.
    open_files = (int(path.name) for path in Path("/proc/self/fd").glob("*"))
    os.closerange(3, max(open_files, default=os.sysconf("SC_OPEN_MAX")) + 1)
    # A new stream, without the parent's unwritten text.
    sys.stderr = os.fdopen(2, "w", 1, errors="backslashreplace", closefd=False)
