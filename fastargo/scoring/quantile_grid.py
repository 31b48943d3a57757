"""Quantile forecasts with a row for each forecast. The long table takes eight times the memory."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
import polars as pl
from polars.io.plugins import register_io_source

from fastargo.scoring.arrays import LEVEL_DIGITS
from fastargo.scoring.categories import as_categories, as_text
from fastargo.scoring.keys import FORECAST, KEY
from fastargo.support.large_arrays import page_out
from fastargo_kernels import Bools, Floats, Ints

_PIECE = 8192  # Forecasts at a time, so that the temporaries stay small.


class Piece(NamedTuple):
    keys: pl.DataFrame  # `FORECAST`, with Categorical text.
    values: Floats  # [forecast, level]

    def pieces(self) -> Iterator["Piece"]:
        """Its forecasts in order, a few thousand at a time."""
        for start in range(0, len(self.keys), _PIECE):
            yield Piece(self.keys.slice(start, _PIECE), self.values[start : start + _PIECE])


@dataclass(frozen=True, eq=False)
class QuantileGrid:
    """The forecasts of all its `parts`, in order. There is at least one part, if only empty."""

    levels: Floats
    parts: tuple[Piece, ...]

    @classmethod
    def of(cls, quantiles: pl.DataFrame) -> Self:
        """From a long table. Where a forecast lacks a level that others have, it gets NaN."""
        if grid := cls.if_regular(quantiles.lazy()):
            return grid
        rounded = quantiles.with_columns(pl.col("quantile").round(LEVEL_DIGITS))
        keys, levels, values, _ = widen(rounded, FORECAST)
        return cls(levels, (Piece(as_categories(keys.select(FORECAST)), values),))

    @classmethod
    def if_regular(cls, quantiles: pl.LazyFrame) -> Self | None:
        """From a long table in which each forecast has consecutive rows, at the same levels.

        It is read a few columns at a time, so a file's table is never whole in memory.
        """
        column = quantiles.select("quantile").collect()
        levels = quantile_levels(column)
        width = max(len(levels), 1)
        if (
            len(column) % width
            or (column["quantile"].to_numpy().reshape(-1, width) != levels).any()
        ):
            return None
        del column
        keys = quantiles.select(FORECAST).cast({pl.String: pl.Categorical})
        first, last = (keys.gather_every(width, offset).collect() for offset in (0, width - 1))
        if not first.equals(last) or (np.diff(levels) <= 0).any():
            return None
        values = quantiles.select("value").collect()["value"].to_numpy()
        return cls(levels, (Piece(first, values.reshape(-1, width)),))

    def at(self, forecasts: pl.DataFrame) -> Floats:
        """The quantiles [row, level] of these forecasts, with NaN where there are none."""
        found = np.full((len(forecasts), len(self.levels)), np.nan)
        for rows, values in self.pieces_in(as_categories(forecasts.select(KEY))):
            found[rows] = np.where(np.isfinite(values), values, np.nan)
        return found

    def pieces_in(self, table: pl.DataFrame) -> Iterator[tuple[Ints, Floats]]:
        """The forecasts that `table` has, some at a time: their rows in it, and their quantiles."""
        numbered = table.lazy().select(KEY).with_row_index("row")
        models = set(table["model"].unique())
        for keys, values in self.parts:
            if shared := list(models & set(keys["model"].unique())):
                is_shared = pl.col("model").is_in(shared)
                own = keys.lazy().select(KEY).with_row_index("own").filter(is_shared)
                pairs = own.join(numbered.filter(is_shared), on=KEY, maintain_order="left")
                for some in (
                    pairs.select("row", "own").collect(engine="in-memory").iter_slices(_PIECE)
                ):
                    yield some["row"].to_numpy(), values[some["own"].to_numpy()]
                    page_out(values)

    def long(self) -> pl.LazyFrame:
        """The long table, as a query that can be written to a file piece by piece."""
        schema = {**self.parts[0].keys.schema, "value": pl.Array(pl.Float64, len(self.levels))}
        levels = pl.lit(pl.Series(self.levels[None])).first()
        if not any(len(part.keys) for part in self.parts):
            return as_text(self.parts[0].keys.lazy()).with_columns(quantile=0.0, value=0.0).clear()
        return (
            register_io_source(self._frames, schema=schema)
            .pipe(as_text)
            .select(*FORECAST, levels.alias("quantile"), "value")
            .explode("quantile", "value")
        )

    def _frames(
        self, columns: list[str] | None, kept: pl.Expr | None, most: int | None, _: int | None
    ) -> Iterator[pl.DataFrame]:
        """The pieces, as Polars asks for them. Their values, which may be in a file, are copied."""
        for part in self.parts:
            for keys, values in part.pieces():
                frame = keys.with_columns(value=values.copy())
                page_out(values)
                if most is not None:
                    frame, most = frame.head(most), max(most - len(frame), 0)
                yield (frame if kept is None else frame.filter(kept)).select(columns or pl.all())


def quantile_levels(quantiles: pl.DataFrame) -> Floats:
    """The quantile levels of the first forecast in the table, which every forecast shares."""
    column = quantiles["quantile"]
    if column.is_empty():
        return np.empty(0)
    repeats = (column == column[0]).arg_true()
    return column.head(repeats[1] if len(repeats) > 1 else len(column)).to_numpy().copy()


def widen(long: pl.DataFrame, key: Sequence[str]) -> tuple[pl.DataFrame, Floats, Floats, Bools]:
    """Turn a row for each `quantile` and `value` into a row for each `key`.

    Returns each key's first row, the levels, the values as [key, level] with NaN for those that
    are absent or blank, and for each row of `long` whether another row gave its cell another value.
    """
    firsts = long.unique(key, keep="first", maintain_order=True)
    numbered = firsts.select(key).with_row_index("row")
    rows = long.select(key).join(numbered, on=key, how="left", maintain_order="left")["row"]
    levels = long["quantile"].unique().sort().to_numpy()
    cells = rows.to_numpy(), levels.searchsorted(long["quantile"].to_numpy())
    values, given = np.full((len(firsts), len(levels)), np.nan), long["value"].to_numpy()
    filled = ~np.isnan(given)
    values[cells[0][filled], cells[1][filled]] = given[filled]
    return firsts.drop("quantile", "value"), levels, values, filled & (values[cells] != given)
