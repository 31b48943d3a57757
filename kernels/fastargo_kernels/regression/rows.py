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
from fastargo_kernels.regression.lanes import pair_sums
from fastargo_kernels.routines import inlined
from fastargo_kernels.vectors import LANES, Vector, broadcast, load, padded, store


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
def _four_rows(rows: Pointer, width: int, coefficients: Pointer) -> Vector:
    """The products of four rows with `coefficients`, each as the sum of two neighbouring lanes."""
    a = b = c = d = broadcast(0.0)
    for j in range(0, width, LANES):
        factors = load(coefficients, j)
        a, b = a + factors * load(rows, j), b + factors * load(rows, width + j)
        c, d = c + factors * load(rows, 2 * width + j), d + factors * load(rows, 3 * width + j)
    return pair_sums(pair_sums(a, b), pair_sums(c, d))


@inlined
def multiply_rows(
    rows: Pointer, count: int, width: int, coefficients: Pointer, constant: float, out: Pointer
) -> None:
    """out[i] = constant + rows[i] · coefficients, for `count` rows of `width` values."""
    for i in range(count if count < LANES else 0):
        out[i] = constant + dot(at(rows, i * width), coefficients, width)
    for start in range(0, count if count >= LANES else 0, LANES):
        first = min(start, count - LANES)  # The last eight rows may overlap those before.
        early = _four_rows(at(rows, first * width), width, coefficients)
        late = _four_rows(at(rows, (first + 4) * width), width, coefficients)
        store(out, first, pair_sums(early, late) + constant)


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
