"""Parse the text of one day. The text is in lower case, and has no weekday or time of day."""

import re
from datetime import date, timedelta

from fastargo.periods import ISO_SUNDAY
from fastargo.reading.cells.weeks import last_day, weeks_in
from fastargo.reading.limits import YEARS
from fastargo.reading.options import DateOrder, WeekSystem

MONTHLY = (
    "A study needs daily or weekly data. Google Trends gives months for a range over five years: "
    "download a shorter range."
)
_MONTH_NAMES = (
    "january february march april may june july august september october november december"
)
WEEKDAY = r"(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? "  # As it stands before a date.
COMES_FIRST: dict[DateOrder, str] = {"dmy": "day", "mdy": "month", "ymd": "year"}
_YEAR_FIRST = re.compile(r"(-?\d{3,9})[-/. 年]+(\d{1,2})[-/. 月]+(\d{1,2})[.日]?")
_COMPACT = re.compile(r"(\d{4})(\d\d)(\d\d)(?:\.0)?")
# Three numbers, whose order the text does not show.
UNORDERED = re.compile(r"(\d{1,2})[-/. ]+(\d{1,2})[-/. ]+(\d{1,2}|\d{4,6})")


class DateError(ValueError):
    """What is wrong with a date. The caller adds the file, row and column to the message."""


class MonthError(DateError):
    def __init__(self) -> None:
        super().__init__(f"is a month. {MONTHLY}")


def is_day(text: str) -> bool:
    """Whether text has a year, a month and a day. They need not make a day of the calendar."""
    if _YEAR_FIRST.fullmatch(text) or _COMPACT.fullmatch(text):
        return True
    if found := UNORDERED.fullmatch(text):
        return len(found[1]) > 1 or len(found[3]) > 1
    words, numbers = words_and_numbers(text)
    return len(words) == 1 and len(numbers) == 2 and bool(month_number(words[0]))


def parse_day(text: str, order: DateOrder = "mdy") -> date:
    if found := _YEAR_FIRST.fullmatch(text) or _COMPACT.fullmatch(text):
        return _date(*found.groups())
    if found := UNORDERED.fullmatch(text):
        return _in_order(found, order)
    if order == "ymd" and (found := re.fullmatch(r"(\d\d)(\d\d)(\d\d)", text)):
        return _date(*found.groups())
    if found := re.fullmatch(r"(\d{4})-w(\d\d)-([1-7])", text):  # A day of an ISO week.
        return week_end(int(found[1]), int(found[2]), "iso") - timedelta(ISO_SUNDAY - int(found[3]))
    if found := re.fullmatch(r"([2-6]\d{4})(?:[.,]\d+)?", text):  # A spreadsheet's day number.
        return date(1899, 12, 30) + timedelta(int(found[1]))
    if re.fullmatch(r"\d{4}[-/m]\d\d?|\d\d?[-/]\d{4}", text):
        raise MonthError
    return _in_words(text, order)


def _in_order(found: re.Match[str], order: DateOrder) -> date:
    year, month, day = (found[order.index(part) + 1] for part in "ymd")
    if int(month) > 12 or len(day) > 2 or len(year) == 1:
        raise DateError(
            f"does not have the {COMES_FIRST[order]} first, as the other dates or the option "
            "date_order call for. Write all dates one way."
        )
    return _date(year, month, day)


def words_and_numbers(text: str) -> tuple[list[str], list[str]]:
    text = re.sub(r"(?<=\d)(st|nd|rd|th)\b", "", text)
    return re.findall(r"[^\W\d_]+", text), re.findall(r"\d+", text)


def month_number(word: str) -> int | None:
    """The number of the month that an English name, or its first three letters or more, gives."""
    months = (n for n, name in enumerate(_MONTH_NAMES.split(), 1) if name.startswith(word))
    return next(months, None) if len(word) >= 3 else None


def _in_words(text: str, order: DateOrder) -> date:
    words, numbers = words_and_numbers(text)
    month = month_number(words[0]) if len(words) == 1 else None
    if month and len(numbers) == 1 and len(numbers[0]) == 4:
        raise MonthError
    if not month or len(numbers) != 2:
        raise DateError("is not a date. Write it as 2024-01-31.")
    year_first = len(numbers[0]) > 2 or (order == "ymd" and len(numbers[1]) <= 2)
    day, year = numbers[::-1] if year_first else numbers
    return _date(year, str(month), day)


def _check_year(year: int) -> None:
    if year not in YEARS:
        raise DateError(f"has the year {year}, outside {YEARS[0]} to {YEARS[-1]}. Correct it.")


def _date(year: str, month: str, day: str) -> date:
    full = int(year) + ((2000 if int(year) < 69 else 1900) if len(year) == 2 else 0)
    _check_year(full)
    try:
        return date(full, int(month), int(day))
    except (ValueError, OverflowError):
        raise DateError("is not a day of the calendar. Correct it.") from None


def week_end(year: int, week: int, system: WeekSystem | None) -> date:
    """The last day of a numbered week, by default an MMWR week."""
    _check_year(year)
    system = system or "mmwr"
    if not 1 <= week <= (last := weeks_in(year, system)):
        raise DateError(
            f"does not exist: {year} has {system.upper()} weeks 1 to {last}. "
            "Correct the year or week."
        )
    return last_day(year, week, system)
