"""Cross-validation: find the λ on the grid with the least held-out error.

Each fold's path is followed only as far as is needed to prove that no smaller λ does better.
"""

import math

from fastargo_kernels.arrays import Floats
from fastargo_kernels.lasso.descent_kernel import descend_at
from fastargo_kernels.lasso.held_out import set_mean_errors, standard_errors, sum_losses
from fastargo_kernels.lasso.homotopy import follow_path, is_optimal, start_path
from fastargo_kernels.lasso.workspace import Workspace, is_halted
from fastargo_kernels.pointers import at
from fastargo_kernels.precision import IS_SINGLE, by_precision
from fastargo_kernels.routines import inlined, routine
from fastargo_kernels.vectors import (
    LANES,
    broadcast,
    lane_max,
    lane_numbers,
    larger,
    load,
    load_rounded,
    store,
    where,
)

GRID_SIZE = 100
# All paths advance together by this many grid values at a time.
_GRID_STEP = 8
# The paths stay together at least until the error has not improved for this many grid values.
_PATIENCE = 4

# A sum of the folds' losses may differ by this factor when they are added in another order.
_ROUNDING = by_precision(1.0 + 1e-12, 1.0 + 1e-5)
# Single precision presumes that a fold's error will keep at least this share of its present size.
_KEPT_SHARE = 0.6
_LARGEST_SINGLE_LAMBDA = 1e20  # Every coefficient is zero there, and nothing overflows.
# Below this correlation with y, single precision would give the grid's top too few digits.
_LEAST_SINGLE_TOP = 1e-3
_LEAST_SINGLE_GIVEN = 1e-4  # Below its own tolerance, the optimality check would pass anything.
# On real windows, single precision's relative error in `mean_error` is mostly below this over λ.
_SINGLE_DOUBT, _MOST_SINGLE_DOUBT = 2e-7, 3e-3

# How a path is being solved. _STALLED is coordinate descent that did not converge or, in a call
# that has no descent, a homotopy that failed.
_HOMOTOPY, _DESCENT, _STALLED = 0, 1, 2


@routine
def _reset(work: Workspace, n_columns: int, path: int, method: int) -> None:
    """Start a path again from the top of the grid, with the solver `method`."""
    start_path(work, n_columns, path)
    work.reached[path] = 0
    work.method[path] = method


@inlined
def _set_grid(work: Workspace, n_columns: int, wide: bool, lambdas: Floats) -> int:
    """Fill `exact_grid` from `lambdas` or, if that is empty, by default. Return its length."""
    if len(lambdas):
        for index in range(len(lambdas)):
            work.exact_grid[index] = lambdas[index] / work.scale[0]
        return len(lambdas)
    top = 0.0
    for j in range(1, n_columns):
        top = max(top, abs(work.offset[work.n_folds * work.stride + j]))
    if top < 1e-14:
        work.exact_grid[0] = 0.0
        return 1
    ratio = 1e-2 ** (1 / (GRID_SIZE - 1)) if wide else 1e-4 ** (1 / (GRID_SIZE - 1))
    work.exact_grid[0] = top / max(work.l1_ratio, 1e-3)
    for index in range(1, GRID_SIZE):
        work.exact_grid[index] = work.exact_grid[index - 1] * ratio
    return GRID_SIZE


@inlined
def _grid_length(work: Workspace, first: int, stop: int, length: int) -> int:
    """The default grid's length: shorter if R² stops improving between `first` and `stop`."""
    row = work.n_folds * work.grid_stride
    for index in range(max(first, 4), stop):
        explained = 1.0 - work.loss[row + index]
        gain = work.loss[row + index - 1] - work.loss[row + index]
        if explained > 0.999 or gain < 1e-5 * explained:
            return index + 1
    return length


