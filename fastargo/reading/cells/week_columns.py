"""Read weeks from two columns: a year or a season, and a week number."""

import re
from dataclasses import replace

import polars as pl

from fastargo.reading.cells.days import DateError, week_end
from fastargo.reading.cells.seasons import first_year_weeks, season_start
from fastargo.reading.cells.sheet import Sheet, shown
from fastargo.reading.cells.weeks import systems_with, week_number, weeks_among
from fastargo.reading.limits import YEARS
from fastargo.reading.options import WeekSystem
from fastargo.support.errors import InputError

_YEAR = re.compile(r"(\d{1,6})(?:[.,]0+| ?[年년])?")
_GROUPING = re.compile(r"(?<=^[12])[.,'\s](?=\d{3}$)")  # A year written as 2,024.


def read_weeks(sheet: Sheet, year: str, week: str, system: WeekSystem | None) -> pl.Series:
    """The last day of each row's week."""
    ends = {}
    for label, numbers in years_and_weeks(sheet, year, week)[0].items():
        try:
            ends[label] = week_end(*numbers, system)
        except DateError as error:
            at_fault = week if numbers[0] in YEARS else year
            raise _fault(sheet, (year, week), label, at_fault, str(error)) from None
    return _labels(sheet, year, week).replace_strict(ends, return_dtype=pl.Date)


def years_and_weeks(
    sheet: Sheet, year: str, week: str
) -> tuple[dict[str, tuple[int, int]], tuple[str, ...]]:
    """The year and week of each distinct pair of cells, and notes for the user."""
    numbers = {}
    seasons: dict[int, dict[str, int]] = {}
    distinct = sheet.frame.select(year, week).unique(maintain_order=True)
    for label in _labels(replace(sheet, frame=distinct), year, week):
        left, _, right = label.partition("|")
        number, plain = week_number(right), _YEAR.fullmatch(_GROUPING.sub("", left))
        if number is not None and plain:
            numbers[label] = int(plain[1]), number
        elif number is not None and (start := season_start(left)):
            seasons.setdefault(start, {})[label] = number
        else:
            problem = "is not a year and a week number. Correct it."
            raise _fault(sheet, (year, week), label, week if number is None else year, problem)
    for start, weeks in seasons.items():
        early = first_year_weeks(list(dict.fromkeys(weeks.values())))
        if early is None:
            problem = (
                f"is in a season whose summer weeks may be in {start} or {start + 1}. "
                "Add a column 'year', or a column of dates."
            )
            raise _fault(sheet, (year, week), next(iter(weeks)), year, problem)
        numbers |= {label: (start + (n not in early), n) for label, n in weeks.items()}
    note = (
        f"'{sheet.written[year]}' holds seasons, so weeks are taken to count from January: week 1 "
        "is in a season's second year. If they do not, add a column of dates."
    )
    return numbers, (note,) if seasons else ()


def weeks_exist(sheet: Sheet, columns: tuple[str, ...]) -> bool:
    """Whether each week in a column, or in one of years and one of weeks, is ISO's or MMWR's."""
    if len(columns) == 1:
        weeks = weeks_among(sheet.text(columns[0]).unique())
    else:
        try:
            weeks = set(years_and_weeks(sheet, *columns)[0].values())
        except InputError:
            return False
    return all(systems_with(*week) for week in weeks)


def _labels(sheet: Sheet, year: str, week: str) -> pl.Series:
    return sheet.text(year) + "|" + sheet.text(week)


def _fault(
    sheet: Sheet, columns: tuple[str, str], label: str, at_fault: str, problem: str
) -> InputError:
    index = (_labels(sheet, *columns) == label).arg_max() or 0
    return sheet.fault(index, at_fault, f"{shown(label.replace('|', ' week '))} {problem}")
