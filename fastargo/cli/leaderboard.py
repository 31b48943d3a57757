"""`fastargo leaderboard`."""

from pathlib import Path
from typing import Annotated

import typer

from fastargo.cli.labels import with_labels
from fastargo.cli.options import (
    GeographyFile,
    OutFolder,
    TruthOptions,
    assignments,
    items,
    whole_numbers,
)


def leaderboard(
    sources: Annotated[
        list[str],
        typer.Argument(
            metavar="RUN_OR_HUB",
            help="Run folders, and a hub's folder or tables of forecasts. LABEL=PATH names one.",
        ),
    ],
    out: OutFolder,
    target: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="The hub's target. Default: the runs' hub_target."),
    ] = None,
    start: Annotated[
        str | None,
        typer.Option(metavar="DATE", help="The first round. Default: the runs' seasons."),
    ] = None,
    end: Annotated[str | None, typer.Option(metavar="DATE", help="The last round.")] = None,
    truth: Annotated[
        list[Path] | None,
        typer.Option(
            metavar="FILE",
            help="Observations; may be repeated. Default: the hub's, or else the first run's.",
        ),
    ] = None,
    truth_variable: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="The truth's column or target, if it is not --target."),
    ] = None,
    baseline: Annotated[
        str | None,
        typer.Option(
            metavar="MODEL", help="What skill is relative to. Default: the hub's baseline."
        ),
    ] = None,
    models: Annotated[
        str,
        typer.Option(
            metavar="A,B", help="The runs' models to enter, or all. Default: the main ones."
        ),
    ] = "",
    locations: Annotated[
        str, typer.Option(metavar="A,B", help="Only these locations. Default: all but the nation.")
    ] = "",
    horizons: Annotated[
        str,
        typer.Option(metavar="0,1", help="Only these of the hub's horizons. Default: all but -1."),
    ] = "",
    truth_set: TruthOptions = None,
    geography: GeographyFile = None,
) -> None:
    """Rank runs among all of a hub's teams.

    The ranking is by pairwise relative WIS on the log scale, as FluSight's is.
    """
    from fastargo.api.leaderboard import leaderboard as rank
    from fastargo.cli.ranking import print_leaderboard

    board = rank(
        with_labels(sources),
        out=out,
        target=target,
        start=start,
        end=end,
        truth=truth,
        truth_variable=truth_variable,
        truth_options=assignments(truth_set, "--truth-set"),
        baseline=baseline,
        models=items(models),
        locations=items(locations),
        horizons=whole_numbers(horizons, "--horizons"),
        geography=geography,
    )
    print_leaderboard(board)
