"""Copy a training window out of the series, and standardise it."""

import math

from fastargo_kernels.arrays import Floats, Ints
from fastargo_kernels.lasso.workspace import Workspace
from fastargo_kernels.pointers import IntPointer, Pointer, at
from fastargo_kernels.routines import inlined, routine
from fastargo_kernels.vectors import LANES, broadcast, lane_sum, load, padded, store, where

# A row with less than this share of the largest weight changes no digit, and would underflow.
_LEAST_WEIGHT = 1e-100


@inlined
def read(values: Pointer, length: int, time: int) -> float:
    """values[time], or NaN outside the series."""
    return values[time] if 0 <= time < length else math.nan


@routine
def select_rows(
    y: Pointer, length: int, start: int, weights: Floats, folds: Ints, order: Ints, kept: IntPointer
) -> tuple[int, int, int, int]:
    """List in `kept` the window's rows that have a target value and a weight, sorted by fold.

    Returns the number of rows with a target value, the number of rows kept, the number of folds,
    and the size of the largest fold.
    """
    n_targets, heaviest = 0, 0.0
    for i in range(len(order)):
        if math.isfinite(read(y, length, start + i)):
            n_targets += 1
            heaviest = max(heaviest, weights[i])
    n_rows = n_folds = size = largest_fold = 0
    for k in range(len(order)):
        i = order[k]
        if math.isfinite(read(y, length, start + i)) and weights[i] > _LEAST_WEIGHT * heaviest:
            if n_rows == 0 or folds[i] != folds[kept[n_rows - 1]]:
                n_folds += 1
                size = 0
            size += 1
            largest_fold = max(largest_fold, size)
            kept[n_rows] = i
            n_rows += 1
    return n_targets, n_rows, n_folds, largest_fold


@routine
def set_rows(work: Workspace, start: int, weights: Floats, folds: Ints, kept: IntPointer) -> None:
    """Fill in the rows' times and weights, and each fold's first row and training weight."""
    heaviest = weight_sum = 0.0
    for i in range(work.n_rows):
        heaviest = max(heaviest, weights[kept[i]])
    for i in range(work.n_rows):
        weight_sum += weights[kept[i]] / heaviest
    fold = position = 0
    for i in range(work.n_rows + 1):
        if i == 0 or i == work.n_rows or folds[kept[i]] != folds[kept[i - 1]]:
            position = padded(position)
            work.fold_start[fold] = i
            work.error_start[fold] = position
            fold += 1
        if i < work.n_rows:
            if position % LANES == 0:
                store(work.error_weight, position, 0.0)
            work.time[i] = start + kept[i]
            work.weight[i] = work.error_weight[position] = weights[kept[i]] / heaviest / weight_sum
            position += 1
    work.fold_start[fold] = work.n_rows
    work.error_start[fold] = position
    work.earliest = work.latest = work.time[0]
    for i in range(padded(work.n_rows)):
        if i >= work.n_rows:  # Padding repeats the first row, with no weight.
            work.time[i], work.weight[i] = work.time[0], 0.0
        work.earliest = min(work.earliest, work.time[i])
        work.latest = max(work.latest, work.time[i])
    for path in range(work.n_folds + 1):
        share = 0.0
        for i in range(work.fold_start[path]):
            share += work.weight[i]
        for i in range(work.fold_start[path + 1], work.n_rows):
            share += work.weight[i]
        work.share[path] = share
    for c in range(0, work.stride, LANES):
        store(work.zeros, c, 0.0)


@inlined
def _may_repeat(work: Workspace, j: int) -> bool:
    """A quick test, eight columns at a time: does an earlier column start with column j's value?"""
    value, found = work.z[j], broadcast(0.0)
    for c in range(0, j & -LANES, LANES):
        found = where(load(work.z, c) == value, 1.0, found)
    repeats = lane_sum(found) > 0.0
    for other in range(j & -LANES, j):
        repeats |= work.z[other] == value
    return repeats


@routine
def add_column(work: Workspace, j: int, values: Pointer, length: int, lag: int) -> int:
    """Standardise values[t − lag] into column j.

    Returns -1 if a value is missing, 0 if the column is constant or, in a LASSO, repeats an
    earlier predictor, and otherwise 1.
    """
    n, stride, column, raw = work.n_rows, work.stride, at(work.z, j), work.factors
    if work.earliest - lag < 0 or work.latest - lag >= length:
        return -1
    for i in range(padded(n)):
        raw[i] = values[work.time[i] - lag]
    first = raw[0]
    distances = shifts = broadcast(0.0)
    for i in range(0, n, LANES):
        distances = distances + abs(load(raw, i) - first)
        shifts = shifts + load(work.weight, i) * (load(raw, i) - first)
    reach, mean = lane_sum(distances), first + lane_sum(shifts)
    if not math.isfinite(reach):
        return -1
    work.centre[j], work.scale[j] = mean, 1.0
    if reach < 1e-300:
        for i in range(n):
            column[i * stride] = 0.0
        return 0
    # Dividing by `reach`, the summed distance from the first value, keeps the squares within
    # floating-point range. `drift` is the mean's rounding error.
    shifts = squares = broadcast(0.0)
    for i in range(0, n, LANES):
        store(raw, i, (load(raw, i) - mean) * (1.0 / reach))
        shifts = shifts + load(work.weight, i) * load(raw, i)
    drift = lane_sum(shifts)
    for i in range(0, n, LANES):
        store(raw, i, load(raw, i) - drift)
        squares = squares + load(work.weight, i) * load(raw, i) * load(raw, i)
    sd = math.sqrt(lane_sum(squares))
    work.scale[j] = sd * reach
    for i in range(0, n, LANES):
        store(raw, i, load(raw, i) * (1.0 / sd))
    for i in range(n):
        column[i * stride] = raw[i]
    if work.l1_ratio == 1.0 and _may_repeat(work, j):
        for other in range(1, j):
            if work.centre[other] == mean:
                i = 0
                while i < n and work.z[i * stride + other] == column[i * stride]:
                    i += 1
                if i == n:
                    return 0
    return 1


@inlined
def pad_columns(work: Workspace, n_columns: int) -> None:
    """Fill `z` with zeros from column `n_columns` up to the next multiple of LANES."""
    for j in range(n_columns, padded(n_columns)):
        for i in range(work.n_rows):
            work.z[i * work.stride + j] = 0.0
