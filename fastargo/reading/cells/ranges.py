"""Cells that spell out a period: 2024-01-01/2024-01-07, "1-7 Jan 2024" or "w/e 7 Jan 2024"."""

import re
from dataclasses import dataclass
from datetime import date, timedelta

from fastargo.periods import DAYS_IN_WEEK, WEEK_START_TO_END
from fastargo.reading.cells.calendar_names import label_in
from fastargo.reading.cells.days import (
    WEEKDAY,
    DateError,
    MonthError,
    is_day,
    month_number,
    parse_day,
    words_and_numbers,
)
from fastargo.reading.cells.weeks import WEEK_WORD
from fastargo.reading.options import DateOrder

_JOINER = re.compile(
    r" ?(?:--|\.\.+|[-–—/~〜_,至]) ?| (?:to|through|thru|until|bis|au|al|a|até|tot|till?) "
)
# A week's number, as DHIS2 puts before its ranges; "from"; a weekday; the time at a day's edge.
_NEEDLESS = re.compile(
    rf"^(?:\d{{4}}[- ]?)?{WEEK_WORD}\d\d?(?:[:,]? (?:- )?|(?=\())|^(?:from|vom|du|del|dal) |"
    rf"\b{WEEKDAY}|[t ](?:00:00|23:59)[:.\d]*z?"
)
_MONTH_ONCE = re.compile(r"([a-z]{3,}\.? )(\d\d?) ?[-–—] ?(\d\d?,? \d{4})")  # Jan 1-7, 2024
_ONE_END = re.compile(r"((?:week|wk) [a-z]+|w/?[ebc])(?: on)?[:.]? (.+)")
_WEEK = timedelta(WEEK_START_TO_END)


@dataclass(frozen=True)
class Range:
    """The texts of a period's two ends. One may be cut short, or be empty for a whole week."""

    first: str
    last: str
    brackets: str = ""  # Those of an interval: "[)" leaves out its last day, and "(]" its first.

    @property
    def whole_end(self) -> str:
        return self.last if is_day(self.last) else self.first

    def days(self, order: DateOrder) -> tuple[date, date]:
        """The first and the last day. An error unless they make one day or one week."""
        known = parse_day(self.whole_end, order)
        if not is_day(self.last):
            return known, _completed(self.last, known + _WEEK)
        if not is_day(self.first):
            return _completed(self.first, known - _WEEK), known
        first = parse_day(self.first, order) + timedelta(self.brackets == "(]")
        last = known - timedelta(self.brackets == "[)")
        length = (last - first).days + 1
        if 28 <= length <= 31:
            raise MonthError
        if length not in (1, DAYS_IN_WEEK):
            problem = f"spans {length} days" if length > 0 else "ends before it begins"
            raise DateError(
                f"{problem}, but a period is a day or a week. Write its first and its last day, "
                "as in 2024-01-01/2024-01-07."
            )
        return first, last


def find_range(text: str) -> Range | None:
    """The range that a text in lower case holds, if it holds one."""
    if len(text) < len("1-7/1/24") or is_day(text):
        return None
    text = _MONTH_ONCE.sub(r"\1\2 - \1\3", _NEEDLESS.sub("", text))
    brackets = text[:1] + text[-1:]
    text = re.sub(r"^[\[(]|[\])]$", "", text)
    if text.endswith(("/p1w", "/p7d")) and is_day(start := text.rpartition("/")[0]):
        return Range(start, "")
    cuts = [(text[: found.start()], text[found.end() :]) for found in _JOINER.finditer(text)]
    if cuts := [cut for cut in cuts if all(map(_is_part_of_day, cut)) and any(map(is_day, cut))]:
        # Dates have dashes and slashes of their own, so take the cut that keeps the most whole.
        return Range(*max(cuts, key=lambda cut: sum(map(len, filter(is_day, cut)))), brackets)
    if (found := _ONE_END.fullmatch(text)) and is_day(found[2]) and (label := label_in(found[1])):
        return Range(found[2], "") if label == "start" else Range("", found[2])
    return None


def _is_part_of_day(text: str) -> bool:
    words, numbers = words_and_numbers(re.sub("[年月日]", " ", text))
    return is_day(text) or (0 < len(numbers) <= 2 - len(words) and all(map(month_number, words)))


def _completed(text: str, day: date) -> date:
    """`day`, if `text` is short for it, as "7" and "7 Jan" are for 7 January 2024."""
    words, numbers = words_and_numbers(re.sub("[年月日]", " ", text))
    said = sorted([*map(int, numbers), *(month_number(word) or 0 for word in words)])
    if said not in ([], [day.day], sorted([day.day, day.month])):
        raise DateError("is not a day or a week. Write a week as 2024-01-01/2024-01-07.")
    return day
