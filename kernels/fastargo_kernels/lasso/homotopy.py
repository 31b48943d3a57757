"""The exact LASSO path (homotopy): from one breakpoint to the next, down the grid of λ."""

import math

from fastargo_kernels.lasso.fold_moments import carried_rows, residual_covariances
from fastargo_kernels.lasso.held_out import record_residuals, record_segment
from fastargo_kernels.lasso.tableau import copy, pivot_on, start_tableau
from fastargo_kernels.lasso.tableau_memory import Tableau, lay_out_tableau, tableau_of
from fastargo_kernels.lasso.workspace import Workspace, is_halted, stack_capacity
from fastargo_kernels.pointers import at
from fastargo_kernels.precision import IS_SINGLE, Real, Reals, by_precision
from fastargo_kernels.routines import inlined, routine
from fastargo_kernels.tags import tag_of, untagged
from fastargo_kernels.vectors import (
    LANES,
    broadcast,
    lane_max,
    lane_numbers,
    load,
    padded,
    store,
    where,
)

# The tableau is rebuilt when a column leaves whose pivot was this many times below its variance.
_GROWTH = by_precision(1e6, 1e6)
# The optimality violation allowed, relative to the standard deviations of y and the column.
_TOLERANCE = by_precision(1e-8, 1e-4)
# Single precision's rounding, divided by a pivot this large, stays far below that tolerance.
_SAFE_PIVOT = 3e-3


@inlined
def _write_solution(work: Workspace, width: int, path: int, lam: float, out: Reals) -> None:
    """Write the path's coefficients at λ = `lam` to `out`."""
    row = path * work.stride
    for c in range(0, width, LANES):
        value = load(work.offset, row + c) + lam * load(work.slope, row + c)
        store(out, c, where(load(work.sign, row + c) * value > 0.0, value, 0.0))


@inlined
def _record_each(work: Workspace, tableau: Tableau, width: int, stop: int, end: float) -> int:
    """`_record` for a path that carries no rows, one grid value at a time."""
    path = tableau.path
    index = work.reached[path]
    while index < stop and work.grid[index] >= end:
        lam = work.grid[index]
        beta = work.vector if path < work.n_folds else at(work.coefficients, index * work.stride)
        _write_solution(work, width, path, lam, beta)
        if path < work.n_folds:
            record_residuals(work, width, path, index, beta)
        else:
            unexplained = tableau.offset[0] + lam * lam * tableau.curvature
            work.loss[path * work.grid_stride + index] = unexplained
        index += 1
    return index  # type: ignore[no-any-return]


@inlined
def _record(work: Workspace, tableau: Tableau, width: int, stop: int, end: float) -> int:
    """Store the results of the segment that ends at λ = `end`, and return the new `reached`."""
    if tableau.n_carried == 0:
        return _record_each(work, tableau, width, stop, end)
    index: int = work.reached[tableau.path]
    while True:
        record_segment(work, tableau, width, index)
        following = min((index & -LANES) + LANES, stop)
        if work.grid[following - 1] < end:
            return index
        if following == stop:
            return stop
        index = following


@inlined
def start_path(work: Workspace, n_columns: int, path: int) -> None:
    tableau, width = lay_out_tableau(work, path), padded(n_columns)
    tableau.n_carried = carried_rows(work, path)
    tableau.full_width = width + padded(tableau.n_carried)
    tableau.capacity = tableau.n_carried + stack_capacity(work.n_rows, n_columns)
    tableau.steps_left, tableau.segment_start = 20 * tableau.capacity, math.inf
    start_tableau(work, tableau, width)


@routine
def follow_path(work: Workspace, n_columns: int, path: int, stop: int) -> bool:
    """Continue a path through grid value `stop` − 1. Return False if it needs too many pivots."""
    tableau, width, old_signs = tableau_of(work, path), padded(n_columns), work.gradient
    restored = n_columns  # While the tableau is being rebuilt, the next column to put back.
    while True:
        while restored < n_columns and old_signs[restored] == 0.0:
            restored += 1
        if restored < n_columns:
            j, sign = restored, old_signs[restored]
            restored += 1
        else:
            j = tag_of(tableau.breakpoint, work.tag_mask)
            end = min(untagged(tableau.breakpoint, work.tag_mask), tableau.segment_start)
            work.reached[path] = reached = _record(work, tableau, width, stop, end)
            if reached >= stop:
                return True
            tableau.segment_start = end
            sign = math.copysign(Real(1.0) - abs(tableau.sign[j]), tableau.offset[j])
        tableau.steps_left -= 1
        if tableau.steps_left < 0 or tableau.depth == tableau.capacity or is_halted(work):
            return False
        if -pivot_on(work, tableau, width, j, sign) > _GROWTH or tableau.depth == tableau.capacity:
            copy(old_signs, tableau.sign, width)
            start_tableau(work, tableau, width)
            restored = 0


@inlined
def _is_safe(work: Workspace, width: int, path: int) -> bool:
    """Whether a path has no fragile column and no small pivot, which would magnify rounding."""
    tableau, risks = tableau_of(work, path), broadcast(0.0)
    for c in range(0, tableau.depth, LANES):
        risk = where(load(tableau.inverse_pivot, c) < 1.0 / _SAFE_PIVOT, 0.0, 1.0)
        risks = risks + where(lane_numbers() < float(tableau.depth - c), risk, 0.0)
    return lane_max(risks) == 0.0 and bool(work.first_fragile[path] >= width)


@routine
def is_optimal(work: Workspace, n_columns: int, path: int, best: int) -> bool:
    """Check the optimality conditions against the training rows themselves.

    A fold is checked at its newest solution, and the last path at grid value `best`. Rounding
    errors accumulate in a tableau, so passing also vouches for the earlier solutions. Single
    precision checks only the folds that are not `_is_safe`, and always the last path.
    """
    width, beta = padded(n_columns), work.vector
    if IS_SINGLE and path < work.n_folds and _is_safe(work, width, path):
        return True
    if path < work.n_folds:
        lam = work.grid[work.reached[path] - 1]
        _write_solution(work, width, path, lam, beta)
    else:
        lam = work.grid[best]
        copy(beta, at(work.coefficients, best * work.stride), width)
    beta[0] = -1.0  # Z beta is then minus the residual.
    residual_covariances(work, n_columns, path, beta, work.gradient)
    beta[0], faults = 0.0, broadcast(0.0)
    for c in range(0, width, LANES):
        gradient = load(work.gradient, c) / load(work.penalty, path * work.stride + c)
        active = abs(gradient + where(load(beta, c) > 0.0, broadcast(lam), -lam))
        violation = where(load(beta, c) == 0.0, abs(gradient) - lam, active)
        faults = where(violation < _TOLERANCE, faults, 1.0)
    return lane_max(faults) == 0.0
