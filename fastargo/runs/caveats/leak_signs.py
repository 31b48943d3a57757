"""A sign that a model has seen the future, by some way that the engine cannot close."""

import polars as pl

from fastargo.periods import WEEKLY
from fastargo.scoring import SERIES, as_categories
from fastargo.support.notes import Caveat, Finding, Kind

# The yardstick is the truth's change from the week before. Persistence at the model's own horizon
# would not do: while a wave falls, honest models have a tenth of its error four weeks ahead.
_IMPLAUSIBLE_RATIO = 0.2
_LEAST_FORECASTS = 10
# Locations move together, so at a few origins a model can reach that ratio by luck.
_FEW_ORIGINS, _IMPLAUSIBLE_AT_FEW = 3, 0.05


def too_good(forecasts: pl.DataFrame, truth: pl.DataFrame) -> list[Caveat]:
    """The models whose error is implausibly small at some horizon. Text is Categorical."""
    week = [*SERIES, "target_end_date"]
    weeks = as_categories(truth.select(*SERIES, target_end_date="date", truth="value"))
    weeks = weeks.filter(pl.col("truth").is_finite())
    before = weeks.with_columns(WEEKLY.shift_dates(pl.col("target_end_date"), 1))
    weeks = weeks.join(before.rename({"truth": "before"}), on=week)
    error, change = ((pl.col(name) - pl.col("truth")).abs().sum() for name in ("value", "before"))
    few = pl.col("origins") <= _FEW_ORIGINS
    limit = pl.when(few).then(_IMPLAUSIBLE_AT_FEW).otherwise(_IMPLAUSIBLE_RATIO)
    suspects = (
        forecasts.lazy()
        .filter(pl.col("value").is_finite())
        .join(weeks.lazy(), on=week)
        .group_by("model", "horizon")
        .agg(error=error, change=change, n=pl.len(), origins=pl.col("origin").n_unique())
        .filter(pl.col("n") >= _LEAST_FORECASTS, pl.col("error") < limit * pl.col("change"))
        .sort("model", "horizon")
        .unique("model", keep="first", maintain_order=True)
        .select("model", "horizon", pl.col("error") / pl.col("change"))
        .collect()
    )
    findings = (
        Finding(
            model,
            "error too small to believe",
            f"at horizon {horizon}, {ratio:.0%} of the truth's change from one week to the next",
        )
        for model, horizon, ratio in suspects.iter_rows()
    )
    return Caveat.if_any(Kind.TOO_GOOD, findings)
