"""Whether the target's newest week is revised by more than the models allow for."""

from collections.abc import Mapping
from itertools import product
from typing import Any

import polars as pl

from fastargo.periods import WEEKLY
from fastargo.scoring import SERIES, as_text
from fastargo.support.errors import some
from fastargo.support.notes import Caveat, Finding, Kind

# Revisions are large if they typically exceed a factor, in locations that have a share of the
# total. FluSight's first reports lack about a tenth in all, and up to 30% in a few small states.
_LARGE = ((1.4, 0.5), (1.7, 0.1))
_LEAST_WEEKS = 4
_LEAST_REPORTED = 0.001  # Some sources first list a week as 0.
_LEAST_BIAS = 1.15  # A model whose forecasts are closer than this factor has corrected them.


def first_reports(forecasts: pl.DataFrame, baseline: str) -> pl.DataFrame:
    """`location, date, value` of each origin's newest week, which persistence repeats."""
    repeated = as_text(forecasts.filter(model=baseline, horizon=1, status="ok"))
    week_before = WEEKLY.shift_dates(pl.col("target_end_date"), -1)
    return repeated.select(*SERIES, week_before.alias("date"), "value")


def uncorrected_revisions(
    study: Mapping[str, Any], forecasts: pl.DataFrame, first: pl.DataFrame, revised: pl.DataFrame
) -> list[Caveat]:
    """The models whose forecasts of horizon 1 are off in the way that the first reports are.

    `first` has some weeks of the target as first reported, and `revised` the newest version. A
    model is judged by what it forecast, so this holds for a user's forecaster too.
    """
    value, final = pl.col("value"), pl.col("final")
    revised = revised.rename({"value": "final"})
    places = (
        first.join(revised, on=[*SERIES, "date"])
        .filter(final > 0)
        .group_by(SERIES)
        # A median passes over a backlog, a restatement, and weeks that are yet to be revised.
        .agg(reported=(value / final).median(), size=final.sum(), weeks=pl.len())
        .filter(pl.col("weeks") >= _LEAST_WEEKS)
        .with_columns(pl.col("reported").clip(lower_bound=_LEAST_REPORTED))
        .sort("size", *SERIES, descending=True)
    )
    for (factor, share), sign in product(_LARGE, (-1, 1)):
        far = places.filter(pl.col("reported") ** sign > factor)
        if far.height and float(far["size"].sum()) >= share * float(places["size"].sum()):
            break
    else:
        return []
    nearest = as_text(forecasts.filter(value.is_finite(), horizon=1))
    nearest = nearest.rename({"target_end_date": "date"}).join(far, on=SERIES)
    # A week that has yet to be reported is taken to equal the newest, once that is revised.
    likely = nearest.filter(model=study["baseline"]).select(
        *SERIES, "origin", likely=value / pl.col("reported")
    )
    # A user's forecaster may correct the newest week in full, and merely lag behind a wave.
    only_lags = pl.col("model").is_in(list(study.get("forecasters", ()))) & (
        pl.col("to_newest") ** sign <= _LEAST_BIAS
    )
    biases = (
        nearest.join(likely, on=[*SERIES, "origin"])
        .join(revised, on=[*SERIES, "date"], how="left")
        .group_by("model")
        .agg(
            bias=value.sum() / final.fill_null(pl.col("likely")).sum(),
            to_newest=value.sum() / pl.col("likely").sum(),
        )
        .filter(pl.col("bias").is_finite(), pl.col("bias") ** sign > _LEAST_BIAS, ~only_lags)
    )
    reported = far.select(pl.col("reported").dot("size") / pl.sum("size")).item()
    where = "" if far.height == places.height else f" in {some(far['location'], 3)}"
    findings = (
        Finding(
            model,
            "revisions exceed what it corrects",
            f"first reports{where} are {reported:.0%} of the revised values, and forecasts "
            f"{bias:.0%}",
        )
        for model, bias in biases.sort("model").select("model", "bias").iter_rows()
    )
    return Caveat.if_any(Kind.LARGE_REVISIONS, findings)
