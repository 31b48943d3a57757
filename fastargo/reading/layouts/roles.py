"""Find which columns hold the dates, the locations and the release dates, and read them."""

import re
from dataclasses import replace
from typing import Literal

import polars as pl

from fastargo.errors import InputError, some, suggest
from fastargo.geography import spelling
from fastargo.reading import headers
from fastargo.reading.dates import looks_like_date, read_dates, read_weeks
from fastargo.reading.headers import clean, key
from fastargo.reading.layouts.part import Request, relabel
from fastargo.reading.numbers import is_text
from fastargo.reading.sheet import Sheet


def keep_wanted_rows(sheet: Sheet, conditions: tuple[str, ...]) -> Sheet:
    """Apply the option `where`. Several values for one column are alternatives."""
    wanted: dict[str, list[str]] = {}
    for condition in conditions:
        name, equals, value = condition.partition("=")
        if not equals:
            raise InputError(f"The option where takes COLUMN=VALUE, not '{condition}'.")
        wanted.setdefault(sheet.named(name, "where"), []).append(clean(value).lower())
    for column, values in wanted.items():
        cells = sheet.text(column).str.to_lowercase()
        if not (mask := cells.is_in(values)).any():
            raise InputError(
                f"{sheet.name} has no row where '{column}' is '{values[0]}'. "
                + suggest(values[0], cells.unique().sort().head(1000))
            )
        sheet = sheet.keep(mask)
    return sheet


def drop_totals(sheet: Sheet) -> Sheet:
    """Leave out a last row that says "Total" and lacks a date or a location."""
    column = sheet.find(headers.DATE) or sheet.frame.columns[0]
    last = sheet.frame.row(-1, named=True)
    labelled = any(
        key(str(cell)) in ("total", "totals", "sum", "grandtotal") for cell in last.values()
    )
    undated = not any(map(str.isdigit, str(last[column] or "")))
    place = sheet.find(headers.LOCATION)
    incomplete = (undated and column != place) or (place and not last[place])
    if not (labelled and incomplete and sheet.frame.height > 1):
        return sheet
    note = f"{sheet.name}: left out the totals in row {sheet.rows[-1]}."
    return replace(sheet.keep(sheet.rows != sheet.rows[-1]), notes=(*sheet.notes, note))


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


def location_column(sheet: Sheet, request: Request, taken: set[str | None]) -> str | None:
    """The column of locations, found by its name. Columns in `taken` have other roles.

    If several columns have a suitable name, the one with the most known locations is chosen.
    """
    if request.options.location_column:
        return sheet.named(request.options.location_column, "location_column")
    named = [sheet.keys[k] for k in headers.LOCATION if k in sheet.keys]
    named = [column for column in named if column not in taken]
    if len(named) > 1:
        return max(named, key=lambda column: len(_places_in(sheet, column, request)))
    return next(iter(named), None)


def guess_location_column(
    sheet: Sheet, request: Request, columns: list[str], dates_repeat: bool
) -> str | None:
    """Find the column of locations by its cells: text that mostly names known locations."""
    if request.options.location:
        return None
    texts = [
        c for c in columns[:20] if sheet.frame[c].dtype in (pl.String, pl.Categorical, pl.Enum)
    ]
    texts = [c for c in texts if is_text(sheet.frame[c])]
    for column in texts:
        places = _places_in(sheet, column, request)
        # A column of "OK" is a status, not Oklahoma.
        if places != {"OK"} and len(places) >= min(sheet.frame[column].n_unique() / 2, 10):
            return column
    # With no geography to check against: if dates repeat, an only text column must be locations.
    lone = len(texts) == 1 and len(columns) > 1 and dates_repeat
    return texts[0] if lone and request.geography is None else None


def _places_in(sheet: Sheet, column: str, request: Request) -> set[str | None]:
    names = sheet.frame[column].unique().drop_nulls().cast(pl.String)
    return {request.resolve(name) for name in names} - {None}


def locations_of(sheet: Sheet, column: str, request: Request) -> pl.Series:
    """Each row's location as written (Categorical). A blank location is an error."""
    names = relabel(sheet.frame[column], lambda name: clean(name) or None)
    if names.has_nulls():
        problem = "the location is missing. Fill it in, or remove the row."
        raise sheet.fault(names.is_null().arg_max() or 0, column, problem)
    if "region" in key(column):  # Region 4 is not the state whose FIPS code is 4.
        numbered = {name: f"Region {spelling(name)}" for name in names.unique()}
        if all(map(request.resolve, numbered.values())):
            return relabel(names, numbered.get)
    return names
