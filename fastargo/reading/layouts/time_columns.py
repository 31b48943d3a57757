"""Find which columns hold the dates and the release dates, and read them."""

import re
from typing import Literal

import polars as pl

from fastargo.errors import InputError, some
from fastargo.reading import headers
from fastargo.reading.dates import looks_like_date, read_dates, read_weeks
from fastargo.reading.headers import key
from fastargo.reading.layouts.part import Request
from fastargo.reading.sheet import Sheet


def date_columns(sheet: Sheet, request: Request) -> tuple[str, ...]:
    """The names of the date columns: `(date,)`, `(year, week)`, or `()` if there are none."""
    options = request.options
    year, week = sheet.find(headers.YEAR), sheet.find(headers.WEEK)
    column = sheet.find(headers.DATE)
    if options.date_column:
        column = sheet.named(options.date_column, "date_column")
    if year and week and column in (None, week) and len(sheet.text(week)[0]) <= 4:
        return year, week
    if column and (options.date_column or _holds_dates(sheet, column)):
        return (column,)
    versions = as_of_column(sheet, request)
    dated = [c for c in sheet.frame.columns[:50] if c != versions and _holds_dates(sheet, c)]
    if dated and not column and looks_like_date(dated[0]):
        raise InputError(
            f"{sheet.name} has no row of column names. Add one, such as date,location,value."
        )
    if len(dated) > 1:
        raise InputError(
            f"{sheet.name} has dates in several columns: {some(dated)}. "
            "Choose with the option date_column."
        )
    if column and not (dated and key(column) in ("day", "week", "month", "time")):
        return (column,)
    return tuple(dated)


def _holds_dates(sheet: Sheet, column: str) -> bool:
    cells = sheet.frame[column].head(20).drop_nulls().head(3).cast(pl.String)
    return any(map(looks_like_date, cells))


def dates_of(sheet: Sheet, columns: tuple[str, ...], request: Request) -> pl.Series:
    """The date of each row, from the columns that `date_columns` found."""
    if len(columns) == 2:
        return read_weeks(sheet, *columns)
    return read_dates(sheet, columns[0], request.options.date_order)


def week_label(columns: tuple[str, ...]) -> Literal["start", "end"] | None:
    """Whether the date columns' names imply that weeks are dated by their first or last day."""
    if len(columns) == 2 or re.search(r"end(ing|ed)?(date)?$", key(columns[0])):
        return "end"
    return "start" if re.search("start|begin|commenc", key(columns[0])) else None


def as_of_column(sheet: Sheet, request: Request) -> str | None:
    """The column of release dates, if the sheet has one."""
    if request.options.as_of_column:
        return sheet.named(request.options.as_of_column, "as_of_column")
    column = sheet.find(headers.AS_OF)
    return None if column == "version" and not _holds_dates(sheet, "version") else column


def releases(sheet: Sheet, request: Request) -> pl.Series | None:
    """Each row's `as_of` as Datetime, or None if the sheet has no column of release dates."""
    column = as_of_column(sheet, request)
    return read_dates(sheet, column, request.options.date_order, clock=True) if column else None
