"""How the templates print numbers, days and settings."""

import json
import math
from collections.abc import Callable, Mapping
from datetime import date
from typing import Any

from fastargo.study import dotted
from fastargo.support.errors import counted

_MISSING = "–"


def amount(value: float | None) -> str:
    """A number to three significant digits, but with every digit before the decimal point."""
    if value is None or not math.isfinite(value):
        return _MISSING
    if value == 0:
        return "0"
    if not 1e-5 <= abs(value) < 1e10:
        return f"{value:.2e}"
    return f"{value:,.{max(2 - math.floor(math.log10(abs(value))), 0)}f}"


def ratio(value: float | None) -> str:
    if value is None:
        return _MISSING
    return f"{value:.3f}" if abs(value) < 10 else amount(value)


def percent(value: float | None) -> str:
    return _MISSING if value is None else f"{value:.1%}"


def change(value: float) -> str:
    """A ratio in words: 0.8 is "20% lower"."""
    size = abs(value - 1)
    if value == 1:
        return "the same"
    if value >= 3:
        return f"{amount(value)} times as high"
    words = f"{size:.0%}" if size >= 0.0995 and value > 0.01 else f"{size:.1%}"
    if 0 < size < 0.001:
        words = "under 0.1%"
    return f"{words} {'higher' if value > 1 else 'lower'}"


def day(value: date) -> str:
    return f"{value.day} {value:%b %Y}"


def flattened(settings: Mapping[str, Any]) -> list[tuple[str, str]]:
    """The dotted key and the text of each setting that has a value."""
    return [(key, _setting(value)) for key, value in dotted(settings) if value not in (None, [])]


def _setting(value: Any) -> str:
    if isinstance(value, list):
        return ", ".join(map(_setting, value))
    return json.dumps(value, default=str) if isinstance(value, bool | dict) else str(value)


FILTERS: dict[str, Callable[..., Any]] = {
    "amount": amount,
    "ratio": ratio,
    "percent": percent,
    "change": change,
    "counted": counted,
    "day": day,
    "flattened": flattened,
    "thousands": "{:,}".format,
}
