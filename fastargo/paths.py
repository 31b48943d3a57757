"""Paths as users give them."""

import os
from pathlib import Path

PathLike = str | os.PathLike[str]


def as_path(path: PathLike) -> Path:
    """With "~" expanded. Unlike `Path.expanduser`, a name that is no user's stays as it is."""
    return Path(os.path.expanduser(path))  # noqa: PTH111


def printable(text: str) -> str:
    """Without the stray bytes that a file name in another encoding leaves in text."""
    return text.encode("utf-8", "surrogateescape").decode("utf-8", "replace")


def terminal_safe(text: str) -> str:
    """The text with "?" for each control character, so that it cannot steer a terminal."""
    return "".join(letter if letter.isprintable() else "?" for letter in text)
