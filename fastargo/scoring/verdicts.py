"""From the table of losses to ratios with their intervals, and to the best set."""

from collections.abc import Sequence

import numpy as np
import polars as pl

from fastargo.scoring.categories import as_text
from fastargo.scoring.intervals import TIE, best_set, ratio_interval
from fastargo.scoring.losses import IN_ORDER
from fastargo.scoring.summaries import LOSS_OF, beside_baseline


def ratio_table(
    losses: pl.DataFrame,
    by: Sequence[str],
    baseline: str,
    score: str = "mae",
) -> pl.DataFrame:
    """Each model's score as a ratio to that of `baseline`, with its interval.

    The columns are `level`, `model`, `by`, `n`, `origins`, `ratio`, `low` and `high`.
    `ratio` is the `relative_*` of `summary_table`. `low` and `high` bound its 95% interval, and
    are null where there are too few origins.
    """
    keys = ["level", "model", *by]
    pairs = (
        part.with_columns(own=f"own_{score}", base=f"base_{score}")
        for part in beside_baseline(losses, baseline)
    )
    series = pl.concat(_over_origins(p.drop_nulls("own"), keys, "own", "base") for p in pairs).sort(
        keys
    )
    bounds = [
        ratio_interval(*map(np.array, row)) for row in series.select("own", "base", "days").rows()
    ]
    low, high = np.reshape(bounds, (-1, 2)).T
    own, base = pl.col("own").list.sum(), pl.col("base").list.sum()
    return series.select(
        *keys, "n", origins=pl.col("days").list.len(), ratio=ratio_of(own, base)
    ).with_columns(
        pl.Series("low", low, nan_to_null=True), pl.Series("high", high, nan_to_null=True)
    )


def ratio_of(own: pl.Expr, base: pl.Expr) -> pl.Expr:
    """`own` / `base`. It is exactly 1 if only rounding parts them, and null if `base` is 0."""
    return pl.when((own / base - 1).abs() < TIE).then(1.0).when(base > 0).then(own / base)


def best_set_table(losses: pl.DataFrame, by: Sequence[str], score: str) -> pl.DataFrame:
    """Whether each model is among those that cannot be told from the best of its level and `by`.

    The columns are `level`, `model`, `by` and `in_best_set`. The models that have the score are
    judged on the forecasts that all of them made. `in_best_set` is null for the other models, and
    where those forecasts are too few.
    """
    groups, keys = ["level", *by], ["level", "model", *by]
    scored = losses.select(
        *dict.fromkeys([*keys, "location", "origin", "task"]), loss=LOSS_OF[score]
    )
    scored = scored.drop_nulls("loss")
    task = scored["task"].to_numpy()
    # Only its horizon can differ between a task's rows. Counting in NumPy is ten times as quick.
    made = pl.len().over("horizon", "task") if "horizon" in by else pl.lit(np.bincount(task)[task])
    shared = scored.lazy().filter(made == pl.col("model").n_unique().over(groups))
    series = _over_origins(shared, keys, "loss")
    verdicts = np.full(len(series), np.nan)
    for rows in series.with_row_index().partition_by(groups):
        kept = best_set(np.array(rows["loss"].to_list()), rows["days"][0].to_numpy())
        verdicts[rows["index"].to_numpy()] = np.nan if kept is None else kept
    judged = series.select(keys).with_columns(
        in_best_set=pl.Series(verdicts, nan_to_null=True).cast(pl.Boolean)
    )
    return as_text(losses.select(keys).unique()).join(judged, on=keys, how="left").sort(keys)


def _over_origins(losses: pl.LazyFrame, keys: Sequence[str], *columns: str) -> pl.DataFrame:
    """A row for each value of `keys`, with `n`, and lists of the origins' `days` and `columns`.

    Each location has the same weight, however many forecasts it has.
    """
    in_location = pl.len().over(*dict.fromkeys([*keys, "location"]))
    return (
        losses.with_columns(pl.col(columns) / in_location)
        .group_by(*keys, "origin", maintain_order=True)
        .agg(pl.col(columns).sum(), n=pl.len().cast(pl.Int64))
        .pipe(as_text)
        .sort(*keys, "origin")
        .group_by(keys, maintain_order=True)
        .agg(*columns, pl.col("n").sum(), days=pl.col("origin").to_physical())
        .collect(engine=IN_ORDER)
    )
