"""Tables of scores, from the losses of single forecasts.

A ratio is always computed on the forecasts that both models made. The ratio is null if they have no
forecasts in common, or if the baseline made no error.
"""

from collections.abc import Sequence

import polars as pl

from fastargo.scoring.losses import IN_ORDER, QUANTILE_LOSSES, TASK
from fastargo.units import UNITS

# The scores that are also given relative to the baseline, and the loss that each is the mean of.
LOSS_OF = {"mae": "absolute_error", "mse": "squared_error", "wis": "wis", "log_wis": "log_wis"}

_MEANS = (*QUANTILE_LOSSES, "sd_coverage_95")
_SCORES = ("rmse", "mse", "mae", "correlation", *_MEANS)
_RATIOS = tuple(f"relative_{score}" for score in LOSS_OF)


def main_score(unit: str | None) -> str:
    """The score by which models are ranked. A run that names no unit is of counts."""
    return UNITS[unit or "count"].main_score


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
        _grouped(losses, [*keys, "location"], baseline)
        .collect(engine=IN_ORDER)  # Else the optimiser takes the locations in any order.
        .lazy()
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


def relative_skill(
    losses: pl.DataFrame, by: Sequence[str], baseline: str, score: str = "wis"
) -> pl.DataFrame:
    """The hubs' pairwise relative skill, for the models that have this score.

    A model's skill is the geometric mean of the ratios of its mean score to every model's,
    including the ratio of 1 to itself. It is then divided by the baseline's skill. The columns are
    `level`, `model`, `by` and `relative_skill`.
    """
    groups = ["level", *by]
    shared = list(dict.fromkeys([*groups, *TASK]))
    own = losses.lazy().select("model", *shared, own=LOSS_OF[score]).drop_nulls("own")
    skill = (
        own.join(
            own.rename({"model": "other_model", "own": "base"}),
            on=shared,
            maintain_order="left_right",
        )
        .group_by(*groups, "model", "other_model", maintain_order=True)
        .agg(ratio=_ratio(pl.col("own").sum(), pl.col("base").sum()))
        .group_by(*groups, "model", maintain_order=True)
        .agg(skill=pl.col("ratio").log().mean().exp())
    )
    of_baseline = pl.col("skill").filter(pl.col("model") == baseline).first().over(groups)
    return (
        skill.select("level", "model", *by, relative_skill=_ratio(pl.col("skill"), of_baseline))
        .sort("level", "model", *by)
        .collect(engine=IN_ORDER)
    )


def beside_baseline(losses: pl.DataFrame, baseline: str | None) -> pl.LazyFrame:
    """Add the model's loss (`own_*`) and the baseline's (`base_*`) for each score in `LOSS_OF`.

    Both columns are null unless both losses exist.
    """
    baseline_losses = (
        losses.lazy()
        .filter(pl.col("model").eq_missing(baseline))
        .select(*TASK, **{f"base_{score}": pl.col(loss) for score, loss in LOSS_OF.items()})
    )
    paired = {}
    for score, loss in LOSS_OF.items():
        own, base = pl.col(loss), pl.col(f"base_{score}")
        paired[f"own_{score}"] = pl.when(base.is_not_null()).then(own)
        paired[f"base_{score}"] = pl.when(own.is_not_null()).then(base)
    return (
        losses.lazy()
        .join(baseline_losses, on=TASK, how="left", maintain_order="left")
        .with_columns(**paired)
    )


def _grouped(losses: pl.DataFrame, keys: Sequence[str], baseline: str | None) -> pl.LazyFrame:
    value, truth = pl.col("value"), pl.col("truth")
    # Rounding gives a constant series a tiny variance, and with it an arbitrary correlation.
    varies = (value.max() > value.min()) & (truth.max() > truth.min())
    return (
        beside_baseline(losses, baseline)
        .group_by(keys, maintain_order=True)
        .agg(
            pl.col(*_MEANS, "^own_.*$", "^base_.*$").mean(),
            n=pl.len().cast(pl.Int64),
            mse=pl.col("squared_error").mean(),
            mae=pl.col("absolute_error").mean(),
            correlation=pl.corr(value, truth),
            varies=varies,
        )
        .with_columns(rmse=pl.col("mse").sqrt(), correlation=pl.when("varies").then("correlation"))
    )


def _ratios() -> list[pl.Expr]:
    return [_ratio(pl.col(f"own_{s}"), pl.col(f"base_{s}")).alias(f"relative_{s}") for s in LOSS_OF]


def _ratio(own: pl.Expr, base: pl.Expr) -> pl.Expr:
    return pl.when(base > 0).then(own / base)
