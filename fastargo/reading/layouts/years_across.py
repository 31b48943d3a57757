"""Tables with weeks down and years or seasons across, or the reverse."""

import re
from dataclasses import dataclass, replace

import polars as pl

from fastargo.periods import WEEKLY
from fastargo.reading.cells import headers
from fastargo.reading.cells.calendar_names import MONTH
from fastargo.reading.cells.headers import key
from fastargo.reading.cells.numbers import MISSING
from fastargo.reading.cells.seasons import first_year_weeks, season_start
from fastargo.reading.cells.sheet import Sheet, shown
from fastargo.reading.cells.weeks import SYSTEMS, systems_with, week_number
from fastargo.reading.layouts.part import Request
from fastargo.reading.layouts.time_columns import may_go_by_weeks, week_number_columns, year_columns
from fastargo.support.errors import InputError, some

_YEAR_IN_HEADING = re.compile(
    r"(?P<before>\D*)(?P<year>(?:19|20)\d\d(?: ?[-–/_] ?(?:\d\d|\d{4}))?)(?:\.0)?(?P<after>\D*)"
)
_FIGURE = re.compile(r"\d[\d.,+eo ]*\*?")
_LAST_WEEK = WEEKLY.per_year + 1


@dataclass(frozen=True)
class Crossing:
    down: str  # The column of weeks, or of years.
    across: dict[str, str]  # Each column of values, and its year or week.
    weeks_are_down: bool


def years_across(sheet: Sheet, request: Request) -> Crossing | None:
    """How a sheet crosses years with weeks, if it does."""
    numbered = [column for column in sheet.frame.columns if re.search(r"\d", column)]
    if not numbered or not may_go_by_weeks(sheet, request):
        return None
    weeks, years = week_number_columns(sheet, request), year_columns(sheet, request)
    if weeks and not years and (across := _year_headings(sheet, numbered)):
        return Crossing(weeks[0], across, weeks_are_down=True)
    if weeks or not years or sheet.find(MONTH):
        return None
    numbers = {column: number for column in numbered if (number := week_number(column))}
    # 1 to 12 may be months, and numbers past 53 are something else, such as ages.
    is_worded = not all(column[0].isdigit() for column in numbers)  # As W1 is.
    are_weeks = request.options.week_system or is_worded or any(n > 12 for n in numbers.values())
    if len(numbers) < 2 or not are_weeks or max(numbers.values()) > _LAST_WEEK:
        return None
    return Crossing(years[0], {c: sheet.written[c] for c in numbers}, weeks_are_down=False)


def _year_headings(sheet: Sheet, columns: list[str]) -> dict[str, str]:
    found = {c: match for c in columns if (match := _YEAR_IN_HEADING.fullmatch(c))}
    found = {c: m for c, m in found.items() if m["year"].isdigit() or season_start(m["year"])}
    # A remark in brackets, such as "(provisional)", makes no other series.
    wording = {key(re.sub(r"\(.*\)", "", m["before"] + m["after"])): c for c, m in found.items()}
    if len(wording) > 1 or len({match["year"] for match in found.values()}) < len(found):
        names = wording.values() if len(wording) > 1 else found
        raise InputError(
            f"{sheet.name} has years across, but columns such as "
            f"{some(shown(sheet.written[c]) for c in names)} may hold different things. Keep one "
            "column for each year, and name them alike."
        )
    is_enough = len(found) > 1 or "" in wording  # A lone "population 2020" is not.
    return {column: match["year"] for column, match in found.items()} if is_enough else {}


