"""`fastargo track`."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from fastargo.cli import options
from fastargo.support.errors import InputError
from fastargo.support.paths import terminal_safe

if TYPE_CHECKING:
    from fastargo.evaluation import Tracking


@options.with_run_flags
def track(
    studies: Annotated[
        list[str], typer.Argument(metavar="STUDY...", help="Presets' names, or study files.")
    ],
    data: options.DataFolder = None,
    history: Annotated[
        Path | None, typer.Option(metavar="DIR", help="The folder of records, to be committed.")
    ] = None,
    accept: Annotated[bool, typer.Option("--accept", help="Make this run the baseline.")] = False,
    exact: Annotated[
        bool, typer.Option("--exact", help="Fail if any forecast has moved, even for the better.")
    ] = False,
    tolerance: Annotated[
        float, typer.Option(metavar="SHARE", help="By how much a score may rise.")
    ] = 0.02,
    against: Annotated[
        str | None,
        typer.Option(metavar="REVISION", help="Compare with this git revision, not the baseline."),
    ] = None,
    no_times: Annotated[bool, typer.Option("--no-times", help="Do not time the models.")] = False,
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Where the verdict and page go. By default, --history."),
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print the verdict as JSON.")] = False,
    markdown: Annotated[
        bool, typer.Option("--markdown", help="Print the verdict as Markdown.")
    ] = False,
    *,
    run_arguments: options.RunArguments,
) -> None:
    """Check that a change made no model worse or slower.

    The exit status is 3 for a regression. Every forecast is made afresh, without the cache.
    """
    if as_json and markdown:
        raise InputError("Give --json or --markdown. Both are also written beside the page.")
    from fastargo.api import track as tracking

    result = tracking.track(
        studies,
        data,
        history,
        accept=accept,
        exact=exact,
        tolerance=tolerance,
        against=against,
        timed=not no_times,
        out=out,
        **run_arguments,
    )
    if as_json or markdown:
        print(result.to_json() if as_json else result.to_markdown(), end="")
        print(terminal_safe(result.summary), file=sys.stderr)
    else:
        _print_verdict(result)
    if folder := out or history:
        print(f"Open {folder / 'report.html'}", file=sys.stderr)
    raise typer.Exit(result.status)


def _print_verdict(result: "Tracking") -> None:
    from rich.console import Console
    from rich.text import Text

    from fastargo.cli.cells import compact_table, plain
    from fastargo.evaluation import context_of, remarks_of, tables_of

    console = Console(highlight=False, soft_wrap=True)
    if not console.is_terminal:
        console.width = 200  # A log has no edge, at which to fold the tables.

    def say(heading: str, text: str = "") -> None:
        console.print(Text.assemble((terminal_safe(heading), "bold"), terminal_safe(text)))

    for study in result.info["studies"]:
        say(f"{study['name']}: ", context_of(study))
        for rows in tables_of(study):
            shown = [row for row in rows if row.get("Verdict") != "identical"]
            table = compact_table()
            for number, heading in enumerate(rows[0]):
                is_text = number < 2 or heading == "Verdict"
                table.add_column(heading, justify="left" if is_text else "right", overflow="fold")
            for row in shown:
                table.add_row(*map(plain, row.values()))
            if shown:
                console.print(table, soft_wrap=False)
            if same := dict.fromkeys(row["Model"] for row in rows if row not in shown):
                say("Identical forecasts: ", f"{', '.join(same)}.")
            console.print()
        for heading, text in remarks_of(study):
            say(f"{heading}. ", text)
    for note in result.info["notes"]:
        say("Note. ", note)
    say(result.summary)
