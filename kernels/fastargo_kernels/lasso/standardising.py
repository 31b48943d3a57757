"""Standardise a column. This is float64 in either precision, so that large values lose nothing."""

import math

from fastargo_kernels.pointers import Pointer
from fastargo_kernels.routines import inlined
from fastargo_kernels.vectors import LANES, broadcast, lane_numbers, lane_sum, load, store, where


@inlined
def standardise(values: Pointer, weight: Pointer, height: int) -> tuple[float, float]:
    """Standardise `height` values in place, and return their mean and standard deviation.

    The weights sum to 1. The deviation is NaN if a value is missing, and 0 if all are the same.
    """
    first = values[0]
    distances = shifts = broadcast(0.0)
    for i in range(0, height, LANES):
        distances = distances + abs(load(values, i) - first)
        shifts = shifts + load(weight, i) * (load(values, i) - first)
    reach, mean = lane_sum(distances), first + lane_sum(shifts)
    if not math.isfinite(reach):
        return mean, math.nan
    if reach < 1e-300:
        for i in range(0, height, LANES):
            store(values, i, 0.0)
        return mean, 0.0
    # Dividing by `reach`, the summed distance from the first value, keeps the squares within
    # floating-point range. `drift` is the mean's rounding error.
    shifts = squares = broadcast(0.0)
    for i in range(0, height, LANES):
        store(values, i, (load(values, i) - mean) * (1.0 / reach))
        shifts = shifts + load(weight, i) * load(values, i)
    drift = lane_sum(shifts)
    for i in range(0, height, LANES):
        store(values, i, load(values, i) - drift)
        squares = squares + load(weight, i) * load(values, i) * load(values, i)
    sd = math.sqrt(lane_sum(squares))
    for i in range(0, height, LANES):
        store(values, i, load(values, i) * (1.0 / sd))
    return mean, sd * reach


@inlined
def is_among(value: float, values: Pointer, count: int) -> bool:
    """Whether `value` is one of the first `count` values."""
    found = broadcast(0.0)
    for c in range(0, count, LANES):
        same = where(load(values, c) == value, broadcast(1.0), 0.0)
        found = found + where(lane_numbers() < float(count - c), same, 0.0)
    return lane_sum(found) > 0.0
