"""Compiled kernels on disk, each in one file that is named by its key and checked on loading.

Numba's own cache has an index, and numbered files whose names it reuses. A full disk or a race can
leave that index pointing at another version's code. It also misses an edit to a function that the
kernel calls from another file. So only its choice of folder and its serialisation are used.
"""

import hashlib
import os
import pickle
import secrets
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import llvmlite
import numba
import numpy as np
from numba.core.caching import CompileResultCacheImpl, NullCache
from numba.core.runtime import rtsys
from numba.core.serialize import dumps

# In one folder of up to five kernels, which several kinds of processor may share on a cluster.
_MOST_FILES = 60
_ABANDONED_AFTER_SECONDS = 3600
_CHECKSUM_BYTES = hashlib.sha256().digest_size


class DiskCache(NullCache):  # type: ignore[misc]
    """The cache of one kernel. `source_digest` is a hash of all the code that it may call."""

    def __init__(self, function: Callable[..., Any], source_digest: str) -> None:
        self._numba = CompileResultCacheImpl(function)
        self._folder = Path(self._numba.locator.get_cache_path())
        self._source_digest = source_digest

    @property
    def cache_path(self) -> str:
        return str(self._folder)

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        path = self._path(sig, target_context.codegen())
        if (saved := _read(path)) is None:
            return None
        # Numba's own method first imports its whole compiler, which takes a third of a second.
        # Compiled code needs only the runtime.
        rtsys.initialize(target_context)
        with suppress(OSError):
            os.utime(path)
        with suppress(Exception):  # It only costs a compilation.
            return self._numba.rebuild(target_context, pickle.loads(saved))
        return None

    def save_overload(self, sig: Any, compiled: Any) -> None:
        if self._numba.check_cachable(compiled):
            with suppress(OSError):
                self._numba.locator.ensure_cache_path()
                _write(self._path(sig, compiled.codegen), dumps(self._numba.reduce(compiled)))
            _trim(self._folder)

    def has_entry(self, codegen: Any) -> bool:
        """Whether the kernel is saved, for today's code and this processor."""
        return any(map(_read, self._folder.glob(f"{self._stem(codegen)}.*.kernel")))

    def _stem(self, codegen: Any) -> str:
        versions = sys.version_info[:2], numba.__version__, llvmlite.__version__, np.__version__
        switches = numba.config.OPT, numba.config.BOUNDSCHECK
        build = _short_hash((self._source_digest, versions, switches, codegen.magic_tuple()))
        return f"{self._numba.filename_base}.{build}"

    def _path(self, sig: Any, codegen: Any) -> Path:
        return self._folder / f"{self._stem(codegen)}.{_short_hash(sig)}.kernel"


def _short_hash(value: object) -> str:
    return hashlib.sha256(repr(value).encode()).hexdigest()[:16]


def _checksum(path: Path, content: bytes) -> bytes:
    """It covers the name, so a file is good only under the key that it was saved for."""
    return hashlib.sha256(path.name.encode() + content).digest()


def _read(path: Path) -> bytes | None:
    with suppress(OSError):
        whole = path.read_bytes()
        checksum, content = whole[:_CHECKSUM_BYTES], whole[_CHECKSUM_BYTES:]
        if checksum == _checksum(path, content):
            return content
    return None


def _write(path: Path, content: bytes) -> None:
    partial = path.with_name(f"{secrets.token_hex(8)}.kernel-partial")
    try:
        partial.write_bytes(_checksum(path, content) + content)
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def _trim(folder: Path) -> None:
    """Remove the least recently used kernels, abandoned writes, and earlier releases' files."""
    with suppress(OSError):  # Another process may be trimming too.
        by_use = sorted(folder.glob("*.kernel"), key=os.path.getmtime)
        long_ago = time.time() - _ABANDONED_AFTER_SECONDS
        abandoned = (p for p in folder.glob("*.kernel-partial") if p.stat().st_mtime < long_ago)
        for path in [*by_use[:-_MOST_FILES], *abandoned, *folder.glob("*.nb[ic]")]:
            path.unlink(missing_ok=True)
