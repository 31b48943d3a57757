"""What runs in a template: importing libraries, and later telling whether they are up to date."""

import gc
import os
import re
import signal
import site
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from importlib import import_module
from pathlib import Path
from typing import Any

from fastargo.support.paths import stamp

_NOT_A_SETTING = re.compile(r"^/(proc|sys|dev)/|\.pyc$")
_stamps: dict[str, tuple[int, int] | None] = {}


def preload(libraries: Sequence[str]) -> bool:
    """Import the libraries. Returns whether a fork of this process can use them all."""
    before = _lost_in_a_fork()
    gc.disable()  # Importing makes many objects, and no garbage to look for.
    try:
        with _noting_reads():
            for library in libraries:
                import_module(library)
    except BaseException:  # The worker will import it again, and report the fault.
        return False
    finally:
        gc.freeze()
        gc.enable()
    # Not `getattr`, which would load a lazy module.
    files = [
        object.__getattribute__(module, "__dict__").get("__file__")
        for module in list(sys.modules.values())
        if isinstance(module, type(sys))
    ]
    # A folder of libraries changes when one is installed or removed.
    paths = [*files, *site.getsitepackages(), site.getusersitepackages()]
    _stamps.update({path: stamp(path) for path in paths if isinstance(path, str)})
    return _lost_in_a_fork() <= before


@contextmanager
def _noting_reads() -> Iterator[None]:
    """Stamp each file that Python opens to read, such as a library's settings or weights."""
    is_noting = True

    def note(event: str, arguments: tuple[Any, ...]) -> None:
        if not is_noting or event != "open" or isinstance(arguments[0], int):
            return
        path, _, flags = arguments
        path = os.path.abspath(os.fsdecode(path))  # noqa: PTH100
        if not (flags & (os.O_WRONLY | os.O_RDWR) or _NOT_A_SETTING.search(path)):
            _stamps[path] = stamp(path)

    sys.addaudithook(note)  # It cannot be removed.
    try:
        yield
    finally:
        is_noting = False


def _lost_in_a_fork() -> set[str]:
    """On Linux: this process's threads, children and open files."""
    found = set()
    for thread in Path("/proc/self/task").glob("*"):
        with suppress(OSError):
            if "jemalloc" not in (thread / "comm").read_text():  # It restarts its own threads.
                found.add(thread.name)
            found.update((thread / "children").read_text().split())
    for file in list(Path("/proc/self/fd").glob("*")):
        with suppress(OSError):
            found.add(f"{file.name} {os.readlink(file)}")  # noqa: PTH115
    return found


def is_up_to_date() -> bool:
    """Whether every module that was imported, and each file that it read, is the same on disk."""
    return all(stamp(path) == then for path, then in _stamps.items())


def end_in(seconds: int) -> None:
    """Have the system end this process after so long. 0 calls that off."""
    signal.signal(signal.SIGALRM, signal.SIG_DFL)
    signal.alarm(seconds)
