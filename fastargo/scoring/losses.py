"""The losses of each single forecast, from which every summary is made."""

from typing import Final

import numpy as np
import polars as pl

from fastargo.scoring.arrays import IntervalScore, covered, interval_score, log_scale
from fastargo.units import UNITS
from fastargo_kernels import Floats

TASK = ("location", "origin", "horizon")  # Models are compared where these agree.
KEY = ("model", *TASK)
QUANTILE_LOSSES = (
    *IntervalScore._fields,
    *(f"log_{name}" for name in IntervalScore._fields),
    "coverage_50",
    "coverage_95",
)

# The streaming engine adds in an order that depends on the threads, and so rounds differently.
IN_ORDER: Final = "in-memory"

_CHUNK = 4096  # Forecasts scored at a time, so that the temporaries stay in the CPU's cache.
_SEASON_FIRST_MONTH = 8
_NORMAL_95 = 1.96


def forecast_losses(
    forecasts: pl.DataFrame,
    quantiles: pl.DataFrame,
    truth: pl.DataFrame,
    places: pl.DataFrame,
    unit: str | None = None,
) -> pl.DataFrame:
    """A row for each forecast that has a value and a truth.

    The columns are `KEY`, `target_end_date`, `level`, `season`, `value`, `truth`, `absolute_error`,
    `squared_error`, `sd_coverage_95` (null without an sd) and `QUANTILE_LOSSES` (null without
    quantiles). `quantiles` must hold consecutive rows for each forecast, and every forecast must
    have the same rising levels.
    """
    observed = truth.select("location", target_end_date="date", truth="value").filter(
        pl.col("truth").is_finite()
    )
    offset = UNITS[unit or "count"].log_score_offset
    error = pl.col("value") - pl.col("truth")
    return (
        forecasts.lazy()
        .filter(pl.col("value").is_finite())
        .join(observed.lazy(), on=["location", "target_end_date"], maintain_order="left")
        .join(places.lazy().select("location", "level"), on="location", maintain_order="left")
        .select(
            *KEY,
            "target_end_date",
            "level",
            season(pl.col("target_end_date")).alias("season"),
            "value",
            "truth",
            absolute_error=error.abs(),
            squared_error=error**2,
            sd_coverage_95=(error.abs() <= _NORMAL_95 * pl.col("sd").fill_nan(None)).cast(
                pl.Float64
            ),
        )
        .join(
            _quantile_losses(quantiles, observed, offset).lazy(),
            on=KEY,
            how="left",
            maintain_order="left",
        )
        .collect(engine=IN_ORDER)
    )


def season(day: pl.Expr) -> pl.Expr:
    """The label of a day's season: 2023-24 runs from 1 August 2023 to 31 July 2024."""
    first = day.dt.year() - (day.dt.month() < _SEASON_FIRST_MONTH).cast(pl.Int32)
    return pl.format("{}-{}", first, (first + 1).cast(pl.String).str.slice(2))


def quantile_levels(quantiles: pl.DataFrame) -> Floats:
    """The quantile levels of the first forecast in the table, which every forecast shares."""
    column = quantiles["quantile"]
    if column.is_empty():
        return np.empty(0)
    repeats = (column == column[0]).arg_true()
    return column.head(repeats[1] if len(repeats) > 1 else len(column)).to_numpy()


def _quantile_losses(
    quantiles: pl.DataFrame, observed: pl.DataFrame, offset: float
) -> pl.DataFrame:
    levels = quantile_levels(quantiles)
    width = max(len(levels), 1)
    blocks = (
        quantiles.select(*KEY, "target_end_date")
        .gather_every(width)
        .join(observed, on=["location", "target_end_date"], how="left", maintain_order="left")
    )
    truth = blocks["truth"].to_numpy()
    values = quantiles["value"].to_numpy().reshape(-1, width)
    losses = np.empty((len(QUANTILE_LOSSES), len(truth)))
    for start in range(0, len(truth), _CHUNK):
        rows = slice(start, start + _CHUNK)
        y, q = truth[rows], values[rows]
        losses[:, rows] = (
            *interval_score(y, q, levels),
            *interval_score(log_scale(y, offset), log_scale(q, offset), levels),
            covered(y, q, levels, 50),
            covered(y, q, levels, 95),
        )
    return blocks.select(KEY).with_columns(
        pl.Series(name, column, nan_to_null=True)
        for name, column in zip(QUANTILE_LOSSES, losses, strict=True)
    )
