"""The tidy table that every layout is read into."""

from dataclasses import dataclass, replace
from typing import Self

import polars as pl

from fastargo.periods import Frequency
from fastargo.reading.notes import Doubt

SERIES = ["variable", "location"]  # The columns that identify a series.
CELL = [*SERIES, "date"]  # Those that identify one of its periods.


def with_version(keys: list[str], frame: pl.DataFrame) -> list[str]:
    """`keys`, and also `as_of` if the frame has versions."""
    return [*keys, "as_of"] if "as_of" in frame.columns else keys


@dataclass(frozen=True)
class Table:
    """One row for each variable, location, period and, if there are versions, release.

    `frame` has `variable` and `location` (Categorical), `date` (the period's last day), `value`
    (Float64, null where missing) and, only with versions, `as_of` (the day of release). Keys are
    unique and the order is not defined. Running totals are already differenced.
    """

    frame: pl.DataFrame
    layout: str
    frequency: Frequency
    zero_before: bool = False  # From running totals, so counts are 0 before a series starts.
    notes: tuple[str, ...] = ()  # What was assumed or left out, to be shown to the user.
    # The kept variables' names in the files, in lower case, before `variables` renamed any.
    variables_as_written: tuple[str, ...] = ()
    # Without versions, `variable, location, first, shown`: the values from the period `first` on
    # rest on the row of the period `shown`, and must not be seen before that row is released.
    hindsight: pl.DataFrame | None = None
    doubts: tuple[Doubt, ...] = ()  # The audit's, if it ran. They are not among the `notes`.

    def with_notes(self, *notes: str) -> Self:
        return replace(self, notes=(*self.notes, *notes))
