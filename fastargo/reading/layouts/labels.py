"""Columns that may hold numbers, but identify or describe a row and are not data."""

import re

import polars as pl

from fastargo.periods import WEEKLY
from fastargo.reading.cells import headers
from fastargo.reading.cells.calendar_names import MONTH, SHORT_WEEK, SHORT_YEAR, label_in
from fastargo.reading.cells.dates import looks_like_date
from fastargo.reading.cells.headers import key
from fastargo.reading.cells.location_names import LOCATION
from fastargo.reading.cells.sheet import Sheet
from fastargo.reading.layouts.flags import is_flag

_LABELS = {
    *LOCATION, *headers.DATE, *headers.YEAR, *headers.WEEK, *headers.YEAR_WEEK, *MONTH,
    "", "index", "row", "rownumber", "no", "uid", "population", "lat", "long", "lon", "latitude",
    "longitude", "ispartial", "season", "level0",
}  # fmt: skip
_YEAR_AND_NUMBER = re.compile(r"(19|20)\d{4}([.,]0+)?")  # Of a week or a month, as 202508.
_TELLING_WEEKS = 3  # Fewer small numbers match their weeks by chance.
_IN_FIGURES = re.compile(r"(19|20)\d{6}(\.0)?|\d+([. ]+\d+){2}")
_DATED = re.compile(r"(?<![a-z])(up)?dat(e|ed|um)(?![a-z])(?<!to.date)|fecha")


def is_label(sheet: Sheet, column: str) -> bool:
    """Whether a column identifies or describes its rows, as an index or a population does."""
    if column in ("id", "x", "n") and column == sheet.frame.columns[0]:
        return sheet.frame[column].is_unique().all()
    is_named = key(sheet.namesakes.get(column, column)) in _LABELS
    return is_named or is_flag(sheet, column) or _holds_days(sheet, column)


def _holds_days(sheet: Sheet, column: str) -> bool:
    """Whether a column has dates that pass for numbers. 20240131 is a count, but for its name."""
    cell = str(sheet.frame[column][0]).strip()
    if not _IN_FIGURES.fullmatch(cell) or not looks_like_date(cell):
        return False
    return not cell.removesuffix(".0").isdigit() or bool(label_in(column) or _DATED.search(column))


def restates_dates(sheet: Sheet, column: str, dates: pl.Series) -> bool:
    """Whether a column has the weeks or years of the rows' `dates`, under a name that does not say.

    202508 shows that under any name. 8 and 2025 could be counts, and need one such as SE or yr.
    """
    name = key(column)
    has_years = _YEAR_AND_NUMBER.fullmatch(str(sheet.frame[column][0]).strip())
    if not (has_years or name in (*SHORT_WEEK, *SHORT_YEAR)):
        return False
    numbers = sheet.text(column).str.replace(",", ".").cast(float, strict=False)
    if has_years:
        is_near = (numbers // 100 - dates.dt.year()).abs() <= 1
        fits = is_near & (numbers % 100).is_between(1, WEEKLY.per_year + 1)
    elif name in SHORT_YEAR:
        fits = (numbers - dates.dt.year()).abs() <= 1
    else:  # Systems of weeks differ by one, also over the turn of a year.
        fits = (numbers - dates.dt.week()).abs().is_in([0.0, 1.0, 51.0, 52.0])
    is_telling = has_years or name in SHORT_YEAR or numbers.n_unique() >= _TELLING_WEEKS
    return bool(is_telling) and fits.count() > 0 and fits.all()
