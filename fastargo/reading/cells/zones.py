"""Find the day that a time stands for.

Databases often write a local midnight in UTC: Sunday in Manila becomes Saturday at 16:00. Read as
written, the week that begins then would seem to be over.
"""

import re
from collections.abc import Sequence
from datetime import UTC, date, datetime, time, timedelta
from itertools import groupby, pairwise

import polars as pl

from fastargo.periods import WEEK_START_TO_END
from fastargo.reading.cells.days import DateError
from fastargo.support.errors import OptionError

_OFFSET = re.compile(r"(?:utc|gmt)?([-+])(0?\d|1[0-4])(?::?([0-5]\d))?", re.IGNORECASE)
_MIDNIGHT, _NOON = time(), time(12)
_HOUR = timedelta(hours=1)
_FURTHEST_EAST = 14 * _HOUR
_WIDEST_COUNTRY = 5 * _HOUR
_UTC_MIDNIGHTS = "has times that are all midnight in UTC, so the days in UTC are taken"


class ZoneError(DateError):
    def __init__(self, index: int, problem: str) -> None:
        super().__init__(problem)
        self.index = index  # Of the time that shows the problem.


def utc_offset(text: str) -> timedelta | None:
    """The offset in a text such as +08:00, -0330, UTC+8 or Z. None for any other text."""
    if text.lower() in ("z", "utc", "gmt"):
        return timedelta()
    if not (found := _OFFSET.fullmatch(text)):
        return None
    size = timedelta(hours=int(found[2]), minutes=int(found[3] or 0))
    return -size if found[1] == "-" else size


def _local_times(in_utc: list[datetime], zone: str) -> list[datetime]:
    """What the clocks of `zone` show at these times."""
    if (offset := utc_offset(zone)) is not None:
        return [moment + offset for moment in in_utc]
    try:
        there = pl.Series(in_utc, dtype=pl.Datetime("us")).dt.convert_time_zone(zone)
    except pl.exceptions.PolarsError:
        raise OptionError(
            f"There is no time zone '{zone}', which the option timezone names. Give a name such "
            "as Asia/Manila, or an offset such as UTC+08:00."
        ) from None
    return there.dt.replace_time_zone(None).to_list()


def period_days(
    moments: Sequence[datetime], zone: str | None, *, is_local: bool = False
) -> tuple[list[date], str | None]:
    """The day of each time that dates a period, and a doubt that completes "COLUMN ...".

    `zone` is the option timezone. `is_local` says that the column itself names a place's zone.
    """
    written = [moment.date() for moment in moments]
    if all(moment.time() == _MIDNIGHT or moment.time() >= time(23, 59) for moment in moments):
        return written, None
    if zone:
        return [moment.date() for moment in _in_zone(moments, zone)], None
    timed = [moment for moment in moments if _is_timed(moment)]
    if _are_utc_midnights(timed):
        days = [_in_utc(moment).date() for moment in moments]
        return days, None if days == written else _UTC_MIDNIGHTS
    moved = [i for i, m in enumerate(moments) if _is_timed(m) and _day_it_marks(m) != m.date()]
    if not moved or not all(map(_could_be_midnight, timed)):
        in_utc = any(moment.utcoffset() == timedelta() for moment in timed)
        return written, "has times in UTC, whose days are taken as written" if in_utc else None
    if is_local or not _are_suspect(moments):
        return written, "has times of day, whose days are taken as written"
    raise ZoneError(moved[0], _question(moments[moved[0]]))


def release_times(
    moments: Sequence[datetime], zone: str | None
) -> tuple[list[datetime], str | None]:
    """Each release's local time, but never an earlier one than is written. Also returns a doubt."""
    times = [moment.replace(tzinfo=None) for moment in moments]
    if all(moment.time() == _MIDNIGHT for moment in moments):
        return times, None
    timed = [moment for moment in moments if _is_timed(moment)]
    doubt = None
    if zone:
        times = list(map(max, times, _in_zone(moments, zone)))
    elif _are_utc_midnights(timed):
        doubt = _UTC_MIDNIGHTS if any(m.date() < _in_utc(m).date() for m in timed) else None
        times = list(map(max, times, map(_in_utc, moments)))
    elif any(m.tzinfo and (_in_utc(m) + _FURTHEST_EAST).date() > m.date() for m in timed):
        doubt = "has release times, whose days are taken as written"
    # Of two releases that are written with different offsets, the later must stay the later.
    zoned = sorted((moment, i) for i, moment in enumerate(moments) if moment.tzinfo)
    for (before, i), (after, j) in pairwise(zoned):
        times[j] = max(times[j], times[i] + timedelta(microseconds=after > before))
    return times, doubt


