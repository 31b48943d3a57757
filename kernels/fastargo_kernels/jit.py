"""How every kernel is compiled: serial, without the GIL, and cached on disk where possible."""

import hashlib
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

from fastargo_kernels.disk_cache import DiskCache

F = TypeVar("F", bound=Callable[..., Any])

# The flags "nnan" and "ninf" are left out, because NaN marks a missing value.
FASTMATH = {"contract", "reassoc", "nsz", "arcp"}

_PACKAGE = Path(__file__).parent
_SOURCES_AT_IMPORT = {file: file.read_bytes() for file in _PACKAGE.rglob("*.py")}
_cached_kernels: dict[str, Any] = {}  # By module.


def _source_digest(folder: Path) -> str | None:
    """A hash of the files that a kernel may call: those in its `folder`, and the shared modules.

    None if the package has been upgraded under this process, which may hold parts of both versions.
    """
    shared = (file for file in _PACKAGE.glob("*.py") if file.name != "ahead.py")
    sources = {file: file.read_bytes() for file in sorted({*folder.glob("*.py"), *shared})}
    if any(_SOURCES_AT_IMPORT.get(file, text) != text for file, text in sources.items()):
        return None
    return hashlib.sha256(b"".join(sources.values())).hexdigest()


def _compile(function: F, **options: Any) -> Any:
    return numba.njit(function, nogil=True, fastmath=FASTMATH, error_model="numpy", **options)


def kernel(function: F) -> F:
    """Compile a function that Python calls."""
    compiled = _compile(function, no_cfunc_wrapper=True)
    with suppress(RuntimeError, OSError):  # No cache folder is writable.
        # Now, and not at its first call, by when the files could be another version's.
        if digest := _source_digest(Path(function.__code__.co_filename).parent):
            compiled._cache = DiskCache(function, digest + function.__module__)
            _cached_kernels[function.__module__] = compiled
    return cast(F, compiled)


def needs_compiling(module: str) -> bool:
    """Whether this module's kernel is neither in memory nor on disk, and could be saved there."""
    compiled = _cached_kernels.get(module)
    if compiled is None or numba.config.DISABLE_JIT or compiled.overloads:
        return False
    return not compiled._cache.has_entry(compiled.targetctx.codegen())
