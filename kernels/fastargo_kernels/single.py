"""Kernels in single precision, from the same source as in double precision.

A module's source is run a second time, under its name plus "_single", and so are the modules that
it imports. In those copies precision.py chooses float32, and all the types and constants follow.
A run in double precision makes no copy, and compiles nothing for one.
"""

import builtins
import sys
import threading
from importlib import import_module
from types import ModuleType
from typing import Any

# These are the same in both precisions, or are always float64, so the copies share them.
_SHARED = {
    f"fastargo_kernels.{name}"
    for name in (
        *("arrays", "intrinsics", "jit", "pointers", "routines"),
        *("lasso.descent_kernel", "lasso.descent_memory", "lasso.standardising"),
    )
}
_copying = threading.RLock()


def in_single_precision(name: str) -> ModuleType:
    """The copy of the module that has this full name."""
    with _copying:
        if (copy := sys.modules.get(f"{name}_single")) is None:
            original: Any = import_module(name)
            copy = ModuleType(f"{name}_single")
            vars(copy)["__builtins__"] = {**vars(builtins), "__import__": _import}
            exec(original.__spec__.loader.get_code(name), vars(copy))
            sys.modules[copy.__name__] = copy  # Numba finds a saved kernel's module there.
        return copy


def _import(name: str, *arguments: Any, **options: Any) -> ModuleType:
    if name.startswith("fastargo_kernels.") and name not in _SHARED:
        return in_single_precision(name)
    return __import__(name, *arguments, **options)
