"""Quick work on long columns that have few distinct values, such as locations and versions."""

from collections.abc import Callable, Sequence

import numpy as np
import polars as pl

from fastargo.support.paths import printable
from fastargo_kernels import Ints

_FEW_ROWS = 1000  # In a shorter column, looking for runs costs more than it saves.


def repeated(texts: Sequence[str | None], times: int) -> pl.Series:
    """A Categorical column that repeats each text `times` times: a, a, b, b."""
    labels = pl.Series([text and printable(text) for text in texts], dtype=pl.Categorical)
    if len(texts) == 1:
        return labels.new_from_index(0, times)
    return labels.gather(pl.int_range(len(texts) * times, dtype=pl.UInt32, eager=True) // times)


def distinct_of(column: pl.Series) -> pl.Series:
    """The distinct non-null values of a column of names or dates.

    Equal values are usually adjacent, so it is faster to look only at the first of each run.
    """
    if len(column) < _FEW_ROWS:
        return column.unique().drop_nulls()
    codes = column.to_physical()
    return column.filter(codes.ne_missing(codes.shift())).unique().drop_nulls()


def relabel(labels: pl.Series, rename: Callable[[str], str | None]) -> pl.Series:
    """Rename a column's values, calling `rename` once for each distinct one. Gives Categorical."""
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


def positions_in(names: pl.Series, column: pl.Series) -> Ints:
    """The position in `names` of each value of `column`. Both are Categorical."""
    codes = names.to_physical().to_numpy()
    lookup = np.zeros(codes.max() + 1, np.int64)
    lookup[codes] = np.arange(len(codes))
    return lookup.take(column.to_physical().to_numpy())


def rows_of_each(numbers: Ints) -> list[Ints]:
    """The positions of each distinct number, the lowest number first."""
    numbers = numbers - numbers.min()
    # NumPy sorts 16-bit numbers in linear time.
    order = np.argsort(numbers.astype(np.min_scalar_type(numbers.max())), kind="stable")
    return np.split(order, np.flatnonzero(np.diff(numbers[order])) + 1)
