"""Work out the day on which each version of a source was really released."""

from collections.abc import Mapping
from datetime import date, datetime, timedelta
from itertools import groupby
from typing import Literal, TypeAlias

import polars as pl

from fastargo.periods import (
    DAILY,
    DAYS_IN_WEEK,
    SATURDAY,
    WEEK_START_TO_END,
    Frequency,
    first_weekday_from,
    to_date,
    to_day,
)
from fastargo.support.notes import Routine

# What an `as_of` is: a stated "day" of release; the last day of a numbered "week"; an "issue",
# which may be a week's first day; or a "label", which may be a release day or a data week.
Dating: TypeAlias = Literal["day", "week", "issue", "label"]

# A week's data come out during the next week, on a day that we do not know.
SAFE_WAIT = DAYS_IN_WEEK
# Before this day, FluSight's `as_of` was the end of a version's last data week, not its release.
_FLUSIGHT_DATED_BY_RELEASE = date(2025, 7, 5)
_FLUSIGHT_WAIT = 4  # From Saturday to Wednesday.
# Days from the end of the week to its release, for the weeks that FluSight released late.
_FLUSIGHT_WAITS = {
    date(2023, 9, 23): 10,
    date(2023, 9, 30): 6,
    date(2024, 4, 6): 5,
    date(2024, 12, 21): 5,
    date(2024, 12, 28): 5,
    date(2025, 7, 19): 10,
    date(2025, 8, 30): 6,
    date(2025, 11, 8): 6,
    date(2026, 6, 6): 5,
}
_FLUSIGHT_KNOWN_UNTIL = date(2026, 6, 27)  # Any later week may have been late too.


def release_days(
    frame: pl.DataFrame,
    frequency: Frequency,
    shift: int | None,
    datings: Mapping[datetime, Dating],
    flusight: bool,
) -> tuple[dict[datetime, date], tuple[str, ...]]:
    """The day of release for each `as_of`, in order, and notes for the user.

    `shift` is the option `as_of_shift`. A version is judged by the versions up to its own week, so
    that adding a later one never changes what an earlier forecast knew.
    """
    day = pl.col("date")
    valued = pl.when(pl.col("value").is_not_null()).then(day)
    versions = frame.select("as_of", day, valued=valued).group_by("as_of").max().sort("as_of")
    days = {stamp: stamp.date() + timedelta(shift or 0) for stamp in versions["as_of"]}
    if shift is not None or frequency is DAILY:
        return days, ()
    notes = []
    week_end = versions["date"][0].weekday()
    issues = [stamp for stamp in days if datings.get(stamp) == "issue"]
    if issues := _weekly_issues(issues, week_end):
        days |= {stamp: stamp.date() + timedelta(WEEK_START_TO_END) for stamp in issues}
        notes.append(
            f"{len(issues):,} version(s) are dated on a {issues[0]:%A}, which is taken to name a "
            "week, as in Delphi's R client. Each counts as dated by that week's last day "
            "(option: as_of_shift)."
        )
    unstated = [row for row in versions.rows() if datings.get(row[0]) != "day"]
    if weeks := _data_weeks(unstated, days, week_end, flusight):
        on_record = 0
        for stamp, week in weeks.items():
            known = flusight and week <= _FLUSIGHT_KNOWN_UNTIL
            on_record += known
            wait = _FLUSIGHT_WAITS.get(week, _FLUSIGHT_WAIT) if known else SAFE_WAIT
            days[stamp] = week + timedelta(wait)
        counts = {True: on_record, False: len(weeks) - on_record}
        notes += [_data_week_note(count, known) for known, count in counts.items() if count]
    following = date.max
    for stamp in reversed(days):  # A version was out by the time the next one was.
        if stamp in weeks:
            days[stamp] = max(min(days[stamp], following), weeks[stamp])
        following = days[stamp]
    return days, tuple(notes)


def _weekly_issues(issues: list[datetime], week_end: int) -> list[datetime]:
    """The issues that name a week by its first day.

    Once an issue falls on another weekday, issues are plain days: those of its week, and all later.
    """
    others = (stamp for stamp in issues if stamp.weekday() != (week_end + 1) % DAYS_IN_WEEK)
    first_other = next(others, datetime.max)
    return [stamp for stamp in issues if (first_other - stamp).days >= DAYS_IN_WEEK]


def _data_weeks(
    versions: list[tuple[datetime, date, date | None]],
    days: dict[datetime, date],
    week_end: int,
    flusight: bool,
) -> dict[datetime, date]:
    """The versions that are named after a data week, each with that week's last day.

    `versions` has each `as_of`, its newest week, and its newest week that has a value. No whole
    week is published on its last day or its first, so a version that holds its own week is named
    after it. Later versions on that weekday are named in the same way, even if they only revise.
    """
    weeks = {}
    by_last_day = by_first_day = has_partial_weeks = False
    on_first_days = count = 0
    for last_day, of_week in groupby(versions, lambda row: _end_of_week(days[row[0]], week_end)):
        rows, first_day = list(of_week), last_day - timedelta(WEEK_START_TO_END)
        ahead = [(valued - days[stamp]).days for stamp, _, valued in rows if valued]
        by_first_day |= WEEK_START_TO_END in ahead
        has_partial_weeks |= any(0 < gap < WEEK_START_TO_END for gap in ahead)
        on_first_days += sum(days[stamp] == first_day for stamp, _, _ in rows)
        count += len(rows)
        # A source that is released on other days too may just have begun a partial week.
        is_weekly = not has_partial_weeks and 2 * on_first_days > count
        for stamp, newest, _ in rows:
            if days[stamp] == last_day:
                by_last_day |= newest == last_day
                in_archive = week_end == SATURDAY and last_day < _FLUSIGHT_DATED_BY_RELEASE
                # FluSight changed how it dates versions, so its earlier ones prove nothing.
                if (newest == last_day or in_archive) if flusight else by_last_day:
                    weeks[stamp] = last_day
            elif days[stamp] == first_day and by_first_day and is_weekly:
                weeks[stamp] = last_day
    return weeks


def _end_of_week(day: date, week_end: int) -> date:
    return to_date(first_weekday_from(to_day(day), week_end))


def _data_week_note(count: int, flusight: bool) -> str:
    if flusight:
        return Routine(
            f"{count:,} version(s) are dated by their last data week, as FluSight's were "
            "until July 2025. Taking those dates as release dates would leak future data into "
            "forecasts, so each version counts as released 4 days after that week ended or, if "
            "FluSight was late that week, on FluSight's release day (option: as_of_shift)."
        )
    return (
        f"{count:,} version(s) are dated by their last data week, so their release days are not "
        "known. To keep future data out of forecasts, each counts as released at the end of the "
        "next week. If you know the days from a version's date to its release, set the option "
        "as_of_shift."
    )
