"""How every kernel is compiled: serial, without the GIL, and cached on disk where possible."""

import hashlib
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core.caching import FunctionCache
from numba.core.runtime import rtsys

F = TypeVar("F", bound=Callable[..., Any])

# The flags "nnan" and "ninf" are left out, because NaN marks a missing value.
FASTMATH = {"contract", "reassoc", "nsz", "arcp"}

_cached_kernels: dict[str, Any] = {}  # By module.


@cache
def _source_digest(folder: Path) -> str:
    """A hash of the files that a kernel may call: those in its `folder`, and the shared modules."""
    shared = (file for file in Path(__file__).parent.glob("*.py") if file.name != "ahead.py")
    files = sorted({*folder.glob("*.py"), *shared})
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
            # Numba's own method first imports its whole compiler, which takes a third of a second.
            # Compiled code needs only the runtime.
            rtsys.initialize(target_context)
            return self._load_overload(sig, target_context)
        except Exception:  # A damaged entry only costs a compilation.
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, sig: Any, data: Any) -> None:
        with suppress(OSError):
            super().save_overload(sig, data)

    def has_entry(self, codegen: Any) -> bool:
        """Whether the kernel is saved, for today's code and this processor."""
        try:
            wanted = self._index_key(None, codegen)[1:]
            return any(key[1:] == wanted for key in self._cache_file._load_index())
        except Exception:
            return False


def _compile(function: F, **options: Any) -> Any:
    return numba.njit(function, nogil=True, fastmath=FASTMATH, error_model="numpy", **options)


def kernel(function: F) -> F:
    """Compile a function that Python calls."""
    compiled = _compile(function, no_cfunc_wrapper=True)
    with suppress(RuntimeError, OSError):  # No cache folder is writable.
        compiled._cache = _FolderCache(function)
        _cached_kernels[function.__module__] = compiled
    return cast(F, compiled)


def needs_compiling(module: str) -> bool:
    """Whether this module's kernel is neither in memory nor on disk, and could be saved there."""
    compiled = _cached_kernels.get(module)
    if compiled is None or numba.config.DISABLE_JIT or compiled.overloads:
        return False
    return not compiled._cache.has_entry(compiled.targetctx.codegen())
