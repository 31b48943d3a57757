"""Daily counts that turn into a row a week, or the reverse."""

from collections.abc import Iterator

import numpy as np

from fastargo.periods import DAILY, DAYS_IN_WEEK
from fastargo.reading.audit.evidence import Evidence, Variable
from fastargo.reading.notes import Doubt
from fastargo_kernels import Bools, Ints

# So many steps of a week, and of a day, in a row. Sparse counts hardly ever have both by chance.
_WEEKS, _DAYS = 4, 2 * DAYS_IN_WEEK
_JUMP = 3  # A week's sum is about seven times a day's count.


def turns_weekly(evidence: Evidence) -> Iterator[Doubt]:
    """One series whose spacing changes: if possible, one whose weekly rows look like sums."""
    table = evidence.table
    is_settled = table.zero_before or evidence.options.absent
    # A table of several variables cannot be a target.
    if table.frequency is not DAILY or is_settled or len(evidence.names) > 1:
        return
    variable = evidence.variables[0]
    cells = np.flatnonzero(~np.isnan(variable.values))
    weekly = cells[_runs(np.diff(cells) == DAYS_IN_WEEK, _WEEKS)]  # Quick, for all series at once.
    rows = np.unique(weekly // variable.values.shape[1]).tolist()
    if doubts := [doubt for row in rows if (doubt := _turn(variable, row))]:
        yield max(doubts, key=lambda doubt: doubt.firm)


def _turn(variable: Variable, row: int) -> Doubt | None:
    days = np.flatnonzero(~np.isnan(variable.values[row]))
    steps, values = np.diff(days), variable.values[row, days]
    weekly = _runs(steps == DAYS_IN_WEEK, _WEEKS)
    if not len(weekly) or not len(daily := _runs(steps == 1, _DAYS)):
        return None
    # Compare the two stretches that are closest in time.
    week = int(weekly[np.abs(weekly[:, None] - daily).min(axis=1).argmin()])
    day = int(daily[np.abs(daily - week).argmin()])
    a_week, a_day = values[week + 1 :][:_WEEKS].mean(), values[day:][:_DAYS].mean()
    before, after = ("week", "day") if week < day else ("day", "week")
    location, date = variable.locations[row], variable.date_of(days[max(week, day)])
    are_sums = bool(a_week > _JUMP * max(a_day, 1))
    seen = "The days between weekly rows are missing."
    if are_sums:
        seen = f"Its weekly rows hold about {a_week:,.0f} and its daily rows {a_day:,.0f}."
    return Doubt(
        f"{location} turns from a row a {before} to a row a {after} on about {date}. {seen} If "
        "such a row holds all the new counts up to its date, set absent=zero. If it holds one "
        "day's value, set absent=missing.",
        firm=are_sums,
        variable=variable.name,
        cells=[(location, date)],
    )


def _runs(marks: Bools, length: int) -> Ints:
    """The positions at which `length` marks in a row begin."""
    at = np.flatnonzero(marks)
    starts = at[: max(len(at) - length + 1, 0)]
    return starts.compress(at[length - 1 :] - starts == length - 1)
