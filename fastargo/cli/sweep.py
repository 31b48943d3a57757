"""`fastargo sweep`."""

import sys
from datetime import timedelta
from pathlib import Path
from typing import Annotated

import typer

from fastargo.cli import options
from fastargo.support.errors import InputError, counted


@options.with_run_flags
def sweep(
    study: options.StudyName,
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="The folder to write to.")] = None,
    data: options.DataFolder = None,
    vary: Annotated[
        list[str] | None,
        typer.Option(
            metavar="KEY=V1,V2",
            help="A setting and its values. Put a list in [brackets]. With --points, also a range: "
            "KEY=LOW..HIGH or KEY=log:LOW..HIGH.",
        ),
    ] = None,
    points: Annotated[
        int | None,
        typer.Option(metavar="N", help="Run N points of a Sobol design, not every combination."),
    ] = None,
    tune_until: Annotated[
        str | None,
        typer.Option(
            metavar="DATE",
            help="Choose a winner on what was known by this day, and judge it on later origins.",
        ),
    ] = None,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Only count the fits and estimate the time.")
    ] = False,
    *,
    run_arguments: options.RunArguments,
) -> None:
    """Find which settings matter, and whether tuning them helps.

    Each point is a backtest. Work that points share is done once.
    """
    if out is None and not dry_run:
        raise InputError("A sweep needs --out DIR, or --dry-run.")
    varied = options.assignments(vary, "--vary")
    if len(varied) < len(vary or []):
        raise InputError("A key is given to --vary twice. List its values once: KEY=V1,V2.")
    from fastargo.api import sweep as sweeping
    from fastargo.cli.sweep_table import print_sweep

    result = sweeping.sweep(
        study,
        data,
        out,
        vary=varied,
        points=points,
        tune_until=tune_until,
        dry_run=dry_run,
        **run_arguments,
    )
    counts, seconds = result.info["counts"], result.info["seconds"]
    summary = f"{counted(counts['points'], 'point')}, {counts['fits']:,} fits"
    if others := counts["other_fits"]:
        summary += f" (and {others:,} for the unchanged study)"
    if out is None or dry_run:
        print(f"{summary} to do, in about {timedelta(seconds=max(round(seconds), 1))}.")
    else:
        print_sweep(result)
        print(f"{summary}, {seconds} s. Open {out / 'report.html'}", file=sys.stderr)
    if counts["failed"]:
        print(f"Error: {counts['failed']} of {counts['points']} points failed.", file=sys.stderr)
        raise typer.Exit(1)
