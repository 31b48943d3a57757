"""Running in a forked child, such as a worker of `multiprocessing` on Linux.

Polars' threads do not survive a fork, and a query in the child would wait for them for ever. So
there a call is handed to a fresh interpreter, and its result comes back through a pipe.
"""

import functools
import os
import pickle
import subprocess
import sys
from collections.abc import Callable
from typing import ParamSpec, TypeVar, cast

from fastargo.errors import InputError

P = ParamSpec("P")
R = TypeVar("R")

_polars_is_stranded = False


def _after_fork() -> None:
    global _polars_is_stranded
    _polars_is_stranded = "polars" in sys.modules


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_after_fork)


def fork_safe(function: Callable[P, R]) -> Callable[P, R]:
    @functools.wraps(function)
    def call(*arguments: P.args, **options: P.kwargs) -> R:
        if not _polars_is_stranded:
            return function(*arguments, **options)
        answer = subprocess.run(
            [sys.executable, "-P", "-c", f"import {__name__} as module; module.serve()"],
            input=pickle.dumps((call, arguments, options)),
            stdout=subprocess.PIPE,
            env={**os.environ, "PYTHONPATH": os.pathsep.join(filter(None, sys.path))},
            check=True,
        )
        result = pickle.loads(answer.stdout)
        if isinstance(result, Exception):
            raise result
        return cast(R, result)

    return call


def serve() -> None:
    """Answer one call from standard input."""
    pipe, sys.stdout = sys.stdout.buffer, sys.stderr
    function, arguments, options = pickle.load(sys.stdin.buffer)
    try:
        result = function(*arguments, **options)
        getattr(result, "scores", None)  # Computed now, since the child cannot.
    except (InputError, OSError) as error:
        result = error
    pickle.dump(result, pipe)
