"""Means and variances of the training rows."""

import numpy as np

from fastargo_kernels.arrays import Floats, Ints
from fastargo_kernels.jit import subroutine
from fastargo_kernels.second_step.vectors import (
    LANES,
    Vector,
    if_above,
    load,
    splat,
    store,
)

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
        np.require(change, np.float64, ("C", "W")),
        np.require(predictors, np.float64, ("C", "W")),
        np.require(current, np.float64, ("C", "W")),
        np.require(rows, np.int64, ("C", "W")),
    )


@subroutine
def centre(values: Floats, rows: int, mean: Floats, variance: Floats) -> None:
    """Take the column means off values[:rows], and write the means and variances.

    `variance` arrives holding a squared scale, and becomes exactly 0 where it is negligible
    beside mean² + that.
    """
    zero = splat(0.0)
    for j in range(0, values.shape[1], LANES):
        total = squares = zero
        for r in range(rows):
            total += load(values, (r, j))
        average = total / splat(float(rows))
        for r in range(rows):
            deviation = load(values, (r, j)) - average
            store(values, (r, j), deviation)
            squares += deviation * deviation
        estimate = squares / splat(rows - 1.0)
        least = splat(LEAST_VARIANCE) * (average * average + load(variance, (j,)))
        store(mean, (j,), average)
        store(variance, (j,), if_above(estimate, least, estimate, zero))


@subroutine
def centre_item(
    change: Floats,
    predictors: Floats,
    rows: int,
    first: int,
    centred: Floats,
    mean: Floats,
    variance: Floats,
) -> None:
    """Centre as many locations as `centred` holds, from `first` on.

    The K blocks of W go to places 0…K−1 of the outputs, and Z to place K.
    """
    blocks = predictors.shape[0]
    locations = min(change.shape[1] - first, centred.shape[2])
    whole = locations - locations % LANES
    for k in range(blocks, -1, -1):
        values = change if k == blocks else predictors[k]
        for r in range(rows):
            for j in range(0, whole, LANES):
                store(centred, (k, r, j), load(values, (r, first + j)))
        for j in range(whole, locations):
            for r in range(rows):
                centred[k, r, j] = values[r, first + j]
        for j in range(0, variance.shape[1], LANES):
            store(variance, (k, j), splat(0.0) if k == blocks else load(variance, (blocks, j)))
        centre(centred[k], rows, mean[k], variance[k])


@subroutine
def clipped_ratio(numerator: float, denominator: float) -> float:
    """The ratio as a correlation: 0 where undefined, and never quite ±1."""
    if denominator <= 0.0:
        return 0.0
    return min(max(numerator / denominator, -MAX_CORRELATION), MAX_CORRELATION)


@subroutine
def variance_left(variance: Vector, explained: Vector, shrinkage: float) -> Vector:
    """S − (1 − `shrinkage`) `explained`, and at least 0."""
    left, zero = variance - splat(1.0 - shrinkage) * explained, splat(0.0)
    return if_above(zero, left, zero, left)
