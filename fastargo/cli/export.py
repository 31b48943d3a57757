"""`fastargo export`."""

import logging
from pathlib import Path
from typing import Annotated

import typer

from fastargo.cli import options
from fastargo.support.notes import Kind, labels_of, surprises
from fastargo.support.paths import terminal_safe

_log = logging.getLogger(__name__)


def export(
    run: Annotated[Path, typer.Argument(help="The folder of a finished backtest or forecast.")],
    hub: Annotated[
        str, typer.Option(metavar="TEAM-MODEL", help="Your team's and model's names at the hub.")
    ],
    model: Annotated[
        str | None,
        typer.Option(metavar="MODEL", help="The model to submit. Default: the study's main model."),
    ] = None,
    tasks: options.HubRules = None,
    round_date: options.HubRound = None,
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Where model-output/ goes. Default: the run's folder."),
    ] = None,
    file_format: Annotated[
        str | None,
        typer.Option(
            "--format",
            metavar="FORMAT",
            help="csv or parquet. Default: csv, if the round takes it.",
        ),
    ] = None,
) -> None:
    """Write a run's forecasts as hub submissions.

    There is one hubverse file for each round. Other targets' rows in it are kept. Files that change
    are named, and the old ones are kept in the run's folder.
    """
    from fastargo.engine import wrong_week_warnings
    from fastargo.hubs import write_submissions
    from fastargo.runs import load_run

    finished = load_run(run)
    write_submissions(
        finished,
        out or run,
        hub,
        model=model,
        tasks=tasks,
        file_format=file_format,
        round_date=round_date,
        run_folder=run,
        say=typer.echo,
    )
    model = model or finished.info["study"]["main_model"]
    # The writer has told of revised data, for the rounds that it wrote.
    untold = (c for c in finished.caveats if c.kind not in (Kind.FINAL, Kind.UNVERSIONED))
    if labels := labels_of(surprises(untold)).get(model):
        _log.warning("%s", terminal_safe(f"In this run, {model} has caveats: {labels}."))
    if round_date is None:  # Whoever names the round knows which week it is for.
        for warning in wrong_week_warnings(finished.info):
            _log.warning("%s", warning)
