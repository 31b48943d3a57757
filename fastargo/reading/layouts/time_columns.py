"""Find which columns hold the dates, and read them."""

import re

import polars as pl

from fastargo.periods import DAYS_IN_WEEK, WEEK_START_TO_END
from fastargo.reading.cells import headers
from fastargo.reading.cells.calendar_names import SHORT_WEEK, SHORT_YEAR, label_in
from fastargo.reading.cells.dates import (
    holds_dates,
    holds_weeks,
    is_week_range,
    looks_like_date,
    read_dates,
)
from fastargo.reading.cells.headers import key
from fastargo.reading.cells.location_names import LOCATION
from fastargo.reading.cells.seasons import season_start
from fastargo.reading.cells.sheet import Sheet
from fastargo.reading.cells.week_columns import read_weeks, weeks_exist
from fastargo.reading.cells.week_days import bounds_other_weeks, days_if_read
from fastargo.reading.cells.weeks import (
    is_week_name,
    named_system,
    week_number,
    weeks_among,
    year_and_week,
)
from fastargo.reading.layouts.part import Request
from fastargo.reading.layouts.release_columns import version_columns
from fastargo.support.errors import InputError, OptionError, some

_FOUR_DIGITS = re.compile(r"\d{4}")
_ABOUT_THE_FILE = re.compile("publi|updat|releas|issue|extract|snapshot|creat|stand$")
_PERIOD = ("timeperiod", "period", "periodname", "periodid", "periode", "periodo")


def date_columns(sheet: Sheet, request: Request) -> tuple[str, ...]:
    """The names of the date columns: `(date,)`, `(year, week)`, or `()` if there are none."""
    options = request.options
    if options.year_column or options.week_column:
        return _named_weeks(sheet, request)
    if options.date_column:
        named = sheet.named(options.date_column, "date_column")
        pair = year_and_week_columns(sheet, request, named)
        return pair if named in pair else (named,)
    column = sheet.find(headers.DATE)
    if not (column or sheet.find(headers.WEEK)) and _has_dates_across(sheet, request):
        return ()
    if may_go_by_weeks(sheet, request) or _holds_seasons(sheet, column or ""):
        weeks = year_and_week_columns(sheet, request) or _year_week_column(sheet, column)
        if weeks:
            return _weeks_or_days(sheet, request, weeks)
    if column and holds_dates(sheet, column):
        return (column,)
    dated = _dated(sheet, request)
    if dated and not column and looks_like_date(dated[0]):
        raise InputError(
            f"{sheet.name} has no row of column names. Add one, such as date,location,value."
        )
    if column and holds_weeks(sheet, column):
        return _weeks_or_days(sheet, request, (column,))
    if len(weeks := tuple(c for c in dated if holds_weeks(sheet, c))) == 1:
        return _weeks_or_days(sheet, request, weeks)
    dated = [c for c in dated if not _dates_the_file(sheet, c)] or dated
    if len(dated) > 1 and (bound := _week_bound(sheet, request, dated)):
        return (bound,)
    if len(dated) > 1:
        raise OptionError(
            f"{sheet.name} has dates in several columns: {some(dated)}. "
            "Choose with the option date_column."
        )
    if column and not (dated and key(column) in ("day", "month", "time", *headers.WEEK)):
        return (column,)
    if dated or any(map(looks_like_date, sheet.frame.columns)) or week_headers(sheet, request):
        return tuple(dated)
    # These may hold a spreadsheet's day numbers. If not, reading them will say what is wrong.
    bounds = [c for c in sheet.first_columns if label_in(c) and re.search("week|date", c)]
    return tuple([*sheet.find_all(_PERIOD), *bounds][:1])


def date_headers(sheet: Sheet) -> list[str]:
    """The columns whose names are dates."""
    return [column for column in sheet.frame.columns if looks_like_date(column)]


