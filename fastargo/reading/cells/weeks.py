"""Numbered weeks: their notations, and their days in the ISO and MMWR systems.

ISO weeks run from Monday to Sunday, and MMWR weeks from Sunday to Saturday. In both, week 1 holds
4 January. So when that day is a Sunday, as in 2026, their numbers differ for a whole year.
"""

import re
from collections.abc import Iterable
from datetime import date, timedelta
from functools import lru_cache
from typing import NamedTuple

from epiweeks import Week

from fastargo.reading.cells import headers
from fastargo.reading.cells.headers import date_text, key
from fastargo.reading.limits import YEARS
from fastargo.reading.options import WeekSystem

SYSTEMS: tuple[WeekSystem, ...] = ("iso", "mmwr")

WEEK_WORD = (
    r"(?:[ek]?w|wk|week|sunw|woche|se|sem|semana|semaine|settimana|vecka|uge|uke|viikko|tydzień)"
    r"\.?[-_ ]?"
)
# A lone letter needs two digits after it: 2026-S1 is half a year.
_WEEK = rf"(?:{WEEK_WORD}|[suv](?=\d\d)|第 ?|(?=\d\d? ?[週周주]))(?P<week>\d\d?)(?: ?[週周주])?"
_YEAR_FIRST = re.compile(rf"(?P<year>\d{{4}})[-_/, 年년]*{_WEEK}")
_WEEK_FIRST = re.compile(rf"{_WEEK}[-_/, ]+(?P<year>\d{{4}})")
_BARE = re.compile(r"(?P<year>\d{4})(?:[-_/]|(?=\d\d))(?P<week>\d\d?)(?:[.,]0+)?")
_IN_NAME = [
    re.compile(rf"{start}{form.pattern}(?!\d)", re.IGNORECASE)
    for start, form in (
        (r"(?<!\d)", _YEAR_FIRST),
        (r"(?<![a-z\d])", _WEEK_FIRST),
        (r"(?<!\d)", _BARE),
    )
]
_NUMBER = re.compile(rf"(?:{WEEK_WORD}|[suv第]\.? ?)?(\d{{1,3}})(?:[.,]0+| ?[週周주])?")


@lru_cache(maxsize=4096)
def year_and_week(text: str, *, bare: bool = False) -> tuple[int, int] | None:
    """The numbers in a label such as 2026-W01. With `bare`, also in 202601 and 2026-01."""
    text = date_text(text)
    found = _YEAR_FIRST.fullmatch(text) or _WEEK_FIRST.fullmatch(text)
    if bare and not found:
        found = _BARE.fullmatch(text)
    return (int(found["year"]), int(found["week"])) if found else None


def weeks_among(texts: Iterable[str]) -> set[tuple[int, int]]:
    """The year and week of each text that has them, as 2026-W01 and 202601 do."""
    return {found for text in texts if (found := year_and_week(text, bare=True))}


class NamedWeek(NamedTuple):
    year: int
    number: int
    is_worded: bool  # The name says that it is a week, as 2024-W03 does and 2024_03 does not.


def week_in_name(name: str) -> NamedWeek | None:
    """The year and week within a file's name."""
    for pattern in _IN_NAME:
        for found in pattern.finditer(name):
            if int(found["year"]) in YEARS:
                return NamedWeek(int(found["year"]), int(found["week"]), pattern != _IN_NAME[-1])
    return None


def without_week(name: str) -> str:
    for pattern in _IN_NAME:
        name = pattern.sub("", name)
    return name


@lru_cache(maxsize=256)
def week_number(text: str) -> int | None:
    """The number in a cell that has a week but no year, such as 5, W05 or KW 5."""
    found = _NUMBER.fullmatch(date_text(text))
    return int(found[1]) if found else None


def is_week_name(column: str) -> bool:
    """Whether a column's name allows 202601 to mean a week."""
    name = key(column)
    return "week" in name or name in (*headers.WEEK, *headers.YEAR_WEEK, "timevalue", "issue")


def named_system(column: str) -> WeekSystem | None:
    """The system that a column's name states. "Episode" and "Saison" do not state ISO."""
    name = key(column)
    if re.search("^iso|iso$|iso(week|year)|kalenderwoche|meldewoche|^(jahr)?kw$", name):
        return "iso"
    return "mmwr" if re.search("mmwr|^cdc", name) else None


@lru_cache(maxsize=512)
def weeks_in(year: int, system: WeekSystem) -> int:
    """52 or 53. In both systems, 28 December is in the last week."""
    return week_of(date(year, 12, 28), system)[0]


def systems_with(year: int, week: int) -> list[WeekSystem]:
    """The systems in which a year has a week of this number."""
    return [system for system in SYSTEMS if year in YEARS and 1 <= week <= weeks_in(year, system)]


def last_day(year: int, week: int, system: WeekSystem) -> date:
    return _first_week_end(year, system) + timedelta(weeks=week - 1)


@lru_cache(maxsize=512)
def _first_week_end(year: int, system: WeekSystem) -> date:
    return Week(year, 1, "iso" if system == "iso" else "cdc").enddate()


@lru_cache(maxsize=8192)
def week_of(day: date, system: WeekSystem) -> tuple[int, int]:
    """The number of the week that holds a day, and the day's position in it, from 0 to 6."""
    week = Week.fromdate(day, "iso" if system == "iso" else "cdc")
    return week.week, (day - week.startdate()).days
