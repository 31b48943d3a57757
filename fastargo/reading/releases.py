"""Work out the day on which each version of a source was really released."""

import calendar
from collections.abc import Mapping
from datetime import date, datetime, timedelta
from typing import Literal, TypeAlias

import polars as pl

# What an `as_of` is: a stated "day" of release; the last day of a numbered "week"; an "issue",
# which may be a week's first day; or a "label", which may be a release day or a data week.
Dating: TypeAlias = Literal["day", "week", "issue", "label"]

SAFE_WAIT = 7  # A week's data come out during the next week, on a day that we do not know.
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
    step: int,
    shift: int | None,
    datings: Mapping[datetime, Dating],
    flusight: bool,
) -> tuple[dict[datetime, date], tuple[str, ...]]:
    """The day of release for each `as_of`, in order, and notes for the user.

    `shift` is the option `as_of_shift`.
    """
    day = pl.col("date")
    valued = pl.when(pl.col("value").is_not_null()).then(day)
    versions = frame.select("as_of", day, valued=valued).group_by("as_of").max().sort("as_of")
    days = {stamp: stamp.date() + timedelta(shift or 0) for stamp in versions["as_of"]}
    if shift is not None or step == 1:
        return days, ()
    notes = []
    week_end = versions["date"][0].weekday()
    issues = [stamp for stamp in days if datings.get(stamp) == "issue"]
    if issues and all(stamp.weekday() == (week_end + 1) % 7 for stamp in issues):
        days |= {stamp: stamp.date() + timedelta(6) for stamp in issues}
        notes.append(
            f"Every version is dated on a {issues[0]:%A}, which is taken to name a week, as in "
            "Delphi's R client. Each counts as dated by that week's last day (option: as_of_shift)."
        )
    unstated = [row for row in versions.rows() if datings.get(row[0]) != "day"]
    if weeks := _data_weeks(unstated, days, week_end, flusight):
        for stamp, week in weeks.items():
            known = flusight and week <= _FLUSIGHT_KNOWN_UNTIL
            wait = _FLUSIGHT_WAITS.get(week, _FLUSIGHT_WAIT) if known else SAFE_WAIT
            days[stamp] = week + timedelta(wait)
        on_record = sum(flusight and week <= _FLUSIGHT_KNOWN_UNTIL for week in weeks.values())
        counts = {True: on_record, False: len(weeks) - on_record}
        notes += [_data_week_note(count, known) for known, count in counts.items() if count]
    following = date.max
    for stamp in reversed(days):  # A version was out by the time the next one was.
        if stamp in weeks:
            days[stamp] = max(min(days[stamp], following), weeks[stamp])
        following = days[stamp]
    return days, tuple(notes)


def _data_weeks(
    versions: list[tuple[datetime, date, date | None]],
    days: dict[datetime, date],
    week_end: int,
    flusight: bool,
) -> dict[datetime, date]:
    """The versions that are named after a data week, each with that week's last day.

    `versions` has each `as_of`, its newest week, and its newest week that has a value.
    """
    # No whole week is published on its last day, or its first.
    on_last = [stamp for stamp, newest, _ in versions if newest == days[stamp]]
    ahead = {stamp: (valued - days[stamp]).days for stamp, _, valued in versions if valued}
    on_first = [stamp for stamp, gap in ahead.items() if gap == 6]
    first_days = [stamp for stamp, _, _ in versions if days[stamp].weekday() == (week_end + 1) % 7]
    # But a source that is released on other days too may just have begun a partial week.
    if any(0 < gap < 6 for gap in ahead.values()) or 2 * len(first_days) < len(versions):
        on_first = []
    # A version that only revises older weeks is named in the same way as the others.
    last_days = [stamp for stamp, _, _ in versions if days[stamp].weekday() == week_end]
    if flusight:
        early = [s for s in last_days if days[s] < _FLUSIGHT_DATED_BY_RELEASE]
        on_last += early if week_end == calendar.SATURDAY else []
    elif on_last:
        on_last = last_days
    weeks = {stamp: days[stamp] + timedelta(6) for stamp in (first_days if on_first else ())}
    return weeks | {stamp: days[stamp] for stamp in on_last}


def _data_week_note(count: int, flusight: bool) -> str:
    if flusight:
        return (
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
