"""Find what a file shows about its weeks: their system, and which day its dates stand for."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

import polars as pl

from fastargo.periods import ISO_MONDAY, ISO_SATURDAY, ISO_SUNDAY, WEEKDAYS
from fastargo.reading.cells import headers
from fastargo.reading.cells.calendar_names import USUALLY_ISO, label_in, weekdays_in
from fastargo.reading.cells.dates import is_for_weeks, is_week_range, zone_notes
from fastargo.reading.cells.headers import key
from fastargo.reading.cells.sheet import Sheet, shown
from fastargo.reading.cells.week_columns import weeks_exist, years_and_weeks
from fastargo.reading.cells.week_days import EDGES, fitting_systems, weekdays_of
from fastargo.reading.cells.week_systems import Clue, Strength
from fastargo.reading.cells.weeks import named_system, systems_with, weeks_among, year_and_week
from fastargo.reading.layouts.part import Request
from fastargo.reading.layouts.release_columns import issue_column
from fastargo.reading.layouts.time_columns import (
    date_columns,
    day_columns,
    week_headers,
    year_and_week_columns,
)
from fastargo.reading.options import WeekLabel, WeekSystem
from fastargo.support.errors import InputError, OptionError

_Found = Iterator[tuple[WeekSystem, Strength, str]]
_LETTER = re.compile(r"[^\W\d_TZ]")
_ISO_NOTATION = re.compile(r"\d{4}-w\d\d?|.*(kw|woche).*", re.IGNORECASE)
# ISO's own, which others often borrow; and the French and Nordic ones.
_LIKELY_ISO_NOTATION = re.compile(r"\d{4}(W\d\d?|-?[SsUuVv]\d\d)")


@dataclass(frozen=True)
class WeekFindings:
    clues: tuple[Clue, ...] = ()  # Empty if no date or release date is a numbered week.
    numbered: bool = False  # The periods are numbered weeks or ranges, so no label can move them.
    label: WeekLabel | None = None  # What a week column says of the dates beside it.
    notes: tuple[str, ...] = ()


def examine_weeks(sheet: Sheet, request: Request) -> WeekFindings:
    """Gather the clues in the columns that date the sheet's periods and its versions."""
    try:
        dated = date_columns(sheet, request)
    except InputError:  # A layout that needs these columns will raise it again.
        dated = ()
    found: list[tuple[WeekSystem, Strength, str]] = []
    notes = zone_notes(sheet, dated[0], request.options) if len(dated) == 1 else ()
    label: WeekLabel | None = None
    cells = [sheet.first_cell(dated[0])] if dated else sheet.first_columns
    ranged = any(map(is_week_range, cells))
    if len(dated) == 2:
        numbers, notes = years_and_weeks(sheet, *dated)
        weeks = set(numbers.values())
        found += _in_notation(sheet.text(dated[1]).unique(maintain_order=True).to_list())
    else:
        texts = _week_labels(sheet, dated[0], request) if dated else week_headers(sheet, request)
        weeks = weeks_among(texts)
        found += _in_notation(texts)
    if weeks:
        found += [*_in_weeks_53(weeks), *_in_gaps(weeks), *_in_names(sheet, dated)]
        for column in day_columns(sheet, request) if dated else ():
            if len(fits := fitting_systems(sheet, dated[-1], column, request.options)) == 1:
                found += [(min(fits), Strength.FIRM, f"the dates in '{sheet.written[column]}'")]
    elif ranged:
        label = "end"
    elif dated:
        label = _by_weekdays_named(sheet, dated[0], request)
        if not label and (week := sheet.find([*headers.WEEK, *headers.YEAR_WEEK])):
            label = _label(sheet, week, dated[0], request)
            notes += _weeks_passed_over(sheet, dated[0], request)

    issue = issue_column(sheet, request)
    if issue and (texts := _week_labels(sheet, issue, request)):
        found += [*_in_notation(texts), *_in_weeks_53(weeks_among(texts))]
        found += _in_names(sheet, (issue,))
        if dated and not weeks:
            found += _in_weekday(sheet, dated[0], label, request)
    elif not weeks:
        return WeekFindings((), ranged, label, notes)
    found.append(("mmwr", Strength.DEFAULT, "numbered weeks, and does not say of which system"))
    clues = tuple(Clue(system, strength, sheet.name, why) for system, strength, why in found)
    return WeekFindings(clues, ranged or bool(weeks), label, notes)


def _week_labels(sheet: Sheet, column: str, request: Request) -> list[str]:
    """A column's distinct cells if they are numbered weeks, and otherwise none."""
    cells, bare = sheet.frame[column], is_for_weeks(column, request.options)
    if cells.dtype.is_temporal():
        return []
    texts = filter(None, cells.cast(pl.String).unique(maintain_order=True).to_list())
    if not bare:  # Spares parsing thousands of dates.
        texts = filter(_LETTER.search, texts)
    return [text.strip() for text in texts if year_and_week(text.strip(), bare=bare)]


