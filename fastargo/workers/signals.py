"""Cleaning up after SIGTERM and SIGHUP as after Ctrl-C. By default they end Python on the spot."""

import _thread
import os
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import NoReturn

ENDING_SIGNALS = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP") if hasattr(signal, name)]
_SECONDS_BETWEEN_REMINDERS = 0.5


class Terminated(KeyboardInterrupt):
    """One of `ENDING_SIGNALS` has arrived. All code that cleans up after Ctrl-C also catches it."""

    def __init__(self, number: int) -> None:
        super().__init__(number)
        self.number = number


def _end_by_signal(number: int) -> NoReturn:
    signal.signal(number, signal.SIG_DFL)
    signal.raise_signal(number)
    os._exit(128 + number)  # A container's first process is spared the signal's default action.


@contextmanager
def cleaning_up_on_signals(end: Callable[[int], NoReturn] = _end_by_signal) -> Iterator[None]:
    """Let the block clean up before a signal ends the process, which `end` then does.

    A signal that is ignored, as under nohup, or that has a handler is left alone. So are all of
    them outside the main thread, where Python cannot handle any.
    """
    in_main_thread = threading.current_thread() is threading.main_thread()
    taken = [n for n in ENDING_SIGNALS if in_main_thread and signal.getsignal(n) == signal.SIG_DFL]
    pid, callers_error = os.getpid(), sys.exception()
    received: int | None = None
    inside = True

    def handle(number: int, _: object) -> None:
        nonlocal received
        if os.getpid() != pid:  # A fork must not clean up what is its parent's.
            _end_by_signal(number)
        if received is None:
            received = number
            with suppress(RuntimeError):  # Not a `Thread`: the interrupted code may hold its locks.
                _thread.start_new_thread(_remind, (number,))
        # A clean-up that is under way is not broken off, as by a scheduler that signals twice.
        if inside and sys.exception() is callers_error:
            raise Terminated(received)

    try:
        for number in taken:
            signal.signal(number, handle)
        yield
    finally:
        inside = False
        if received is None:
            for number in taken:
                if signal.getsignal(number) is handle:
                    signal.signal(number, signal.SIG_DFL)
        if received is not None:
            end(received)


def _remind(number: int) -> None:
    """Repeat the signal, since Python drops an exception that is raised in a destructor."""
    main_thread = threading.main_thread().ident or 0
    while True:
        time.sleep(_SECONDS_BETWEEN_REMINDERS)
        if sys.platform == "win32":
            signal.raise_signal(number)
        else:
            signal.pthread_kill(main_thread, number)  # This also wakes it from a wait.