def _has_dates_across(sheet: Sheet, request: Request) -> bool:
    """Under headings that are dates, a column of dates says something else, such as "updated"."""
    if not (across := date_headers(sheet) or week_headers(sheet, request)):
        return False
    if len(across) > 1 and sheet.find(LOCATION):
        return True
    return bool(dated := _dated(sheet, request)) and all(_dates_the_file(sheet, c) for c in dated)


def _dates_the_file(sheet: Sheet, column: str) -> bool:
    """Whether a column only says when the file was made. A row of totals may have no date in it."""
    if not _ABOUT_THE_FILE.search(key(column)):
        return False
    return sum(map(looks_like_date, sheet.text(column).unique())) == 1


def may_go_by_weeks(sheet: Sheet, request: Request) -> bool:
    """False if an option or a usual name shows at a glance that a column of dates will be read."""
    options = request.options
    column = options.date_column or sheet.find(headers.DATE)
    by_option = bool(options.year_column or options.week_column)
    return by_option or not column or key(column) in (*headers.WEEK, *headers.YEAR, "month")


def _named_weeks(sheet: Sheet, request: Request) -> tuple[str, ...]:
    """The columns that the options year_column and week_column name or leave to be found."""
    options = request.options
    if options.date_column:
        raise OptionError(
            "The option date_column cannot be used with year_column or week_column. Unset one."
        )
    if pair := year_and_week_columns(sheet, request):
        return pair
    week = options.week_column and sheet.named(options.week_column, "week_column")
    if week and year_and_week(sheet.first_cell(week), bare=True):
        return (week,)
    lacking, option = ("years", "year_column") if week else ("week numbers", "week_column")
    raise OptionError(
        f"{sheet.name} has no column of {lacking} among: {some(sheet.written.values(), 8)}. "
        f"Name it with the option {option}."
    )


def _holds_seasons(sheet: Sheet, column: str) -> bool:
    if not season_start(sheet.first_cell(column)):
        return False
    cells = sheet.text(column).unique()
    return all(season_start(cell) or cell.isalpha() for cell in cells)  # Such as "Total".


def week_number_columns(sheet: Sheet, request: Request) -> list[str]:
    """The columns that may hold a week's number without its year, the likeliest first."""
    named = request.options.week_column
    weeks = [sheet.named(named, "week_column")] if named else sheet.find_all(headers.WEEK)
    weeks = [c for c in weeks if len(cell := sheet.first_cell(c)) <= 4 or week_number(cell)]
    if weeks or named or not (short := sheet.find_all(SHORT_WEEK)) or day_columns(sheet, request):
        return weeks
    return [c for c in short if all(map(week_number, sheet.text(c).head(50).replace("", "1")))]


def year_columns(sheet: Sheet, request: Request) -> list[str]:
    """The columns of years, and then those of seasons."""
    if request.options.year_column:
        return [sheet.named(request.options.year_column, "year_column")]
    seasons = [c for c in sheet.first_columns if _holds_seasons(sheet, c)]
    short = [c for c in sheet.find_all(SHORT_YEAR) if _FOUR_DIGITS.fullmatch(sheet.first_cell(c))]
    return [c for c in sheet.find_all(headers.YEAR) + short if c not in seasons] + seasons


def year_and_week_columns(
    sheet: Sheet, request: Request, named: str | None = None
) -> tuple[str, ...]:
    """A column of years or seasons and a column of week numbers, of one system; or else `()`."""
    if not (weeks := week_number_columns(sheet, request)):
        return ()
    week = named if named and named in weeks else weeks[0]
    if week != named and named_system(week):  # WHO gives both systems, and collects by ISO's.
        wanted = request.options.week_system or "iso"
        week = next((c for c in weeks if named_system(c) == wanted), week)
    years = year_columns(sheet, request)
    alike = (c for c in years if named_system(c) == named_system(week))
    year = next((c for c in alike if not _holds_seasons(sheet, c)), next(iter(years), None))
    return (year, week) if year else ()