@routine
def _advance(work: Workspace, n_columns: int, path: int, stop: int) -> None:
    """Solve a path up to grid value `stop` − 1, by coordinate descent if the homotopy fails."""
    start = work.reached[path]
    if start >= stop:
        return
    if work.method[path] == _HOMOTOPY and not follow_path(work, n_columns, path, stop):
        _reset(work, n_columns, path, _DESCENT if work.descent_address else _STALLED)
        start = 0
    if not IS_SINGLE:  # noqa: SIM102, as Numba must see a constant to leave a branch out.
        if work.method[path] != _HOMOTOPY and work.descent_address:  # noqa: SIM102
            if not descend_at(work.descent_address, work, n_columns, path, stop):
                work.method[path] = _STALLED
    if path < work.n_folds:
        sum_losses(work, path, start, stop)


@inlined
def _fold_to_run_ahead(work: Workspace, done: int, length: int, least: float) -> int:
    """The fold with the largest expected error at the grid's end; -1 if a new minimum is likely.

    A fold's error is expected to grow as it did for earlier variants or, without any, to stay as it
    is.
    """
    first, worst, most = done & -LANES, -1, -1.0
    for c in range(first, length, LANES):
        store(work.forecast, c, load(work.bound, c))
    for path in range(work.n_folds):
        if work.ran_ahead[path]:
            continue
        usual = at(work.usual_loss, path * work.grid_stride)
        now = work.loss[path * work.grid_stride + done - 1]
        level, factor = (0.0, now / usual[done - 1]) if usual[done - 1] > 0.0 else (now, 0.0)
        for c in range(first, length, LANES):
            store(work.forecast, c, load(work.forecast, c) + level + factor * load(usual, c))
        if level + factor * usual[length - 1] > most:
            worst, most = path, level + factor * usual[length - 1]
    minima = broadcast(0.0)
    for c in range(first, length, LANES):
        index, low = lane_numbers() + float(c), load(work.forecast, c) < 0.95 * least
        ahead = where(index < float(length), index - float(done - 1), 0.0)
        minima = larger(minima, where(low, ahead, 0.0))
    return -1 if lane_max(minima) > 0.0 else worst


@inlined
def _presumed_losses(work: Workspace, best: int, done: int) -> float:
    """What the folds that have not run ahead will almost surely add to any later error."""
    losses = 0.0
    for path in range(work.n_folds):
        if not work.ran_ahead[path]:
            loss = at(work.loss, path * work.grid_stride)
            losses += min(loss[best], loss[done - 1])
    return _KEPT_SHARE * losses


@inlined
def _find_least(
    work: Workspace, n_columns: int, length: int, may_end: bool, exhaustive: bool, similar: bool
) -> tuple[int, int]:
    """The grid index of the least error, and the number of grid values whose error is known.

    All paths advance together while the error falls. Then one fold at a time runs ahead to the end
    of the grid. Errors are not negative, so the sum over the folds that ran ahead is a lower bound,
    and the end of the grid is cut off wherever that bound exceeds the least error so far. The order
    of the work changes no result. Single precision adds `_presumed_losses` to the bound, and so now
    and then misses a second, lower minimum.
    """
    for index in range(0, length, LANES):
        store(work.bound, index, 0.0)
    for path in range(work.n_folds):
        work.ran_ahead[path] = 0
    done, best, least = 0, 0, math.inf
    patience = 1 if similar else _PATIENCE
    while done < length:
        falling = done - best <= patience
        ahead = -1 if exhaustive or falling else _fold_to_run_ahead(work, done, length, least)
        if ahead < 0:
            stop = min(done + _GRID_STEP, length)
            _advance(work, n_columns, work.n_folds, stop)
            if may_end:
                length = _grid_length(work, done, stop, length)
                stop = min(stop, length)
            for path in range(work.n_folds):
                _advance(work, n_columns, path, stop)
            set_mean_errors(work, done, stop)
            for index in range(done, stop):
                if work.mean_error[index] < least:
                    best, least = index, work.mean_error[index]
            done = stop
        else:
            _advance(work, n_columns, ahead, length)
            for index in range(done & -LANES, length, LANES):
                loss = load(work.loss, ahead * work.grid_stride + index)
                store(work.bound, index, load(work.bound, index) + loss)
            work.ran_ahead[ahead] = 1
        limit = least * _ROUNDING
        if IS_SINGLE:
            limit -= _presumed_losses(work, best, done)
        while length > done and work.bound[length - 1] > limit:
            length -= 1
    return best, done


