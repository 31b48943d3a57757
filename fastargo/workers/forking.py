"""When this process may fork, and what to do if it is a fork, as in a user's pool on Linux.

Polars' threads do not survive a fork, so a query in the child would wait for them for ever. In
such a child, each public function therefore runs in a worker that is a new interpreter.
"""

import functools
import os
import pickle
import signal
import sys
import threading
from collections.abc import Callable
from typing import Any, ParamSpec, TypeVar, cast

from fastargo.support.errors import naming_shortages
from fastargo.workers.signals import Terminated, cleaning_up_on_signals

P = ParamSpec("P")
R = TypeVar("R")

# Windows has no fork, and macOS's libraries do not survive one. With False, nothing here forks.
SYSTEM_FORKS = sys.platform == "linux"
# Starts the name of each of our threads, which hold no lock that a fork of this process needs.
IDLE_THREAD = "fastargo"

_forked_after_polars = False


def _after_fork() -> None:
    global _forked_after_polars
    _forked_after_polars = "polars" in sys.modules


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_after_fork)


def mark_polars_unused() -> None:
    """In a child whose parent had imported Polars but never used it: queries are safe here."""
    global _forked_after_polars
    _forked_after_polars = False


def can_fork() -> bool:
    """Not beside other threads: a lock that one holds would never be freed."""
    others = (t for t in threading.enumerate() if t is not threading.current_thread())
    return SYSTEM_FORKS and all(t.name.startswith(IDLE_THREAD) for t in others)


def fork_safe(function: Callable[P, R]) -> Callable[P, R]:
    """Decorate a public function so that it also works in a forked child.

    It then also cleans up before SIGTERM ends the process, and names any shortage that stops it.
    """

    @functools.wraps(function)
    def call(*arguments: P.args, **options: P.kwargs) -> R:
        with cleaning_up_on_signals(), naming_shortages():
            if _forked_after_polars:
                return _in_new_interpreter(functools.partial(call, *arguments, **options))
            return function(*arguments, **options)

    return call


def _in_new_interpreter(function: Callable[[], R]) -> R:
    from fastargo.workers.pickling import pickle_with_code
    from fastargo.workers.worker import Worker

    pickled = pickle_with_code(function)
    worker = Worker.interpreter(__name__)
    try:
        return cast(R, worker.call(functools.partial(_with_frames_built, pickled)))
    except KeyboardInterrupt as stop:
        worker.interrupt(stop.number if isinstance(stop, Terminated) else signal.SIGINT)
        raise
    finally:
        worker.end()


def _with_frames_built(pickled_call: bytes) -> Any:
    result = pickle.loads(pickled_call)()
    # Frames that are built on first use would each cost the child another interpreter.
    for name in ("scores", *getattr(result, "__dataclass_fields__", ())):
        getattr(result, name, None)
    return result
