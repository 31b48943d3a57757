"""Quantile forecasts with a row for each forecast. The long table takes eight times the memory."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
import polars as pl

from fastargo.scoring.categories import as_categories, as_text
from fastargo_kernels import Floats

_FORECAST = ("model", "location", "origin", "horizon", "target_end_date")
_PIECE = 8192  # Forecasts at a time, so that the temporaries stay small.


class Piece(NamedTuple):
    keys: pl.DataFrame  # model, location, origin, horizon, target_end_date; Categorical text.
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
        """From a long table in which each forecast has consecutive rows, at the same levels."""
        levels = quantile_levels(quantiles)
        width = max(len(levels), 1)
        keys = as_categories(quantiles.select(_FORECAST).gather_every(width))
        return cls(levels, (Piece(keys, quantiles["value"].to_numpy().reshape(-1, width)),))

    def long(self) -> pl.LazyFrame:
        """The long table, as a query that can be written to a file piece by piece."""
        empty = as_text(self.parts[0].keys.clear().lazy()).with_columns(quantile=0.0, value=0.0)
        levels = pl.lit(pl.Series(self.levels[None])).first()
        rows = (
            keys.with_columns(value=values)
            .lazy()
            .pipe(as_text)
            .select(*_FORECAST, levels.alias("quantile"), "value")
            .explode("quantile", "value")
            for part in self.parts
            for keys, values in part.pieces()
        )
        return pl.concat([empty, *rows])


def quantile_levels(quantiles: pl.DataFrame) -> Floats:
    """The quantile levels of the first forecast in the table, which every forecast shares."""
    column = quantiles["quantile"]
    if column.is_empty():
        return np.empty(0)
    repeats = (column == column[0]).arg_true()
    return column.head(repeats[1] if len(repeats) > 1 else len(column)).to_numpy()