@inlined
def _update_usual_losses(work: Workspace, similar: bool) -> None:
    """Blend the previous fit's losses into `usual_loss` if that fit was `similar`, or clear it."""
    for path in range(work.n_folds):
        row = path * work.grid_stride
        for c in range(0, work.grid_stride, LANES):
            usual = broadcast(0.0)
            if similar:
                reached, usual = work.reached[path], load(work.usual_loss, row + c)
                seen, loss = lane_numbers() < float(reached - c), load(work.loss, row + c)
                first_guess = where(seen, loss, 2.0 * work.loss[row + reached - 1])
                blend = where(seen, 0.7 * usual + 0.3 * loss, usual)
                usual = where(usual > 0.0, blend, first_guess)
            store(work.usual_loss, row + c, usual)


@inlined
def _is_close_call(work: Workspace, best: int, simplest: int, limit: float) -> bool:
    """Whether single precision's rounding may have decided which error first came under `limit`."""
    margin = limit * min(_SINGLE_DOUBT / max(work.grid[best], 1e-30), _MOST_SINGLE_DOUBT)
    close = not math.isfinite(limit)
    for index in range(min(simplest + 1, best)):
        close |= abs(work.mean_error[index] - limit) < margin
    return close


@routine
def cross_validate(
    work: Workspace,
    n_columns: int,
    n_targets: int,
    wide: bool,
    lambdas: Floats,
    descent_only: bool,
    exhaustive: bool,
    similar: bool,
) -> tuple[int, int, int, bool, bool]:
    """Choose λ for a window on which `set_moments` has been called.

    `wide` says that there are more predictors than rows. `similar` says that the previous fit was
    another variant of the same design: its errors then guide the order of the work.

    Returns the grid indices of the rules "min" and "1se", the number of grid values whose error is
    known (the whole grid, if `exhaustive`), whether coordinate descent took over from the homotopy,
    and whether every path converged. In a call that has no descent, a fit that did not is void.
    """
    _update_usual_losses(work, similar)
    for path in range(work.n_folds + 1):
        if is_halted(work):
            return 0, 0, 0, False, False
        _reset(work, n_columns, path, _DESCENT if descent_only else _HOMOTOPY)
    for index in range(work.grid_stride - LANES, work.grid_stride):  # The padding.
        work.exact_grid[index] = 0.0
    length = _set_grid(work, n_columns, wide, lambdas)
    if IS_SINGLE:
        for c in range(0, length, LANES):
            grid = load_rounded(work.exact_grid, c)
            store(work.grid, c, where(grid < _LARGEST_SINGLE_LAMBDA, grid, _LARGEST_SINGLE_LAMBDA))
        is_too_small = 0.0 < work.grid[0] < _LEAST_SINGLE_TOP
        if len(lambdas):
            is_too_small = work.grid[length - 1] < _LEAST_SINGLE_GIVEN
        if is_too_small:
            return 0, 0, 0, False, False
    best = known = 0
    verified = False
    while not verified:
        best, known = _find_least(work, n_columns, length, len(lambdas) == 0, exhaustive, similar)
        verified = True
        for path in range(work.n_folds + 1):
            if work.method[path] == _HOMOTOPY and not is_optimal(work, n_columns, path, best):
                if not work.descent_address:
                    return 0, 0, 0, False, False
                _reset(work, n_columns, path, _DESCENT)
                verified = False
    store(work.vector, 0, standard_errors(work, best, n_targets))
    limit = work.mean_error[best] + work.vector[best % LANES]
    simplest = 0
    while simplest < best and work.mean_error[simplest] > limit:
        simplest += 1
    worst = _STALLED if IS_SINGLE and _is_close_call(work, best, simplest, limit) else _HOMOTOPY
    for path in range(work.n_folds + 1):
        worst = max(worst, work.method[path])
    return best, simplest, known, worst != _HOMOTOPY and not descent_only, worst != _STALLED
