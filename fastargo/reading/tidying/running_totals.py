"""Convert running totals (cumulative counts) to new counts per period."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import polars as pl

from fastargo.periods import DAYS_IN_WEEK
from fastargo.reading.cells.categories import distinct_of, positions_in, rows_of_each
from fastargo.reading.table import SERIES, Table
from fastargo.reading.tidying.restarts import Rises, Totals, rises_of
from fastargo.support.errors import InputError, some
from fastargo_kernels import Bools, Floats, Ints

_LONGEST_SHARED_DAYS = DAYS_IN_WEEK + 3  # A weekly report, put off by a long weekend.
_RECENT_DAYS = 4 * DAYS_IN_WEEK
_NEW_YEAR_DAYS = DAYS_IN_WEEK + 3  # Week 1 ends by 10 January.


class _Counts(NamedTuple):
    """The new counts of one version, and how they came from its totals."""

    values: Floats  # [series, period]
    totals: Totals
    rises: Rises
    shared: Ints  # The positions of the totals whose rise is shared among the days of a gap.
    lost: Ints  # Those whose count is missing, because of a gap.
    after_blanks: Ints  # Those that are a series' first, after blank ones.


def difference(table: Table, absent: str | None) -> Table:
    """Subtract the previous total from each total. A series' first total is that period's count.

    The rise over a short gap is shared evenly among its days. After a longer gap the count is
    missing, as after any if `absent` is "missing". If it is "zero", a gap's rise all comes at its
    end.
    """
    if absent != "zero":
        table = _without_blank_series(table)
    grid, frame = _Grid(table, absent), table.frame
    totals, listed = np.full(grid.shape, np.nan), np.zeros(grid.shape, bool)
    written, earlier = frame["value"].to_numpy(), totals.copy()
    versions, changes, values = _versions(frame), [], []
    # A version may list only the revised totals, and each of those changes several counts.
    for rows in versions.values():
        cells = grid.cells[rows]
        totals.ravel()[cells], listed.ravel()[cells] = written[rows], True
        counts = grid.counts(totals, listed)
        changed = (counts.values != earlier) & ~(np.isnan(counts.values) & np.isnan(earlier))
        changed.ravel()[cells] = True
        changes.append(np.flatnonzero(changed))
        values.append(counts.values.take(changes[-1]))
        earlier = counts.values
    result = grid.rows(*grid.split(np.concatenate(changes)))
    result = result.with_columns(value=pl.Series(np.concatenate(values), nan_to_null=True))
    hindsight = None
    if "as_of" in frame.columns:
        released = np.repeat(list(versions), [len(cells) for cells in changes])
        result = result.with_columns(as_of=pl.Series(released).cast(pl.Date))
    else:
        ends = grid.rows_of(counts, counts.shared).rename({"date": "shown"})
        back = 1 - pl.lit(pl.Series(counts.totals.span[counts.shared]))
        hindsight = ends.with_columns(first=table.frequency.shift_dates(pl.col("shown"), back))
    table = replace(table, frame=result, hindsight=hindsight)
    return table.with_notes(*_notes(grid, counts))


def _versions(frame: pl.DataFrame) -> dict[int, Ints | slice]:
    """The positions of the rows of each day of release, the earliest day first."""
    if "as_of" not in frame.columns:
        return {0: slice(None)}
    days = frame["as_of"].to_physical().to_numpy()
    return {int(days[rows[0]]): rows for rows in rows_of_each(days)}


def _without_blank_series(table: Table) -> Table:
    """Leave out the series that have no total. They would pass for series with no case yet."""
    frame = table.frame
    if not frame["value"].has_nulls():
        return table
    is_blank = pl.col("value").is_null().all().over(SERIES)
    blank = frame.filter(is_blank).select(SERIES).unique().cast(pl.String).sort(SERIES)
    if not blank.height:
        return table
    listed = some(f"'{variable}' in {location}" for variable, location in blank.rows())
    if not frame["value"].count():
        raise InputError(
            f"Every running total is blank: {listed}. Choose another variable or file."
        )
    note = f"Left out {blank.height:,} series whose running totals are all blank: {listed}."
    return replace(table, frame=frame.filter(~is_blank)).with_notes(note)


class _Grid:
    """A table's series and periods, as the rows and columns of an array."""

    def __init__(self, table: Table, absent: str | None) -> None:
        frame, self.frequency, self._absent = table.frame, table.frequency, absent
        self._names = [distinct_of(frame[name]).sort() for name in SERIES]
        variable, location = (positions_in(names, frame[names.name]) for names in self._names)
        days = frame["date"].to_physical().to_numpy()
        self._first = int(days.min())
        periods = self.frequency.between(self._first, days)
        self._places = len(self._names[1])
        self.shape = len(self._names[0]) * self._places, int(periods.max()) + 1
        self.cells = (variable * self._places + location) * self.shape[1] + periods
        every_date = self._dates(np.arange(self.shape[1]))
        self._new_year = (every_date.dt.ordinal_day() <= _NEW_YEAR_DAYS).to_numpy()

    def _dates(self, periods: Ints) -> pl.Series:
        return pl.Series("date", self.frequency.shift(self._first, periods)).cast(pl.Date)

    def split(self, cells: Ints) -> tuple[Ints, Ints]:
        """The series and the period of each cell. Several times as quick as `np.divmod`."""
        series = cells // self.shape[1]
        return series, cells - series * self.shape[1]

    def rows(self, series: Ints, periods: Ints) -> pl.DataFrame:
        """`variable, location, date` of these cells."""
        variables, locations = self._names
        variable = series // self._places
        location = series - variable * self._places
        columns = variables.gather(variable), locations.gather(location), self._dates(periods)
        return pl.DataFrame(columns)

    def rows_of(self, counts: _Counts, positions: Ints) -> pl.DataFrame:
        return self.rows(counts.totals.series[positions], counts.totals.period[positions])

    def counts(self, values: Floats, listed: Bools) -> _Counts:
        """The counts from the totals in `values`. `listed` marks the cells that have a row."""
        cells = np.flatnonzero(~np.isnan(values))
        series, period = self.split(cells)
        total, first = values.take(cells), np.diff(series, prepend=-1) > 0
        span = np.where(first, 0, np.diff(cells, prepend=0))
        totals = Totals(total, np.where(first, 0.0, np.roll(total, 1)), span, series, period)
        variables = np.arange(self.shape[0]) // self._places
        rises = rises_of(totals, variables, self._new_year, self.frequency.periods_in(_RECENT_DAYS))
        counts = np.full(self.shape, np.nan)
        counts.ravel()[cells] = rises.values
        gaps, starts = np.flatnonzero(span > 1), np.flatnonzero(first)
        if self._absent == "zero":
            return _Counts(counts, totals, rises, gaps[:0], gaps[:0], gaps[:0])
        is_short = span[gaps] <= self.frequency.periods_in(_LONGEST_SHARED_DAYS)
        # Where a gap holds a restart, the last total of the year is not known.
        is_shared = is_short & ~np.isin(gaps, rises.restarts) & (self._absent is None)
        shared, lost = gaps[is_shared], gaps[~is_shared]
        after_blanks = starts[listed.argmax(axis=1)[series[starts]] < period[starts]]
        counts.ravel()[cells[lost]] = counts.ravel()[cells[after_blanks]] = np.nan
        _share(counts, cells[shared], span[shared], rises.values[shared])
        return _Counts(counts, totals, rises, shared, lost, after_blanks)


