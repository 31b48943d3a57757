"""Locks between processes, also on a cluster whose file system has no `flock` on some or all nodes.

Whoever creates the file NAME.owner holds the lock, and writes there who it is. Where it can, it
first takes the system's lock on the file NAME, which ends with the process. That lets the next
process see that an owner has died. Without it, only the user can tell. Only the holder
removes NAME.
"""

import errno
import getpass
import json
import os
import socket
import sys
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from datetime import datetime
from itertools import takewhile
from pathlib import Path
from typing import Any

from fastargo.support.errors import InputError

if sys.platform == "win32":
    import msvcrt
else:
    import fcntl

_UNSUPPORTED = (errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP, errno.ENOTSUP, errno.EINVAL)
_SECONDS_BETWEEN_TRIES = 0.05
_SECONDS_FOR_A_DOUBTFUL_OWNER = 30


class _HeldError(Exception):
    def __init__(self, *, surely_alive: bool) -> None:
        self.surely_alive = surely_alive


@contextmanager
def locked(path: Path, *, wait: bool, otherwise: str = "") -> Iterator[None]:
    """Hold the lock on `path`'s folder. Nothing of it is left afterwards.

    Without `wait`, a held lock raises an `InputError` that names its owner, and ends with the
    advice `otherwise`. With it, that happens only after a wait for an owner that may have died.
    """
    owner_file = path.with_name(f"{path.name}.owner")
    owner, since = None, time.monotonic()
    with _temporarily_made(path.parent):
        while True:
            with ExitStack() as release:
                try:
                    _take(path, owner_file, release)
                except FileNotFoundError:  # The last holder has just removed it, or its folder.
                    path.parent.mkdir(parents=True, exist_ok=True)
                except _HeldError as held:
                    found = _read_owner(owner_file)
                    # A held system lock must not restart the wait: another waiter may have it.
                    if not held.surely_alive and found != owner:
                        owner, since = found, time.monotonic()
                    is_late = time.monotonic() - since > _SECONDS_FOR_A_DOUBTFUL_OWNER
                    if not wait or (is_late and not held.surely_alive):
                        raise _refusal(owner_file, found, held.surely_alive, otherwise) from None
                else:
                    yield
                    return
            time.sleep(_SECONDS_BETWEEN_TRIES)


@contextmanager
def _temporarily_made(folder: Path) -> Iterator[None]:
    """Make the folder, and afterwards remove what was made if it is still empty."""
    made = list(takewhile(lambda each: not each.exists(), (folder, *folder.parents)))
    folder.mkdir(parents=True, exist_ok=True)
    try:
        yield
    finally:
        with suppress(OSError):
            for each in made:
                each.rmdir()


def _take(path: Path, owner_file: Path, release: ExitStack) -> None:
    if sys.platform == "win32":
        release.callback(_remove, path)  # After closing it. Windows refuses if another has it open.
    descriptor = _system_lock(path, release)
    if descriptor is not None and _read_owner(owner_file).get("has_system_lock"):
        _check_still_named(descriptor, path)
        owner_file.unlink(missing_ok=True)  # We have the lock that its owner had, so that has died.
    try:
        file = owner_file.open("x", encoding="utf-8")
    except FileExistsError:
        raise _HeldError(surely_alive=False) from None
    ours = {**_this_process(), "has_system_lock": descriptor is not None}
    release.callback(_give_up, path, owner_file, ours)
    with file:
        if descriptor is not None:
            _check_still_named(descriptor, path)
        json.dump(ours, file)
        file.flush()
        os.fsync(file.fileno())


def _system_lock(path: Path, release: ExitStack) -> int | None:
    """The descriptor of the locked file, or None if the system cannot lock it."""
    try:
        descriptor = os.open(path, os.O_RDWR | os.O_CREAT | getattr(os, "O_NOFOLLOW", 0), 0o666)
    except PermissionError:  # It may be another user's file, in a folder that both can write.
        return None
    with ExitStack() as closing:
        closing.callback(os.close, descriptor)
        try:
            if sys.platform == "win32":
                msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
            else:
                fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except (BlockingIOError, PermissionError):
            raise _HeldError(surely_alive=True) from None
        except OSError as error:
            if error.errno not in _UNSUPPORTED:
                raise
            return None
        release.push(closing.pop_all())
    return descriptor


def _check_still_named(descriptor: int, path: Path) -> None:
    """A lock on a file that its last holder has removed keeps nobody out."""
    if not os.path.samestat(os.fstat(descriptor), path.stat()):
        raise FileNotFoundError(path)


def _give_up(path: Path, owner_file: Path, ours: dict[str, Any]) -> None:
    if _read_owner(owner_file) in (ours, {}):  # The user may have cleared it for another job.
        with suppress(OSError):  # Or whoever locks the next file at `path` would take us for dead.
            os.truncate(owner_file, 0)
        _remove(path)
        _remove(owner_file)


def _remove(path: Path) -> None:
    with suppress(OSError):
        path.unlink()


def _this_process() -> dict[str, Any]:
    user = "unknown"
    with suppress(KeyError, OSError, ImportError):  # A container's user may have no name.
        user = getpass.getuser()
    since = datetime.now().astimezone().isoformat(" ", "seconds")
    return {"user": user, "host": socket.gethostname(), "process": os.getpid(), "since": since}


def _read_owner(owner_file: Path) -> dict[str, Any]:
    with suppress(OSError, ValueError, TypeError):
        return dict(json.loads(owner_file.read_bytes()))
    return {}


def _refusal(owner_file: Path, owner: dict[str, Any], alive: bool, otherwise: str) -> InputError:
    who = ""
    with suppress(KeyError):
        who = " (user {user}, host {host}, process {process}, since {since})".format_map(owner)
    folder = owner_file.parent
    message = (
        f"Another fastargo run is writing to {folder}{who}. Wait for it"
        if alive
        else f"Another fastargo run is writing to {folder}, or was until it died{who}. The file "
        f"system cannot tell which. If that job has ended, delete {owner_file} and run the command "
        "again. Otherwise wait for it"
    )
    return InputError(f"{message}, or {otherwise}." if otherwise else f"{message}.")
