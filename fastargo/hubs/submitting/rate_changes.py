"""FluSight's rate change: the chance that admissions fall, hold or rise by each week.

tasks.json names the five categories but not their limits, so those are here, from the hub's rules.
"""

import logging
from collections.abc import Mapping
from datetime import date

import numpy as np
import polars as pl

from fastargo.hubs.submitting.distributions import (
    JOINT_KEY,
    Distributions,
    even_scores,
    scores_at,
    values_at,
)
from fastargo.hubs.submitting.finished_run import FinishedRun
from fastargo.periods import WEEKLY
from fastargo.support.errors import some
from fastargo_kernels import Floats, Ints

# For a target of admissions, the target that holds its rate change.
RATE_CHANGE_OF = {"wk inc flu hosp": "wk flu hosp rate change"}
CATEGORIES = ("large_decrease", "decrease", "stable", "increase", "large_increase")

# By the hub's horizon, per 100,000 people: a change is stable below the first, and large from the
# second on.
_LIMITS = np.array([[0.3, 1.7], [0.5, 3.0], [0.7, 4.0], [1.0, 5.0]])
_LEAST_CHANGE = 10  # A change of fewer admissions is stable anywhere.
_NODES = 200  # Where the week to compare with is itself forecast, this many values stand for it.

_log = logging.getLogger(__name__)


def category_edges(populations: Floats, horizons: Ints) -> Floats:
    """[forecast, 4]: the changes that part the categories. Each lies between two whole numbers."""
    # Rounded first, so that 0.3 per 100,000 of ten million is 30 and not a little more.
    least = np.ceil(np.round(_LIMITS[horizons] * populations[:, None] / 1e5, 6))
    rises = np.maximum(least, _LEAST_CHANGE) - 0.5
    return np.concatenate([-rises[:, ::-1], rises], axis=1)


def _spread_after_start(correlations: Floats, columns: Ints, missed: Ints) -> Floats:
    """[forecast]: the share of its spread that arises after the starting week.

    It is below 1 if every location `missed` some weeks, since the model then forecasts across them.
    """
    late, last = columns + missed, correlations.shape[1] - 1
    learned = correlations[np.arange(len(late)), np.clip(missed - 1, 0, last), late.clip(max=last)]
    shared = np.where((missed > 0) & (late <= last), learned**2, missed / (late + 1))
    spread: Floats = np.sqrt(1 - shared)
    return spread


def rate_changes(
    run: FinishedRun,
    model: str,
    rounds: Mapping[date, date],
    populations: Mapping[str, float],
) -> pl.DataFrame:
    """location, origin, horizon, target_end_date, category, value: five probabilities a forecast.

    `rounds` maps origins to their reference dates, and `populations` has the run's location codes.
    Other origins and locations are left out, as are the weeks outside the hub's horizons 0 to 3.
    The change is from the week that ends 7 days before the reference date, so a location that
    lacks that week, though the others have it, is left out too.
    """
    from scipy.special import ndtr  # Slow to import.

    joint = Distributions.of(run, model, rounds.keys())
    horizons = joint.knots.shape[1]
    reference = pl.col("origin").replace_strict(rounds, return_dtype=pl.Date)
    known = run.recent_weeks.filter(model=model).select(
        *JOINT_KEY,
        start="date",
        start_value="revised",
        missed=pl.col("value").is_null() * pl.col("value").null_count().over(JOINT_KEY),
    )
    rows = (
        joint.weeks.with_row_index()
        .with_columns(
            start=WEEKLY.shift_dates(reference, -1),
            hub_horizon=WEEKLY.between_dates(reference, pl.col("target_end_date")),
            people=pl.col("location").replace_strict(
                populations, default=None, return_dtype=pl.Float64
            ),
        )
        .join(known, on=[*JOINT_KEY, "start"], how="left", maintain_order="left")
        .with_columns(start_horizon=pl.col("horizon") - pl.col("hub_horizon") - 1)
        .filter(
            pl.col("hub_horizon").is_between(0, len(_LIMITS) - 1),
            pl.col("people").is_not_null(),
        )
    )
    has_start = pl.col("start_value").is_not_null() | (pl.col("start_horizon") > 0)
    if lacking := rows.filter(~has_start)["location"].unique().sort().to_list():
        _log.warning(
            "Some rate changes are left out, for %s: the week that they count from is missing.",
            some(lacking),
        )
    rows = rows.filter(has_start)
    fit, column = np.divmod(rows["index"].to_numpy(), horizons)
    edges = category_edges(rows["people"].to_numpy(), rows["hub_horizon"].to_numpy())
    starts = rows["start_value"].fill_null(0).to_numpy().round()
    scores = scores_at(joint.knots[fit, column], starts[:, None] + edges)
    missed = rows["missed"].fill_null(0).to_numpy().astype(np.int64)
    below = ndtr(scores / _spread_after_start(joint.correlations[fit], column, missed)[:, None])

    # With late data the starting week is itself a forecast. Average over its possible values.
    nodes, start_column = even_scores(_NODES), rows["start_horizon"].to_numpy() - 1
    for row in np.flatnonzero(start_column >= 0):
        knots, early, late = joint.knots[fit[row]], start_column[row], column[row]
        limits = values_at(knots[early], nodes).round() + edges[row, :, None]
        scores = scores_at(knots[late], limits.ravel()).reshape(limits.shape)
        correlation = joint.correlations[fit[row], early, late]
        below[row] = ndtr((scores - correlation * nodes) / np.sqrt(1 - correlation**2)).mean(axis=1)

    chances = np.maximum(np.diff(below, axis=1, prepend=0.0, append=1.0), 0.0)
    weeks = rows.select(joint.weeks.columns)[np.arange(len(rows)).repeat(len(CATEGORIES))]
    return weeks.with_columns(
        category=pl.Series(CATEGORIES * len(rows), dtype=pl.String), value=chances.ravel()
    )
