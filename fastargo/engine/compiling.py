"""Tell the user when a run waits for the compiler. Each kernel is compiled at its first call."""

import os
import time
from collections.abc import Callable

from numba.core import event

_COMPILE = "numba:compile"  # Not sent for a kernel that is loaded from the disk cache.
_NAMES = {
    "lasso": "the LASSO",
    "regression": "the regression",
    "second_step": "the second step",
    "series": "the preparation of series",
}


class CompilerWatch(event.Listener):  # type: ignore[misc]
    """Says one line for each family of kernels that is compiled between `start` and `stop`."""

    def __init__(self, say: Callable[[str], None]) -> None:
        self._say = say
        self._announced: set[str] = set()
        self._process: int | None = None
        self._running = 0  # Numba compiles under one lock, so events nest but never overlap.
        self._ended = self._asked = 0.0

    def start(self) -> None:
        if self._process is None:
            event.register(_COMPILE, self)
            self._process = os.getpid()

    def stop(self) -> None:
        if self._process is not None:
            event.unregister(_COMPILE, self)
            self._process, self._running = None, 0

    def has_worked(self) -> bool:
        """Whether the compiler has been at work since this was last asked."""
        asked, self._asked = self._asked, time.perf_counter()
        return self._running > 0 or self._ended > asked

    def on_start(self, started: event.Event) -> None:
        self._running += 1
        module = started.data["dispatcher"].py_func.__module__ or ""
        name = _NAMES.get(module.removeprefix("fastargo_kernels.").partition(".")[0])
        ours = module.startswith("fastargo_kernels.") and self._process == os.getpid()
        if ours and name and name not in self._announced:
            self._announced.add(name)
            self._say(f"Compiling {name} for this processor.")

    def on_end(self, ended: event.Event) -> None:
        self._running = max(self._running - 1, 0)
        self._ended = time.perf_counter()
