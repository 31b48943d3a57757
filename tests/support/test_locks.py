"""Locks keep writers apart with the system's `flock`, without it, and where only some have it."""

import errno
import getpass
import os
import re
import socket
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from itertools import product

import pytest

from fastargo import InputError
from fastargo.support import locks
from fastargo.support.locks import locked
from tests.cli.processes import started, wait_until

fcntl = pytest.importorskip("fcntl")


@pytest.fixture
def node(monkeypatch):
    """Set `node.fault` to an errno, and `flock` fails with it in that thread."""
    node = threading.local()

    def flock(*arguments, real=fcntl.flock):
        if fault := getattr(node, "fault", None):
            raise OSError(fault, os.strerror(fault))
        real(*arguments)

    monkeypatch.setattr(fcntl, "flock", flock)
    return node


@pytest.mark.parametrize(
    ("first", "second"),
    [*product([None, errno.ENOLCK], repeat=2), (errno.ENOSYS,) * 2, (errno.EOPNOTSUPP,) * 2],
)
def test_a_second_writer_is_refused_and_told_who_has_the_lock(node, first, second, tmp_path):
    node.fault = first
    with locked(tmp_path / "lock", wait=False):
        node.fault = second
        for _ in range(2):  # Being refused must not free the lock.
            with pytest.raises(InputError) as refused, locked(tmp_path / "lock", wait=False):
                pass
    owner = f"user {getpass.getuser()}, host {socket.gethostname()}, process {os.getpid()}, since 2"
    assert owner in str(refused.value)
    assert ("delete" in str(refused.value)) == bool(first or second)
    assert not list(tmp_path.iterdir())


HOLDER = """
import errno, fcntl, pathlib, sys, time
from fastargo.support.locks import locked
def refuse(*_): raise OSError(errno.ENOLCK, "No locks available")
if sys.argv[1] == "False": fcntl.flock = refuse
with locked(pathlib.Path("lock"), wait=False):
    open("held", "w").close()
    time.sleep(600)
"""


def killed_holder(folder, has_flock):
    with started(sys.executable, "-c", HOLDER, has_flock, cwd=folder) as process:
        wait_until((folder / "held").exists, process)
    (folder / "held").unlink()
    return process.pid


def test_with_flock_a_killed_jobs_lock_ends_with_it(tmp_path):
    killed_holder(tmp_path, has_flock=True)
    with locked(tmp_path / "lock", wait=False):
        pass
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("wait", [False, True])
def test_without_flock_a_dead_jobs_lock_is_named_and_the_advice_works(
    node, wait, tmp_path, monkeypatch
):
    monkeypatch.setattr(locks, "_SECONDS_FOR_A_DOUBTFUL_OWNER", 0.1)
    pid, node.fault = killed_holder(tmp_path, has_flock=False), errno.ENOLCK
    with (
        pytest.raises(InputError, match=f"process {pid}, since") as refused,
        locked(tmp_path / "lock", wait=wait),
    ):
        pass
    (tmp_path / re.search("delete (.*) and run", str(refused.value))[1]).unlink()
    with locked(tmp_path / "lock", wait=wait):
        pass
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("faults", [[None] * 4, [errno.ENOLCK] * 4, [None, errno.ENOLCK] * 2])
def test_writers_that_wait_take_turns(node, faults, tmp_path, monkeypatch):
    monkeypatch.setattr(locks, "_SECONDS_BETWEEN_TRIES", 0)
    (counter := tmp_path / "counter").write_text("0")

    def count(fault):
        node.fault = fault
        for _ in range(30):
            with locked(tmp_path / "lock", wait=True):
                counter.write_text(str(int(counter.read_text()) + 1))

    with ThreadPoolExecutor(4) as pool:
        list(pool.map(count, faults))
    assert counter.read_text() == "120"


def test_a_lock_leaves_no_folder_that_was_made_only_for_it(tmp_path):
    with locked(tmp_path / "a" / "b" / "lock", wait=True):
        pass
    assert not list(tmp_path.iterdir())


def test_a_job_whose_lock_was_cleared_does_not_remove_the_next_ones(node, tmp_path):
    node.fault = errno.ENOLCK
    with locked(tmp_path / "lock", wait=False):
        (tmp_path / "lock.owner").write_text('{"user": "another"}')
    assert (tmp_path / "lock.owner").exists()


def test_waiters_do_not_keep_each_other_waiting_for_a_dead_job(tmp_path, monkeypatch):
    monkeypatch.setattr(locks, "_SECONDS_FOR_A_DOUBTFUL_OWNER", 0.2)
    (tmp_path / "lock.owner").touch()  # As a job leaves it that is killed while it takes the lock.
    tries = iter(range(200))

    def flock(*arguments, real=fcntl.flock):
        if next(tries) % 2:  # The other waiter has it just now.
            raise BlockingIOError
        real(*arguments)

    monkeypatch.setattr(fcntl, "flock", flock)
    with pytest.raises(InputError, match="delete"), locked(tmp_path / "lock", wait=True):
        pass
