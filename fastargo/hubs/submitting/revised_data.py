"""Whether the forecasts in a submission saw data as they were later revised."""

from collections.abc import Collection
from datetime import date

import polars as pl

from fastargo.hubs.submitting.finished_run import FinishedRun
from fastargo.support.notes import Kind


def revised_data_warning(run: FinishedRun, model: str, origins: Collection[date]) -> str | None:
    """A warning, unless the forecasts of these origins could have been made on the day."""
    revised = [caveat for caveat in run.caveats if caveat.kind in (Kind.FINAL, Kind.UNVERSIONED)]
    cause = " ".join(own for caveat in revised for own in caveat.renamed({model: [model]}))
    if not cause or not (past := _past_origins(run, model, origins)):
        return None
    return (
        f"{len(past)} of the {len(origins)} hub file(s), up to the forecast as of {max(past)}, are "
        f"from a run on revised data. {cause} Do not submit them as made in real time."
    )


def _past_origins(run: FinishedRun, model: str, origins: Collection[date]) -> list[date]:
    """The origins that are not live: the run has a later origin, or their first week has a truth.

    In a live forecast a few locations may be ahead of the others, so most must have that truth.
    """
    newest = run.truth.drop_nulls("value").group_by("location").agg(newest=pl.col("date").max())
    first_weeks = run.quantiles.filter(
        pl.col("origin").is_in(list(origins)), model=model, horizon=1
    )
    known = (pl.col("newest") >= pl.col("target_end_date")).mean()
    shares = first_weeks.join(newest, on="location").group_by("origin").agg(known=known)
    overtaken = set(shares.filter(pl.col("known") > 0.5)["origin"])
    last = run.quantiles["origin"].unique().sort()[-1]
    return [origin for origin in origins if origin < last or origin in overtaken]
