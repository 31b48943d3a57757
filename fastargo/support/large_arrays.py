"""Arrays that live in a temporary file if they are large, as the quantiles of many counties are.

They are used like any others. Code that walks through one calls `page_out` as it goes, so that only
the part in use takes the process's memory.
"""

import math
import mmap
import os
import tempfile
from contextlib import suppress
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

_LARGE_BYTES = 50_000_000


class _FileMemory(mmap.mmap):
    """Its pages can be dropped without loss, unlike those of memory that has no file behind it."""


def large_zeros(shape: tuple[int, ...], dtype: DTypeLike) -> NDArray[Any]:
    """`np.zeros`. The array stays in memory if it is small, or if no file can hold it."""
    size = math.prod(shape) * np.dtype(dtype).itemsize
    if size >= _LARGE_BYTES and hasattr(os, "posix_fallocate"):
        with suppress(OSError), tempfile.TemporaryFile(prefix="fastargo-") as file:
            # Reserved now, since a full disk would end the process at a later write to the array.
            os.posix_fallocate(file.fileno(), 0, size)
            return np.ndarray(shape, dtype, _FileMemory(file.fileno(), size))
    return np.zeros(shape, dtype)


def page_out(array: NDArray[Any]) -> None:
    """Give back the memory of a result of `large_zeros`, or of a view of one. No value changes."""
    owner: Any = array
    while isinstance(owner, np.ndarray):
        owner = owner.base
    if isinstance(owner, _FileMemory):
        owner.madvise(mmap.MADV_DONTNEED)
