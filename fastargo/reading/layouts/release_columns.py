"""Find the column that dates a file's versions, and read it."""

import polars as pl

from fastargo.periods import ISO_SUNDAY, WEEK_START_TO_END
from fastargo.reading.cells import headers
from fastargo.reading.cells.dates import (
    holds_dates,
    holds_weeks,
    looks_like_date,
    read_dates,
    zone_notes,
)
from fastargo.reading.cells.headers import key
from fastargo.reading.cells.numbers import is_blank
from fastargo.reading.cells.sheet import Sheet
from fastargo.reading.cells.weeks import year_and_week
from fastargo.reading.layouts.part import Request
from fastargo.reading.versions.releases import SAFE_WAIT, Dating
from fastargo.support.notes import Routine


def as_of_column(sheet: Sheet, request: Request) -> str | None:
    """The column of release dates, if the sheet has one. A stated day beats a version's name."""
    if request.options.as_of_column:
        return sheet.named(request.options.as_of_column, "as_of_column")
    column = sheet.find(headers.AS_OF)
    if column == "version" and not holds_dates(sheet, "version"):
        column = None
    stated = publication_column(sheet, request)
    # One day for a whole file says when it was downloaded, not when each value first came out.
    return stated if stated and (column or sheet.frame[stated].n_unique() > 1) else column


def publication_column(sheet: Sheet, request: Request) -> str | None:
    """A column with a name such as `release_date`, unless it is what dates the periods."""
    column = sheet.find(headers.RELEASE)
    if not column or key(column) == key(request.options.date_column or ""):
        return None
    filled = sheet.keep(~is_blank(sheet, column))
    # "Released" may count patients, but a "date" may be a spreadsheet's day number.
    if not filled.frame.height or not ("date" in key(column) or holds_dates(filled, column)):
        return None
    others = (c for c in sheet.first_columns if c != column)
    options = request.options
    periods = (
        options.date_column
        or options.week_column
        or sheet.find([*headers.DATE, *headers.WEEK, *headers.YEAR_WEEK])
        or any(
            holds_dates(sheet, c) or looks_like_date(c) or year_and_week(c, bare=True)
            for c in others
        )
    )
    return column if periods else None


def issue_column(sheet: Sheet, request: Request) -> str | None:
    """The column that names the versions. It may stand beside the column of release dates."""
    column = as_of_column(sheet, request)
    if column and key(column) in headers.RELEASE:
        issue = sheet.find(["issue", "asof"])
        if issue and is_blank(sheet, issue).any() and not is_blank(sheet, column).any():
            return column  # The stated days are enough.
        if issue and (holds_dates(sheet, issue) or holds_weeks(sheet, issue)):
            return issue
    return column


def version_columns(sheet: Sheet, request: Request) -> set[str | None]:
    return {as_of_column(sheet, request), issue_column(sheet, request)}


def dating_of(sheet: Sheet, request: Request) -> Dating:
    """What the sheet's `as_of` dates mean, judged by their column."""
    if not (column := as_of_column(sheet, request)):
        return "label"
    if holds_weeks(sheet, column):
        return "week"
    if key(column) in (*headers.RELEASE, "reporttime"):
        return "day"
    return "issue" if key(column) in ("issue", "issuedate", "version") else "label"


def releases(sheet: Sheet, request: Request) -> pl.Series | None:
    """Each row's `as_of` as Datetime, or None if the sheet has no column of release dates."""
    column, issue = as_of_column(sheet, request), issue_column(sheet, request)
    if not column or not issue:
        return None
    issues = read_dates(sheet, issue, request.options, clock=True)
    if issue == column:
        return issues
    blank = is_blank(sheet, column)
    stated = read_dates(sheet.keep(~blank), column, request.options, clock=True)
    stated = stated.gather(((~blank).cum_sum().cast(int) - 1).clip(0))  # Back to one for each row.
    # Without a stated day: the end of the week after the issue's, which may be its last data week.
    name = pl.lit(issues)
    to_week_end = WEEK_START_TO_END * (name.dt.weekday() == ISO_SUNDAY).cast(int)
    guess = name + pl.duration(days=to_week_end + SAFE_WAIT)
    day = pl.when(pl.lit(blank)).then(guess).otherwise(pl.lit(stated))
    # Of two issues that came out together, the later one must win.
    return pl.select(day + pl.duration(microseconds=name.rank("dense"))).to_series()


def release_notes(sheet: Sheet, request: Request) -> tuple[str, ...]:
    """Notes on the time zone that `releases` assumed, and on the days that it had to guess."""
    column, issue = as_of_column(sheet, request), issue_column(sheet, request)
    if not column:
        return ()
    notes = zone_notes(sheet, column, request.options, clock=True)
    if key(column) == "reporttime":  # Delphi's are in UTC, where the day is never behind the US's.
        notes = tuple(map(Routine, notes))
    if column == issue or not is_blank(sheet, column).any():
        return notes
    return (
        *notes,
        f"{sheet.name}: {is_blank(sheet, column).sum():,} row(s) have no '{column}', so they count "
        f"as released at the end of the week after their '{issue}'.",
    )