def day_elsewhere(moment: datetime) -> date:
    """The day that a lone time may stand for in another zone, or else its day as written."""
    clock = _edge(moment).time()
    is_plain = clock == _MIDNIGHT or (clock == _NOON and not moment.tzinfo)
    return _day_it_marks(moment) if _could_be_midnight(moment) and not is_plain else moment.date()


def _is_timed(moment: datetime) -> bool:
    """Whether it is more than a plain date, which no zone may move."""
    return moment.tzinfo is not None or moment.time() != _MIDNIGHT


def _in_utc(moment: datetime) -> datetime:
    return moment.astimezone(UTC).replace(tzinfo=None) if moment.tzinfo else moment


def _are_utc_midnights(timed: Sequence[datetime]) -> bool:
    return all(_in_utc(moment).time() == _MIDNIGHT for moment in timed)


def _edge(moment: datetime) -> datetime:
    """A time, or the minute after it if it could be a day's last, as 23:59:59 is."""
    is_last = moment.minute % 15 == 14 and moment.second in (0, 59)
    return moment.replace(second=0, microsecond=0) + timedelta(minutes=1) if is_last else moment


def _could_be_midnight(moment: datetime) -> bool:
    edge = _edge(moment)
    return not (edge.minute % 15 or edge.second or edge.microsecond)  # Zones differ by quarters.


def _day_it_marks(moment: datetime) -> date:
    """The day that begins at this time somewhere or, for a day's last minute, that ends."""
    edge = _edge(_in_utc(moment))
    return (edge + _FURTHEST_EAST).date() - timedelta(edge != _in_utc(moment))


def _in_zone(moments: Sequence[datetime], zone: str) -> list[datetime]:
    """The times on the clocks of `zone`. A time without a zone is in UTC only if that fits."""
    local = _local_times([_in_utc(moment) for moment in moments], zone)
    timed = [there for moment, there in zip(moments, local, strict=True) if _is_timed(moment)]
    are_midnights = all(map(_could_be_midnight, timed)) and any(
        _edge(there).time() == _MIDNIGHT for there in timed
    )

    def settled(moment: datetime, there: datetime) -> datetime:
        if not (moment.tzinfo or (are_midnights and _is_timed(moment))):
            return moment
        # An evening among midnights is the midnight of a place further east, or of summer time.
        next_day = (there + _WIDEST_COUNTRY).replace(hour=0, minute=0)
        return max(there, next_day) if are_midnights and there == _edge(there) else there

    return list(map(settled, moments, local))


def _are_suspect(moments: Sequence[datetime]) -> bool:
    """Whether times that could be midnights elsewhere are too likely to be so for a mere note."""
    clocks = {moment.time() for moment in moments}
    offsets = {moment.utcoffset() for moment in moments}
    if offsets != {None}:  # A clock that stays the same through summer time is the local one.
        return len(clocks) > 1 or len(offsets) == 1
    days = sorted({moment.date() for moment in moments})
    if all((later - earlier).days >= WEEK_START_TO_END for earlier, later in pairwise(days)):
        return clocks != {_NOON} and len(days) > 1  # A whole week would leak.
    spells = list(groupby(moment.time() for moment in sorted(moments)))
    hours = sorted(clock.hour for clock in clocks)
    by_an_hour = len(hours) == 2 and hours[1] - hours[0] in (1, 23)
    return by_an_hour and len(spells) > 2  # There and back, as with summer time.


def _question(moment: datetime) -> str:
    edge = _edge(_in_utc(moment))
    ahead = datetime.combine((edge + _FURTHEST_EAST).date(), _MIDNIGHT) - edge
    hours, minutes = divmod(abs(ahead) // timedelta(minutes=1), 60)
    offset = f"{'-' if ahead < timedelta() else '+'}{hours:02}:{minutes:02}"
    as_written = moment.strftime("%z") if moment.utcoffset() else "UTC"
    return (
        f"may stand for {moment:%A %Y-%m-%d}, as written, or for "
        f"{_day_it_marks(moment):%A %Y-%m-%d}, as it is midnight at UTC{offset}. Set the option "
        f"timezone to the data's own zone, such as UTC{offset} or a name like Europe/Rome. "
        f"timezone={as_written} keeps this day as written."
    )
