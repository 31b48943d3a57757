"""What the checks look at: the table, its rows as the files had them, and its series as arrays."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from functools import cached_property, reduce
from operator import or_

import numpy as np
import polars as pl

from fastargo.geography import Geography, us_geography
from fastargo.periods import Frequency, to_date
from fastargo.reading.cells.categories import distinct_of, positions_in
from fastargo.reading.layouts import GOOGLE_LAYOUTS
from fastargo.reading.options import ReadOptions
from fastargo.reading.table import Table
from fastargo_kernels import Floats, Ints

# Of a large source of predictors, such as search terms, only some variables are checked.
_MOST_VALUES_OF_PREDICTORS = 150_000
_FEWEST_VARIABLES, _MOST_PREDICTORS, _MOST_VARIABLES = 4, 12, 500
_MOST_CELLS = 30_000_000  # A few rows can make a huge array. Some of its locations stand for all.


@dataclass(frozen=True)
class Use:
    """What is done with a source's values, which decides what is wrong with them."""

    combine: str | None = None  # The source's setting, or None if there is no study to ask.
    signed: bool = False
    blank_is_zero: bool = False
    # Whether it is forecast or scored on. A table of several variables never is.
    scored: bool = True
    counts: bool | None = None  # Whether the study's unit is a count, if the source is scored.


@dataclass(frozen=True, eq=False)
class Variable:
    """One variable's newest values, as `values[location, period]`, NaN where missing."""

    name: str
    locations: tuple[str, ...]
    values: Floats
    first: int  # The last day of the first period.
    frequency: Frequency

    @cached_property
    def is_whole(self) -> bool:
        """Whether all the values are whole numbers, as counts are."""
        return not (self.values > np.floor(self.values)).any()

    @cached_property
    def final_zeros(self) -> int:
        """The first period from which no location has a value above 0."""
        return int(np.flatnonzero((self.values > 0).any(axis=0)).max(initial=0)) + 1

    def date_of(self, period: int | np.integer) -> date:
        return to_date(self.frequency.shift(self.first, int(period)))

    def dates_of(self, periods: Ints) -> list[date]:
        return [self.date_of(period) for period in np.unique(periods)]

    def locations_of(self, rows: Ints) -> list[str]:
        return [self.locations[row] for row in np.unique(rows)]

    def cells_of(self, rows: Ints, periods: Ints) -> list[tuple[str, date]]:
        pairs = zip(rows.tolist(), periods.tolist(), strict=True)
        return [(self.locations[row], self.date_of(period)) for row, period in pairs]

    def around(self, rows: Ints, periods: Ints, offsets: Ints) -> Floats:
        """[cell, offset]: the values this many periods from each cell, NaN beyond the ends."""
        wanted = periods[:, None] + offsets
        inside = wanted.clip(0, self.values.shape[1] - 1)
        return np.where(wanted == inside, self.values[rows[:, None], inside], np.nan)


def variables_of(frame: pl.DataFrame, frequency: Frequency) -> Iterator[Variable]:
    """Each variable of a tidy frame as an array, with its locations sorted."""
    parts = [frame] if len(distinct_of(frame["variable"])) == 1 else frame.partition_by("variable")
    for part in sorted(parts, key=lambda part: part["variable"][0]):
        places = distinct_of(part["location"]).sort()
        days, values = part["date"].to_physical().to_numpy(), part["value"].to_numpy()
        first = int(days.min())
        length = frequency.between(first, int(days.max())) + 1
        cells = positions_in(places, part["location"]) * length
        cells += frequency.between(first, days)
        grid = np.full(len(places) * length, np.nan)
        if "as_of" in part.columns and not part["as_of"].is_sorted():
            released = part["as_of"].to_physical().to_numpy()
            newest = np.full(len(grid), released.min())
            np.maximum.at(newest, cells, released)
            stands = released == newest.take(cells)
            cells, values = cells[stands], values[stands]
        grid[cells] = values  # Of several values for a cell, the last stands.
        name = part["variable"][0]
        yield Variable(name, tuple(places), grid.reshape(-1, length), first, frequency)


