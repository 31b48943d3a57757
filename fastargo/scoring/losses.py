"""The one table of losses. Every score, ranking and verdict is a view of it."""

from collections.abc import Callable
from typing import Any, Final

import numpy as np
import polars as pl

from fastargo.scoring.arrays import IntervalScore, covered, interval_score, log_scale
from fastargo.scoring.categories import as_categories
from fastargo.scoring.keys import FORECAST, SERIES, TASK
from fastargo.scoring.quantile_grid import QuantileGrid
from fastargo.support.units import UNITS
from fastargo_kernels import Floats

# Each takes the errors of point forecasts, as an array or as a Polars expression.
POINT_LOSSES: dict[str, Callable[[Any], Any]] = {
    "absolute_error": abs,
    "squared_error": lambda error: error**2,
}
QUANTILE_LOSSES = (
    *IntervalScore._fields,
    *(f"log_{name}" for name in IntervalScore._fields),
    "coverage_50",
    "coverage_95",
)

# The streaming engine adds in an order that depends on the threads, and so rounds differently.
IN_ORDER: Final = "in-memory"

_SEASON_FIRST_MONTH = 8
_NORMAL_95 = 1.96


def observed_weeks(truth: pl.DataFrame, places: pl.DataFrame) -> pl.DataFrame:
    """The truth as `forecast_losses` takes it, with each week's `season` and location's `level`."""
    observed = as_categories(truth.select(*SERIES, target_end_date="date", truth="value"))
    observed = observed.filter(pl.col("truth").is_finite())
    days = observed.select(pl.col("target_end_date").unique())
    seasons = as_categories(days.with_columns(season=season(pl.col("target_end_date"))))
    levels = as_categories(places.select("location", "level"))
    return observed.join(seasons, on="target_end_date").join(levels, on="location")


def forecast_losses(
    forecasts: pl.DataFrame,
    quantiles: QuantileGrid,
    observed: pl.DataFrame,
    unit: str | None = None,
) -> pl.DataFrame:
    """A row for each forecast that has a value and a truth, in the order of `forecasts`.

    The columns are `FORECAST`, `level`, `season`, `value`, `truth`, `POINT_LOSSES`,
    `sd_coverage_95` (null without an sd), `task` (a number for each `TASK`, unless `forecasts` has
    its own), any `status`, and `QUANTILE_LOSSES` (null without quantiles). Text is Categorical.
    """
    error = pl.col("value") - pl.col("truth")
    kept = [name for name in ("task", "status") if name in forecasts.columns]
    losses = (
        as_categories(forecasts.lazy())
        .filter(pl.col("value").is_finite())
        .join(observed.lazy(), on=[*SERIES, "target_end_date"], maintain_order="left")
        .select(
            *FORECAST,
            *kept,
            "level",
            "season",
            "value",
            "truth",
            **{name: loss(error) for name, loss in POINT_LOSSES.items()},
            sd_coverage_95=error.abs() <= _NORMAL_95 * pl.col("sd").fill_nan(None),
        )
        .collect(engine=IN_ORDER)
    )
    if "task" not in kept:
        tasks = losses.select(TASK)
        numbers = tasks.unique(maintain_order=True).with_row_index("task")
        losses = losses.hstack(
            [tasks.join(numbers, on=TASK, how="left", maintain_order="left")["task"]]
        )
    return losses.hstack(
        _quantile_losses(quantiles, losses, UNITS[unit or "count"].log_score_offset)
    )


def one_loss(
    loss: str, forecasts: pl.DataFrame, truth: Floats, quantiles: QuantileGrid, offset: float
) -> Floats:
    """One column of `forecast_losses`, for rows of `KEY` and `value` that each have a truth."""
    if loss in POINT_LOSSES:
        return np.asarray(POINT_LOSSES[loss](forecasts["value"].to_numpy() - truth))
    found = np.full(len(truth), np.nan)
    for rows, q in quantiles.pieces_in(forecasts):
        y = truth[rows]
        y, q = (log_scale(y, offset), log_scale(q, offset)) if loss == "log_wis" else (y, q)
        found[rows] = interval_score(y, q, quantiles.levels).wis
    return found


def season(day: pl.Expr) -> pl.Expr:
    """The label of a day's season: 2023-24 runs from 1 August 2023 to 31 July 2024."""
    first = day.dt.year() - (day.dt.month() < _SEASON_FIRST_MONTH).cast(pl.Int32)
    return pl.format("{}-{}", first, (first + 1).cast(pl.String).str.slice(2))


def _quantile_losses(grid: QuantileGrid, losses: pl.DataFrame, offset: float) -> list[pl.Series]:
    """The columns `QUANTILE_LOSSES` for the rows of `losses`."""
    truth, levels = losses["truth"].to_numpy(), grid.levels
    columns = [np.full(len(truth), np.nan) for _ in QUANTILE_LOSSES]
    for rows, q in grid.pieces_in(losses):
        y = truth[rows]
        found = (
            *interval_score(y, q, levels),
            *interval_score(log_scale(y, offset), log_scale(q, offset), levels),
            covered(y, q, levels, 50),
            covered(y, q, levels, 95),
        )
        for column, values in zip(columns, found, strict=True):
            column[rows] = values
    series = (pl.Series(name, columns.pop(0), nan_to_null=True) for name in QUANTILE_LOSSES)
    return [each.cast(pl.Boolean) if "coverage" in each.name else each for each in series]
