"""Compare a column of days with the column of numbered weeks beside it."""

from datetime import date

import polars as pl

from fastargo.periods import WEEK_START_TO_END
from fastargo.reading.cells.calendar_names import label_in
from fastargo.reading.cells.dates import read_dates
from fastargo.reading.cells.sheet import Sheet
from fastargo.reading.cells.weeks import SYSTEMS, named_system, week_number, week_of, year_and_week
from fastargo.reading.options import ReadOptions, WeekLabel, WeekSystem
from fastargo.support.errors import InputError

# Where in their weeks the dates lie, if all of them are first days, or all are last days.
EDGES: dict[WeekLabel, set[int]] = {"start": {0}, "end": {WEEK_START_TO_END}}


def days_if_read(sheet: Sheet, column: str, options: ReadOptions) -> pl.Series | None:
    try:
        return read_dates(sheet, column, options)
    except InputError:  # Dates that are only a clue need not be readable.
        return None


def weekdays_of(sheet: Sheet, column: str, options: ReadOptions) -> list[int]:
    days = days_if_read(sheet, column, options)
    return [] if days is None else days.dt.weekday().unique().to_list()


def fitting_systems(
    sheet: Sheet, week: str, column: str, options: ReadOptions
) -> dict[WeekSystem, set[int]]:
    """The week systems in which each date in `column` falls in the week that its row numbers.

    Each system comes with the positions that the dates have in their weeks, 0 being the first day.
    If both systems fit, those that make the dates first or last days are preferred.
    """
    if _of_different_systems(week, column):
        return {}
    if (days := days_if_read(sheet, column, options)) is None:
        return {}
    pairs: list[tuple[date, int | None]] = []
    for day, text in pl.DataFrame({"day": days, "week": sheet.text(week)}).unique().rows():
        both = year_and_week(text, bare=True)
        pairs.append((day, both[1] if both else week_number(text)))
    fits = {
        system: {week_of(day, system)[1] for day, _ in pairs}
        for system in SYSTEMS
        if all(week_of(day, system)[0] == number for day, number in pairs)
    }
    label = label_in(column)
    edges = [EDGES[label]] if label else list(EDGES.values())
    return {system: places for system, places in fits.items() if places in edges} or fits


def bounds_other_weeks(sheet: Sheet, week: str, column: str, options: ReadOptions) -> bool:
    """Whether the weeks that `column` starts or ends are neither the ISO nor the MMWR `week`."""
    label = label_in(column)
    if not label or _of_different_systems(week, column):
        return False
    is_weekly = len(weekdays_of(sheet, column, options)) == 1
    if not is_weekly or sheet.frame[column].n_unique() < sheet.frame[week].n_unique():
        return False  # Such as the start of the season.
    return EDGES[label] not in fitting_systems(sheet, week, column, options).values()


def _of_different_systems(week: str, column: str) -> bool:
    """WHO's files have columns of both systems."""
    return len({named_system(week), named_system(column)} - {None}) > 1
