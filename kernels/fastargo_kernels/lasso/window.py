"""Copy a training window out of the series, and standardise it."""

import math

from fastargo_kernels.arrays import Floats, Ints
from fastargo_kernels.lasso.row_sums import transpose
from fastargo_kernels.lasso.standardising import is_among, standardise
from fastargo_kernels.lasso.workspace import Workspace
from fastargo_kernels.pointers import IntPointer, Pointer, at
from fastargo_kernels.precision import IS_SINGLE
from fastargo_kernels.routines import inlined, routine
from fastargo_kernels.tags import positions_from
from fastargo_kernels.vectors import LANES, load_rounded, padded, store

# A row with less than this share of the largest weight changes no digit, and would underflow.
LEAST_WEIGHT = 1e-100
_LEAST_SINGLE_WEIGHT = 1e-12
_SMALL_STEP, _MOST_JUMPS = 1e-3, 8  # An outlier makes two jumps.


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
        if math.isfinite(read(y, length, start + i)) and weights[i] > LEAST_WEIGHT * heaviest:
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
    fold = 0
    for i in range(work.n_rows + 1):
        if i == 0 or i == work.n_rows or folds[kept[i]] != folds[kept[i - 1]]:
            work.fold_start[fold] = i
            fold += 1
        if i < work.n_rows:
            work.time[i] = start + kept[i]
            work.exact_weight[i] = weights[kept[i]] / heaviest / weight_sum
    work.fold_start[fold] = work.n_rows
    work.earliest = work.latest = work.time[0]
    for i in range(padded(work.n_rows)):
        if i >= work.n_rows:  # Padding repeats the first row, with no weight.
            work.time[i], work.exact_weight[i] = work.time[0], 0.0
        work.weight[i] = work.exact_weight[i]
        work.earliest = min(work.earliest, work.time[i])
        work.latest = max(work.latest, work.time[i])
    for path in range(work.n_folds + 1):
        share = 0.0
        for i in range(work.fold_start[path]):
            share += work.exact_weight[i]
        for i in range(work.fold_start[path + 1], work.n_rows):
            share += work.exact_weight[i]
        work.share[path] = share
    for c in range(0, work.stride, LANES):
        store(work.zeros, c, 0.0)
        store(work.numbers, c, positions_from(c))


@inlined
def is_too_uneven(work: Workspace) -> bool:
    """Whether the weights differ so much that standardised values may overflow a float32's sums."""
    lightest = 1.0
    for i in range(work.n_rows):
        lightest = min(lightest, work.exact_weight[i])
    return lightest < _LEAST_SINGLE_WEIGHT


@routine
def is_redundant(work: Workspace, j: int) -> bool:
    """Whether this is a LASSO in which an earlier predictor equals column j."""
    mean, height = work.centre[j], padded(work.n_rows)
    for other in range(1, j if work.l1_ratio == 1.0 and is_among(mean, work.centre, j) else 0):
        if work.centre[other] == mean:
            own, theirs, i = at(work.transposed, j * height), at(work.transposed, other * height), 0
            while i < work.n_rows and own[i] == theirs[i]:
                i += 1
            if i == work.n_rows:
                return True
    return False


@inlined
def _is_squashed(values: Pointer, n_rows: int) -> bool:
    """Whether a few outliers leave the other standardised values too close for single precision."""
    jumps, has_small_steps = 0, False
    for i in range(1, n_rows):
        step = abs(values[i] - values[i - 1])
        jumps += int(step >= _SMALL_STEP)
        has_small_steps |= 0.0 < step < _SMALL_STEP
        if jumps > _MOST_JUMPS:
            return False
    return has_small_steps


@routine
def add_column(work: Workspace, j: int, values: Pointer, length: int, lag: int) -> int:
    """Standardise values[t − lag] into column j of `transposed`.

    Returns -1 if a value is missing, 0 if the column is constant or, in a LASSO, repeats an
    earlier predictor, and otherwise 1.
    """
    height = padded(work.n_rows)
    column = at(work.transposed, j * height)
    exact = work.exact_column if IS_SINGLE else column
    if work.earliest - lag < 0 or work.latest - lag >= length:
        return -1
    for i in range(height):
        exact[i] = values[work.time[i] - lag]
    mean, sd = standardise(exact, work.exact_weight, height)
    if math.isnan(sd):
        return -1
    if IS_SINGLE:
        for i in range(0, height, LANES):
            store(column, i, load_rounded(exact, i))
        if _is_squashed(exact, work.n_rows):
            column[0] = math.nan  # Any fit with this column then fails its check.
    work.centre[j], work.scale[j] = mean, sd if sd else 1.0
    if sd == 0.0:
        return 0
    return int(not is_redundant(work, j))


@routine
def copy_to_rows(work: Workspace, n_columns: int, first_new: int) -> None:
    """Copy the columns from `first_new` on into `z`, and pad its rows with zeros."""
    height, stride = padded(work.n_rows), work.stride
    for cell in range(n_columns * height, padded(n_columns) * height, LANES):
        store(work.transposed, cell, 0.0)
    for i in range(0, height, LANES):
        for c in range(first_new & -LANES, n_columns, LANES):
            transpose(
                at(work.z, i * stride + c), stride, at(work.transposed, c * height + i), height
            )
