"""The options that several commands share."""

import os
from pathlib import Path
from typing import Annotated, Any

import typer

from fastargo._errors import InputError

StudyName = Annotated[
    str, typer.Argument(metavar="STUDY", help="A preset's name, or a study file.")
]
DataFolder = Annotated[
    Path | None, typer.Option("--data", metavar="DIR", help="The folder of the study's files.")
]
OutFolder = Annotated[Path, typer.Option("--out", metavar="DIR", help="The folder to write to.")]
Changes = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Change a setting. Lists take commas."),
]
ThreadCount = Annotated[
    int | None, typer.Option("--threads", metavar="N", help="By default, one for each core.")
]
Scheduler = Annotated[
    str | None, typer.Option("--scheduler", metavar="ADDRESS", help="Run on a Dask cluster.")
]
CacheFolder = Annotated[
    Path | None, typer.Option("--cache", metavar="DIR", help="Where finished work is kept.")
]
NoCache = Annotated[bool, typer.Option("--no-cache", help="Neither read nor keep finished work.")]


def assignments(texts: list[str] | None, flag: str = "--set") -> dict[str, str]:
    pairs = {}
    for text in texts or []:
        key, equals, value = text.partition("=")
        if not equals or not key.strip():
            raise InputError(f"{flag} takes KEY=VALUE, such as first_step.window=42, not '{text}'.")
        pairs[key.strip()] = value.strip()
    return pairs


def limit_library_threads(threads: int | None) -> None:
    """NumPy and Polars start threads of their own when they are imported."""
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    if threads and threads > 0:
        os.environ.setdefault("POLARS_MAX_THREADS", str(min(threads, os.cpu_count() or 1)))


def running(
    changes: list[str] | None,
    threads: int | None,
    scheduler: str | None,
    cache: Path | None,
    no_cache: bool,
) -> dict[str, Any]:
    """The library's keyword arguments. Call it before the library is imported."""
    limit_library_threads(threads)
    return {
        "settings": assignments(changes),
        "threads": threads,
        "scheduler": scheduler,
        "cache": False if no_cache else cache or True,
        "progress": True,
    }