def _in_notation(texts: list[str]) -> _Found:
    if iso := [text for text in texts if _ISO_NOTATION.fullmatch(text)]:
        strength = Strength.FIRM if len(iso) == len(texts) else Strength.HINT
        yield "iso", strength, f"the notation {shown(iso[0])}"
    elif iso := [text for text in texts if _LIKELY_ISO_NOTATION.fullmatch(text)]:
        yield "iso", Strength.HINT, f"the notation {shown(iso[0])}"
    if mmwr := [text for text in texts if re.search("ew|sunw", text.lower())]:
        yield "mmwr", Strength.FIRM, f"the notation {shown(mmwr[0])}"


def _only_long_in(year: int) -> WeekSystem | None:
    """The system in which a year has 53 weeks, if it has 52 in the other."""
    long = systems_with(year, 53)
    return long[0] if len(long) == 1 else None


def _in_weeks_53(weeks: set[tuple[int, int]]) -> _Found:
    for year, week in sorted(weeks):
        if week == 53 and (system := _only_long_in(year)):
            yield system, Strength.FIRM, f"a week 53 in {year}"


def _in_gaps(weeks: set[tuple[int, int]]) -> _Found:
    for year, week in sorted(weeks):
        skips = week == 52 and (year + 1, 1) in weeks and (year, 53) not in weeks
        if skips and (system := _only_long_in(year)):
            yield "iso" if system == "mmwr" else "mmwr", Strength.HINT, f"no week 53 in {year}"


def _in_names(sheet: Sheet, columns: tuple[str, ...]) -> _Found:
    for column in columns:
        reason = f"the column '{sheet.written[column]}'"
        if system := named_system(column):
            yield system, Strength.FIRM, reason
        elif key(column) in USUALLY_ISO:
            yield "iso", Strength.HINT, reason
        elif column == "epiweek":
            yield "mmwr", Strength.CUSTOM, reason
    if sheet.find(["weightedili", "unweightedili"]):
        yield "mmwr", Strength.FIRM, "the columns of CDC's ILINet"
    elif sign := sheet.find(["regiontype", "geovalue", "timevalue"]):  # CDC's and Delphi's.
        yield "mmwr", Strength.CUSTOM, f"the column '{sheet.written[sign]}'"


def _by_weekdays_named(sheet: Sheet, column: str, request: Request) -> WeekLabel | None:
    """Which end of its week a date is, under a name such as "Week (Monday to Sunday)"."""
    if len(named := weekdays_in(column)) != 2:
        return None
    dated = [WEEKDAYS[day - 1][:3] for day in weekdays_of(sheet, column, request.options)]
    if "end" in re.split("|".join(named), column)[0]:  # "Ending Sunday, from Monday"
        named.reverse()
    return "start" if dated == named[:1] else "end" if dated == named[1:] else None


def _weeks_passed_over(sheet: Sheet, column: str, request: Request) -> tuple[str, ...]:
    """A note if the dates were chosen because the numbered weeks beside them are of no system."""
    if request.options.date_column or key(column) in headers.DATE:
        return ()
    if not (pair := year_and_week_columns(sheet, request)):
        return ()
    if weeks_exist(sheet, pair) and fitting_systems(sheet, pair[1], column, request.options):
        return ()
    return (
        f"{sheet.name}: the weeks in '{sheet.written[pair[1]]}' are neither ISO nor MMWR weeks, so "
        f"the rows are dated by '{sheet.written[column]}' (options: date_column, week_column).",
    )


def _label(sheet: Sheet, week: str, column: str, request: Request) -> WeekLabel | None:
    """Whether the dates in `column` are the first or the last days of the weeks beside them."""
    if request.options.week_label or label_in(column):
        return None
    weekdays = weekdays_of(sheet, column, request.options)
    if weekdays not in ([ISO_MONDAY], [ISO_SATURDAY], [ISO_SUNDAY]):
        return None  # Only Mondays, Saturdays and Sundays begin or end numbered weeks.
    if column == week:  # Delphi's R client writes an epiweek as its Sunday.
        return "start" if column == "epiweek" and weekdays == [ISO_SUNDAY] else None
    fits = fitting_systems(sheet, week, column, request.options)
    stated = request.options.week_system or named_system(week)
    if stated and stated not in fits:
        raise OptionError(
            f"{sheet.name}: the dates in '{sheet.written[column]}' are not in the "
            f"{stated.upper()} weeks of '{sheet.written[week]}'. Correct them, or set the option "
            "week_label=start or week_label=end to go by the dates alone."
        )
    if len(fits) > 1:
        texts = sheet.text(week).unique().to_list()
        stated = stated or next((system for system, _, _ in _in_notation(texts)), None)
        fits = {system: places for system, places in fits.items() if system == stated}
    places = next(iter(fits.values()), None)
    return next((label for label, edge in EDGES.items() if places == edge), None)


def _in_weekday(sheet: Sheet, column: str, label: str | None, request: Request) -> _Found:
    """Versions that are numbered by week follow the weeks that the dates stand for."""
    weekdays = weekdays_of(sheet, column, request.options)
    label = request.options.week_label or label_in(column) or label
    reason = f"the dates in '{sheet.written[column]}'"
    if weekdays == [ISO_MONDAY] or (weekdays == [ISO_SUNDAY] and label == "end"):
        yield "iso", Strength.CUSTOM, reason
    elif weekdays in ([ISO_SATURDAY], [ISO_SUNDAY]):
        yield "mmwr", Strength.CUSTOM, reason
