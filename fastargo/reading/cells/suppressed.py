"""Small values that a publisher hides in a range, such as <5 or 1-4."""

import re

import polars as pl

from fastargo.support.errors import some
from fastargo.support.notes import Note

# No 1,000: its mark could be of either kind, and only small values are hidden.
_BOUND = r"([0-9]+|[0-9]*[.,][0-9]{1,2}|0?[.,][0-9]+)"
_BELOW = re.compile(rf"(?:(<=|=<|≤|⩽)|<|less than|fewer than|under|below) ?{_BOUND} ?[%*]?")
_BETWEEN = re.compile(rf"{_BOUND} ?(?:-|–|—|to) ?(?!0[0-9]){_BOUND} ?[%*]?")


class RangesFilled(Note):
    """Some values were given only as a range, and are read as its middle."""


def middle_of(text: str) -> float | None:
    """The middle of the range that lower-case `text` gives, or None if it gives none.

    <5, ≤4 and 1-4 are all 2.5, as publishers show a true zero. No other cell has a say, so that a
    later row cannot change an earlier one.
    """
    if found := _BELOW.fullmatch(text):
        top = _number(found[2])
        if top > 0:
            return (top + 1) / 2 if found[1] and top.is_integer() else top / 2
    elif (found := _BETWEEN.fullmatch(text)) and _number(found[1]) < _number(found[2]):
        return (_number(found[1]) + _number(found[2])) / 2
    return None


def _number(text: str) -> float:
    return float(text.replace(",", "."))


def range_notes(name: str, cells: pl.Series, middles: dict[str, float]) -> tuple[str, ...]:
    """A note on how many of `cells` are ranges. `middles` has the value of each, as written."""
    if not middles:
        return ()
    read_as = some((f"'{text.strip()}' as {value:g}" for text, value in middles.items()), 3)
    return (
        RangesFilled(
            f"{name}: {cells.is_in(list(middles)).sum():,} of {cells.count():,} values are "
            f"suppressed, and are read as the middle of their range: {read_as}. They are fitted "
            "and scored as such. To leave them out, list them in the option missing."
        ),
    )
