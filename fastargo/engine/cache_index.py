"""The chunks' sizes and ages in a SQLite file, so that keeping to the limit needs no scan.

The files are the truth, and no result depends on the index. It is built again from them if it is
lost. A row is written before its chunk appears, so a kill can only leave a chunk counted that is
not there. A load changes only the file's time, which is read when the chunk's turn comes to go.
"""

from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING

from fastargo.engine.cache_files import (
    INDEX,
    Entry,
    entry_of,
    partials_by_chunk,
    remove,
    remove_chunk,
    remove_partials,
    scan,
)

if TYPE_CHECKING:
    from sqlite3 import Connection

_DATABASE = f"{INDEX}/sizes.sqlite"
_INCOMPLETE = f"{INDEX}/incomplete"  # This file exists if a chunk was saved without its row.
# The index counts towards the limit. It takes about this much when empty, and for each chunk.
_EMPTY_BYTES, _ROW_BYTES = 6144, 400
_SECONDS_TO_WAIT = 5  # For another run's turn at the index.
_TABLES = f"""
    PRAGMA page_size = 1024;
    PRAGMA auto_vacuum = FULL;
    BEGIN IMMEDIATE;
    CREATE TABLE IF NOT EXISTS chunks (used, size, name PRIMARY KEY) WITHOUT ROWID;
    CREATE INDEX IF NOT EXISTS by_use ON chunks (used);
    -- `folder_time` is when the cache's folder had last changed, as of the last scan.
    CREATE TABLE IF NOT EXISTS summary (total, folder_time);
    INSERT INTO summary SELECT 0, NULL WHERE NOT EXISTS (SELECT 1 FROM summary);
    CREATE TRIGGER IF NOT EXISTS added AFTER INSERT ON chunks
        BEGIN UPDATE summary SET total = total + new.size + {_ROW_BYTES}; END;
    CREATE TRIGGER IF NOT EXISTS removed AFTER DELETE ON chunks
        BEGIN UPDATE summary SET total = total - old.size - {_ROW_BYTES}; END;
    PRAGMA user_version = 1;
    COMMIT;
"""


class UnusableIndexError(Exception):
    """The index is damaged or busy, the file system has no locks, or Python has no SQLite."""


def record(folder: Path, entry: Entry) -> None:
    """Count a chunk that is about to appear."""
    with _transaction(folder) as index:
        _insert(index, [entry])


def mark_incomplete(folder: Path) -> None:
    """Have the next `evict`, of any run, scan for chunks that could not be recorded."""
    with suppress(OSError):
        (folder / _INCOMPLETE).touch()


def evict(folder: Path, limit: int) -> None:
    """Remove the least recently used chunks until the cache is within `limit` bytes."""
    with _transaction(folder) as index:
        _catch_up(folder, index)
        room, partials = max(limit - _EMPTY_BYTES, 0), partials_by_chunk(folder)
        while index.execute("SELECT total FROM summary").fetchone()[0] > room:
            used, name = index.execute("SELECT used, name FROM chunks ORDER BY used").fetchone()
            if (entry := entry_of(folder, name)) and entry.used > used:
                _insert(index, [entry])
            else:
                # A chunk that is counted but not yet in its place must not appear uncounted.
                for partial in partials.get(str(name).rpartition("/")[2], ()):
                    remove(folder, partial)
                remove_chunk(folder, name)
                index.execute("DELETE FROM chunks WHERE name = ?", [name])
        index.execute("UPDATE summary SET folder_time = ?", [folder.stat().st_mtime_ns])


def discard(folder: Path) -> None:
    for name in (f"{_DATABASE}-journal", _INCOMPLETE, _DATABASE):
        remove(folder, name)


def _catch_up(folder: Path, index: "Connection") -> None:
    """Scan if the index is new or incomplete, or an older release may have added a stage."""
    (folder_time,) = index.execute("SELECT folder_time FROM summary").fetchone()
    lacks_ours = folder_time is None or (folder / _INCOMPLETE).exists()
    is_stale = lacks_ours or folder_time != folder.stat().st_mtime_ns
    if is_stale:
        if lacks_ours:
            (folder / _INCOMPLETE).unlink(missing_ok=True)
        index.execute("DELETE FROM chunks WHERE name GLOB 'stage-*'")
        _insert(index, scan(folder, older_only=not lacks_ours))
    remove_partials(folder, older_too=is_stale)


def _insert(index: "Connection", entries: Iterable[Entry]) -> None:
    index.executemany("INSERT OR REPLACE INTO chunks VALUES (?, ?, ?)", entries)


@contextmanager
def _transaction(folder: Path) -> Iterator["Connection"]:
    """The index, locked. It is open only for the block, since a connection cannot cross a fork."""
    try:
        import sqlite3
    except ImportError as error:
        raise UnusableIndexError from error
    try:
        (folder / INDEX).mkdir(parents=True, exist_ok=True)
        with closing(sqlite3.connect(folder / _DATABASE, timeout=_SECONDS_TO_WAIT)) as index:
            # Only with recursive triggers does a row that is replaced count as removed.
            index.executescript("PRAGMA synchronous = OFF; PRAGMA recursive_triggers = ON")
            if not index.execute("PRAGMA user_version").fetchone()[0]:
                index.executescript(_TABLES)
            index.execute("BEGIN IMMEDIATE")
            yield index
            index.commit()
    except (sqlite3.Error, OSError, TypeError) as error:  # A TypeError comes of a damaged row.
        is_busy = getattr(error, "sqlite_errorcode", None) == sqlite3.SQLITE_BUSY
        if not (is_busy or isinstance(error, OSError)):
            discard(folder)
        raise UnusableIndexError from error
