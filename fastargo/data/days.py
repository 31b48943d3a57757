"""Day numbers. In array code, a date is the number of days since 1970-01-01, as in Polars."""

from datetime import date, timedelta

_EPOCH = date(1970, 1, 1)
WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
SATURDAY = WEEKDAYS.index("saturday")


def to_day(when: date) -> int:
    return (when - _EPOCH).days


def to_date(day: int) -> date:
    return _EPOCH + timedelta(days=int(day))


def weekday_of(day: int) -> int:
    """0 for Monday to 6 for Sunday."""
    return (day + 3) % 7


def on_or_before(day: int, weekday: int) -> int:
    """The latest day, up to and including `day`, that falls on `weekday` (0 for Monday)."""
    return day - (weekday_of(day) - weekday) % 7
