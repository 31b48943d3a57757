"""What a target can measure, and everything that follows from that one setting."""

import re
from dataclasses import dataclass
from typing import Literal

UnitName = Literal["count", "percent", "proportion", "rate"]
# How values are combined. "sum" adds them over days and over locations, and "mean" averages them
# over both. "rate" adds them over days, and averages them over locations by population.
# "last" takes a week's last day, and adds over locations. The target's locations follow its unit.
Combine = Literal["sum", "mean", "rate", "last"]


@dataclass(frozen=True)
class Unit:
    name: UnitName
    plural: str  # For messages.
    combine: Combine
    maximum: float | None
    # Values are divided by this before a transform, so that proportions and the same data as
    # percentages give the same forecasts.
    scale: float
    # About the smallest value that matters. It is added before relative errors are measured.
    offset: float
    log_score_offset: float  # Log scores are of log(value + this).
    main_score: Literal["mae", "mse"]  # What models are ranked by. The flu papers use the MSE.


UNITS: dict[str, Unit] = {
    unit.name: unit
    for unit in (
        Unit("count", "counts", "sum", None, 1.0, 1.0, 1.0, "mae"),
        Unit("percent", "percentages", "mean", 100.0, 1.0, 0.1, 1.0, "mse"),
        Unit("proportion", "proportions", "mean", 1.0, 0.01, 0.001, 0.0001, "mse"),
        Unit("rate", "rates per 100,000", "rate", None, 1.0, 0.1, 1.0, "mae"),
    )
}


def adds_days(combine: Combine) -> bool:
    """Whether a week's value is the sum of its days', and so about seven times as large as each."""
    return combine in ("sum", "rate")


_WORDS = {
    "percent": r"%|(?<![a-z])(pct|percent|percentage)s?(?![a-z])",
    "proportion": r"(?<![a-z])(prop|proportion|fraction)s?(?![a-z])",
    "rate": r"per[ _]?100[, _]?(000|k)",
    "count": r"(?<![a-z])counts?(?![a-z])|\binc (\w+ )?(hosp|death|case)$",
}


def unit_named_in(text: str) -> Unit | None:
    """The unit that the name of a variable or of a hub's target states, if it states one."""
    folded = text.casefold()
    return next((UNITS[name] for name, words in _WORDS.items() if re.search(words, folded)), None)


def score_name(score: str) -> str:
    """A score as it is written for people: "log_wis" is "log WIS"."""
    return score.upper().replace("LOG_", "log ")
