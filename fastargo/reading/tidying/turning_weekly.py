"""Daily counts that turn into a row a week, or the reverse."""

import numpy as np
import polars as pl

from fastargo.periods import DAILY, DAYS_IN_WEEK
from fastargo.reading.layouts import distinct_of
from fastargo.reading.table import Table
from fastargo.support.errors import OptionError
from fastargo_kernels import Bools, Ints

# So many steps of a week, and of a day, in a row. Sparse counts hardly ever have both by chance.
_WEEKS, _DAYS = 4, 2 * DAYS_IN_WEEK
_JUMP = 3  # A week's sum is about seven times a day's count.


def check_daily_throughout(table: Table) -> Table:
    """Ask what a series' weekly rows hold, if they look like sums. Otherwise only add a note.

    A table of several variables cannot be a target, and is not looked at.
    """
    if table.frequency is not DAILY or len(distinct_of(table.frame["variable"])) > 1:
        return table
    known, notes = table.frame.drop_nulls("value"), []
    for location in _with_weekly_rows(known):
        rows = known.filter(location=location)
        if "as_of" in rows.columns:
            rows = rows.sort("as_of").unique("date", keep="last")
        rows = rows.sort("date")
        steps, values = np.diff(rows["date"].to_physical().to_numpy()), rows["value"].to_numpy()
        weekly, daily = _runs(steps == DAYS_IN_WEEK, _WEEKS), _runs(steps == 1, _DAYS)
        if not len(daily):
            continue
        # Compare the two stretches that are closest in time.
        week = int(weekly[np.abs(weekly[:, None] - daily).min(axis=1).argmin()])
        day = int(daily[np.abs(daily - week).argmin()])
        a_week, a_day = values[week + 1 :][:_WEEKS].mean(), values[day:][:_DAYS].mean()
        change = f"turns from a row a day to a row a week on about {rows['date'][week]}"
        if week < day:
            change = f"turns from a row a week to a row a day on about {rows['date'][day]}"
        fix = (
            "If such a row holds all the new counts up to its date, set the option absent=zero. "
            "If it holds one day's value, set absent=missing."
        )
        if a_week > _JUMP * max(a_day, 1):
            raise OptionError(
                f"{location} {change}. Its weekly rows hold about {a_week:,.0f} and its daily rows "
                f"{a_day:,.0f}. {fix}"
            )
        notes.append(f"{location} {change}. The days between weekly rows are missing. {fix}")
    return table.with_notes(*notes[:1])


def _with_weekly_rows(known: pl.DataFrame) -> list[str]:
    """The locations that have a run of values a week apart."""
    if not known.height:
        return []
    locations = distinct_of(known["location"])
    codes = known["location"].to_physical().to_numpy()
    days = known["date"].to_physical().to_numpy()
    used = np.sort(locations.to_physical().to_numpy())
    # The spare columns keep one location's last value over a week from the next one's first.
    has_value = np.zeros((len(used), np.ptp(days) + 1 + DAYS_IN_WEEK), bool)
    has_value[np.searchsorted(used, codes), days - days.min()] = True
    cells = np.flatnonzero(has_value)
    found = used[cells[_runs(np.diff(cells) == DAYS_IN_WEEK, _WEEKS)] // has_value.shape[1]]
    return sorted(locations.filter(np.isin(locations.to_physical().to_numpy(), found)))


def _runs(marks: Bools, length: int) -> Ints:
    """The positions at which `length` marks in a row begin."""
    at = np.flatnonzero(marks)
    starts = at[: max(len(at) - length + 1, 0)]
    return starts.compress(at[length - 1 :] - starts == length - 1)
