"""Signs that a forecaster depends on something outside its code, which could change unnoticed."""

import os
import re
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path
from typing import Any

# Names in Python code. A program has to read files: those that it is given.
READS_FILES = re.compile(
    r"(read|scan)_(csv|table|fwf|parquet|excel|(nd)?json|ipc|feather|pickle|hdf|sql|database\w*"
    r"|text|bytes)|load(txt|mat|_model)?|genfromtxt|fromfile|open"
)
REACHES_OUT = re.compile(
    r"__import__|import_module|exec|eval|run_path|globals|environ|getenv|system|popen|urlopen"
)
MODULES_THAT_REACH_OUT = ("subprocess", "sqlite3", "requests", "httpx")
# How R and Julia scripts bring in code or saved objects that the command does not name.
INCLUDES = re.compile(
    rb"^[^#\n]*?\b(source|sourceCpp|include|readRDS|dget|load|load_all|box::use|system2?"
    rb"|Sys\.getenv)\s*[( ,)]",
    re.MULTILINE,
)
_QUOTED = re.compile(r"""(?="([^"\n]*)"|'([^'\n]*)')""")


def file_named_in(value: Any, folder: Path) -> str | None:
    """The first text in a value, or in its lists and tables, that is the path of a file."""
    return next((text for text in _texts(value) if os.path.isfile(folder / text)), None)  # noqa: PTH113


def quoted_paths(source: bytes) -> list[str]:
    """What may be paths in a script: its quoted texts, also joined as in file.path("a", "b")."""
    found = _QUOTED.findall(source.decode(errors="replace"))
    texts = [text for pair in found if (text := "".join(pair)).strip(" ,/")]
    return [*texts, *map("/".join, pairwise(texts))]


def _texts(value: Any) -> Iterator[str]:
    if isinstance(value, str | os.PathLike):
        yield os.fspath(value)
    elif isinstance(value, dict | list | tuple):
        for item in value.values() if isinstance(value, dict) else value:
            yield from _texts(item)
