"""Headers of two rows, such as a location that stands over its cases and its deaths."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate

from fastargo.reading.cells.headers import DATE, ROW_LABELS, YEAR, find_header, key

_NUMBER = re.compile(r"[-+<]?[0-9][0-9.,]*|\d+([-/.])\d+\1\d+.*")  # Or a date, but not 0-4.


@dataclass(frozen=True)
class Header:
    names: Sequence[str]
    first: int  # The index of its first row. Those above are titles.
    last: int
    # For each column, its upper and lower heading if it has both. Empty for a header of one row.
    levels: Sequence[tuple[str, str] | None] = ()


def read_header(rows: Sequence[Sequence[str]]) -> Header | None:
    """The header among a file's first rows, or None if the file is empty."""
    if (at := find_header(rows)) is None:
        return None
    for top in range(max(at - 1, 0), min(at + 1, len(rows) - 2)):
        width = max(len(row) for row in rows[top : top + 2])
        upper, lower, third = (
            [cell.strip() for cell in row] + [""] * (width - len(row))
            for row in rows[top : top + 3]
        )
        # A column that numbers the rows has neither heading.
        index = width > 1 and not (upper[0] or lower[0]) and third[0].isdigit()
        if not (any(upper[1 + index :]) and any(lower[1 + index :])):
            continue
        if any(map(_NUMBER.fullmatch, lower)):
            continue
        # pandas names the index in a third row, and the two levels in the first column.
        if indexed := key(third[0]) in ROW_LABELS and not any(third[1:]):
            upper[0], lower[0] = "", third[0]
        names, levels = join_levels(upper, lower, by_lower=indexed or top < at)
        upper, lower, third = upper[index:], lower[index:], third[index:]
        if indexed or (
            _heads(upper, lower, names) if top < at else _continues(upper, lower, third)
        ):
            return Header(names, top, top + 1 + indexed, levels)
    return Header(rows[at], at, at)


def join_levels(
    upper: Sequence[str], lower: Sequence[str], *, by_lower: bool = True
) -> tuple[list[str], list[tuple[str, str] | None]]:
    """Each column's name and its two headings. An upper heading reaches as far as the next one.

    The name comes from a row that tells the columns apart, by preference the lower one if
    `by_lower`. Failing that, it is both headings.
    """
    spread = accumulate(upper, _own_or_left)
    levels = [
        (over, under) if over and under and {key(over), key(under)}.isdisjoint(ROW_LABELS) else None
        for over, under in zip(spread, lower, strict=True)
    ]
    pairs = list(filter(None, levels))
    rows = (1, 0) if by_lower else (0, 1)
    telling = next((r for r in rows if len({pair[r] for pair in pairs}) == len(pairs)), None)
    names = [
        (" ".join(pair) if telling is None else pair[telling])
        if pair
        else both[rows[0]] or both[rows[1]]
        for pair, both in zip(levels, zip(upper, lower, strict=True), strict=True)
    ]
    return names, levels


def _own_or_left(left: str, cell: str) -> str:
    return cell or left


def _heads(upper: list[str], lower: list[str], names: list[str]) -> bool:
    """Whether the row above the header belongs to it, and is not a title."""
    if not upper[0]:
        return bool(lower[0])
    if any(map(_NUMBER.fullmatch, upper)):
        return False
    if not lower[0] and ROW_LABELS.isdisjoint(map(key, lower)):  # The dates' name spans both rows.
        return key(upper[0]) in ROW_LABELS or "" in upper
    return len(set(filter(None, lower))) < len(set(filter(None, names)) - {upper[0]})


def _continues(upper: list[str], lower: list[str], third: list[str]) -> bool:
    """Whether the row below the header belongs to it: it has no date and no location of its own."""
    is_dated = third[0][:1].isdigit() or not {*DATE, *YEAR}.isdisjoint(map(key, upper))
    labels = [0, *(i for i, name in enumerate(upper) if key(name) in ROW_LABELS)]
    return is_dated and all(lower[i] in ("", upper[i]) for i in labels) and lower != upper
