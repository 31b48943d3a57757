"""One model's forecasts as a history keeps them, and beside another version's."""

import io
import zlib
from dataclasses import dataclass
from typing import Self

import numpy as np
import polars as pl
from numpy.typing import NDArray

from fastargo.scoring import (
    FORECAST,
    TASK,
    Piece,
    QuantileGrid,
    as_categories,
    as_text,
    forecast_losses,
)
from fastargo_kernels import Bools, Floats

EXACT = 1e-6  # Of 1 + a forecast's size. Single precision rounds by less than a sixteenth of that.


@dataclass(frozen=True, eq=False)
class Forecasts:
    """The finite forecasts, in single precision. Both sides of a comparison are rounded alike."""

    rows: pl.DataFrame  # location, origin, horizon, target_end_date, value, status
    levels: list[float]
    quantiles: NDArray[np.float32]  # [row, level]. A row is all NaN unless it is all finite.

    @classmethod
    def of(cls, model: str, forecasts: pl.DataFrame, grid: QuantileGrid) -> Self:
        """From a run's tables."""
        rows = as_text(forecasts.filter(pl.col("model") == model))
        rows = rows.cast({"value": pl.Float32}).filter(pl.col("value").is_finite()).sort(TASK)
        with np.errstate(over="ignore"):
            quantiles = grid.at(rows).astype(np.float32)
        quantiles[~np.isfinite(quantiles).all(axis=1)] = np.nan
        rows = rows.select(*FORECAST[1:], "value", "status").rechunk()
        if np.isnan(quantiles).all():
            return cls(rows, [], quantiles[:, :0])
        return cls(rows, grid.levels.tolist(), quantiles)

    @classmethod
    def unpacked(cls, points: bytes, quantiles: bytes | None, levels: list[float]) -> Self:
        rows = pl.read_parquet(points)
        planes = np.frombuffer(zlib.decompress(quantiles) if quantiles else b"", np.uint8)
        by_level = planes.reshape(len(levels), 4, len(rows))
        folded = np.ascontiguousarray(by_level.transpose(2, 0, 1)).view("<u4")[..., 0]
        bends = (folded >> 1) ^ -(folded & 1)
        bits = bends.cumsum(axis=1, dtype=np.uint32).cumsum(axis=1, dtype=np.uint32)
        return cls(rows, levels, bits.view(np.float32))

    def packed_points(self) -> bytes:
        self.rows.write_parquet(file := io.BytesIO(), compression_level=12, statistics=False)
        return file.getvalue()

    def packed_quantiles(self) -> bytes:
        """Without loss. The floats' bits, as whole numbers, rise smoothly with the level. So their
        second differences are small. With the sign as the lowest bit, their high bytes are zero.
        """
        bits: NDArray[np.int32] = np.pad(self.quantiles.view(np.int32), ((0, 0), (2, 0)))
        bends = bits[:, 2:] - 2 * bits[:, 1:-1] + bits[:, :-2]
        folded = np.ascontiguousarray((bends << 1) ^ (bends >> 31), "<i4")
        return zlib.compress(folded[..., None].view(np.uint8).transpose(1, 2, 0).tobytes())

    @property
    def has_quantiles(self) -> Bools:
        return np.asarray(~np.isnan(self.quantiles).all(axis=1))

    def equals(self, other: Self) -> bool:
        return self.rows.equals(other.rows) and np.array_equal(
            self.quantiles, other.quantiles, True
        )

    def take(self, rows: pl.Series, levels: list[float]) -> Self:
        columns = np.array([self.levels.index(level) for level in levels], int)
        return type(self)(self.rows[rows], levels, self.quantiles[rows.to_numpy()][:, columns])

    def losses(self, observed: pl.DataFrame, unit: str) -> pl.DataFrame:
        """Their rows of the one table of losses."""
        rows = self.rows.with_columns(
            pl.col("value").cast(pl.Float64), model=pl.lit(""), sd=pl.lit(None, pl.Float64)
        )
        keys = as_categories(rows.select(FORECAST).filter(self.has_quantiles))
        piece = Piece(keys, self.quantiles[self.has_quantiles].astype(float))
        grid = QuantileGrid(np.array(self.levels), (piece,))
        return as_text(forecast_losses(rows, grid, observed, unit))


def shared(base: Forecasts, head: Forecasts) -> tuple[Forecasts, Forecasts]:
    """The forecasts that both made, row for row, at the quantile levels that both give."""
    left, right = (side.rows.select(TASK).with_row_index() for side in (base, head))
    pairs = left.join(right, on=TASK, maintain_order="left")
    levels = [level for level in base.levels if level in head.levels]
    return base.take(pairs["index"], levels), head.take(pairs["index_right"], levels)


def movement(base: Forecasts, head: Forecasts) -> Floats:
    """For each shared forecast: the largest change in it or a quantile, over 1 + the old value."""
    old, new = (
        np.column_stack([side.rows["value"].to_numpy(), side.quantiles]).astype(float)
        for side in (base, head)
    )
    changes: Floats = np.fmax.reduce(np.abs(new - old) / (1 + np.abs(old)), axis=1)
    return changes
