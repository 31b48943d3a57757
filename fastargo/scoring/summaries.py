"""Tables of scores, from the losses of single forecasts.

A ratio is always computed on the forecasts that both models made. The ratio is null if they have no
forecasts in common, or if the baseline made no error.
"""

from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise
from typing import Any

import numpy as np
import polars as pl

from fastargo.scoring.categories import as_text
from fastargo.scoring.losses import IN_ORDER, QUANTILE_LOSSES
from fastargo.support.units import UNITS

# The scores that are also given relative to the baseline, and the loss that each is the mean of.
LOSS_OF = {"mae": "absolute_error", "mse": "squared_error", "wis": "wis", "log_wis": "log_wis"}

_ROWS_AT_ONCE = 500_000  # Pairing the losses doubles their memory.
_MEANS = (*QUANTILE_LOSSES, "sd_coverage_95")
_SCORES = ("rmse", "mse", "mae", "correlation", *_MEANS)
_RATIOS = tuple(f"relative_{score}" for score in LOSS_OF)


def main_score(study: Mapping[str, Any]) -> str:
    """The score by which a study, as saved, ranks models. One that names no unit is of counts."""
    return str(study.get("score") or UNITS[study.get("unit") or "count"].main_score)


def score_table(losses: pl.DataFrame, by: Sequence[str], baseline: str | None) -> pl.DataFrame:
    """Each model's scores over all the forecasts in each group of `by`.

    The columns are `model`, `by`, `n`, the scores, and `relative_*` for each of `LOSS_OF`.
    """
    keys = ["model", *by]
    scored = _grouped(losses, keys, baseline).with_columns(_ratios())
    return scored.select(*keys, "n", *_SCORES, *_RATIOS).sort(keys).collect(engine=IN_ORDER)


def summary_table(losses: pl.DataFrame, by: Sequence[str], baseline: str | None) -> pl.DataFrame:
    """Score each location, then average the scores within each level: state, region and nation.

    The columns are `level`, `model`, `by`, `locations` and those of `score_table`. `rivalled`
    counts the locations that both the model and the baseline forecast, and `wins_*` counts the
    locations where the model beats the baseline.
    """
    keys = ["level", "model", *by]
    wins = {f"wins_{s}": (pl.col(f"own_{s}") < pl.col(f"base_{s}")).sum() for s in LOSS_OF}
    return (
        _grouped(losses, list(dict.fromkeys([*keys, "location"])), baseline)
        .group_by(keys, maintain_order=True)
        .agg(
            pl.col("n").sum(),
            pl.col(*_SCORES, "^own_.*$", "^base_.*$").mean(),
            locations=pl.len(),
            rivalled=pl.col("base_mae").count(),
            **wins,
        )
        .with_columns(_ratios())
        .select(*keys, "locations", "n", *_SCORES, *_RATIOS, *wins, "rivalled")
        .sort(keys)
        .collect(engine=IN_ORDER)
    )


def beside_baseline(losses: pl.DataFrame, baseline: str | None) -> Iterator[pl.LazyFrame]:
    """Add the model's loss (`own_*`) and the baseline's (`base_*`) for each score in `LOSS_OF`.

    Both columns are null unless both losses exist. A large table comes a few models at a time.
    """
    task = losses["task"].to_numpy()
    own_rows = losses.select(pl.arg_where(pl.col("model").eq_missing(baseline))).to_series()
    row_of_task = np.full(task.max(initial=0) + 1, -1, np.int32)
    row_of_task[task[own_rows]] = own_rows
    base_rows = pl.Series(row_of_task[task]).cast(pl.UInt32, strict=False)  # -1 becomes null.
    paired = {}
    for score, loss in LOSS_OF.items():
        own, base = pl.col(loss), pl.col(f"base_{score}")
        paired[f"own_{score}"] = pl.when(base.is_not_null()).then(own)
        paired[f"base_{score}"] = pl.when(own.is_not_null()).then(base)
    for rows in _whole_models(losses["model"]):
        gathered = {
            f"base_{s}": pl.lit(losses[loss]).gather(base_rows[rows]) for s, loss in LOSS_OF.items()
        }
        yield losses[rows].lazy().with_columns(**gathered).with_columns(**paired)


def _whole_models(models: pl.Series) -> list[slice]:
    """Stretches of about `_ROWS_AT_ONCE` rows or more, which split no model."""
    starts = [0]
    if len(models) > _ROWS_AT_ONCE and len(runs := models.rle()) == models.n_unique():
        for start in runs.struct["len"].cum_sum()[:-1]:
            starts += [start] * (start - starts[-1] >= _ROWS_AT_ONCE)
    return [slice(*ends) for ends in pairwise([*starts, len(models)])]


def _grouped(losses: pl.DataFrame, keys: Sequence[str], baseline: str | None) -> pl.LazyFrame:
    value, truth = pl.col("value"), pl.col("truth")
    # Rounding gives a constant series a tiny variance, and with it an arbitrary correlation.
    varies = (value.max() > value.min()) & (truth.max() > truth.min())
    absent = {name: pl.lit(None, pl.Float64) for name in _MEANS if name not in losses.columns}
    parts = (
        part.with_columns(**absent)
        .group_by(keys, maintain_order=True)
        .agg(
            pl.col(*_MEANS, "^own_.*$", "^base_.*$").mean(),
            n=pl.len().cast(pl.Int64),
            mse=pl.col("squared_error").mean(),
            mae=pl.col("absolute_error").mean(),
            correlation=pl.corr(value, truth),
            varies=varies,
        )
        .collect(engine=IN_ORDER)
        for part in beside_baseline(losses, baseline)
    )
    return as_text(pl.concat(parts).lazy()).with_columns(
        rmse=pl.col("mse").sqrt(), correlation=pl.when("varies").then("correlation")
    )


def _ratios() -> list[pl.Expr]:
    return [_ratio(pl.col(f"own_{s}"), pl.col(f"base_{s}")).alias(f"relative_{s}") for s in LOSS_OF]


def _ratio(own: pl.Expr, base: pl.Expr) -> pl.Expr:
    return pl.when(base > 0).then(own / base)
