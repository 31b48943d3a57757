"""The report of a backtest, a forecast or a comparison."""

from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import polars as pl

from fastargo.report.breakdowns import ALL_HORIZONS, breakdowns
from fastargo.report.extent import Extent, extent_of
from fastargo.report.intervals import Intervals
from fastargo.report.notes import Notes
from fastargo.report.page import write_page
from fastargo.report.series import choice_series, coefficient_series, forecast_series
from fastargo.report.sources import source_series, source_users
from fastargo.report.standings import offered_scores, standings
from fastargo.runs import Run, baseline_of, compact_of, grid_of, losses_of

_SCRIPTS = (
    "tables.js",
    "forecasts.js",
    "outlook.js",
    "skill.js",
    "places.js",
    "insides.js",
    "sources.js",
    "run.js",
)
_MOST_TERMS = 300
_MOST_RANKED = 12  # In the first chart, which has to fit on a screen.


def write_report(run: Run, path: Path) -> None:
    """Write the page that explains a run."""
    losses, baseline, study = losses_of(run), baseline_of(run), run.info["study"]
    extent, intervals = extent_of(run), Intervals(grid_of(run))
    scores = offered_scores(losses, study)
    with ThreadPoolExecutor(1) as beside:
        charts = beside.submit(_charts_over_time, run, extent, intervals)
        ranked = standings(run, scores) if len(losses) else []
        has_ratios = any(standing.compared for standing in ranked)
        skill = breakdowns(run, extent, scores) if has_ratios else None
        calibration = intervals.calibration(losses)
    data: dict[str, Any] = {
        "models": extent.models,
        "baseline": baseline,
        "mainModel": study["main_model"],
        "allHorizons": ALL_HORIZONS,
        "unit": study.get("unit"),
        "places": extent.places.select("name", "level", code="location").to_dicts(),
        "charted": [extent.codes.index(code) for code in extent.charted],
        "mostRanked": _MOST_RANKED,
        "standings": [
            {
                "level": standing.level,
                "score": standing.score,
                "rows": [
                    {key: row[key] for key in ("model", "ratio", "low", "high")}
                    for row in standing.compared
                ],
            }
            for standing in ranked
        ],
        "skill": skill,
        "calibration": calibration,
        **charts.result(),
    }
    write_page(
        path,
        "run.html",
        _SCRIPTS,
        data,
        info=run.info,
        notes=Notes.of(run.info, run.caveats),
        study=study,
        baseline=baseline,
        extent=extent,
        standings=ranked,
        scores=scores,
        has=data,
        users=source_users(run),
        span=compact_of(run, "forecasts")
        .select(
            first=pl.col("origin").min(),
            last=pl.col("origin").max(),
            horizons=pl.col("horizon").n_unique(),
        )
        .row(0, named=True),
        terms=run.terms.sort("correlation", descending=True, nulls_last=True, maintain_order=True)
        .head(_MOST_TERMS)
        .to_dicts(),
        all_terms=len(run.terms),
        unscored=_unscored(run),
        fall_backs=_fall_backs(compact_of(run, "forecasts")),
    )


def _charts_over_time(run: Run, extent: Extent, intervals: Intervals) -> dict[str, Any]:
    return {
        **forecast_series(run, extent, intervals.bands(extent.charted)),
        "coefficients": coefficient_series(run, extent),
        "choices": choice_series(run, extent),
        "sources": source_series(run),
    }


def _unscored(run: Run) -> dict[str, list[str]]:
    """By level, the locations that the run covers and no model has a score for."""
    missing = set(compact_of(run, "forecasts")["location"].unique()) - set(run.scores["location"])
    places = run.places.filter(pl.col("location").is_in(list(missing)))
    return dict(places.group_by("level").agg("location").iter_rows())


def _fall_backs(forecasts: pl.DataFrame) -> list[dict[str, Any]]:
    return (
        forecasts.filter(pl.col("status") != "ok")
        .group_by("model", "status")
        .agg(count=pl.len(), places=pl.col("location").unique(maintain_order=True))
        .join(forecasts["model"].value_counts(name="share"), on="model")
        .with_columns(share=pl.col("count") / pl.col("share"))
        .sort("status", "model")
        .to_dicts()
    )
