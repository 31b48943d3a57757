"""Why a process ended, when it could not say so itself."""

import os
import signal
import subprocess
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from fastargo.support.shortages import MEMORY_ADVICE, shortage_in
from fastargo.workers.signals import ENDING_SIGNALS

_KILL = 9  # Windows has no signal.SIGKILL.
_KEPT_BYTES = 20_000  # Enough to reach back over a backtrace.
_ABRUPT_END = (
    "Error: fastargo was ended abruptly. Unless you or a time limit killed it, memory probably ran "
    f"out. {MEMORY_ADVICE}"
)


class StoppedError(ConnectionError):
    """A process was ended from outside, by the system or by a batch scheduler."""


def system_fault(who: str, status: int | None, last_words: str = "") -> OSError | None:
    """The error to raise if it was the system that made a process fail, and not its own code."""
    if shortage := shortage_in(last_words):
        return shortage
    # A shell gives the signal that ended its command as 128 more than the signal's number.
    number = _KILL if status is None else status - 128 if status > 128 else -status
    if number == _KILL:
        return StoppedError(
            f"{who} was killed, as the system does when memory runs out. {MEMORY_ADVICE}"
        )
    if number in ENDING_SIGNALS:
        return StoppedError(f"{who} was stopped from outside, by {signal.Signals(number).name}.")
    return None


class ErrorLog:
    """The file that takes what a worker's compiled libraries write to standard error.

    One that cannot allocate memory says so there and aborts, which the status alone does not tell
    from any other crash.
    """

    def __init__(self, scratch: str) -> None:
        self.path = Path(scratch, "standard-error.log")
        self.tail = b""
        self._position = 0

    def pass_on(self) -> None:
        """In the parent: copy what is new to our own standard error."""
        with suppress(OSError):
            if self.path.stat().st_size > self._position:
                with self.path.open("rb") as file:
                    file.seek(self._position)
                    new = file.read()
                self._position += len(new)
                self.tail = (self.tail + new)[-_KEPT_BYTES:]
                os.write(2, new)


def explain_abrupt_end() -> Callable[[], None]:
    """Have a message printed if this process ends before it calls the function that is returned.

    When memory runs out, the system kills a process or Polars aborts it, and no Python runs after
    either. So a shell waits for the end of a pipe that only this process holds.
    """
    try:
        shell = subprocess.Popen(
            ["/bin/sh", "-c", 'read _; echo "$0" >&2', _ABRUPT_END],
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            start_new_session=True,
        )
    except OSError:  # As on Windows.
        return lambda: None

    def call_off() -> None:
        with shell:
            shell.kill()

    return call_off
