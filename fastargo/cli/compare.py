"""`fastargo compare`."""

from pathlib import Path
from typing import Annotated

import typer

from fastargo.cli.labels import with_labels
from fastargo.cli.options import GeographyFile, TruthOptions, assignments, items, whole_numbers


def compare(
    sources: Annotated[
        list[str],
        typer.Argument(
            metavar="RUN_OR_FORECASTS",
            help="Run folders, hub files or folders, or tables of forecasts. LABEL=PATH names one.",
        ),
    ],
    out: Annotated[Path, typer.Option(metavar="DIR", help="The folder for the results.")],
    truth: Annotated[
        list[Path] | None,
        typer.Option(
            metavar="FILE",
            help="Observations to score on; may be repeated. Default: the first run's.",
        ),
    ] = None,
    truth_variable: Annotated[
        str | None,
        typer.Option(
            metavar="NAME", help="The column or target to take, if the truth has several."
        ),
    ] = None,
    baseline: Annotated[
        str | None,
        typer.Option(
            metavar="MODEL", help="The model that ratios refer to. Default: the first run's."
        ),
    ] = None,
    target: Annotated[
        str | None,
        typer.Option(
            metavar="NAME", help="The target to take from hub files, such as 'inc death'."
        ),
    ] = None,
    models: Annotated[
        str, typer.Option(metavar="A,B", help="Only these models, separated by commas.")
    ] = "",
    locations: Annotated[
        str, typer.Option(metavar="A,B", help="Only these locations, separated by commas.")
    ] = "",
    horizons: Annotated[
        str, typer.Option(metavar="1,2", help="Only these horizons, separated by commas.")
    ] = "",
    start: Annotated[
        str | None, typer.Option(metavar="DATE", help="The first round to compare.")
    ] = None,
    end: Annotated[
        str | None, typer.Option(metavar="DATE", help="The last round to compare.")
    ] = None,
    score: Annotated[
        str | None,
        typer.Option(
            metavar="NAME", help="Rank by mae, mse, wis or log_wis. Default: the first run's."
        ),
    ] = None,
    truth_set: TruthOptions = None,
    geography: GeographyFile = None,
) -> None:
    """Score runs and other teams' forecasts together.

    Only the forecasts that every model made are scored. For a whole hub, see leaderboard.
    """
    from fastargo.api.compare import compare as compare_sources
    from fastargo.cli.tables import print_common, print_scores

    comparison = compare_sources(
        with_labels(sources),
        out=out,
        truth=truth,
        truth_variable=truth_variable,
        truth_options=assignments(truth_set, "--truth-set"),
        baseline=baseline,
        target=target,
        models=items(models),
        locations=items(locations),
        horizons=whole_numbers(horizons, "--horizons"),
        start=start,
        end=end,
        geography=geography,
        score=score,
    )
    print_common(comparison)
    print_scores(comparison)
