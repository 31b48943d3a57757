"""Means and variances of the training rows."""

import numpy as np

from fastargo_kernels._jit import subroutine
from fastargo_kernels._types import Floats, Ints

MAX_CORRELATION = 0.99

# A variance below this share of the squared scale is rounding error: the column is constant.
LEAST_VARIANCE = 1e-20


def checked_batch(
    change: Floats, predictors: Floats, current: Floats, rows: Ints
) -> tuple[Floats, Floats, Floats, Ints]:
    """The arrays in the one layout that is compiled. The kernels check no index themselves."""
    items, blocks, most_rows, locations = predictors.shape
    expected = (items, most_rows, locations), (items, blocks, locations), (items,)
    if (change.shape, current.shape, rows.shape) != expected:
        raise ValueError(f"change, current and rows must have the shapes {expected}")
    if items and not 2 <= rows.min() <= rows.max() <= most_rows:
        raise ValueError(f"rows must lie between 2 and {most_rows}")
    return (
        np.require(change, np.float64, "CW"),
        np.require(predictors, np.float64, "CW"),
        np.require(current, np.float64, "CW"),
        np.require(rows, np.int64, "CW"),
    )


@subroutine
def centre(
    values: Floats, rows: int, scale: Floats, centred: Floats, mean: Floats, variance: Floats
) -> None:
    """Write values[:rows] less their column means to `centred`, with the means and variances.

    The variance is exactly 0 where it is negligible beside mean² + `scale`.
    """
    columns = values.shape[1]
    for j in range(columns):
        mean[j] = 0.0
        variance[j] = 0.0
    for r in range(rows):
        for j in range(columns):
            mean[j] += values[r, j]
    for j in range(columns):
        mean[j] /= rows
    for r in range(rows):
        for j in range(columns):
            deviation = values[r, j] - mean[j]
            centred[r, j] = deviation
            variance[j] += deviation * deviation
    for j in range(columns):
        estimate = variance[j] / (rows - 1)
        constant = estimate <= LEAST_VARIANCE * (mean[j] * mean[j] + scale[j])
        variance[j] = 0.0 if constant else estimate


@subroutine
def centre_item(
    change: Floats, predictors: Floats, rows: int, centred: Floats, mean: Floats, variance: Floats
) -> None:
    """Centre the K blocks of W into places 0…K−1 of the outputs, and Z into place K."""
    blocks = predictors.shape[0]
    for j in range(variance.shape[1]):
        variance[0, j] = 0.0
    centre(change, rows, variance[0], centred[blocks], mean[blocks], variance[blocks])
    for k in range(blocks):
        centre(predictors[k], rows, variance[blocks], centred[k], mean[k], variance[k])


@subroutine
def clipped_ratio(numerator: float, denominator: float) -> float:
    """The ratio as a correlation: 0 where undefined, and never quite ±1."""
    if denominator <= 0.0:
        return 0.0
    return min(max(numerator / denominator, -MAX_CORRELATION), MAX_CORRELATION)
