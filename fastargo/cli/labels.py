"""Sources that are given as LABEL=PATH."""

import os
from pathlib import Path

from fastargo.support.paths import as_path


def with_labels(arguments: list[str]) -> list[Path | dict[str, Path]]:
    return [_labelled(argument) for argument in arguments]


def _labelled(argument: str) -> Path | dict[str, Path]:
    """A path that exists has no label. Otherwise the label ends where one that exists begins."""
    splits = [
        (argument[:at], argument[at + 1 :]) for at, letter in enumerate(argument) if letter == "="
    ]
    if not _exists(argument):
        for label, path in splits:
            if _exists(path):
                return {label: Path(path)}
    return Path(argument)


def _exists(path: str) -> bool:
    return bool(path) and os.path.lexists(as_path(path))
