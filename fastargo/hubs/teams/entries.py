"""From a team's rows, one for each quantile or point, to its `Entry`: a row for each forecast."""

from dataclasses import replace
from datetime import timedelta

import numpy as np
import polars as pl

from fastargo.periods import DAYS_IN_WEEK, ISO_MONDAY, WEEKDAYS, WEEKLY, on_or_after
from fastargo.scoring import SERIES, Entry, widen
from fastargo.support.errors import InputError
from fastargo.support.notes import Note

# Points go through `widen` as if they were at these levels. They are in order of preference.
POINT_LEVELS = {"point": -3.0, "median": -2.0, "mean": -1.0}

_MADE = (*SERIES, "issued", "target_end_date")
_ISSUED, _END = pl.col("issued"), pl.col("target_end_date")


class DaysSummed(Note):
    """A model's daily forecasts were added up to weeks."""


def team_entry(model: str, rows: pl.DataFrame) -> tuple[Entry, pl.DataFrame]:
    """The entry, and the `issued, file, fault` of the rows that contradict others.

    Where a forecast has no point, its median stands in.
    """
    forecasts, levels, values, contradicted = widen(rows, _MADE)
    points = [pl.Series(column) for column in values[:, (levels < 0) | (levels == 0.5)].T]
    forecasts = forecasts.with_columns(
        value=pl.coalesce(*(point.fill_nan(None) for point in points), pl.lit(None, pl.Float64)),
        sd="sd" if "sd" in rows else pl.lit(None, pl.Float64),
        status=pl.col("status").fill_null("ok") if "status" in rows else pl.lit("ok"),
    )
    fault = pl.format("two values for {} on {}", "location", "target_end_date")
    faults = rows.filter(contradicted).select("issued", "file", fault=fault)
    return Entry(model, forecasts, levels[levels > 0], values[:, levels > 0]), faults


def in_weeks(entry: Entry, week_end: int | None) -> Entry:
    """Sum daily forecasts to whole weeks, which end on the weekday `week_end` (Monday is 1).

    By default that is the weekday on which the forecasts were due.
    """
    several_weekdays = pl.col("target_end_date").dt.weekday().n_unique().over("issued") > 1
    daily = pl.col("target").str.contains(r"\bday\b").fill_null(several_weekdays)
    if (days := entry.rows.filter(daily)).is_empty():
        return entry
    usual = ISO_MONDAY if days["covid_hub"].all() else days["issued"].dt.weekday().mode().sort()[0]
    return _summed(entry, daily, week_end or usual)


def from_cutoffs(entry: Entry, week_end: int | None) -> Entry:
    """Weekly forecasts, from those whose `issued` is the last day or week that the model saw.

    Days are summed to the weeks that follow the cutoff. Weeks get the date of their last day.
    """
    if (rows := entry.rows).is_empty():
        return entry
    ahead = rows.select((_END - _ISSUED).dt.total_days()).to_series()
    is_daily = (ahead == 1).any()
    if (odd := rows.filter((ahead <= 0) | ((ahead % DAYS_IN_WEEK != 0) & (not is_daily)))).height:
        file, cutoff, end = odd.select("file", _ISSUED, _END).row(0)
        raise InputError(
            f"{file} has a forecast of {end} with the cutoff {cutoff}. Only the days or weeks that "
            "follow a cutoff can be used."
        )
    weekdays = rows["issued"].dt.weekday().unique().to_list()
    first_day = ISO_MONDAY if week_end is None else week_end % DAYS_IN_WEEK + 1
    if is_daily:
        entry = _summed(entry, _END.is_not_null(), _ISSUED.dt.weekday())
    elif weekdays == [first_day]:
        entry.notes.append(
            f"The dates in {rows['file'][0]} are {WEEKDAYS[first_day - 1].capitalize()}s, and are "
            "taken as the first days of their weeks. If they are not, date each week by its end."
        )
        last_days = pl.col("issued", "target_end_date") + timedelta(DAYS_IN_WEEK - 1)
        entry = replace(entry, rows=rows.with_columns(last_days))
    horizon = WEEKLY.between_dates(_ISSUED, _END).cast(pl.Int32)
    return replace(entry, rows=entry.rows.with_columns(horizon=horizon))


def _summed(entry: Entry, daily: pl.Expr, week_end: int | pl.Expr) -> Entry:
    sums = [name for name in ("value", "observed") if name in entry.rows]
    weeks = (
        entry.rows.filter(daily)
        .with_columns(target_end_date=on_or_after(_END, week_end))
        .group_by(_MADE, maintain_order=True)
        .agg(
            pl.exclude(sums).first(),
            *(pl.when(pl.count(c) == DAYS_IN_WEEK).then(pl.col(c).sort().sum()) for c in sums),
        )
        .drop_nulls("value")
        .select(entry.rows.columns)
    )
    entry = entry.where(~daily)
    entry.notes.append(
        DaysSummed(
            f"The daily forecasts of {entry.name} are summed to whole weeks. Quantiles do not add "
            "up, so it has point scores only."
        )
    )
    blank = np.full((len(weeks), len(entry.levels)), np.nan)
    return replace(
        entry, rows=pl.concat([entry.rows, weeks]), quantiles=np.vstack([entry.quantiles, blank])
    )
