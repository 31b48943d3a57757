"""Tuning the C library's allocator. Its settings change only in fastargo's own processes."""

import ctypes
import sys
from contextlib import suppress

_TRIM_THRESHOLD, _MMAP_THRESHOLD, _MMAP_MAX = -1, -3, -4  # Their numbers in glibc's malloc.h.


def keep_freed_memory() -> None:
    """Reuse the memory of freed arrays, up to 32 MB of it.

    By default glibc hands it back to the system, and each origin's arrays then cost page faults.
    """
    _set({_MMAP_THRESHOLD: 16 << 20, _TRIM_THRESHOLD: 32 << 20})


def keep_all_freed_memory() -> None:
    """The same for arrays of any size, in a worker that ends with its run."""
    _set({_MMAP_MAX: 0, _TRIM_THRESHOLD: 1 << 30})


def give_back_freed_memory() -> None:
    """Return all that has been freed to the system, even what lies between live arrays."""
    if sys.platform == "linux":
        with suppress(OSError, AttributeError):
            ctypes.CDLL(None).malloc_trim(0)


def _set(options: dict[int, int]) -> None:
    if sys.platform == "linux":
        with suppress(OSError, AttributeError):  # Another C library.
            for option, value in options.items():
                ctypes.CDLL(None).mallopt(option, value)
