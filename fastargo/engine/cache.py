"""Finished chunks on disk, so that no run or sweep point repeats another's work.

A stage's folder is named by its `StageKey`. Each file holds the results for some origins and
locations, with each origin's stamp, as plain arrays with a checksum. Files appear whole and never
change, so runs can share them without locks. cache_files.py has the layout.
"""

import hashlib
import os
import secrets
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
from platformdirs import user_cache_dir

from fastargo.engine import cache_files, cache_index
from fastargo.engine.cache_files import CHUNK_FILE, CHUNKS, DAYS, INDEX, Entry, names_in
from fastargo.engine.cache_keys import StageKey, Stamps
from fastargo.models import Block
from fastargo.support.errors import InputError, described
from fastargo.support.files import PARTIAL_SUFFIX
from fastargo.support.shortages import shortage_behind

DEFAULT_LIMIT_GB = 2.0
_ATTEMPTS = 3  # To make a folder and use it, before another run removes it for being empty.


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

    A failed write does not stop the run: `fault` then holds a warning for the user, and the chunk
    goes to the `spare` cache, if there is one.
    """

    def __init__(self, folder: Path, spare: "Cache | None" = None) -> None:
        self.folder, self._spare = folder, spare
        self.limit = limit_bytes()
        self.fault: str | None = None
        self._unchecked_bytes = 0
        self._has_index = True  # False from a failure of the index until the next `trim`.

    def load(self, key: StageKey, first: int, last: int) -> Iterator[Block]:
        """The stage's chunks that overlap the days `first` to `last`, less any outdated origins.

        A stamp covers all earlier days too, so a chunk whose first origin is outdated is of no use,
        and is not looked at. A damaged file is deleted and skipped.
        """
        for days in names_in(self.folder / CHUNKS / _stage(key), DAYS):
            low, high = map(int, days.split("_"))
            if high >= first and low <= last:
                home = _home(key, low, high)
                for file in names_in(self.folder / home, CHUNK_FILE):
                    if block := self._read(key, f"{home}/{file}"):
                        yield block
        yield from self._spare.load(key, first, last) if self._spare else ()

    def _read(self, key: StageKey, name: str) -> Block | None:
        path = self.folder / name
        try:
            with path.open("rb") as stream, np.load(stream, allow_pickle=False) as file:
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
            cache_files.remove(self.folder, name)
            return None
        with suppress(OSError):
            os.utime(path)
        return key.still_right(block, stamps)

    def save(self, key: StageKey, block: Block) -> None:
        stamps = key.stamps(block.origins)
        checksum = _checksum(key, block, stamps)
        name = f"{_home(key, block.origins[0], block.origins[-1])}/{checksum[:8].hex()}.npz"
        arrays: dict[str, Any] = {
            "checksum": np.frombuffer(checksum, np.uint8),
            "origins": block.origins,
            "places": block.places,
            "stamps": stamps,
            **block.arrays,
        }
        partial = self.folder / INDEX / f".{Path(name).name}.{secrets.token_hex(8)}{PARTIAL_SUFFIX}"
        try:
            partial.parent.mkdir(parents=True, exist_ok=True)
            with partial.open("wb") as file:
                np.savez(file, allow_pickle=False, **arrays)
            self._add(partial, name)
        except OSError as error:
            self.fault = (
                f"The cache could not be written ({error.strerror or described(error)}), so some "
                "work would be repeated. Choose another folder with --cache."
            )
            if self._spare:
                self._spare.save(key, block)
        finally:
            with suppress(OSError):
                partial.unlink()
        if self._unchecked_bytes > self.limit / 20:
            self.trim()

    def _add(self, partial: Path, name: str) -> None:
        """Count a whole file, and then give it its place."""
        try:
            status = partial.stat()
        except FileNotFoundError:  # Another run has just evicted this chunk.
            return
        if self._has_index:
            try:
                cache_index.record(self.folder, Entry(status.st_mtime_ns, status.st_size, name))
            except cache_index.UnusableIndexError:
                self._has_index = False
        for attempts_left in reversed(range(_ATTEMPTS)):
            try:
                (self.folder / name).parent.mkdir(parents=True, exist_ok=True)
                partial.replace(self.folder / name)
                break
            except (FileNotFoundError, FileExistsError):
                if not partial.exists():  # It has just been evicted, or the cache cleared.
                    return
                if not attempts_left:
                    raise
        self._unchecked_bytes += status.st_size
        if not self._has_index:
            cache_index.mark_incomplete(self.folder)

    def forget(self, key: StageKey) -> None:
        """Remove a stage's chunks."""
        for name in cache_files.chunks_of_stage(self.folder, _stage(key)):
            cache_files.remove(self.folder, name)
        if self._spare:
            self._spare.forget(key)

    def entries(self) -> list[Entry]:
        """Every chunk, the least recently used first. This scans the whole cache."""
        return cache_files.scan(self.folder)

    def trim(self) -> None:
        """Remove the least recently used chunks until the cache is within its limit.

        Abandoned partial chunks are removed too. No other file is touched.
        """
        if self.fault and not self._unchecked_bytes:  # It is read-only, or has not grown.
            return
        had_index, self._has_index, self._unchecked_bytes = self._has_index, True, 0
        if had_index:
            with suppress(cache_index.UnusableIndexError):
                cache_index.evict(self.folder, self.limit)
                return
        entries = self.entries()
        excess = sum(entry.size for entry in entries) - self.limit
        for entry in entries:
            if excess <= 0:
                break
            excess -= entry.size
            cache_files.remove(self.folder, entry.name)
        cache_files.remove_partials(self.folder, older_too=True)

    def clear(self) -> None:
        """Remove all that runs have put in the cache, and no other file."""
        for entry in self.entries():
            cache_files.remove(self.folder, entry.name)
        cache_files.remove_partials(self.folder, older_too=True, however_new=True)
        cache_index.discard(self.folder)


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


def _stage(key: StageKey) -> str:
    return f"stage-{key.name}"


def _home(key: StageKey, first: int, last: int) -> str:
    """The folder of the stage's chunks from origin `first` to `last`, for today's data."""
    stamp = key.stamps(np.array([first]))[0][:16].decode()
    return f"{CHUNKS}/{_stage(key)}/{first}_{last}/{stamp}"


def _checksum(key: StageKey, block: Block, stamps: Stamps) -> bytes:
    digest = hashlib.sha256(key.name.encode() + stamps.tobytes())
    for name, array in [("", block.origins), ("", block.places), *sorted(block.arrays.items())]:
        digest.update(f"{name}{array.dtype}{array.shape}".encode())
        digest.update(np.ascontiguousarray(array).data)
    return digest.digest()
