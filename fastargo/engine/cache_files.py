"""Where the cache's files lie, and how they are found and removed without touching any other.

    fastargo-chunks/stage-KEY/FIRST_LAST/STAMP/CHECKSUM.npz   a chunk
    fastargo-chunks/index/                                    the index, and chunks being written
    stage-KEY/FIRST_LAST_CHECKSUM.npz                         an older release's chunk

FIRST and LAST are the chunk's first and last origin, and STAMP is the stamp of the first.
"""

# Paths are joined as text here, since making a `Path` takes longer than the system's call.
# ruff: noqa: PTH106, PTH108, PTH116, PTH208

import os
import re
import time
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from fastargo.support.files import PARTIAL_SUFFIX
from fastargo.support.shortages import shortage_behind

CHUNKS = "fastargo-chunks"
INDEX = f"{CHUNKS}/index"
DAYS = re.compile(r"(-?\d+)_(-?\d+)")
CHUNK_FILE = re.compile(r"[0-9a-f]+\.npz")
_STAGE = re.compile(r"stage-[0-9a-f]{32}")
# What each part of a chunk's name must match.
_LAYOUT = (re.compile(CHUNKS), _STAGE, DAYS, re.compile(r"[0-9a-f]+"), CHUNK_FILE)
_OLDER_LAYOUT = (_STAGE, re.compile(r"[^\\]*_[^\\]*_[^\\]*\.npz"))
_PARTIAL = re.compile(rf"\..*{re.escape(PARTIAL_SUFFIX)}")
_ABANDONED_AFTER_SECONDS = 3600


class Entry(NamedTuple):
    """A chunk on disk. Entries sort with the least recently used first."""

    used: int  # In nanoseconds: the file's time of modification, which a load sets.
    size: int
    name: str  # Its path within the cache's folder, with forward slashes.

    @property
    def stage(self) -> str:
        return self.name.removeprefix(f"{CHUNKS}/").partition("/")[0]


def names_in(folder: str | Path, pattern: re.Pattern[str]) -> list[str]:
    """The matching names in a folder, in order. Empty if the folder cannot be read."""
    try:
        return sorted(filter(pattern.fullmatch, os.listdir(folder)))
    except OSError as error:
        if shortage_behind(error):
            raise
        return []


def _matching(folder: Path, layout: tuple[re.Pattern[str], ...], prefix: str = "") -> Iterator[str]:
    for name in names_in(f"{folder}/{prefix}", layout[0]):
        if layout[1:]:
            yield from _matching(folder, layout[1:], f"{prefix}{name}/")
        else:
            yield prefix + name


def entry_of(folder: Path, name: str) -> Entry | None:
    try:
        status = os.stat(f"{folder}/{name}")
    except (OSError, ValueError):
        return None
    return Entry(status.st_mtime_ns, status.st_size, name)


def scan(folder: Path, *, older_only: bool = False) -> list[Entry]:
    """Every chunk, or only those of older releases, the least recently used first."""
    layouts = [_OLDER_LAYOUT] if older_only else [_OLDER_LAYOUT, _LAYOUT]
    found = (entry_of(folder, name) for layout in layouts for name in _matching(folder, layout))
    return sorted(filter(None, found))


def chunks_of_stage(folder: Path, stage: str) -> list[str]:
    return list(_matching(folder, _LAYOUT[2:], f"{CHUNKS}/{stage}/"))


def remove_chunk(folder: Path, name: str) -> None:
    """Remove a chunk. A name that no chunk could have, as from a damaged index, is ignored."""
    parts = name.split("/")
    layout = _LAYOUT if len(parts) == len(_LAYOUT) else _OLDER_LAYOUT
    if len(parts) == len(layout) and all(map(re.Pattern.fullmatch, layout, parts)):
        remove(folder, name)


def remove(folder: Path, name: str) -> None:
    """Remove a file, and those folders of its `name` that are then empty."""
    with suppress(OSError):
        with suppress(FileNotFoundError):
            os.unlink(f"{folder}/{name}")
        while name := name.rpartition("/")[0]:
            os.rmdir(f"{folder}/{name}")


def partials_by_chunk(folder: Path) -> dict[str, list[str]]:
    """The files that are being written, by the file name of the chunk that each is to become."""
    found: dict[str, list[str]] = {}
    for name in names_in(folder / INDEX, _PARTIAL):
        if chunk := CHUNK_FILE.match(name, 1):
            found.setdefault(chunk[0], []).append(f"{INDEX}/{name}")
    return found


def remove_partials(folder: Path, *, older_too: bool, however_new: bool = False) -> None:
    """Remove the chunks that killed runs left half written."""
    names = list(_matching(folder, (_PARTIAL,), f"{INDEX}/"))
    names += _matching(folder, (_STAGE, _PARTIAL)) if older_too else ()
    abandoned = time.time_ns() - _ABANDONED_AFTER_SECONDS * 10**9
    for name in names:
        if however_new or ((entry := entry_of(folder, name)) and entry.used < abandoned):
            remove(folder, name)
