"""Paths and names as users give them."""

import os
from pathlib import Path

PathLike = str | os.PathLike[str]


def as_path(path: PathLike) -> Path:
    """The path with "~" expanded. Unlike `Path.expanduser`, it accepts "~name" of no known user."""
    return Path(os.path.expanduser(path))  # noqa: PTH111


def printable(text: str) -> str:
    """The text with a replacement mark for each byte of a file name that was not UTF-8."""
    return text.encode("utf-8", "surrogateescape").decode("utf-8", "replace")


def terminal_safe(text: str) -> str:
    """The text with "?" for each control character, so that it cannot steer a terminal."""
    return "".join(letter if letter.isprintable() else "?" for letter in text)


def stamp(file: str | None) -> tuple[int, int] | None:
    """A file's size and date, or None if there is no such file."""
    try:
        status = os.stat(file or "")  # noqa: PTH116
    except OSError:
        return None
    return status.st_size, status.st_mtime_ns
