"""The options that several commands share."""

import functools
import inspect
import os
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

import typer

from fastargo.support.cores import usable_cores
from fastargo.support.errors import InputError

RunArguments = dict[str, Any]

StudyName = Annotated[
    str, typer.Argument(metavar="STUDY", help="A preset's name, or a study file.")
]
DataFolder = Annotated[
    Path | None, typer.Option("--data", metavar="DIR", help="The folder of the study's files.")
]
HubRules = Annotated[
    Path | None,
    typer.Option(
        "--tasks", metavar="HUB", help="The hub's folder, or its tasks.json, whose rules to follow."
    ),
]
HubRound = Annotated[
    str | None,
    typer.Option(
        "--round", metavar="DATE", help="Write this round, even if its deadline has moved past it."
    ),
]
OutFolder = Annotated[Path, typer.Option("--out", metavar="DIR", help="The folder to write to.")]
Changes = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Change a setting. Separate a list by commas."),
]
ThreadCount = Annotated[
    int | None,
    typer.Option("--threads", metavar="N", help="How many cores to use. By default, all."),
]
Scheduler = Annotated[
    str | None, typer.Option("--scheduler", metavar="ADDRESS", help="Run on a Dask cluster.")
]
CacheFolder = Annotated[
    Path | None, typer.Option("--cache", metavar="DIR", help="The folder for cached fits.")
]
NoCache = Annotated[bool, typer.Option("--no-cache", help="Neither read nor write cached fits.")]
TruthOptions = Annotated[
    list[str] | None,
    typer.Option(metavar="OPTION=VALUE", help="A read option for the truth; may be repeated."),
]
GeographyFile = Annotated[
    Path | None,
    typer.Option("--geography", metavar="FILE", help="A table of locations outside the US."),
]


def items(text: str) -> list[str]:
    """The items of a list that is separated by commas."""
    return [item.strip() for item in text.split(",") if item.strip()]


def whole_numbers(text: str, flag: str) -> list[int]:
    try:
        return [int(item) for item in items(text)]
    except ValueError:
        raise InputError(f"{flag} takes whole numbers like 1,2, not {text!r}.") from None


def assignments(texts: list[str] | None, flag: str = "--set") -> dict[str, str]:
    """Parse the KEY=VALUE texts of a repeated flag."""
    pairs = {}
    for text in texts or []:
        key, equals, value = text.partition("=")
        if not equals or not key.strip():
            raise InputError(f"{flag} takes KEY=VALUE, such as first_step.window=42, not '{text}'.")
        pairs[key.strip()] = value.strip()
    return pairs


def limit_polars_threads(threads: int | None) -> None:
    """Limit Polars' threads, before it is imported. By itself it keeps to the CPU quota."""
    if threads and threads > 0:
        os.environ.setdefault("POLARS_MAX_THREADS", str(min(threads, usable_cores())))


def _run_arguments(
    changes: Changes = None,
    threads: ThreadCount = None,
    scheduler: Scheduler = None,
    cache: CacheFolder = None,
    no_cache: NoCache = False,
) -> RunArguments:
    """The flags of every command that runs a study, as the library's keyword arguments."""
    limit_polars_threads(threads)
    return {
        "settings": assignments(changes),
        "threads": threads,
        "scheduler": scheduler,
        "cache": False if no_cache else cache or True,
        "progress": True,
    }


def with_run_flags(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command the flags of `_run_arguments`, whose result it gets as `run_arguments`."""
    shared = inspect.signature(_run_arguments).parameters
    own = [p for p in inspect.signature(command).parameters.values() if p.name != "run_arguments"]

    @functools.wraps(command)
    def call(**given: Any) -> None:
        run_arguments = _run_arguments(**{name: given.pop(name) for name in shared})
        command(**given, run_arguments=run_arguments)

    # Typer builds a command's flags from its signature and annotations.
    parameters = [*own, *shared.values()]
    call.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    call.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return call
