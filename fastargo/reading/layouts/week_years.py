"""Put right a calendar year that stands beside a week number, where the file shows it to be one.

30 December 2024 is in week 1 of 2025. A file that says "2024, week 1" would date it a year early.
"""

import polars as pl

from fastargo.periods import DAYS_IN_WEEK, WEEKLY
from fastargo.reading.cells.calendar_names import MONTH
from fastargo.reading.cells.dates import read_dates
from fastargo.reading.cells.days import month_number
from fastargo.reading.cells.sheet import Sheet
from fastargo.reading.cells.week_days import fitting_systems
from fastargo.reading.cells.weeks import SYSTEMS, last_day, systems_with, week_number
from fastargo.reading.layouts.part import Request
from fastargo.reading.layouts.time_columns import (
    date_columns,
    day_columns,
    may_go_by_weeks,
    year_and_week_columns,
)
from fastargo.reading.limits import YEARS


def with_week_years(sheet: Sheet, request: Request) -> Sheet:
    """The sheet with the year that each row's week belongs to."""
    if not may_go_by_weeks(sheet, request) or not (pair := year_and_week_columns(sheet, request)):
        return sheet
    year, week = pair
    fitting = (
        c for c in day_columns(sheet, request) if fitting_systems(sheet, week, c, request.options)
    )
    dated = next(fitting, None)
    if not (evidence := dated or sheet.find(MONTH)):
        return sheet
    years = sheet.text(year).cast(pl.Float64, strict=False).cast(pl.Int64, strict=False)
    weeks = _numbers(sheet.text(week))
    if years.has_nulls() or weeks.has_nulls() or not all(y in YEARS[1:-1] for y in years.unique()):
        return sheet
    days = read_dates(sheet, evidence, request.options) if dated else None
    months = _numbers(sheet.text(evidence)) if days is None else days.dt.month()
    ahead, behind = (weeks == 1) & (months == 12), (weeks >= WEEKLY.per_year) & (months == 1)
    step = (ahead.cast(int) - behind.cast(int)).fill_null(0)
    mended = years + step if days is None else (days.dt.year() + step).zip_with(step != 0, years)
    if not (moved := mended != years).any():
        return sheet
    # A month alone proves nothing: week 1 of 2025 may be said to be in December.
    if days is None and _flaws(mended, weeks, months) >= _flaws(years, weeks, months):
        return sheet
    at = moved.arg_max() or 0
    note = (
        f"{sheet.name}: '{sheet.written[evidence]}' shows that '{sheet.written[year]}' is the "
        f"calendar year, so {moved.sum():,} row(s) at the turn of a year are moved to their week's "
        f"year, such as row {sheet.rows[at]} to week {weeks[at]} of {mended[at]}."
    )
    result = sheet.with_columns(mended.alias(year)).with_note(note)
    return result if date_columns(result, request) == pair else sheet  # Daily data need no years.


def _numbers(texts: pl.Series) -> pl.Series:
    """The numbers of weeks or of months, or null."""
    known = {t: week_number(t.rstrip("月월")) or month_number(t.lower()) for t in texts.unique()}
    return texts.replace_strict(known, return_dtype=pl.Int64)


def _flaws(years: pl.Series, weeks: pl.Series, months: pl.Series) -> int:
    """The weeks that are skipped, that are given in two months, or that do not exist."""
    rows = pl.DataFrame({"year": years, "week": weeks, "month": months}).unique().rows()
    ends = [last_day(year, week, SYSTEMS[0]) for year, week, _ in rows]
    skipped = (max(ends) - min(ends)).days // DAYS_IN_WEEK + 1 - len(set(ends))
    unreal = sum(not systems_with(year, week) for year, week, _ in rows)
    return skipped + len(ends) - len(set(ends)) + unreal
