"""How every kernel is compiled: serial, without the GIL, and cached on disk where possible."""

import hashlib
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core.caching import FunctionCache

F = TypeVar("F", bound=Callable[..., Any])

# The flags "nnan" and "ninf" are left out, because NaN marks a missing value.
FASTMATH = {"contract", "reassoc", "nsz", "arcp"}


@cache
def _source_digest(folder: Path) -> str:
    """A hash of the files that a kernel may call: those in its `folder`, and the shared modules."""
    files = sorted({*folder.glob("*.py"), *Path(__file__).parent.glob("*.py")})
    return hashlib.sha256(b"".join(file.read_bytes() for file in files)).hexdigest()


class _FolderCache(FunctionCache):  # type: ignore[misc]
    """Numba's disk cache, also keyed by `_source_digest`.

    Numba alone would miss an edit to a function that the kernel calls from another file.
    """

    def _index_key(self, sig: Any, codegen: Any) -> Any:
        folder = Path(self._py_func.__code__.co_filename).parent
        return (*super()._index_key(sig, codegen), _source_digest(folder))

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            return super().load_overload(sig, target_context)
        except Exception:  # A damaged entry only costs a compilation.
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, sig: Any, data: Any) -> None:
        with suppress(OSError):
            super().save_overload(sig, data)


def _compile(function: F, **options: Any) -> Any:
    return numba.njit(function, nogil=True, fastmath=FASTMATH, error_model="numpy", **options)


def kernel(function: F) -> F:
    """Compile a function that Python calls."""
    compiled = _compile(function, no_cfunc_wrapper=True)
    with suppress(RuntimeError, OSError):  # No cache folder is writable.
        compiled._cache = _FolderCache(function)
    return cast(F, compiled)


def subroutine(function: F) -> F:
    """Compile a function that only kernels call. It is cached as a part of each such kernel.

    The function is always inlined. Otherwise a call would reach one compiled copy in the process
    that compiled it, and a different copy after loading from disk, and the two copies can round
    differently.
    """
    return cast(
        F, _compile(function, forceinline=True, no_cpython_wrapper=True, no_cfunc_wrapper=True)
    )
