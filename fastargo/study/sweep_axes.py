"""What a sweep gives one setting: a list of values, or a range of numbers.

A value has a position from 0 to 1 along its axis. Each of a list's values, and each whole number of
a range, owns a stretch of the axis, and its position is the middle of that stretch.
"""

import itertools
import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import polars as pl
from pydantic import JsonValue

from fastargo.study.validation import item_kind
from fastargo.support.addresses import with_addresses_cleaned
from fastargo.support.errors import InputError

MAX_POINTS = 10_000
_NUMBER = r"[-+]?(?:\d+(?:\.\d+)?|\.\d+)(?:e[-+]?\d+)?"
_RANGE = re.compile(rf"(log:)?\s*({_NUMBER})\s*\.\.(?!\.)\s*({_NUMBER})", re.IGNORECASE)
_MEANT_AS_RANGE = re.compile(r"log:|[-+]?\.?\d[\d.e+-]*\s*\.\.|\.\.\d", re.IGNORECASE)
_DIGITS = 6  # Of a drawn value, so that the text in the tables is exactly the value that ran.
_MOST_STRETCHES = 64  # With more whole numbers, a range is averaged over like any other.


@dataclass(frozen=True)
class Listed:
    values: list[Any]

    @property
    def is_ordered(self) -> bool:
        """Whether the values are numbers in order, so that neighbours may score alike."""
        if not all(re.fullmatch(_NUMBER, text) for text in self.texts):
            return False
        numbers = [float(text) for text in self.texts]
        return sorted(numbers) in (numbers, numbers[::-1])

    @property
    def texts(self) -> list[str]:
        return [as_text(value) for value in self.values]

    def stretches(self) -> dict[float, float] | None:
        """The share of the axis that each position owns."""
        count = len(self.values)
        return {(index + 0.5) / count: 1 / count for index in range(count)}

    def at(self, share: float) -> tuple[float, Any]:
        """The position and the value that lie this share of the way along the axis."""
        index = min(int(share * len(self.values)), len(self.values) - 1)
        return (index + 0.5) / len(self.values), self.values[index]


@dataclass(frozen=True)
class Range:
    low: float
    high: float
    log: bool
    whole: bool

    is_ordered = True

    @property
    def texts(self) -> list[str]:
        ends = (int(end) if self.whole else end for end in (self.low, self.high))
        return ["log:" * self.log + "..".join(map(str, ends))]

    def stretches(self) -> dict[float, float] | None:
        """The share of the axis that each position owns, or None if there are very many."""
        if not self.whole or self.high - self.low >= _MOST_STRETCHES:
            return None
        return dict(map(self._stretch, range(int(self.low), int(self.high) + 1)))

    def at(self, share: float) -> tuple[float, Any]:
        """The position and the value that lie this share of the way along the axis."""
        low, high = self._ends
        value = low * (high / low) ** share if self.log else low + share * (high - low)
        if self.whole:
            whole = int(min(max(math.floor(value + 0.5), self.low), self.high))
            return self._stretch(whole)[0], whole
        narrowness = max(abs(low), abs(high)) / (high - low)
        digits = _DIGITS + max(0, round(math.log10(narrowness)))
        return share, min(max(float(f"{value:.{digits}g}"), low), high)

    @property
    def _ends(self) -> tuple[float, float]:
        """Whole numbers are rounded to, so both ends get as long a stretch as the others."""
        return self.low - 0.5 * self.whole, self.high + 0.5 * self.whole

    def _stretch(self, whole: int) -> tuple[float, float]:
        scale = math.log if self.log else float
        low, high = map(scale, self._ends)
        first, last = ((scale(whole + side) - low) / (high - low) for side in (-0.5, 0.5))
        return (first + last) / 2, last - first


Axis = Listed | Range


def axis_of(key: str, given: Any, declared: Any, notes: list[str]) -> Axis:
    """The axis that `--vary KEY=GIVEN` asks for. `declared` is the study's own value, if any."""
    if isinstance(given, str):
        kind = item_kind(key)
        if kind in (int, float, JsonValue) and (found := _RANGE.fullmatch(given.strip())):
            return _range(key, found, declared, notes)
        if kind in (int, float) and _MEANT_AS_RANGE.search(given):
            raise InputError(
                f"{key}={given} is neither a list nor a range. Write one range of numbers, as "
                "LOW..HIGH or log:LOW..HIGH."
            )
        # Commas separate the values, except inside brackets, where they separate a list's items.
        given = [
            text.strip() for text in re.findall(r"(?:\[[^\]]*\]|[^,])+", given) if text.strip()
        ]
    values = _first_values(given)
    if not values:
        raise InputError(f"{key} is varied over no values. List values, as in {key}=A,B.")
    if len(values) > MAX_POINTS:
        raise InputError(
            f"{key} is varied over more than {MAX_POINTS:,} values. List fewer, or give a range "
            f"and a number of points, as in {key}=LOW..HIGH with --points 64."
        )
    if len({_text(value) for value in values}) < len(values):
        raise InputError(f"{key} has a repeated value.")
    return Listed(values)


def _first_values(given: Any) -> list[Any]:
    """The values that were given, up to one more than the limit: there may be no end to them."""
    if isinstance(given, pl.Series):
        return given.head(MAX_POINTS + 1).to_list()
    if hasattr(given, "tolist"):
        given = (given[: MAX_POINTS + 1] if getattr(given, "ndim", 1) else given).tolist()
    if isinstance(given, list | tuple | range | Iterator):
        return list(itertools.islice(given, MAX_POINTS + 1))
    return [given]


def _range(key: str, found: re.Match[str], declared: Any, notes: list[str]) -> Range:
    log, ends, kind = bool(found[1]), (found[2], found[3]), item_kind(key)
    low, high = map(float, ends)
    if not math.isfinite(high - low):
        raise InputError(f"The range {key}={found[0]} is too wide to compute with.")
    if not low < high:
        raise InputError(f"The range {key}={found[0]} must go from a lower number to a higher one.")
    if log and low <= 0:
        raise InputError(f"The range {key}={found[0]} is on a log scale, so must begin above 0.")
    whole = kind is int
    if whole and not (low.is_integer() and high.is_integer()):
        raise InputError(f"{key} is a whole number, so the ends of {found[0]} must be whole too.")
    if kind is JsonValue and not isinstance(declared, float):
        # A forecaster's options have no declared type, so the ends' spelling has to tell.
        whole = all(end.lstrip("+-").isdecimal() for end in ends)
        if whole and declared is None:
            notes.append(
                f"{key}={found[0]} is taken as whole numbers. For fractions too, write "
                f"{'log:' * log}{low}..{high}."
            )
    return Range(low, high, log, whole)


def as_text(value: Any) -> str:
    """A value as the sweep's tables show it."""
    return with_addresses_cleaned(_text(value))


def _text(value: Any) -> str:
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_text, value))}]"
    return str(value).lower() if value is None or isinstance(value, bool) else str(value)
