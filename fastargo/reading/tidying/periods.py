"""Decide whether data are daily or weekly, and date each week by its last day."""

import calendar
from collections import Counter
from dataclasses import replace
from datetime import date
from itertools import pairwise
from statistics import median_low

import polars as pl

from fastargo.periods import DAILY, DAYS_IN_WEEK, DAYS_IN_YEAR, WEEKLY, Frequency, to_date, to_day
from fastargo.reading import limits
from fastargo.reading.cells.days import MONTHLY
from fastargo.reading.layouts import GOOGLE_LAYOUTS, Part
from fastargo.reading.notes import WeekStartAssumed
from fastargo.support.errors import InputError, OptionError

_IF_MISREAD = (
    "If the dates are misread, as when days and months change places, write them as 2024-01-31."
)


class MixedFrequencyError(InputError):
    """A source has both daily and weekly files."""


def settle_periods(parts: list[Part], week_label: str | None) -> tuple[list[Part], Frequency]:
    """Return the parts dated by each period's last day, and their frequency."""
    days = [part.frame["date"].unique().sort().to_list() for part in parts]
    together = sorted({day for some_days in days for day in some_days})
    _check_span(parts, together)
    dated = zip(parts, days, strict=True)
    found = {_frequency(p, d): p for p, d in dated if len(d) > 1 or p.frequency}
    if len(found) > 1:
        raise MixedFrequencyError(
            f"{found[DAILY].name} is daily and {found[WEEKLY].name} is weekly. "
            "The files of one source must have the same frequency."
        )
    if found:
        frequency = next(iter(found))
    elif len(together) > 1:
        frequency = _frequency(replace(parts[0], frame=pl.concat(p.frame for p in parts)), together)
    else:  # A single date shows no frequency, but surveillance weeks end on Saturday.
        frequency = WEEKLY if week_label or together[0].weekday() == calendar.SATURDAY else DAILY
    if frequency is DAILY:
        return parts, frequency
    _check_numbered(parts, days)
    parts = [_to_week_end(p, d[0], week_label) for p, d in zip(parts, days, strict=True)]
    ends = {part.frame["date"][0].strftime("%A"): part.name for part in parts}
    if len(ends) > 1:
        told = " and ".join(f"on {day} in {name}" for day, name in ends.items())
        raise OptionError(
            f"Weeks end {told}. Make all the files' weeks end on the same day, or check the "
            "options week_label and week_system."
        )
    return parts, frequency


def _check_numbered(parts: list[Part], days: list[list[date]]) -> None:
    """A column that mixes numbered weeks with dates must still have one last day of the week."""
    for part, ends in zip(parts, days, strict=True):
        strays = [day for day in ends if day.weekday() != ends[0].weekday()]
        if part.numbered and strays:
            problem = f"is a {strays[0]:%A}, but {ends[0]} is a {ends[0]:%A}."
            raise _fault([part], strays[0], f"{problem} Write all weeks one way.")


def _fault(parts: list[Part], day: date, problem: str) -> InputError:
    rows = (part.frame.filter(pl.col("date") == day) for part in parts)
    row = next(found for found in rows if found.height).row(0, named=True)
    return InputError(f"{row['file']}, row {row['row']}: the date {day} {problem}")


def _check_span(parts: list[Part], days: list[date]) -> None:
    if (days[-1] - days[0]).days > limits.MAX_SPAN_YEARS * DAYS_IN_YEAR:
        middle = days[len(days) // 2]
        far, other = sorted((days[0], days[-1]), key=lambda day: abs(day - middle), reverse=True)
        limit = limits.MAX_SPAN_YEARS
        problem = f"is over the limit of {limit} years from {other}. Correct it, or cut the file."
        raise _fault(parts, far, problem)


def _frequency(part: Part, days: list[date]) -> Frequency:
    """The frequency that the sorted distinct dates show. Other spacings are errors."""
    if part.frequency:
        return part.frequency
    gaps = [(later - earlier).days for earlier, later in pairwise(days)]
    usual = median_low(gaps)
    weekday, count = Counter(day.weekday() for day in days).most_common(1)[0]
    spaced_as_weeks = min(gaps) == DAYS_IN_WEEK or (len(days) <= 3 and days[0].day != days[1].day)
    if count == len(days) and spaced_as_weeks:
        return WEEKLY
    if 28 <= usual <= 31:
        raise InputError(f"{part.name} has a date a month. {MONTHLY} {_IF_MISREAD}")
    if usual > DAYS_IN_WEEK and min(gaps) > 1:
        raise InputError(
            f"{part.name} has dates about {usual} days apart. A study needs daily or weekly data. "
            + _IF_MISREAD
        )
    has_daily_stretch = gaps.count(1) >= DAYS_IN_WEEK
    if count >= max(3, 0.6 * len(days)) and not has_daily_stretch:
        stray = next(day for day in days if day.weekday() != weekday)
        problem = f"is a {stray:%A}, among weeks dated by their {calendar.day_name[weekday]}."
        raise _fault([part], stray, f"{problem} Correct it.")
    return DAILY


def _to_week_end(part: Part, first: date, option: str | None) -> Part:
    if part.numbered:
        return part
    label = option or part.week_label
    if first.weekday() == calendar.SATURDAY and not option and part.layout in GOOGLE_LAYOUTS:
        label = "end"  # Google's weeks start on Sunday or Monday, so the file was re-dated.
    if label is None and first.weekday() in (calendar.SUNDAY, calendar.MONDAY):
        # "start" gives the later end date, so a wrong guess cannot reveal a week before it is over.
        label = "start"
        last = to_date(WEEKLY.last_day(to_day(first)))
        note = WeekStartAssumed(
            f"Weeks dated on a {first:%A} are taken to start then, and so to end on "
            f"{last:%A} (option: week_label)."
        )
        part = part.with_notes(note)
    if label is None and first.weekday() != calendar.SATURDAY:
        raise OptionError(
            f"{part.name} dates its weeks on a {first:%A}, which may be their first day or their "
            "last. Set the option week_label=start or week_label=end."
        )
    if label != "start":
        return part
    return replace(part, frame=part.frame.with_columns(WEEKLY.last_dates(pl.col("date"))))
