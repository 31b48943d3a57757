"""Work out the day on which each version of a source was really released."""

import calendar
import re
from datetime import date, datetime, timedelta
from pathlib import PurePosixPath

import polars as pl

from fastargo.errors import InputError
from fastargo.reading.limits import YEARS

# Before this day, FluSight's `as_of` was the end of a version's last data week, not its release.
_FLUSIGHT_DATED_BY_RELEASE = date(2025, 7, 5)
_USUAL_WAIT = 4  # From Saturday to Wednesday.
# Days from the end of the week to its release, for the weeks that FluSight released late.
_FLUSIGHT_WAITS = {
    date(2023, 9, 23): 10,
    date(2023, 9, 30): 6,
    date(2024, 4, 6): 5,
    date(2024, 12, 21): 5,
    date(2024, 12, 28): 5,
}
_DATE_IN_NAME = re.compile(r"(?<!\d)(\d{4})([-_.]?)(\d\d)\2(\d\d)(?!\d)")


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


def settle_releases(
    frame: pl.DataFrame, step: int, shift: int | None
) -> tuple[pl.DataFrame, tuple[str, ...]]:
    """Turn `as_of` into the day of release. Also returns notes for the user.

    `shift` is the option `as_of_shift`. If two versions fall on one day, the later one's values
    win.
    """
    versions = frame.group_by("as_of").agg(pl.col("date").max()).sort("as_of").rows()
    flusight = any(name.startswith("wk inc flu") for name in frame["variable"].unique())
    days = {stamp: stamp.date() + timedelta(shift or 0) for stamp, _ in versions}
    notes: tuple[str, ...] = ()
    if shift is None and step == 7:
        late = {
            stamp: week + timedelta(_FLUSIGHT_WAITS.get(week, _USUAL_WAIT))
            for stamp, last in versions
            if (week := _data_week(stamp.date(), last, flusight))
        }
        if late:
            days |= late
            notes = (
                f"{len(late):,} version(s) are dated by their last data week, as FluSight's were "
                "until July 2025. Taking those dates as release dates would leak future data into "
                "forecasts, so each version counts as released 4 days after that week ended or, if "
                "FluSight was late that week, on FluSight's release day (option: as_of_shift).",
            )
    if len(set(days.values())) < len(days):
        frame = frame.sort("as_of")
    frame = frame.with_columns(pl.col("as_of").replace_strict(days, return_dtype=pl.Date))
    if len(set(days.values())) < len(days):
        frame = frame.unique(["variable", "location", "date", "as_of"], keep="last")
    _refuse_early(frame, step)
    return frame, notes


def _data_week(label: date, last_week: date, flusight: bool) -> date | None:
    """The end of the week that a version is named after, or None if `label` is its release."""
    if (last_week - label).days in (0, 6):  # No week is published on its last day, or its first.
        return last_week
    saturday = label.weekday() == calendar.SATURDAY
    return label if flusight and saturday and label < _FLUSIGHT_DATED_BY_RELEASE else None


def _refuse_early(frame: pl.DataFrame, step: int) -> None:
    """Refuse a value that was supposedly released before its period began."""
    ahead = pl.col("date").to_physical() - pl.col("as_of").to_physical()
    early = frame.filter((ahead >= step) & pl.col("value").is_not_null())
    if early.height:
        row = early.row(0, named=True)
        raise InputError(
            f"{row['file']}, row {row['row']}: the value for {row['date']} is in a version of "
            f"{row['as_of']}, before its period began. Correct the date, or set the option "
            "as_of_column or as_of_shift."
        )
