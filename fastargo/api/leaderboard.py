"""`leaderboard`: ranking runs among a hub's teams."""

from collections.abc import Iterable, Mapping, Sequence
from contextlib import nullcontext
from datetime import date
from typing import Any

import polars as pl

from fastargo.api.compare import Forecasts
from fastargo.evaluation import (
    Choices,
    Leaderboard,
    assemble_leaderboard,
    listed,
    open_sources,
)
from fastargo.hubs import is_hub
from fastargo.report import publish_leaderboard
from fastargo.runs import claim_folder
from fastargo.support.errors import InputError
from fastargo.support.paths import PathLike, as_path
from fastargo.workers import fork_safe


@fork_safe
def leaderboard(
    sources: Forecasts | Iterable[Forecasts],
    *,
    out: PathLike | None = None,
    target: str | None = None,
    start: date | str | None = None,
    end: date | str | None = None,
    truth: PathLike | Iterable[PathLike] | pl.DataFrame | None = None,
    truth_variable: str | None = None,
    truth_options: Mapping[str, Any] | None = None,
    baseline: str | None = None,
    models: Sequence[str] = (),
    locations: Sequence[str] = (),
    horizons: Sequence[int] = (),
    geography: PathLike | None = None,
) -> Leaderboard:
    """Rank runs among all of a hub's teams, by pairwise relative WIS on the log scale.

    Args:
        sources: Runs or run folders, and a hub's folder or tables of its teams' forecasts.
            Frames, other layouts and labels are taken as in `compare`.
        out: The folder to write the tables and the page to. By default nothing is written.
        target: The hub's target. By default, the runs' `hub_target`, or the only one.
        start: The date of the first round. With neither `start` nor `end`, the rounds are those of
            the seasons in which the runs have origins.
        end: The date of the last round.
        truth: Files or a frame of observations. By default the hub's, or else the runs', or else
            the observations in the baseline's table.
        truth_variable: The column or target to take from the truth, if it is not named `target`.
        truth_options: How to read the truth, as for a source: `{"missing": "-99"}`.
        baseline: The team's model that skill is relative to. By default, the hub's baseline.
        models: The runs' models to enter, or "all". By default, each run's main model.
        locations: Score only these locations. By default, all below the nation.
        horizons: Score only these horizons, as the hub counts them. By default, all but those
            that teams already had data for, such as -1.
        geography: A table of the locations. By default they are taken from the hub.

    Example:
        >>> from datetime import date
        >>> import polars as pl
        >>> import fastargo
        >>> values = {"Hub-baseline": [60, 80, 100], "Lab-model": [90, 100, 110]}
        >>> teams = pl.DataFrame({"model": list(values), "value": list(values.values())})
        >>> teams.with_columns(
        ...     location=pl.lit("GA"),
        ...     reference_date=date(2025, 1, 4),
        ...     target_end_date=date(2025, 1, 4),
        ...     quantile=[0.25, 0.5, 0.75],
        ... ).explode("quantile", "value").write_csv("teams.csv")
        >>> weeks = [date(2024, 12, 28), date(2025, 1, 4)]
        >>> truth = pl.DataFrame({"date": weeks, "location": "GA", "value": [80, 100]})
        >>> board = fastargo.leaderboard("teams.csv", truth=truth)
        >>> board.table.select("model", "rank", pl.col("relative_wis").round(2)).rows()
        [('Lab-model', 1, 0.25), ('Hub-baseline', 2, 1.0)]
    """
    choices = Choices.of(
        models=models,
        locations=locations,
        horizons=horizons,
        start=start,
        end=end,
        target=target,
        baseline=baseline,
        truth=truth,
        truth_variable=truth_variable,
        truth_options=truth_options,
        geography=geography,
    )
    folder = None if out is None else as_path(out)
    opened = open_sources(listed(sources))
    if folder and (is_hub(folder) or folder.resolve() in [path.resolve() for path in opened.paths]):
        raise InputError(f"{folder} holds the teams' forecasts. Give --out a folder of its own.")
    with claim_folder(folder, "leaderboard") if folder else nullcontext():
        board = assemble_leaderboard(opened, choices)
        if folder:
            publish_leaderboard(board, folder)
    return board