def years_down(sheet: Sheet, request: Request) -> Sheet:
    """The sheet with a row for each year and week, if it crosses them."""
    if not (crossing := years_across(sheet, request)):
        return sheet
    down, across = crossing.down, crossing.across
    if odd := [c for c in sheet.frame.columns if c not in across and _FIGURE.fullmatch(c)]:
        raise InputError(
            f"{sheet.name}, the header row: {shown(sheet.written[odd[0]])} is not a "
            f"{'year' if crossing.weeks_are_down else 'week'} like the others. Correct it."
        )
    is_summary = sheet.text(down).str.contains(r"^\D+$")  # Such as "Total" or "Mean".
    if is_summary.any() and not is_summary.all():
        rows = some(sheet.rows.filter(is_summary))
        note = f"{sheet.name}: left out row {rows}, which names no year or week."
        sheet = sheet.keep(~is_summary).with_note(note)
    added = "year" if crossing.weeks_are_down else "week"
    if not (crossing.weeks_are_down or request.options.year_column or key(down) in headers.YEAR):
        # Once its seasons are years, the column has to be found by its name.
        written = sheet.written | {"year": sheet.written[down]}
        sheet = replace(sheet, frame=sheet.frame.rename({down: "year"}), written=written)
        down = "year"
    year, week = (added, down) if crossing.weeks_are_down else (down, added)
    is_typed = all(sheet.frame[column].dtype.is_numeric() for column in across)
    rest = sheet.frame.drop(*across, added, "value", strict=False)
    cells = (sheet.frame[column].cast(pl.Float64 if is_typed else pl.String) for column in across)
    frame = pl.concat(
        rest.with_columns(pl.lit(heading).alias(added), value=values)
        for heading, values in zip(across.values(), cells, strict=True)
    )
    names = [sheet.written[column] for column in across]
    span = f"{names[0]}' to '{names[-1]}" if len(names) > 1 else names[0]  # As messages quote it.
    written = {column: sheet.written[column] for column in rest.columns}
    long = replace(
        sheet,
        frame=frame,
        rows=pl.concat([sheet.rows] * len(across)),
        written=written | {added: span, "value": span},
    )
    long = _with_calendar_years(long, year, week)
    return _without_fillers(long, year, week, request)


def _week_numbers(sheet: Sheet, week: str) -> pl.Series:
    numbers = {text: week_number(text) for text in sheet.text(week).unique()}
    return sheet.text(week).replace_strict(numbers, return_dtype=pl.Int64)


def _with_calendar_years(sheet: Sheet, year: str, week: str) -> Sheet:
    """Replace seasons by years. All share one order of weeks, which an unfinished one may lack."""
    weeks = _week_numbers(sheet, week)
    order = list(filter(None, weeks.unique(maintain_order=True)))
    starts = {text: season_start(text) for text in sheet.text(year).unique()}
    if not all(starts.values()):
        turn = order.index(1) if 1 in order else 0
        if turn and order[turn - 1] >= WEEKLY.per_year and order[0] > order[-1]:
            raise InputError(
                f"{sheet.name}: the weeks run from {order[0]} over the turn of the year, so each "
                "year may name a season by its start or its end. Name the seasons as 2023-24."
            )
        return sheet
    if (early := first_year_weeks(order)) is None:
        return sheet  # Reading the weeks will say why.
    is_late = ~weeks.is_in(early).fill_null(False)
    years = sheet.text(year).replace_strict(starts, return_dtype=pl.Int64) + is_late.cast(int)
    note = (
        f"{sheet.name} crosses seasons with weeks, which are taken to count from January: week 1 "
        "is in a season's second year. If they do not, give each row a date."
    )
    return sheet.with_columns(years.alias(year)).with_note(note)


def _without_fillers(sheet: Sheet, year: str, week: str, request: Request) -> Sheet:
    """Leave out the cells that only fill the grid: weeks outside the data, and unreal weeks 53."""
    texts = sheet.text("value").str.to_lowercase()
    is_blank = texts.is_in([*MISSING, *(code.strip().lower() for code in request.options.missing)])
    years = sheet.text(year).str.extract(r"^(\d{4})").cast(pl.Int64)
    weeks = _week_numbers(sheet, week)
    # In how many of the week systems each year has a week 53.
    counts = {y: len(systems_with(y, _LAST_WEEK)) for y in years.drop_nulls().unique()}
    systems = years.replace_strict(counts, default=0, return_dtype=pl.Int64)
    is_last = weeks == _LAST_WEEK
    # What stands for week 53 in a year that has none, such as 0 or "-", is no value.
    fillers = texts.filter(is_last & (systems == 0) & ~texts.str.contains("[1-9]"))
    is_true_zero = (systems == len(SYSTEMS)) & texts.str.contains("0")
    is_filler = texts.is_in(fillers.implode()) & ~is_true_zero
    is_unreal = is_last & (is_blank | is_filler)
    position = years * 100 + weeks
    valued = position.filter(~is_blank & ~is_unreal).drop_nulls()
    if valued.is_empty():
        raise InputError(f"{sheet.name} has no values under its years or weeks. Check the file.")
    is_outside = is_blank & ~position.is_between(valued.min(), valued.max())
    return sheet.keep(~(is_unreal | is_outside).fill_null(False))
