"""`fastargo sweep`."""

import sys
from datetime import timedelta
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from fastargo.cli import options
from fastargo.support.errors import InputError, counted
from fastargo.support.paths import terminal_safe

if TYPE_CHECKING:
    from fastargo.runs import Sweep


@options.with_run_flags
def sweep(
    study: options.StudyName,
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="The folder to write to.")] = None,
    data: options.DataFolder = None,
    vary: Annotated[
        list[str] | None,
        typer.Option(
            metavar="KEY=V1,V2", help="A setting and its values. Put a list in [brackets]."
        ),
    ] = None,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Only count the fits and estimate the time.")
    ] = False,
    *,
    run_arguments: options.RunArguments,
) -> None:
    """Backtest every combination of some settings.

    Work that combinations share is done once.
    """
    if out is None and not dry_run:
        raise InputError("A sweep needs --out DIR, or --dry-run.")
    varied = options.assignments(vary, "--vary")
    if len(varied) < len(vary or []):
        raise InputError("A key is given to --vary twice. List its values once: KEY=V1,V2.")
    from fastargo.api import sweep as sweeping

    result = sweeping.sweep(study, data, out, vary=varied, dry_run=dry_run, **run_arguments)
    counts, seconds = result.info["counts"], result.info["seconds"]
    summary = f"{counted(counts['points'], 'point')}, {counts['fits']:,} fits"
    if out is None or dry_run:
        print(f"{summary} to do, in about {timedelta(seconds=max(round(seconds), 1))}.")
    else:
        _print_selection(result)
        print(f"{summary}, {seconds} s. Open {out / 'report.html'}", file=sys.stderr)
    if counts["failed"]:
        print(f"Error: {counts['failed']} of {counts['points']} points failed.", file=sys.stderr)
        raise typer.Exit(1)


def _print_selection(result: "Sweep") -> None:
    info = result.info
    rows = result.selection.filter(model=info["main_model"] or "").drop_nulls("ratio")
    if not rows.is_empty():
        print(
            f"{info['main_model']}: {info['score'].upper()}, and its ratio to {info['baseline']}'s"
        )
    names = {"hindsight": "best with hindsight", "past errors": "chosen from past errors"}
    are_alike = rows["caveats"].n_unique() == 1
    for number, row in enumerate(rows.iter_rows(named=True), 1):
        point = result.points.row(row["point"] - 1, named=True)
        values = ", ".join(f"{key}={point[key]}" for key in info["vary"])
        values = "" if row["chosen_by"] == "past errors" else values
        name = names.get(row["chosen_by"], row["chosen_by"])
        print(f"  {name:24}{row['score']:10.4g}{row['ratio']:8.3f}  {values}".rstrip())
        if row["caveats"] and (number == len(rows) or not are_alike):
            print(f"    caveats{' of each' * are_alike}: {terminal_safe(row['caveats'])}")
