"""Folders of dated snapshots: the date or week in a path, and undated copies of the newest."""

import re
from dataclasses import replace
from datetime import date, datetime, time, timedelta
from pathlib import PurePosixPath

import polars as pl

from fastargo.reading.cells.categories import distinct_of
from fastargo.reading.cells.headers import RELEASE, key
from fastargo.reading.cells.week_systems import decide
from fastargo.reading.cells.weeks import (
    NamedWeek,
    last_day,
    systems_with,
    week_in_name,
    without_week,
)
from fastargo.reading.layouts import WEBSITE, Part
from fastargo.reading.limits import YEARS
from fastargo.reading.options import ReadOptions, WeekSystem
from fastargo.reading.versions.releases import SAFE_WAIT
from fastargo.support.errors import OptionError, some

Found = list[tuple[PurePosixPath | None, Part]]  # Each part, with its path in its folder or zip.
_DATE_IN_NAME = re.compile(r"(?<!\d)(\d{4})([-_.]?)(\d\d)\2(\d\d)(?!\d)")
_LATEST = re.compile(r"(?<![a-z])(latest|current|newest|most.?recent)(?![a-z])")


def date_in_path(path: PurePosixPath) -> datetime | None:
    """The latest date in a file's name, or else in the name of its nearest dated folder."""
    for name in reversed(path.parts):
        found = []
        for year, _, month, day in _DATE_IN_NAME.findall(name):
            try:
                found += [datetime(int(year), int(month), int(day))] if int(year) in YEARS else []
            except ValueError:
                continue
        if found:
            return max(found)
    return None


def snapshot_layout(layout: str) -> str:
    """The name of a layout whose versions are dated by the files' paths."""
    return f"dated snapshots ({layout})"


def dated_by_week(found: Found, options: ReadOptions) -> Found:
    """Make versions of the files that are named by a year and a week, and repeat one another.

    The week may be that of the newest data, which come out during the week after it.
    """
    parts = [part for _, part in found]
    weeks = {
        i: week
        for i, (path, part) in enumerate(found)
        if path and not part.versioned and part.layout != WEBSITE and (week := _week_in_path(path))
    }
    if not _overlap([(parts[i], week) for i, week in weeks.items()]):
        return found  # They are pieces of one series.
    clues = [clue for i in weeks for clue in parts[i].week_clues]
    system = options.week_system or (decide(clues)[0] if clues else None)
    # 2024_03 may be a month, a season or any number, unless its data end near that week.
    most_behind = timedelta(weeks=8 if any(week.number > 12 for week in weeks.values()) else 2)
    wait = SAFE_WAIT if options.as_of_shift is None else 0
    days = {}
    for i, week in weeks.items():
        if not (end := _latest_end(week, system)):
            return found
        newest = parts[i].frame.drop_nulls("value").select(pl.max("date")).item() or end
        if newest > end or (not week.is_worded and end - newest > most_behind):
            return found
        days[i] = end + timedelta(wait)
    dated = {i: _released(parts[i], day) for i, day in days.items()}
    if wait:
        first = min(dated)
        dated[first] = dated[first].with_notes(
            f"{len(dated):,} snapshots are named by week, so their release days are not known. To "
            "keep future data out of forecasts, each counts as released at the end of the next "
            f"week: {dated[first].name} on {days[first]}. If you know "
            "the days from the end of a file's week to its release, set the option as_of_shift."
        )
    return [(path, dated.get(i, part)) for i, (path, part) in enumerate(found)]


def _week_in_path(path: PurePosixPath) -> NamedWeek | None:
    """The week in a file's name, or else in its folders' too, as in 2024/week45.csv."""
    return week_in_name(path.name) or week_in_name(str(path))


def _overlap(named: list[tuple[Part, NamedWeek]]) -> bool:
    """Whether files that are named for different weeks hold the same period."""
    first_in: dict[date, NamedWeek] = {}
    return any(
        first_in.setdefault(day, week) != week
        for part, week in named
        for day in distinct_of(part.frame["date"])
    )


def _latest_end(week: NamedWeek, system: WeekSystem | None) -> date | None:
    """A week's last day in `system`, or else the later of its last days."""
    year, number, _ = week
    ends = {each: last_day(year, number, each) for each in systems_with(year, number)}
    return ends[system] if system and system in ends else max(ends.values(), default=None)


def _released(part: Part, day: date) -> Part:
    if stated := [column for column in part.spare if key(column) in RELEASE]:
        raise OptionError(
            f"{part.name} is named by week, but its column '{stated[0]}' may say when it came out. "
            f"If it does, set the option as_of_column={stated[0]}. If not, rename that column."
        )
    stamp = datetime.combine(day, time())
    return replace(
        part.released_on(stamp), layout=snapshot_layout(part.layout), datings={stamp: "day"}
    )


def without_latest(found: Found) -> list[Part]:
    """Leave out the undated copy of the newest version that often lies beside dated snapshots."""
    undated = [(path, part) for path, part in found if path and not part.versioned]
    if len(undated) in (0, len(found)):
        return [part for _, part in found]
    names = {
        _bare_name(path)
        for path, part in found
        if path and (date_in_path(path) or (part.versioned and _week_in_path(path)))
    }
    copies = [
        part.name
        for path, part in undated
        if names and (_LATEST.search(str(path).lower()) or _bare_name(path) in names)
    ]
    first, *rest = (part for _, part in found if part.name not in copies)
    if copies:
        note = (
            f"Left out {some(copies)}: beside dated snapshots, a file with no date has no known "
            "release day. To use it, put that day in its name."
        )
        first = replace(first, notes=(note, *first.notes))
    return [first, *rest]


def _bare_name(path: PurePosixPath) -> str:
    """A file's name without its date or week, extensions and punctuation."""
    name = _DATE_IN_NAME.sub("", path.name).partition(".")[0]
    return key(without_week(name))
