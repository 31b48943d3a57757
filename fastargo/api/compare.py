"""`compare`: scoring runs and other teams' forecasts together."""

from collections.abc import Iterable, Mapping, Sequence
from contextlib import nullcontext
from datetime import date
from typing import Any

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


@fork_safe
def compare(
    sources: Run | PathLike | Iterable[Run | PathLike],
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
) -> Comparison:
    """Score runs and other teams' forecasts together, on the forecasts that every model made.

    Args:
        sources: Runs, run folders, hub files or folders, or the Google Flu Trends file. The
            weekly forecasts of one study count as one run.
        out: The folder to write the results to. By default nothing is written.
        truth: Files or a frame of observations to score on. By default the runs' truth, or
            else the hub's.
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
        comparison = assemble_comparison(open_sources(listed(sources)), choices)
        if folder:
            publish(comparison, folder)
    return comparison
