"""What every layout is turned into, and the steps that layouts share."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import date
from typing import Literal

import polars as pl

from fastargo.geography import Geography, us_geography
from fastargo.paths import printable
from fastargo.reading.headers import clean
from fastargo.reading.options import ReadOptions
from fastargo.reading.sheet import Sheet


@dataclass(frozen=True)
class Part:
    """The values of one file, before places, weeks and versions are settled.

    `frame` has `variable`, `location` (as written; null for the nation) and `file`, all
    Categorical, then `date`, `value`, `row` and perhaps `as_of` (Datetime).
    """

    name: str
    layout: str
    frame: pl.DataFrame
    offered: tuple[str, ...]  # All of the file's variables, read or not.
    cumulative: bool = False
    week_label: Literal["start", "end"] | None = None  # Where the layout or a heading tells.
    weekly: bool = False  # Known even from a single date.
    notes: tuple[str, ...] = ()
    spare: tuple[str, ...] = ()  # Unread columns, which may tell twin rows apart.


@dataclass(frozen=True)
class Request:
    """What the caller wants of a file."""

    options: ReadOptions
    geography: Geography | None

    def resolve(self, text: str) -> str | None:
        return (self.geography or us_geography()).resolve(text)

    def choose(self, variables: dict[str, str]) -> dict[str, str]:
        """The wanted ones among columns and their variables. A lone one may stand in."""
        wanted = {variable_key(name) for name in self.options.variables}
        if not wanted or len(variables) == 1:
            return variables
        return {c: name for c, name in variables.items() if variable_key(name) in wanted}


def variable_key(name: str) -> str:
    """A variable's name as it is matched."""
    bare = re.sub(r"^(search[_ ]trends[_ ]|symptom:)", "", clean(name).lower())
    return bare.replace("_", " ").strip()


def repeated(texts: Sequence[str | None], times: int) -> pl.Series:
    """Each text `times` times over, as Categorical."""
    labels = pl.Series([text and printable(text) for text in texts], dtype=pl.Categorical)
    if len(texts) == 1:
        return labels.new_from_index(0, times)
    return labels.gather(pl.int_range(len(texts) * times, dtype=pl.UInt32, eager=True) // times)


def distinct_of(column: pl.Series) -> pl.Series:
    """The distinct names or dates, but null. Tables come in runs, whose starts are enough."""
    codes = column.to_physical()
    return column.filter(codes.ne_missing(codes.shift())).unique().drop_nulls()


def relabel(labels: pl.Series, rename: Callable[[str], str | None]) -> pl.Series:
    """A column of names as Categorical, with `rename` called once for each distinct one."""
    if labels.dtype != pl.Categorical():
        labels = labels.cast(pl.String).cast(pl.Categorical)
    distinct = distinct_of(labels)
    old = distinct.to_list()
    new = [rename(name) for name in old]
    if new == old:
        return labels
    codes = distinct.to_physical().to_list()
    lookup: list[str | None] = [None] * (max(codes) + 1)
    for code, name in zip(codes, new, strict=True):
        lookup[code] = name
    return pl.Series(labels.name, lookup, dtype=pl.Categorical).gather(labels.to_physical())


def stack(
    sheet: Sheet,
    values: pl.Series,
    *,
    variable: pl.Series | Sequence[str],
    location: pl.Series | Sequence[str | None],
    dates: pl.Series | Sequence[date],
    as_of: pl.Series | None = None,
) -> pl.DataFrame:
    """A part's frame from value columns laid end to end.

    A Series has an entry for each row of the sheet; a list has one for each column, or just one.
    """
    height = sheet.frame.height
    count = len(values) // height

    def tiled(cells: pl.Series) -> pl.Series:
        return cells if count == 1 else pl.concat([cells] * count, rechunk=True)

    def labels(given: pl.Series | Sequence[str | None]) -> pl.Series:
        if isinstance(given, pl.Series):
            return tiled(given)
        return repeated(given, len(values) // len(given))

    if isinstance(dates, pl.Series):
        days = tiled(dates)
    else:
        days = pl.Series(dates).gather(pl.int_range(len(values), eager=True) // height)
    columns = {
        "variable": labels(variable),
        "location": labels(location),
        "date": days,
        "value": values,
        "file": labels([sheet.name]),
        "row": tiled(sheet.rows),
    }
    return pl.DataFrame(columns | ({} if as_of is None else {"as_of": tiled(as_of)}))
