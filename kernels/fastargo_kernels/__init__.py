"""fastargo's Numba kernels: arrays in, arrays out. The whole package is internal to fastargo.

Importing Numba takes a while, and a run whose fits are all cached never needs it. So callers write
`import fastargo_kernels as kernels`, and `kernels.lasso` is imported when it is first used.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from fastargo_kernels.arrays import Bools, Floats, Ints

__all__ = [
    "Bools",
    "Floats",
    "Ints",
    "jit",
    "lasso",
    "panel",
    "regression",
    "second_step",
    "series",
]

if TYPE_CHECKING:
    from fastargo_kernels import jit, lasso, panel, regression, second_step, series
else:

    def __getattr__(name: str) -> object:
        if name not in __all__:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return import_module(f"{__name__}.{name}")
