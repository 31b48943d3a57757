"""Dates that lie far from the rest, or that break the order of the rows."""

from collections.abc import Iterator
from datetime import date

import numpy as np
import polars as pl

from fastargo.periods import DAILY, DAYS_IN_WEEK, DAYS_IN_YEAR, Frequency, to_date, to_day
from fastargo.reading.audit.evidence import Evidence, row_of_file, rows_with, spaced
from fastargo.reading.cells.categories import distinct_of
from fastargo.reading.notes import Doubt
from fastargo.support.errors import counted
from fastargo_kernels import Bools, Ints

_MOST_STRAYS = 3
_LEAST_DATES_FOR_A_STRAY = 4
_YEAR_GAP = 300  # Days. Longer than the summer break of seasonal surveillance.
_MONTHS_GAP = 90
_LONGEST_PAUSE = 5 * DAYS_IN_YEAR
_IN_ORDER = 0.7  # The least share of steps by one period, in rows that are meant to be in order.
_MONTH = 28
_MOST_ROWS = 30_000  # Series share their dates, so some of them show the order of all.


def stray_dates(evidence: Evidence) -> Iterator[Doubt]:
    """A few dates that a long gap cuts off from all the others, at either end."""
    rows = evidence.rows
    days = rows["date"].to_physical()
    days = days.filter(rows["value"].is_not_null()) if rows["value"].has_nulls() else days
    distinct = days.unique().sort().to_numpy()
    most = min(_MOST_STRAYS, len(distinct) // (_LEAST_DATES_FOR_A_STRAY + 1))
    if not most:
        return
    gaps = np.diff(distinct)
    inner = gaps[most:-most].max()
    for side, ordered in (("after", distinct[::-1]), ("before", distinct)):
        ends = np.abs(np.diff(ordered[: most + 1]))
        if not (wide := np.flatnonzero(ends > max(_MONTHS_GAP, 3 * inner))).size:
            continue
        count = int(wide[-1]) + 1
        dates = [to_date(day) for day in ordered[:count]]
        strays = rows.filter(pl.col("date").is_in(dates), pl.col("value").is_not_null())
        gap = abs(int(ordered[0] - ordered[count]))
        # A season's first week comes for all locations, and a slip of the hand for one.
        is_lone = strays["location"].n_unique() < rows["location"].n_unique() / 2
        if gap < _YEAR_GAP and not (is_lone and side == "after"):
            continue
        # Reporting may pause for a year, and a file with no zeros has no rows between outbreaks.
        is_case = rows["value"].min() == 1 and (strays["value"] <= 5).all()
        by_years = abs(gap - round(gap / DAYS_IN_YEAR) * DAYS_IN_YEAR) <= DAYS_IN_WEEK + 2
        is_slip = gap >= _YEAR_GAP and not is_case and (is_lone or by_years)
        row = strays.filter(date=dates[0]).row(0, named=True)
        yield Doubt(
            f"the date {row['date']} ({row['location']}, {row_of_file(row)}) is {gap:,} days "
            f"{side} the rest, which {'end' if side == 'after' else 'begin'} on "
            f"{to_date(ordered[count])}. If it is mistyped, correct it, or remove the row.",
            firm=is_slip or gap > _LONGEST_PAUSE,
            cells=strays.select("location", "date").iter_rows(),
        )


def dates_out_of_order(evidence: Evidence) -> Iterator[Doubt]:
    return misplaced_dates(evidence.rows, evidence.table.frequency)


def misplaced_dates(rows: pl.DataFrame, frequency: Frequency) -> Iterator[Doubt]:
    """Rows that are in the order of time, but for dates that one known slip would explain.

    Disorder alone is no doubt: a file may be sorted in any way, or not at all.
    """
    rows, follows = _in_files_order(rows)
    days = rows["date"].to_physical().to_numpy().astype(np.int64)
    moves_down = np.diff(rows["row"].to_numpy())[follows] != 0
    if follows.sum() < 3 or 0 < moves_down.sum() < len(moves_down):  # A grid has no one order.
        return
    if np.median(np.diff(days)[follows]) < 0:  # The newest row comes first.
        rows, days, follows = rows.reverse(), days[::-1], follows[::-1]
    if not _breaks(days, follows).any():
        return
    doubt = _swapped(rows, days, follows) if frequency is DAILY else None
    if doubt := doubt or _in_another_year(rows, days, follows, frequency):
        yield doubt


def _in_files_order(rows: pl.DataFrame) -> tuple[pl.DataFrame, Bools]:
    """Some series, each in its file's order, and whether each next row is of the same series."""
    if len(variables := distinct_of(rows["variable"])) > 1:
        rows = rows_with(rows, spaced(variables, 1))
    if "as_of" in rows.columns:  # A full version, since others may list only revisions.
        stamps = rows["as_of"].gather_every(rows.height // _MOST_ROWS + 1)
        rows = rows.filter(rows["as_of"] == stamps.mode().max())
    if rows.height > _MOST_ROWS:
        places = distinct_of(rows["location"])
        rows = rows_with(rows, spaced(places, len(places) * _MOST_ROWS // rows.height))
    series = [pl.col("file").to_physical(), pl.col("location").to_physical()]
    rows = rows.sort(*series, "row", maintain_order=True)
    same = rows.select(pl.all_horizontal(key == key.shift() for key in series)).to_series()
    return rows, same[1:].to_numpy()


def _breaks(days: Ints, follows: Bools) -> Bools:
    """For each step to the next row, whether it goes back in time or skips a month."""
    steps = np.diff(days)
    return follows & ((steps < 0) | (steps >= _MONTH))


def _swapped(rows: pl.DataFrame, days: Ints, follows: Bools) -> Doubt | None:
    """A spreadsheet reads 05/03 in its own order, and leaves 13/03, which it cannot, as text."""
    written = pl.col("date").dt
    other = pl.date(written.year(), written.day().clip(upper_bound=12), written.month())
    meant = rows.select(pl.when(written.day() <= 12).then(other).otherwise("date")).to_series()
    mended = meant.to_physical().to_numpy()
    if np.median(np.diff(mended)[follows]) < 0:  # The swaps may have hidden the rows' direction.
        mended, days, follows = mended[::-1], days[::-1], follows[::-1]
        rows, meant = rows.reverse(), meant.reverse()
    before, after = _breaks(days, follows).sum(), _breaks(mended, follows).sum()
    if follows.sum() < 8 or 10 * after >= before or after > 0.02 * follows.sum():
        return None
    moved = rows.with_columns(meant=meant).filter(pl.col("date") != pl.col("meant"))
    row = moved.row(0, named=True)
    return Doubt(
        f"the rows are in order only if day and month change places in "
        f"{counted(moved['date'].n_unique(), 'date')}: {row['date']} ({row_of_file(row)}) stands "
        f"where {row['meant']} belongs. A spreadsheet does this to days 1 to 12. Use the file as "
        "it was before a spreadsheet opened it"
        + ", or set the other date_order" * bool((rows["date"].dt.day() <= 12).all())
        + ".",
        firm=True,
        dates=moved["date"],
    )


def _in_another_year(
    rows: pl.DataFrame, days: Ints, follows: Bools, frequency: Frequency
) -> Doubt | None:
    """A row that fills a hole in the order but for its year, or a year that fails to turn."""
    steps, period = np.diff(days), frequency.shift(0, 1)
    slack = DAYS_IN_WEEK + 1  # A year has 52 or 53 weeks.
    years = np.round((steps - period) / DAYS_IN_YEAR)
    by_years = follows & (years != 0) & (np.abs(steps - period - years * DAYS_IN_YEAR) <= slack)
    others = follows & ~by_years
    series = np.append(0, np.cumsum(~follows))  # For each row.
    in_order, judged = (
        np.bincount(series[1:], chosen, series[-1] + 1)
        for chosen in (others & (steps == period), others)
    )
    if judged.sum() < 3 or in_order.sum() < _IN_ORDER * judged.sum():
        return None
    # In a shuffled series among ordered ones, any row may follow any other.
    by_years &= (in_order >= _IN_ORDER * judged)[series[1:]]
    lone = by_years[:-1] & by_years[1:] & (days[2:] - days[:-2] == 2 * period)
    suspects = np.flatnonzero(lone) + 1
    if not suspects.size:
        back = np.flatnonzero(by_years & (years == -1))
        back = back[[_ends_a_year(int(day), frequency) for day in days[back]]]
        # The misdated row is the one after the step back, unless the one before opens its series.
        suspects = back + np.append(False, follows)[back]
    # Rows that go through the same dates again are a copy, or another group.
    if not suspects.size or rows.select("file", "location", "date").n_unique() < 0.8 * len(days):
        return None
    index = int(suspects[0])
    has_previous = index > 0 and follows[index - 1]
    row = rows.row(index, named=True)
    meant = days[index - 1] + period if has_previous else days[index + 1] - period
    return Doubt(
        f"{row['location']}'s row for {row['date']} ({row_of_file(row)}) stands where "
        f"{to_date(meant)} belongs. Correct its year. Beside a week number, the year must be the "
        "week's own, which around 1 January is not always the calendar's.",
        firm=True,
        locations=rows["location"].gather(suspects),
        dates=rows["date"].gather(suspects),
    )


def _ends_a_year(day: int, frequency: Frequency) -> bool:
    """Whether the period that ends on `day` is the last of which most days are in its year."""
    middle = (frequency.first_day(day) + day) // 2
    return frequency.shift(middle, 1) >= to_day(date(to_date(middle).year + 1, 1, 1))
