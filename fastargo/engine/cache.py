"""Finished chunks on disk, so that no run or sweep point repeats another's work.

A stage's folder is named by its `StageKey`. Each file holds the results for some origins and
locations, with each origin's stamp, as plain arrays with a checksum. Files appear whole and never
change, so runs can share a cache without locks.
"""

import hashlib
import os
import time
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import numpy as np
from platformdirs import user_cache_dir

from fastargo.engine.cache_keys import StageKey, Stamps
from fastargo.models import Block
from fastargo.support.errors import InputError, described
from fastargo.support.files import PARTIAL_SUFFIX, atomic_path
from fastargo.support.shortages import shortage_behind

DEFAULT_LIMIT_GB = 2.0
_STAGES = "stage-" + "[0-9a-f]" * 32
_ABANDONED_AFTER_SECONDS = 3600


def default_folder() -> Path:
    """The folder that FASTARGO_CACHE names, or else fastargo's folder in the user's cache."""
    return Path(os.environ.get("FASTARGO_CACHE") or user_cache_dir("fastargo"))


def limit_bytes() -> int:
    text = os.environ.get("FASTARGO_CACHE_GB") or str(DEFAULT_LIMIT_GB)
    with suppress(ValueError, OverflowError):
        if (limit := int(float(text) * 1e9)) >= 0:
            return limit
    raise InputError(f"FASTARGO_CACHE_GB is '{text}', but should be a number of gigabytes.")


class Cache:
    """A folder of finished chunks, with a limit on its size.

    A failed write does not stop the run: `fault` then holds a warning for the user.
    """

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.limit = limit_bytes()
        self.fault: str | None = None
        self._unchecked_bytes = 0

    def load(self, key: StageKey, first: int, last: int) -> Iterator[Block]:
        """The stage's chunks that overlap the days `first` to `last`, less any outdated origins.

        A damaged file is deleted and skipped.
        """
        for path in self._glob(f"stage-{key.name}/*_*_*.npz"):
            try:
                low, high, _ = path.name.split("_")
                if int(high) < first or int(low) > last:
                    continue
                with path.open("rb") as stream, np.load(stream, allow_pickle=False) as file:
                    if not (file["stamps"] == key.stamps(file["origins"])).any():
                        continue
                    arrays = dict(file)
                checksum, stamps = arrays.pop("checksum").tobytes(), arrays.pop("stamps")
                block = Block(arrays.pop("origins"), arrays.pop("places"), arrays)
                if checksum != _checksum(key, block, stamps):
                    raise ValueError("the content is not what was written")
            except Exception as error:  # Damage takes many forms, and only costs a recomputation.
                # But the file is good if it is handles that ran out. A damaged header can ask for
                # more memory than there is.
                if isinstance(error, OSError) and shortage_behind(error):
                    raise
                _remove(path)
                continue
            with suppress(OSError):
                os.utime(path)
            yield key.still_right(block, stamps)

    def save(self, key: StageKey, block: Block) -> None:
        stamps = key.stamps(block.origins)
        checksum = _checksum(key, block, stamps)
        name = f"{block.origins[0]}_{block.origins[-1]}_{checksum[:8].hex()}.npz"
        path = self.folder / f"stage-{key.name}" / name
        arrays = {
            "origins": block.origins,
            "places": block.places,
            "stamps": stamps,
            **block.arrays,
        }
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            with atomic_path(path, durable=False) as partial, partial.open("wb") as file:
                np.savez(
                    file, allow_pickle=False, checksum=np.frombuffer(checksum, np.uint8), **arrays
                )
                self._unchecked_bytes += file.tell()
        except OSError as error:
            self.fault = (
                f"The cache could not be written ({error.strerror or described(error)}), so some "
                "work would be repeated. Choose another folder with --cache."
            )
        if self._unchecked_bytes > self.limit / 20:
            self.trim()

    def forget(self, key: StageKey) -> None:
        """Remove a stage's chunks."""
        for path in self._glob(f"stage-{key.name}/*_*_*.npz"):
            _remove(path)

    def entries(self) -> list[tuple[float, int, Path]]:
        """Each chunk's time of last use, size and path, the least recent first."""
        entries = []
        for path in self._glob(f"{_STAGES}/*_*_*.npz"):
            with suppress(OSError):
                status = path.stat()
                entries.append((status.st_mtime, status.st_size, path))
        return sorted(entries)

    def trim(self, limit: int | None = None) -> None:
        """Remove the least recently used chunks until the cache is within `limit` bytes.

        Abandoned partial chunks are removed too. No other file is touched.
        """
        self._unchecked_bytes = 0
        entries = self.entries()
        excess = sum(size for _, size, _ in entries) - (self.limit if limit is None else limit)
        for _, size, path in entries:
            if excess <= 0 and limit != 0:
                break
            excess -= size
            _remove(path)
        for path in self._glob(f"{_STAGES}/.*{PARTIAL_SUFFIX}"):
            with suppress(OSError):
                if limit == 0 or path.stat().st_mtime < time.time() - _ABANDONED_AFTER_SECONDS:
                    _remove(path)

    def _glob(self, pattern: str) -> list[Path]:
        try:
            return sorted(self.folder.glob(pattern))
        except OSError:
            return []


class Finished:
    """The chunks that need not be run: those in the cache, if any, and those held in memory."""

    def __init__(self, cache: Cache | None) -> None:
        self._cache = cache
        self._held: dict[str, list[tuple[Block, Stamps | None]]] = defaultdict(list)

    def hold(self, key: StageKey, block: Block, stamps: Stamps | None = None) -> None:
        """Give `stamps` if another plan, whose data may differ, is going to load the block."""
        self._held[key.name].append((block, stamps))

    def load(self, key: StageKey, first: int, last: int) -> Iterator[Block]:
        for block, stamps in self._held[key.name]:
            yield block if stamps is None else key.still_right(block, stamps)
        yield from self._cache.load(key, first, last) if self._cache else ()


def _remove(path: Path) -> None:
    """Remove a file, and its stage's folder if that is then empty."""
    with suppress(OSError):
        path.unlink()
        path.parent.rmdir()


def _checksum(key: StageKey, block: Block, stamps: Stamps) -> bytes:
    digest = hashlib.sha256(key.name.encode() + stamps.tobytes())
    for name, array in [("", block.origins), ("", block.places), *sorted(block.arrays.items())]:
        digest.update(f"{name}{array.dtype}{array.shape}".encode())
        digest.update(np.ascontiguousarray(array).data)
    return digest.digest()