def _share(counts: Floats, ends: Ints, spans: Ints, rises: Floats) -> None:
    """Share each rise among the `spans` cells up to `ends`. Whole numbers get whole shares."""
    left = np.repeat(np.cumsum(spans), spans) - np.arange(spans.sum()) - 1  # Cells after this one.
    span, rise = np.repeat(spans, spans), np.repeat(rises, spans)
    reached = rise * (span - left - np.array([[1], [0]])) / span
    reached = np.where(rise % 1 == 0, np.rint(reached), reached)
    counts.ravel()[np.repeat(ends, spans) - left] = reached[1] - reached[0]


def _notes(grid: _Grid, counts: _Counts) -> list[str]:
    """What was assumed in the newest version."""
    totals, rises, period = counts.totals, counts.rises, grid.frequency.period

    def example(positions: Ints) -> str:
        """The largest change among these totals."""
        at = positions[np.abs(totals.total - totals.before)[positions].argmax()]
        _, location, date = grid.rows_of(counts, np.array([at])).row(0)
        before = f"from {totals.before[at]:,.10g} " if totals.span[at] else ""
        return f"such as {location}'s on {date} ({before}to {totals.total[at]:,.10g})"

    findings = (
        (
            counts.shared,
            "follow days that have no total",
            "Each rise is shared evenly among those days, which forecasts see only once that total "
            "is out. So a week is exact if it runs from one total to another, and is otherwise an "
            "estimate. If those days had no cases, set the option absent=zero.",
        ),
        (counts.lost, "follow a gap", "Their new counts are missing."),
        (
            counts.after_blanks,
            "are the first after blank ones",
            "The counts up to them are not known, and are not scored. Models see 0 for them.",
        ),
        (
            np.setdiff1d(rises.restarts, counts.lost),
            "are taken to start again from zero",
            f"Each is read as that {period}'s count.",
        ),
        (
            rises.recoveries,
            "return to their old level soon after starting again",
            "The fall is taken for a slip, and only the rise above the old level counts.",
        ),
        (
            np.setdiff1d(rises.falls, counts.lost),
            f"fall by half or more, but stay too high for one {period}'s count",
            "They give negative counts. If they start again there, give new counts instead.",
        ),
    )
    notes = [
        f"{len(positions):,} running total(s) {what}, {example(positions)}. {effect}"
        for positions, what, effect in findings
        if len(positions)
    ]
    return notes + _backlog_note(grid, counts)


def _backlog_note(grid: _Grid, counts: _Counts) -> list[str]:
    """A note if a series' first total is far above all its later counts."""
    totals = counts.totals
    starts = np.setdiff1d(np.flatnonzero(totals.span == 0), counts.after_blanks)
    later = counts.values[totals.series[starts]]
    later[np.arange(len(starts)), totals.period[starts]] = np.nan
    backlogs = starts[totals.total[starts] > 10 * np.fmax.reduce(later, axis=1).clip(10)]
    if not len(backlogs):
        return []
    _, location, date = grid.rows_of(counts, backlogs[:1]).row(0)
    return [
        f"The running total of {location} starts at {totals.total[backlogs[0]]:,.0f} on {date}, "
        "which is read as that one period's count. Use a file that goes back to the start of the "
        "series."
    ]
