"""The reader's notes that other packages act on."""

from collections.abc import Iterable
from datetime import date
from typing import Any, Self

from fastargo.support.notes import Note, Routine


class WeekStartAssumed(Note):
    """The files date their weeks on a Sunday or Monday, which was taken for the first day."""


class UnnamedVariableUsed(Note):
    """The file's only column of values, just called "value", stood for the variable asked for."""


class Doubt(Note):
    """What a check of the audit saw, where, and what settles it. A firm doubt stops a run.

    `variable`, `locations` and `dates` (periods' last days) say what to mark in a plot. Where one
    is empty, the doubt is about all of them.
    """

    check: str
    firm: bool
    variable: str | None
    locations: tuple[str, ...]
    dates: tuple[date, ...]

    def __new__(
        cls,
        text: str,
        check: str = "",
        *,
        firm: bool = False,
        variable: str | None = None,
        locations: Iterable[str] = (),
        dates: Iterable[date] = (),
    ) -> Self:
        doubt = super().__new__(cls, text)
        doubt.check, doubt.firm, doubt.variable = check, firm, variable
        doubt.locations = tuple(dict.fromkeys(locations))
        doubt.dates = tuple(sorted(set(dates)))
        return doubt

    def reworded(self, text: str, *, routine: bool = False) -> "Doubt":
        """The same doubt in other words. With `routine`, it stays off the terminal."""
        doubt = (RoutineDoubt if routine else type(self))(text)
        vars(doubt).update(vars(self))
        return doubt

    def as_json(self) -> dict[str, Any]:
        return {
            "check": self.check,
            "firm": self.firm,
            "routine": isinstance(self, Routine),
            "text": str(self),
            "variable": self.variable,
            "locations": list(self.locations),
            "dates": [day.isoformat() for day in self.dates],
        }


class RoutineDoubt(Doubt, Routine):
    """A doubt that clean real data raise too. It is never firm."""
