"""Checking the table that a forecaster returns, and turning it into arrays."""

from typing import Any, NamedTuple

import numpy as np
import polars as pl

from fastargo.forecasters.known import Request
from fastargo.support.errors import some
from fastargo_kernels import Bools, Floats, Ints

_REQUIRED = ("location", "horizon", "value")
_OPTIONAL = ("quantile", "target_end_date")
_LEVEL_TOLERANCE = 1e-6  # 0.35000000000000003 is 0.35.
_ROUNDING = 1e-9  # Quantiles that cross by less than this share of their size are equal.


class ForecasterError(Exception):
    """The forecaster failed at one origin. The message says how, and is shown as it is."""


class IncompleteAnswerError(ForecasterError):
    """It answered, but left out some forecasts or quantiles, or gave no number for them."""


class Answer(NamedTuple):
    points: Floats  # [location, horizon]
    quantiles: Floats | None  # [location, horizon, level], if the forecaster makes its own.


def check_answer(result: Any, request: Request) -> Answer:
    """Every forecast that was asked for must be there once, as a number, and nothing else.

    With quantiles, a row with no level is the point forecast. Otherwise the median is. A
    location in `may_omit` may have no row at all, and is then NaN.
    """
    frame = _as_frame(result)
    codes, horizons = [place.code for place in request.places], len(request.target_end_dates)
    position = {code: row for row, code in enumerate(codes)}
    written = frame["location"].cast(pl.String).to_list()
    location = np.array([position.get(text, -1) for text in written], np.int64)
    _refuse(
        frame,
        location < 0,
        "a location that was not asked for. Keep only the rows of known.locations",
    )
    horizon = _numbers(frame["horizon"])
    wanted = f"a horizon that was not asked for. Horizons run from 1 to {horizons}"
    _refuse(frame, ~np.isin(horizon, np.arange(1, horizons + 1)), wanted)
    column = horizon.astype(np.int64) - 1
    if "target_end_date" in frame.columns:
        days = np.array([day.isoformat() for day in request.target_end_dates])
        given = frame["target_end_date"].cast(pl.String).str.slice(0, 10).to_numpy()
        _refuse(frame, given != days[column], f"a date that is not its horizon's: {some(days)}")
    values = _numbers(frame["value"])
    unusable = "a value that is NaN, missing or not a finite number"
    _refuse(frame, ~np.isfinite(values), unusable, IncompleteAnswerError)

    slot = _slots(frame, request.quantiles)
    shape = (len(codes), horizons, 1 + len(request.quantiles))
    cells = np.ravel_multi_index((location, column, slot), shape)
    _refuse(frame, np.bincount(cells)[cells] > 1, "more than one row for a forecast")
    grid = np.full(shape, np.nan)
    grid.ravel()[cells] = values
    points, quantiles = grid[..., 0], grid[..., 1:]

    def describe(cell: Ints) -> str:
        level = f", quantile {request.quantiles[cell[2]]:g}" if len(cell) > 2 else ""
        return f"location {codes[cell[0]]}, horizon {cell[1] + 1}{level}"

    has_quantiles = bool(slot.any())
    lacking = np.isnan(quantiles if has_quantiles else points)
    lacking[np.isin(codes, list(request.may_omit)) & np.isnan(grid).all(axis=(1, 2))] = False
    if len(missing := np.argwhere(lacking)):
        levels = " and each of known.quantiles" if has_quantiles else ""
        raise IncompleteAnswerError(
            f"{len(missing):,} rows are missing, the first for {describe(missing[0])}. There must "
            f"be a row for each location and horizon{levels}."
        )
    if not has_quantiles:
        return Answer(points, None)
    rises = np.diff(quantiles, axis=2, prepend=-np.inf)
    if len(crossing := np.argwhere(rises < -_ROUNDING * np.abs(quantiles))):
        raise ForecasterError(
            f"its quantiles cross: the value for {describe(crossing[0])} is below that of the "
            "level before. Sort each forecast's quantiles."
        )
    quantiles = np.maximum.accumulate(quantiles, axis=2)
    medians = quantiles[..., request.quantiles.index(0.5)]
    return Answer(np.where(np.isnan(points), medians, points), quantiles)


def _as_frame(result: Any) -> pl.DataFrame:
    if isinstance(result, pl.LazyFrame):
        result = result.collect()
    elif hasattr(result, "reset_index") and hasattr(result, "columns"):
        # Column by column, since Polars' own conversion from pandas needs pyarrow.
        result = result.reset_index() if any(result.index.names) else result
        result = pl.DataFrame(
            {
                str(name): cells.astype(object).where(cells.notna(), None).tolist()
                for name, cells in result.items()
            },
            strict=False,
        )
    if not isinstance(result, pl.DataFrame):
        raise ForecasterError(
            f"it returned {type(result).__name__}, and not a Polars or pandas DataFrame."
        )
    missing = [name for name in _REQUIRED if name not in result.columns]
    unknown = [name for name in result.columns if name not in (*_REQUIRED, *_OPTIONAL)]
    if missing or unknown:
        faults = [f"lacks the column '{name}'" for name in missing]
        faults += [f"has the unknown column '{name}'" for name in unknown]
        raise ForecasterError(
            f"its table {' and '.join(faults)}. The columns are location, horizon and value, and "
            "optionally quantile and target_end_date."
        )
    if nested := [name for name, kind in result.schema.items() if kind.is_nested()]:
        raise ForecasterError(f"its column '{nested[0]}' holds lists. Give each value a row.")
    return result


def _numbers(cells: pl.Series) -> Floats:
    """NaN for a cell that is not a number."""
    cells = cells if cells.dtype.is_numeric() else cells.cast(pl.String)
    return cells.cast(pl.Float64, strict=False).to_numpy()


def _slots(frame: pl.DataFrame, levels: tuple[float, ...]) -> Ints:
    """For each row, 0 for a point forecast, or 1 + the position of its quantile level."""
    if "quantile" not in frame.columns:
        return np.zeros(len(frame), np.int64)
    text = frame["quantile"].cast(pl.String).str.to_lowercase()
    is_point = (text.is_null() | text.is_in(["na", "nan", ""])).to_numpy()
    matches = np.abs(_numbers(frame["quantile"])[:, None] - levels) < _LEVEL_TOLERANCE
    wanted = f"a quantile level that was not asked for. The levels are {some(levels, len(levels))}"
    _refuse(frame, ~is_point & ~matches.any(axis=1), wanted)
    return np.where(is_point, 0, matches.argmax(axis=1) + 1)


def _refuse(
    frame: pl.DataFrame, wrong: Bools, fault: str, error: type[ForecasterError] = ForecasterError
) -> None:
    if wrong.any():
        row = frame.row(int(wrong.argmax()), named=True)
        cells = ", ".join(f"{name} {cell}" for name, cell in row.items())
        raise error(f"its table has {fault}. The first of {wrong.sum():,} such rows is: {cells}.")
