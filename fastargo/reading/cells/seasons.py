"""Season labels such as 2022-23, and the year in which each week of a season falls."""

import re
from collections.abc import Sequence
from itertools import pairwise, takewhile

from fastargo.periods import WEEKLY
from fastargo.reading.cells.headers import clean

_SEASON = re.compile(r"(?:[^\W\d]+ )?((?:19|20)\d\d) ?[-–/_] ?(\d\d|\d{4})")
# Publishers start their seasons anywhere between these weeks.
_SPRING_END, _AUTUMN_START = 20, 40


def season_start(text: str) -> int | None:
    """The first year of a season such as 2022-23 or 2022/2023, or None if `text` is no season."""
    found = _SEASON.fullmatch(clean(text[:80]))
    if found and int(found[2]) in (int(found[1]) + 1, (int(found[1]) + 1) % 100):
        return int(found[1])
    return None


def first_year_weeks(weeks: Sequence[int]) -> set[int] | None:
    """Which of a season's weeks are in its first year, or None if that cannot be told.

    `weeks` are distinct, and in the file's order. A summer week is placed by that order, or else
    by the unbroken run of weeks that joins it to spring or to autumn.
    """
    for order in (list(weeks), list(reversed(weeks))) if weeks else ():
        falls = [i for i, (a, b) in enumerate(pairwise(order), 1) if b < a]
        # A few weeks in no order, such as 51, 52, 1, 49, may look like a season by chance.
        is_usual = order[0] > _SPRING_END and order[-1] < _AUTUMN_START
        is_telling = order[0] > order[-1] and (is_usual or len(order) > _SPRING_END)
        if len(falls) == 1 and is_telling and order[falls[0] - 1] >= WEEKLY.per_year:
            return set(order[: falls[0]])
    present = set(weeks)
    spring = set(takewhile(present.__contains__, range(_SPRING_END, _AUTUMN_START)))
    autumn = set(takewhile(present.__contains__, range(_AUTUMN_START, _SPRING_END, -1)))
    summer = {week for week in present if _SPRING_END < week < _AUTUMN_START}
    if not summer <= spring ^ autumn:
        return None
    return {week for week in present if week >= _AUTUMN_START} | autumn
