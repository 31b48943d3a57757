"""A panel's predictors as the regression reads them, and their product with coefficients.

`own` is [period, series, column], with zeros up to a multiple of eight columns, so that a row is
whole vectors. `shared` is [period, column], for the columns that a period's series have in common.
"""

import math
from collections.abc import Sequence

import numpy as np

from fastargo_kernels.arrays import Floats, contiguous
from fastargo_kernels.jit import kernel
from fastargo_kernels.pointers import Pointer, at, pointer_to
from fastargo_kernels.routines import inlined
from fastargo_kernels.vectors import LANES, broadcast, lane_sum, load, padded


def aligned_empty(*shape: int) -> Floats:
    """`np.empty` that starts on a cache line."""
    size = math.prod(shape)
    memory = np.empty(size + LANES)
    start = -(memory.ctypes.data // memory.itemsize) % LANES
    return memory[start : start + size].reshape(shape)


def empty_rows(periods: int, series: int, columns: int) -> Floats:
    """Room for `own`, to be filled by `fill_rows`."""
    return aligned_empty(periods, series, padded(columns))


def fill_rows(own: Floats, columns: Sequence[Floats | None]) -> Floats:
    """Fill `own` from columns [period, series]. A missing value or column becomes zeros."""
    zeros = np.zeros(own.shape[:2])
    arrays = [zeros if column is None else contiguous(column) for column in columns]
    arrays += [zeros] * (-len(arrays) % LANES)
    if len(arrays) != own.shape[2] or any(array.shape != zeros.shape for array in arrays):
        raise ValueError("each column must be [period, series]")
    for first in range(0, len(arrays), LANES):
        _interleave(tuple(arrays[first : first + LANES]), own, first)
    return own


def as_rows(columns: Sequence[Floats]) -> Floats:
    """`own`, from one or more columns [period, series]."""
    periods, series = columns[0].shape
    return fill_rows(empty_rows(periods, series, len(columns)), columns)


@kernel
def _interleave(columns: tuple[Floats, ...], own: Floats, first: int) -> None:
    """own[t, s, first + j] = columns[j][t, s], or 0 for NaN."""
    periods, series, width = own.shape
    out = at(pointer_to(own), first)
    for start in range(0, periods * series, 256):  # So many rows stay in the fastest cache.
        for j in range(LANES):
            column = pointer_to(columns[j])
            for i in range(start, min(start + 256, periods * series)):
                out[i * width + j] = 0.0 if math.isnan(column[i]) else column[i]


@inlined
def dot(a: Pointer, b: Pointer, count: int) -> float:
    total = 0.0
    for i in range(count):
        total += a[i] * b[i]
    return total


@inlined
def multiply_rows(
    rows: Pointer, count: int, width: int, coefficients: Pointer, constant: float, out: Pointer
) -> None:
    """out[i] = constant + rows[i] · coefficients, for `count` rows of `width` values."""
    for i in range(0, count, 4):
        # Four sums at once hide each other's latency. At the end, the last row is repeated.
        b, c, d = min(i + 1, count - 1), min(i + 2, count - 1), min(i + 3, count - 1)
        sum_a = sum_b = sum_c = sum_d = broadcast(0.0)
        for j in range(0, width, LANES):
            factors = load(coefficients, j)
            sum_a += factors * load(rows, i * width + j)
            sum_b += factors * load(rows, b * width + j)
            sum_c += factors * load(rows, c * width + j)
            sum_d += factors * load(rows, d * width + j)
        out[i], out[b] = constant + lane_sum(sum_a), constant + lane_sum(sum_b)
        out[c], out[d] = constant + lane_sum(sum_c), constant + lane_sum(sum_d)


def with_padding(values: Floats, shared_columns: int, fill: float) -> Floats:
    """`values` [fit, own then shared column], with `fill` for the columns that pad `own`."""
    p = values.shape[1] - shared_columns
    result = np.full((len(values), padded(p) + shared_columns), fill)
    result[:, :p], result[:, padded(p) :] = values[:, :p], values[:, p:]
    return result


def predict(own: Floats, shared: Floats, coefficients: Floats) -> Floats:
    """[fit, period, series]: the fitted values of `coefficients` [fit, own then shared column]."""
    coefficients = with_padding(coefficients, shared.shape[1], 0.0)
    if shared.shape != (len(own), coefficients.shape[1] - own.shape[2]):
        raise ValueError("shared must be [T, q], and coefficients [K, p + q]")
    fitted = np.empty((len(coefficients), *own.shape[:2]))
    _predict(contiguous(own), contiguous(shared), coefficients, fitted)
    return fitted


@kernel
def _predict(own: Floats, shared: Floats, coefficients: Floats, fitted: Floats) -> None:
    """fitted[k, t, s] = (own[t, s], shared[t]) · coefficients[k]."""
    (periods, series, width), q = own.shape, shared.shape[1]
    for t in range(periods):
        rows = at(pointer_to(own), t * series * width)
        for k in range(len(coefficients)):
            factors = at(pointer_to(coefficients), k * (width + q))
            constant = dot(at(pointer_to(shared), t * q), at(factors, width), q)
            out = at(pointer_to(fitted), (k * periods + t) * series)
            multiply_rows(rows, series, width, factors, constant, out)