def _year_week_column(sheet: Sheet, likeliest: str | None) -> tuple[str, ...]:
    """A column that is named for weeks and has a year in each cell, or else `()`."""
    columns = [likeliest] if likeliest else sheet.find_all([*headers.WEEK, *headers.YEAR_WEEK])
    return tuple(column for column in columns if holds_weeks(sheet, column))[:1]


def _dated(sheet: Sheet, request: Request) -> list[str]:
    """The columns whose cells are dates or weeks, other than release dates and seasons."""
    versions = version_columns(sheet, request)
    columns = [c for c in sheet.first_columns if c not in versions and holds_dates(sheet, c)]
    return [column for column in columns if not _holds_seasons(sheet, column)]


def day_columns(sheet: Sheet, request: Request) -> list[str]:
    """The columns of days that may date the rows' periods."""
    columns = [c for c in _dated(sheet, request) if not holds_weeks(sheet, c)]
    return [c for c in columns if not (_ABOUT_THE_FILE.search(key(c)) or "report" in key(c))]


def _weeks_or_days(sheet: Sheet, request: Request, weeks: tuple[str, ...]) -> tuple[str, ...]:
    """The columns of numbered weeks, unless a column of days dates the rows better."""
    if not (days := day_columns(sheet, request)):
        return weeks
    if len(days) == 1 and sheet.frame[days[0]].n_unique() > sheet.frame[list(weeks)].n_unique():
        return (days[0],)  # The data are daily.
    column = _week_bound(sheet, request, days) or next(filter(label_in, days), None)
    if column and is_week_range(sheet.first_cell(column)):
        return (column,)
    if not weeks_exist(sheet, weeks):
        return (column or days[0],) if column or len(days) == 1 else weeks
    # Without a name that says so, a date outside its week may be the day of a report.
    if column and bounds_other_weeks(sheet, weeks[-1], column, request.options):
        return (column,)
    return weeks


def _week_bound(sheet: Sheet, request: Request, columns: list[str]) -> str | None:
    """Of several columns of days, one of ranges, or one of two that begin and end each week."""
    if ranges := [column for column in columns if is_week_range(sheet.first_cell(column))]:
        return ranges[0]
    bounds = {label_in(column): column for column in columns}
    if len(columns) != 2 or bounds.keys() != {"start", "end"}:
        return None
    first, last = (days_if_read(sheet, bounds[end], request.options) for end in ("start", "end"))
    if first is None or last is None:
        return bounds["start" if first is None else "end"]  # Reading it will say what is wrong.
    apart = set((last - first).dt.total_days().unique())
    if apart == {DAYS_IN_WEEK}:  # Each end is the next week's first day.
        return bounds["start"]
    return bounds["end"] if apart == {WEEK_START_TO_END} else None


def week_headers(sheet: Sheet, request: Request) -> list[str]:
    """The column names that are numbered weeks, as written.

    202601 and 2026-01 may be months, unless one of them is past 12 or `week_system` is set.
    """
    names = [name for name in sheet.written.values() if _FOUR_DIGITS.search(name)]
    names = [name for name in names if year_and_week(name, bare=True)]
    numbers = [number for _, number in weeks_among(names)]
    if not all(map(season_start, names)) and (request.options.week_system or max(numbers) > 12):
        return names
    return [name for name in names if year_and_week(name)]


def dates_of(sheet: Sheet, columns: tuple[str, ...], request: Request) -> pl.Series:
    """The date of each row, from the columns that `date_columns` found."""
    if len(columns) == 2:
        return read_weeks(sheet, columns[0], columns[1], request.options.week_system)
    column = columns[0]
    # A lone 2022-23 under a name for weeks is week 23.
    if _holds_seasons(sheet, column) and (
        not is_week_name(column) or sheet.frame[column].n_unique() > 1
    ):
        problem = "this is a season, not a date or a week. Add a column of dates or week numbers."
        raise sheet.fault(0, column, problem)
    return read_dates(sheet, column, request.options)
