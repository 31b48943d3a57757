"""Cross-validation: find the least error on the grid while following the paths no further than
it takes to prove that it is the least."""

import math

from .._types import Floats
from ._descent import descend
from ._homotopy import follow, is_optimal, start_tableau
from ._lanes import (
    LANES,
    lane_numbers,
    load,
    spread,
    store,
    total,
    where,
)
from ._routines import inlined, routine
from ._workspace import Work, padded

GRID_SIZE = 100
# All paths advance together by this many grid values at a time.
_STRIDE = 8
# They do so until the error has not improved for this many.
_PATIENCE = 4

# How a path is being solved.
_HOMOTOPY, _DESCENT, _STALLED = 0, 1, 2


@routine
def _reset(work: Work, n_columns: int, path: int, method: int) -> None:
    start_tableau(work, padded(n_columns), path)
    for c in range(0, n_columns, LANES):
        store(work.sign, path * work.stride + c, 0.0)
    work.reached[path] = work.steps[path] = 0
    work.method[path] = method


@inlined
def _set_grid(work: Work, n_columns: int, wide: bool, lambdas: Floats) -> int:
    """Fill in the caller's grid, or else the default one. Returns its length."""
    if len(lambdas):
        for index in range(len(lambdas)):
            work.grid[index] = lambdas[index] / work.scale[0]
        return len(lambdas)
    top = 0.0
    for j in range(1, n_columns):
        top = max(top, abs(work.offset[work.n_folds * work.stride + j]))
    if top < 1e-14:
        work.grid[0] = 0.0
        return 1
    ratio = 1e-2 ** (1 / (GRID_SIZE - 1)) if wide else 1e-4 ** (1 / (GRID_SIZE - 1))
    work.grid[0] = top / max(work.l1_ratio, 1e-3)
    for index in range(1, GRID_SIZE):
        work.grid[index] = work.grid[index - 1] * ratio
    return GRID_SIZE


@inlined
def _grid_length(work: Work, first: int, stop: int, length: int) -> int:
    """The default grid's length, if the fit stops improving between these grid values."""
    row = work.n_folds * work.grid_stride
    for index in range(max(first, 4), stop):
        explained = 1.0 - work.loss[row + index]
        gain = work.loss[row + index - 1] - work.loss[row + index]
        if explained > 0.999 or gain < 1e-5 * explained:
            return index + 1
    return length


@routine
def _advance(work: Work, n_columns: int, path: int, stop: int) -> None:
    if work.reached[path] >= stop:
        return
    if work.method[path] == _HOMOTOPY:
        if follow(work, n_columns, path, stop):
            return
        _reset(work, n_columns, path, _DESCENT)
    if not descend(work, n_columns, path, stop):
        work.method[path] = _STALLED


@inlined
def mean_error(work: Work, index: int) -> float:
    error = 0.0
    for path in range(work.n_folds):
        error += work.loss[path * work.grid_stride + index]
    return error


@inlined
def standard_error(work: Work, index: int, n_targets: int) -> float:
    size, mean, squares = work.error_start[work.n_folds], mean_error(work, index), spread(0.0)
    for c in range(0, size, LANES):
        deviation = load(work.errors, index * size + c) - mean
        squares = squares + load(work.error_weight, c) * deviation * deviation
    return math.sqrt(total(squares) / (n_targets - 1))


@inlined
def _likely_worst_fold(work: Work, done: int, length: int) -> int:
    """Of the folds that have not run ahead, the one that should err most at the grid's end."""
    worst, most = 0, -1.0
    for path in range(work.n_folds):
        row = path * work.grid_stride
        loss = work.expected_loss[row + length - 1]
        loss = loss if loss > 0.0 else work.loss[row + done - 1]
        if not work.ran_ahead[path] and not loss <= most:
            worst, most = path, loss
    return worst


@inlined
def _find_least(
    work: Work, n_columns: int, length: int, may_end: bool, exhaustive: bool, guess: int
) -> tuple[int, int]:
    """The grid value of least error, and how many from the start have their error known.

    All paths advance together while the error falls. Then one fold at a time runs ahead. Errors
    are not negative, so their sum over those folds is a lower bound, and the end of the grid is
    cut off wherever it exceeds the least error so far. The order of the work changes no result.
    """
    for index in range(0, length, LANES):
        store(work.bound, index, 0.0)
    for path in range(work.n_folds):
        work.ran_ahead[path] = 0
    done, best, least, n_ahead = 0, 0, math.inf, 0
    stride, patience = (_STRIDE, _PATIENCE) if guess < 0 else (_STRIDE // 2, 1)
    while done < length:
        if exhaustive or n_ahead == work.n_folds or done - best <= patience:
            stop = min(max(done + stride, guess + 2), length)
            _advance(work, n_columns, work.n_folds, stop)
            if may_end:
                length = _grid_length(work, done, stop, length)
                stop = min(stop, length)
            for path in range(work.n_folds):
                _advance(work, n_columns, path, stop)
            for index in range(done, stop):
                error = mean_error(work, index)
                if error < least:
                    best, least = index, error
            done = stop
        else:
            path = _likely_worst_fold(work, done, length)
            _advance(work, n_columns, path, length)
            for index in range(done, length):
                work.bound[index] += work.loss[path * work.grid_stride + index]
            work.ran_ahead[path] = 1
            n_ahead += 1
        while length > done and work.bound[length - 1] > least * (1.0 + 1e-12):
            length -= 1
    return best, done


@inlined
def _expect_losses(work: Work, remember: bool) -> None:
    """Keep the losses of the fit before as a guide to this one, or else forget all."""
    for path in range(work.n_folds):
        row = path * work.grid_stride
        reached = work.reached[path] if remember else 0
        newest = work.loss[row + reached - 1] if remember else 0.0
        for c in range(0, work.grid_stride, LANES):
            older = load(work.expected_loss, row + c) if remember else spread(0.0)
            older = where(older > 0.0, older, 2.0 * newest)
            seen = lane_numbers() < float(reached - c)
            store(work.expected_loss, row + c, where(seen, load(work.loss, row + c), older))


@routine
def cross_validate(
    work: Work,
    n_columns: int,
    n_targets: int,
    wide: bool,
    lambdas: Floats,
    descent_only: bool,
    exhaustive: bool,
    guess: int,
) -> tuple[int, int, int, bool, bool]:
    """Choose λ for a window whose moments are set.

    If the fit before was a similar one, `guess` is its index of least error, and otherwise -1.
    Returns the grid indices of the rules "min" and "1se", the number of grid values whose error
    is known (all, if `exhaustive`), whether descent took over, and whether all converged.
    """
    _expect_losses(work, guess >= 0)
    for path in range(work.n_folds + 1):
        _reset(work, n_columns, path, _DESCENT if descent_only else _HOMOTOPY)
    length = _set_grid(work, n_columns, wide, lambdas)
    best = known = 0
    verified = False
    while not verified:
        best, known = _find_least(work, n_columns, length, len(lambdas) == 0, exhaustive, guess)
        verified = True
        for path in range(work.n_folds + 1):
            if work.method[path] == _HOMOTOPY and not is_optimal(work, n_columns, path, best):
                _reset(work, n_columns, path, _DESCENT)
                verified = False
    limit = mean_error(work, best) + standard_error(work, best, n_targets)
    simplest = 0
    while simplest < best and mean_error(work, simplest) > limit:
        simplest += 1
    worst = _HOMOTOPY
    for path in range(work.n_folds + 1):
        worst = max(worst, work.method[path])
    return best, simplest, known, worst != _HOMOTOPY and not descent_only, worst != _STALLED
