"""The reader's notes that code acts on, and how the notes of many files are kept short."""

import re
from collections.abc import Iterable
from datetime import date
from typing import Any, Self

from fastargo.support.errors import counted
from fastargo.support.notes import Note, Routine

_MOST_CELLS = 2000  # They are saved in run.json.
_MOST_NOTES, _MOST_SIMILAR = 12, 3
_FIGURES = re.compile(r"\b\d[\d,]*")


class NationAssumed(Note):
    """The file names no location."""


class WeekStartAssumed(Note):
    """The files date their weeks on a Sunday or Monday, which was taken for the first day."""


class UnnamedVariableUsed(Note):
    """The file's only column of values, just called "value", stood for the variable asked for."""


class Doubt(Note):
    """What a check of the audit saw, where, and what settles it. A firm doubt stops a run.

    `variable`, `locations` and `dates` (periods' last days) say what to mark in a plot. Where one
    is empty, the doubt is about all of them. If each location has dates of its own, `cells` pairs
    them.
    """

    check: str
    firm: bool
    variable: str | None
    locations: tuple[str, ...]
    dates: tuple[date, ...]
    cells: tuple[tuple[str, date], ...]

    def __new__(
        cls,
        text: str,
        check: str = "",
        *,
        firm: bool = False,
        variable: str | None = None,
        locations: Iterable[str] = (),
        dates: Iterable[date] = (),
        cells: Iterable[tuple[str, date]] = (),
    ) -> Self:
        doubt = super().__new__(cls, text)
        doubt.check, doubt.firm, doubt.variable = check, firm, variable
        pairs = list(dict.fromkeys(cells))
        doubt.locations = tuple(dict.fromkeys([*locations, *(code for code, _ in pairs)]))
        doubt.dates = tuple(sorted({*dates, *(day for _, day in pairs)}))
        doubt.cells = tuple(pairs[:_MOST_CELLS])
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
            "cells": [[code, day.isoformat()] for code, day in self.cells],
        }


class RoutineDoubt(Doubt, Routine):
    """A doubt that clean real data raise too. It is never firm."""


def joined_notes(files: Iterable[tuple[str, Iterable[str]]]) -> list[str]:
    """The notes of several files, given with their names. What each file repeats is said once.

    Notes that differ in their figures too, such as a row's number, are joined only if many do.
    """
    similar: dict[str, dict[str, str]] = {}  # Maps each note to its text without the file's name.
    for name, notes in files:
        for note in notes:
            nameless = note.replace(name, "")
            similar.setdefault(_FIGURES.sub("", nameless), {})[note] = nameless
    joined = []
    for texts in similar.values():
        first, *others = texts
        if others and (len(set(texts.values())) == 1 or len(texts) > _MOST_SIMILAR):
            joined.append(type(first)(f"{first} Likewise in {counted(len(others), 'more file')}."))
        else:
            joined += texts
    return joined


def shortened(notes: Iterable[str]) -> tuple[str, ...]:
    """Drop repeated notes, and the middle of a long list. One typed note of each kind stays."""
    distinct = list(dict.fromkeys(notes))
    if len(distinct) <= _MOST_NOTES:
        return tuple(distinct)
    half = _MOST_NOTES // 2  # The last notes are about the table as a whole.
    middle = distinct[half:-half]
    kept = list({type(note): note for note in middle if isinstance(note, Note)}.values())
    skipped = f"... and {len(middle) - len(kept):,} more notes on single files."
    return (*distinct[:half], *kept, skipped, *distinct[-half:])
