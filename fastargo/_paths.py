"""Paths as users give them."""

import os
from pathlib import Path


def as_path(path: str | os.PathLike[str]) -> Path:
    """With "~" expanded. Unlike `Path.expanduser`, a name that is no user's stays as it is."""
    return Path(os.path.expanduser(path))  # noqa: PTH111


def printable(text: str) -> str:
    """Without the stray bytes that a file name in another encoding leaves in text."""
    return text.encode("utf-8", "surrogateescape").decode("utf-8", "replace")
