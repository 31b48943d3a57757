"""`compare`: scoring runs and other teams' forecasts together."""

from collections.abc import Iterable, Mapping, Sequence
from contextlib import nullcontext
from datetime import date
from typing import Any, TypeAlias

import polars as pl

from fastargo.evaluation import (
    Choices,
    Comparison,
    assemble_comparison,
    listed,
    open_sources,
)
from fastargo.report import publish
from fastargo.runs import Run, claim_folder
from fastargo.support.paths import PathLike, as_path
from fastargo.workers import fork_safe

_Source: TypeAlias = Run | PathLike | pl.DataFrame | pl.LazyFrame  # Or a pandas frame.
Forecasts: TypeAlias = _Source | Mapping[str, _Source]


@fork_safe
def compare(
    sources: Forecasts | Iterable[Forecasts],
    *,
    out: PathLike | None = None,
    truth: PathLike | Iterable[PathLike] | pl.DataFrame | None = None,
    truth_variable: str | None = None,
    truth_options: Mapping[str, Any] | None = None,
    baseline: str | None = None,
    target: str | None = None,
    models: Sequence[str] = (),
    locations: Sequence[str] = (),
    horizons: Sequence[int] = (),
    start: date | str | None = None,
    end: date | str | None = None,
    geography: PathLike | None = None,
    score: str | None = None,
) -> Comparison:
    """Score runs and other teams' forecasts together, on the forecasts that every model made.

    Args:
        sources: Runs, run folders, hub files or folders, the Google Flu Trends file, or tables
            of forecasts: files or frames in our own layout, a hub's, statsforecast's or
            scoringutils'. The weekly forecasts of one study count as one run. A mapping gives
            sources labels, as in `{"old": run, "new": frame}`. A label names a source's only
            model, and follows each of several: "naive (old)".
        out: The folder to write the results to. By default nothing is written.
        truth: Files or a frame of observations to score on. By default the runs' truth, or
            else the hub's, or else the observations in the tables.
        truth_variable: The column or target to take from the truth, if it has several.
        truth_options: How to read the truth, as for a source: `{"missing": "-99"}`.
        baseline: The model that ratios refer to. By default, the first run's baseline, or else a
            hub's.
        target: The target to take from hub files that have several.
        models: Compare only these models, and `baseline` if it is given.
        locations: Compare only these locations.
        horizons: Compare only these horizons, where 1 is the first week that is not yet known.
            A hub's horizon -1, which is 0 here, is compared only if it is listed.
        start: The date of the first round to compare.
        end: The date of the last round to compare.
        geography: A table of the locations. By default the runs', the hub's, or else the US.
        score: What ranks the models: "mae", "mse", "wis" or "log_wis". By default the first run's.

    Example:
        >>> from datetime import date
        >>> import polars as pl
        >>> import fastargo
        >>> weeks = pl.date_range(date(2024, 1, 6), date(2024, 3, 9), "1w", eager=True)
        >>> counts = [10, 20, 40, 70, 90, 80, 60, 50, 30, 20]
        >>> data = {"target": pl.DataFrame({"date": weeks, "location": "GA", "value": counts})}
        >>> run = fastargo.backtest("weekly-counts", data, settings={"models": "naive"})
        >>> comparison = fastargo.compare([run], horizons=[1], start="2024-02-24")
        >>> comparison.scores.select("model", "n", pl.col("mae").round(1)).rows()
        [('naive', 3, 13.3)]
        >>> lower = run.forecasts.with_columns(pl.col("value") - 10)
        >>> both = fastargo.compare({"old": run, "new": lower}, horizons=[1], start="2024-02-24")
        >>> both.scores.select("model", pl.col("relative_mae").round(2)).sort("model").rows()
        [('new', 0.25), ('old', 1.0)]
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
    with claim_folder(folder, "comparison") if folder else nullcontext():
        comparison = assemble_comparison(open_sources(listed(sources)), choices, score)
        if folder:
            publish(comparison, folder)
    return comparison
