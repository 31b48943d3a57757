"""One download's values as arrays."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
import polars as pl
from numpy.typing import NDArray

from fastargo.periods import to_date
from fastargo.reading.cells.categories import relabel
from fastargo.reading.duplicates import drop_duplicates
from fastargo.reading.layouts import Part, Request
from fastargo.reading.table import CELL, SERIES
from fastargo.support.paths import printable
from fastargo_kernels import Floats


class Key(NamedTuple):
    """The search term and location of a series. The location is a code, if it is a known one."""

    term: str
    location: str

    def __str__(self) -> str:
        return f"'{self.term}' for {self.location}"


class Series(NamedTuple):
    """A column of a download, without its blanks."""

    days: NDArray[np.int32]  # Since 1970, ascending.
    values: Floats

    def plus(self, other: "Series") -> "Series":
        """This series with the periods of `other`, none of which it has."""
        days = np.concatenate([self.days, other.days])
        order = np.argsort(days)
        return Series(days[order], np.concatenate([self.values, other.values])[order])


@dataclass(frozen=True, eq=False)
class Download:
    """A file from the website. All its series share one scale."""

    name: str
    series: dict[Key, Series]  # In the order of the keys, so that sums ignore the columns' order.
    written: dict[Key, str]  # Each series' location as the file spells it.

    @classmethod
    def of(cls, part: Part, request: Request) -> Self:
        # Downloads made in different languages spell a location differently.
        codes = relabel(part.frame["location"], lambda text: request.resolve(text) or text)
        frame = part.frame.with_columns(codes, written="location")
        frame, _ = drop_duplicates(frame, CELL)
        columns = frame.drop_nulls("value").sort("date").partition_by(SERIES)
        rows = {Key(c["variable"][0], c["location"][0]): c for c in columns}
        series = {
            key: Series(c["date"].to_physical().to_numpy(), c["value"].to_numpy())
            for key, c in sorted(rows.items())
        }
        return cls(part.name, series, {key: c["written"][0] for key, c in rows.items()})

    def without_last_period(self) -> Self:
        last = max((series.days[-1] for series in self.series.values()), default=0)
        whole = {
            key: Series(days[days < last], values[days < last])
            for key, (days, values) in self.series.items()
            if days[0] < last
        }
        return replace(self, series=whole)

    @cached_property
    def content(self) -> list[tuple[Key, bytes, bytes]]:
        """All the data, as a sort key that breaks ties between downloads without their names."""
        return [(key, s.days.tobytes(), s.values.tobytes()) for key, s in self.series.items()]

    def span(self, key: Key) -> tuple[int, int]:
        days = self.series[key].days
        return int(days[0]), int(days[-1])

    def described(self, key: Key) -> str:
        first, last = map(to_date, self.span(key))
        return f"{self.name} ({first} to {last})"

    def rows(self, key: Key, series: Series) -> pl.DataFrame:
        """`series` as rows of this download's `Part.frame`."""
        return pl.DataFrame({"date": series.days, "value": series.values}).select(
            variable=pl.lit(key.term, pl.Categorical),
            location=pl.lit(self.written[key], pl.Categorical),
            date=pl.col("date").cast(pl.Date),
            value="value",
            file=pl.lit(printable(self.name), pl.Categorical),
            row=pl.lit(0, pl.UInt32),  # Computed values are in no row of the file.
        )
