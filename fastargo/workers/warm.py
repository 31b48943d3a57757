"""Keeping templates from one run to the next, so that libraries are imported once.

A template is used again only if a new one would be the same: it has the same libraries, their
files have not changed, and nor has what a process inherits from this one.
"""

import os
import sys
import threading
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from fastargo.workers import forking
from fastargo.workers.preloading import end_in, is_up_to_date
from fastargo.workers.template import Template

# Each holds its libraries in memory, which may be some hundred megabytes.
_MOST_IDLE, _IDLE_SECONDS = 4, 600
_INHERITED_STATUS = ("Umask", "Uid", "Gid", "Groups", "Cpus_allowed")


@dataclass(eq=False)
class _Kept:
    template: Template
    imports: tuple[str, ...]
    inherited: object
    borrowers: int = 0


_kept: list[_Kept] = []  # The last was the last to be borrowed.
_lock = threading.Lock()


@contextmanager
def warm_template(
    module: str, environment: Mapping[str, str], libraries: tuple[str, ...], *, ahead: bool = False
) -> Iterator[Template]:
    """Borrow a `Template`, which other threads may be using too.

    With `ahead` it is only started, for a later borrower, and may be out of date.
    """
    imports, inherited = (module, *libraries), _inherited(environment)
    with _lock:
        for other in list(_kept):
            is_wanted = other.imports == imports and not ahead
            if other.inherited != inherited or (is_wanted and not _wake(other)):
                _drop(other)
        if kept := next((other for other in _kept if other.imports == imports), None):
            _kept.remove(kept)
        kept = kept or _Kept(Template(module, environment, libraries), imports, inherited)
        _kept.append(kept)
        kept.borrowers += 1
    try:
        yield kept.template
    finally:
        with _lock:
            kept.borrowers -= 1
            if not kept.borrowers and not (kept in _kept and _rest(kept)):
                _drop(kept)
            for oldest in [other for other in _kept if not other.borrowers][:-_MOST_IDLE]:
                _drop(oldest)


def _wake(kept: _Kept) -> bool:
    """Whether it can be used."""
    if kept.template.is_starting:
        return True
    with suppress(OSError):
        kept.template.call(partial(end_in, 0))
        return kept.template.call(is_up_to_date)
    return False


def _rest(kept: _Kept) -> bool:
    """Whether it is worth keeping. It then ends by itself, if it is not borrowed again in time."""
    with suppress(OSError):
        if not kept.template.is_starting:
            kept.template.call(partial(end_in, _IDLE_SECONDS))
            return True
    return False


def _drop(kept: _Kept) -> None:
    """One that is in use is closed when its last borrower has done."""
    with suppress(ValueError):
        _kept.remove(kept)
    if not kept.borrowers:
        kept.template.close()


def _inherited(environment: Mapping[str, str]) -> list[object]:
    """What a new process would take over from this one."""
    found: list[object] = [dict(environment), list(sys.path), sys.executable, forking.SYSTEM_FORKS]
    for place in (os.curdir, 2):  # The working folder, and where standard error goes.
        with suppress(OSError):
            status = os.stat(place)  # noqa: PTH116
            found.append((status.st_dev, status.st_ino))
    with suppress(OSError):
        lines = Path("/proc/self/status").read_text(errors="replace").splitlines()
        found += [line for line in lines if line.startswith(_INHERITED_STATUS)]
        found += [Path("/proc/self/limits").read_text(), os.nice(0), Path.cwd()]
    return found


def _after_fork() -> None:
    """The templates are the parent's."""
    global _lock
    if not _lock.locked():  # Otherwise a thread may have been in the middle of a call.
        for kept in _kept:
            if not kept.borrowers:
                kept.template.disown()
    _kept.clear()
    _lock = threading.Lock()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_after_fork)