def spaced(names: pl.Series, most: int) -> pl.Series:
    """At most `most` of some distinct names, evenly spaced in their sorted order."""
    return names.sort().gather_every(-(-len(names) // max(most, 1)))


def rows_with(frame: pl.DataFrame, names: pl.Series) -> pl.DataFrame:
    """The rows that have one of these distinct variables or locations."""
    codes, wanted = frame[names.name].to_physical(), names.to_physical()
    if len(names) > 2 * _FEWEST_VARIABLES:
        return frame.filter(codes.is_in(wanted.implode()))
    return frame.filter(reduce(or_, (codes == code for code in wanted)))  # Several times as quick.


@dataclass(frozen=True)
class Evidence:
    """A source that has been read.

    `all_rows` is a `Part.frame` with coded locations and periods' last days. It is in the files'
    order, with its duplicates, all its versions, and running totals not yet differenced.
    """

    table: Table
    all_rows: pl.DataFrame
    options: ReadOptions
    use: Use
    geography: Geography | None

    @cached_property
    def names(self) -> pl.Series:
        """The names of all the variables, checked or not."""
        return distinct_of(self.table.frame["variable"])

    @property
    def is_scored(self) -> bool:
        """Whether a fault would reach the truth, and not just a model's predictors."""
        return self.use.scored and len(self.names) == 1 and not self.is_search

    @property
    def is_search(self) -> bool:
        return any(layout in self.table.layout for layout in GOOGLE_LAYOUTS)

    @cached_property
    def rows(self) -> pl.DataFrame:
        """`all_rows`, of the variables that are checked."""
        return self._checked(self.all_rows)

    @cached_property
    def variables(self) -> list[Variable]:
        """The table's series, of the variables that are checked."""
        return self._arrays(self._checked(self.table.frame))

    @cached_property
    def as_written(self) -> list[Variable]:
        """Like `variables`, but running totals are not differenced."""
        return self._arrays(self.rows) if self.table.zero_before else self.variables

    def is_named(self, variable: Variable, pattern: re.Pattern[str]) -> bool:
        """Whether the variable's name matches, as the study or the file has it."""
        written = self.table.variables_as_written[:1] if self.is_scored else ()
        return any(pattern.search(name.lower()) for name in (variable.name, *written))

    def are_counts(self, variable: Variable) -> bool:
        """By the study's unit, or else by the values."""
        if self.use.counts is not None:
            return self.use.counts
        return variable.is_whole and self.use.combine in (None, "sum", "last")

    def places(self, variable: Variable) -> Geography | None:
        """The geography that was given, or else the US if that has all the locations."""
        is_american = set(variable.locations) <= set(us_geography().codes)
        return self.geography or (us_geography() if is_american else None)

    @cached_property
    def _sample(self) -> pl.Series | None:
        """The variables that are checked, or None if all are."""
        each = self.all_rows.height // len(self.names) + 1
        most = min(max(_MOST_VALUES_OF_PREDICTORS // each, _FEWEST_VARIABLES), _MOST_PREDICTORS)
        most = _MOST_VARIABLES if self.use.scored else most
        if len(self.names) <= most:
            return None
        values = self.all_rows["value"]  # A code for "missing" is likely the lowest or highest.
        extremes = self.all_rows["variable"].gather([values.arg_min() or 0, values.arg_max() or 0])
        return pl.concat([spaced(self.names, most - len(extremes)), extremes]).unique()

    def _checked(self, frame: pl.DataFrame) -> pl.DataFrame:
        return frame if self._sample is None else rows_with(frame, self._sample)

    def _arrays(self, frame: pl.DataFrame) -> list[Variable]:
        days, frequency = frame["date"].to_physical().to_numpy(), self.table.frequency
        periods = frequency.between(int(days.min()), int(days.max())) + 1
        most = _MOST_CELLS // (periods * len(self.names if self._sample is None else self._sample))
        if len(places := distinct_of(frame["location"])) > most:
            frame = rows_with(frame, spaced(places, most))
        return list(variables_of(frame, frequency))


def row_of_file(row: dict[str, object]) -> str:
    """Where a row of `Evidence.rows` came from, for a message."""
    return f"row {row['row']} of {row['file']}"
