"""The day on which each version really appeared."""

import calendar
import re
from datetime import date, datetime, timedelta
from pathlib import PurePosixPath

import polars as pl

from fastargo.errors import InputError
from fastargo.reading.limits import YEARS

# Until this day FluSight's `as_of` was a version's last data week.
_FLUSIGHT_DATED_BY_RELEASE = date(2025, 7, 5)
_USUAL_WAIT = 4  # From Saturday to Wednesday.
# FluSight's data weeks that took longer to appear, in days.
_FLUSIGHT_WAITS = {
    date(2023, 9, 23): 10,
    date(2023, 9, 30): 6,
    date(2024, 4, 6): 5,
    date(2024, 12, 21): 5,
    date(2024, 12, 28): 5,
}
_DATE_IN_NAME = re.compile(r"(?<!\d)(\d{4})([-_.]?)(\d\d)\2(\d\d)(?!\d)")


def date_in_path(path: PurePosixPath) -> datetime | None:
    """The latest date in a snapshot's name or else in its nearest dated folder."""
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
    """Turn `as_of` into the day of release. Of two versions on one day, the later stands."""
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
                "until July 2025, which would leak. They count as released 4 days later, or when "
                "FluSight was late, on that day (option: as_of_shift).",
            )
    if len(set(days.values())) < len(days):
        frame = frame.sort("as_of")
    frame = frame.with_columns(pl.col("as_of").replace_strict(days, return_dtype=pl.Date))
    if len(set(days.values())) < len(days):
        frame = frame.unique(["variable", "location", "date", "as_of"], keep="last")
    _refuse_early(frame, step)
    return frame, notes


def _data_week(label: date, last_week: date, flusight: bool) -> date | None:
    """The end of the week that a version is named after, if it is not named by its release."""
    if (last_week - label).days in (0, 6):  # No week is published on its last day, or its first.
        return last_week
    saturday = label.weekday() == calendar.SATURDAY
    return label if flusight and saturday and label < _FLUSIGHT_DATED_BY_RELEASE else None


def _refuse_early(frame: pl.DataFrame, step: int) -> None:
    ahead = pl.col("date").to_physical() - pl.col("as_of").to_physical()
    early = frame.filter((ahead >= step) & pl.col("value").is_not_null())
    if early.height:
        row = early.row(0, named=True)
        raise InputError(
            f"{row['file']}, row {row['row']}: the value for {row['date']} is in a version of "
            f"{row['as_of']}, before its period began. Correct the date, or set the option "
            "as_of_column or as_of_shift."
        )
