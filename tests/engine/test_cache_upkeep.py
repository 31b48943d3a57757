"""The cache keeps to its limit, and what it costs does not grow with what else it holds."""

import os
import shutil
import sqlite3
import sys
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

from fastargo.engine import cache_index
from fastargo.engine.cache import Cache
from fastargo.engine.cache_files import INDEX
from fastargo.engine.cache_keys import StageKey
from fastargo.models import Block
from fastargo.support.files import PARTIAL_SUFFIX

DATABASE = f"{INDEX}/sizes.sqlite"
OLDER_STAGE = f"stage-{'0f' * 16}"
CHUNK = 50_000  # Bytes, roughly.


def key_of(stage, data=0):
    knowledge = SimpleNamespace(digest=lambda _, day: f"{data} {day}".encode())
    return StageKey(f"{stage:032x}", knowledge, frozenset(["target"]), -(10**9))


def save(cache, stage, data=0, first=7):
    values = np.full((2, 1, CHUNK // 16), float(data))
    block = Block(np.array([first, first + 7]), np.array([0]), {"value": values})
    cache.save(key_of(stage, data), block)


def loaded(cache, stage, data=0):
    blocks = cache.load(key_of(stage, data), -99, 99)
    return [block.arrays["value"].flat[0] for block in blocks]


def stages_in(folder):
    return sorted({int(path.parents[2].name[6:], 16) for path in folder.rglob("*/*/*/*/*.npz")})


def bytes_in(folder):
    return sum(path.stat().st_size for path in folder.rglob("*") if path.is_file())


def filled(folder, count):
    """A cache of the stages from 0 up to `count`, which were last used in that order."""
    for stage in range(count):
        save(Cache(folder), stage)
    for entry in Cache(folder).entries():
        os.utime(folder / entry.name, (1e9, 1e9 + int(entry.stage[6:], 16)))
    cache_index.discard(folder)
    Cache(folder).trim()


def with_room_for(chunks, folder):
    cache = Cache(folder)
    cache.limit = int((chunks + 0.5) * (CHUNK + 2000))
    return cache


@contextmanager
def file_operations(monkeypatch):
    """Counts the files that are opened or looked at, and the names that are listed."""
    counts = Counter()

    def counting(name, real):
        def call(*arguments, **options):
            counts[name] += 1
            result = real(*arguments, **options)
            counts["names"] += len(result) if name == "listdir" else 0
            return result

        return call

    with monkeypatch.context() as patch:
        for owner, name in [(os, "stat"), (os, "listdir"), (os, "scandir"), (np, "load")]:
            patch.setattr(owner, name, counting(name, getattr(owner, name)))
        yield counts


def test_saving_to_a_full_cache_takes_the_same_work_whatever_its_size(tmp_path, monkeypatch):
    work = []
    for count in (25, 40):
        filled(folder := tmp_path / str(count), count)
        cache = with_room_for(count, folder)
        with file_operations(monkeypatch) as counts:
            save(cache, 99)
            cache.trim()
            assert loaded(cache, 99) == [0]
        assert stages_in(folder) == [*range(1, count), 99]
        work.append(counts)
    assert work[0] == work[1]
    assert work[0]["stat"] > 0


def test_a_load_does_not_look_at_the_chunks_of_other_data(tmp_path, monkeypatch):
    cache, work = Cache(tmp_path), []
    for data in range(20):
        save(cache, 1, data)
        with file_operations(monkeypatch) as counts:
            assert loaded(cache, 1, data) == [data]
            assert loaded(cache, 1, data + 1) == []
        work.append(counts)
    assert work[0] == work[-1]
    assert work[0]["load"] == 1


def test_origins_before_1970_are_cached(tmp_path):
    save(Cache(tmp_path), 1, first=-14)
    assert loaded(Cache(tmp_path), 1) == [0]
    assert len(Cache(tmp_path).entries()) == 1


def damage(folder, kind, monkeypatch):
    match kind:
        case "lost":
            (folder / DATABASE).unlink()
        case "garbled":
            (folder / DATABASE).write_bytes(b"not a database" * 100)
        case "cut":
            os.truncate(folder / DATABASE, 2500)
        case "total lost":
            with closing(sqlite3.connect(folder / DATABASE)) as index:
                index.executescript("DELETE FROM summary")
        case "no sqlite":
            monkeypatch.setitem(sys.modules, "sqlite3", None)


@pytest.mark.parametrize("kind", ["none", "lost", "garbled", "cut", "total lost", "no sqlite"])
def test_the_least_recently_used_go_first_whatever_befalls_the_index(tmp_path, monkeypatch, kind):
    filled(tmp_path, 6)
    damage(tmp_path, kind, monkeypatch)
    assert loaded(Cache(tmp_path), 0) == [0]
    for stage, kept in [(6, [0, 4, 5, 6]), (7, [0, 5, 6, 7])]:
        save(cache := with_room_for(4, tmp_path), stage)
        cache.trim()
        assert stages_in(tmp_path) == kept
        assert bytes_in(tmp_path) <= cache.limit
        assert cache.fault is None


def test_a_chunk_saved_while_the_index_was_busy_is_counted_later(tmp_path, monkeypatch):
    filled(tmp_path, 3)
    monkeypatch.setattr(cache_index, "_SECONDS_TO_WAIT", 0)
    with closing(sqlite3.connect(tmp_path / DATABASE)) as other_run:
        other_run.execute("BEGIN EXCLUSIVE")
        save(Cache(tmp_path), 3)
    with_room_for(3, tmp_path).trim()
    assert stages_in(tmp_path) == [1, 2, 3]


def test_saving_a_chunk_again_counts_it_once(tmp_path):
    filled(tmp_path, 3)
    for _ in range(3):
        save(with_room_for(3, tmp_path), 2)
    assert stages_in(tmp_path) == [0, 1, 2]


def test_chunks_removed_by_hand_stop_counting(tmp_path):
    filled(tmp_path, 3)
    shutil.rmtree(next(tmp_path.glob(f"*/stage-{0:032x}")))
    save(with_room_for(3, tmp_path), 3)
    assert stages_in(tmp_path) == [1, 2, 3]


def test_an_older_releases_chunks_are_counted_evicted_and_cleared(tmp_path):
    filled(tmp_path, 2)
    (tmp_path / OLDER_STAGE).mkdir()
    os.utime(tmp_path, (0, time.time() + 9))  # The clock of a file system can be coarse.
    older = [tmp_path / OLDER_STAGE / f"1_{last}_00ff.npz" for last in (2, 3)]
    for path, used in zip(older, (1e8, 1.5e9), strict=True):
        path.write_bytes(bytes(CHUNK))
        os.utime(path, (used, used))
    assert len(Cache(tmp_path).entries()) == 4
    with_room_for(2, tmp_path).trim()
    assert ([path.exists() for path in older], stages_in(tmp_path)) == ([False, True], [1])
    Cache(tmp_path).clear()
    assert not list(tmp_path.iterdir())


def test_no_other_file_is_removed_even_if_the_index_names_it(tmp_path):
    filled(folder := tmp_path / "cache", 1)
    home = Path(Cache(folder).entries()[0].name).parent.as_posix()
    names = ["../a_b_c.npz", "a_b_c.npz", f"{home}/mine.npz", f"{OLDER_STAGE}/notes.txt"]
    for name in names:
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_text("mine")
    with closing(sqlite3.connect(folder / DATABASE)) as index, index:
        index.executemany("INSERT INTO chunks VALUES (0, 9, ?)", zip(names))
    with_room_for(0, folder).trim()
    assert not Cache(folder).entries()
    Cache(folder).clear()
    assert [(folder / name).read_text() for name in names] == ["mine"] * 4


def test_a_half_written_chunk_is_removed_once_it_is_old(tmp_path):
    filled(tmp_path, 1)
    old, new = (tmp_path / INDEX / f".{name}{PARTIAL_SUFFIX}" for name in "ab")
    old.touch()
    new.touch()
    os.utime(old, (1e9, 1e9))
    Cache(tmp_path).trim()
    assert (old.exists(), new.exists()) == (False, True)


def test_a_chunk_that_is_evicted_just_before_it_appears_stays_away(tmp_path, monkeypatch):
    record = cache_index.record

    def record_and_evict(folder, entry):
        record(folder, entry)
        cache_index.evict(folder, 0)

    monkeypatch.setattr(cache_index, "record", record_and_evict)
    save(cache := Cache(tmp_path), 0)
    assert (cache.entries(), cache.fault) == ([], None)


def test_runs_that_share_a_small_cache_lose_no_count(tmp_path):
    def run(data):
        cache = with_room_for(5, tmp_path)
        for stage in range(25):
            save(cache, stage % 3, data, first=stage % 7)
            assert set(loaded(cache, stage % 3, data)) <= {data}
        return cache.fault

    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(run, range(4))) == [None] * 4
    (cache := with_room_for(5, tmp_path)).trim()
    assert 0 < len(cache.entries()) <= 5


def test_a_cache_that_cannot_be_written_is_read_and_its_spare_takes_the_rest(tmp_path):
    filled(folder := tmp_path / "cache", 1)
    shutil.rmtree(folder / INDEX)
    (folder / INDEX).write_text("No file can be written in this, even by root.")
    save(cache := Cache(folder, Cache(tmp_path / "spare")), 1)
    assert "could not be written" in cache.fault
    assert loaded(cache, 0) == loaded(cache, 1) == [0]
    cache.forget(key_of(1))
    assert loaded(cache, 1) == []
