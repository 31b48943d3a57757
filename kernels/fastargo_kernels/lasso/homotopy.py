"""The exact LASSO path (homotopy): from one breakpoint to the next, down the grid of λ."""

import math

from fastargo_kernels.lasso.fold_moments import carried_rows, residual_covariances
from fastargo_kernels.lasso.held_out import record_residuals, record_segment
from fastargo_kernels.lasso.tableau import copy, pivot_on, start_tableau
from fastargo_kernels.lasso.workspace import Workspace, is_halted, stack_capacity
from fastargo_kernels.pointers import Pointer, at
from fastargo_kernels.routines import inlined, routine
from fastargo_kernels.tags import tag_of, untagged
from fastargo_kernels.vectors import LANES, broadcast, lane_max, load, padded, store, where

# The tableau is rebuilt when a column leaves whose pivot was this many times below its variance.
_GROWTH = 1e6
# The optimality violation allowed, relative to the standard deviations of y and the column.
_TOLERANCE = 1e-8


@inlined
def _write_solution(work: Workspace, width: int, path: int, lam: float, out: Pointer) -> None:
    """Write the path's coefficients at λ = `lam` to `out`."""
    row = path * work.stride
    for c in range(0, width, LANES):
        value = load(work.offset, row + c) + lam * load(work.slope, row + c)
        store(out, c, where(load(work.sign, row + c) * value > 0.0, value, 0.0))


@inlined
def _record(work: Workspace, width: int, path: int, stop: int, end: float) -> None:
    """Store the results of the segment that ends at λ = `end`, and move `reached` past them."""
    index = work.reached[path]
    if path < work.n_folds and work.carries_rows:
        while index < stop:
            record_segment(work, width, path, index, work.segment_start[path])
            following = min((index & -LANES) + LANES, stop)
            if work.grid[following - 1] < end:
                break
            index = following
    else:
        while index < stop and work.grid[index] >= end:
            lam = work.grid[index]
            beta = (
                work.vector if path < work.n_folds else at(work.coefficients, index * work.stride)
            )
            _write_solution(work, width, path, lam, beta)
            if path < work.n_folds:
                record_residuals(work, width, path, index, beta)
            else:
                unexplained = work.offset[path * work.stride] + lam * lam * work.curvature[path]
                work.loss[path * work.grid_stride + index] = unexplained
            index += 1
    work.reached[path] = index


@routine
def follow_path(work: Workspace, n_columns: int, path: int, stop: int) -> bool:
    """Continue a path through grid value `stop` − 1. Return False if it needs too many pivots."""
    width, row, old_signs = padded(n_columns), path * work.stride, work.gradient
    capacity = carried_rows(work, path) + stack_capacity(work.n_rows, n_columns)
    restored = n_columns  # While the tableau is being rebuilt, the next column to put back.
    while True:
        while restored < n_columns and old_signs[restored] == 0.0:
            restored += 1
        if restored < n_columns:
            j, sign = restored, old_signs[restored]
            restored += 1
        else:
            j = tag_of(work.breakpoint[path], work.tag_mask)
            end = min(untagged(work.breakpoint[path], work.tag_mask), work.segment_start[path])
            _record(work, width, path, stop, end)
            if work.reached[path] >= stop:
                return True
            work.segment_start[path] = end
            sign = math.copysign(1.0 - abs(work.sign[row + j]), work.offset[row + j])
        work.steps[path] += 1
        if work.steps[path] > 20 * capacity or work.depth[path] == capacity or is_halted(work):
            return False
        if -pivot_on(work, width, path, j, sign) > _GROWTH or work.depth[path] == capacity:
            copy(old_signs, at(work.sign, row), width)
            start_tableau(work, width, path)
            restored = 0


@routine
def is_optimal(work: Workspace, n_columns: int, path: int, best: int) -> bool:
    """Check the optimality conditions against the training rows themselves.

    A fold is checked at its newest solution, and the last path at grid value `best`. Rounding
    errors accumulate in a tableau, so passing also vouches for the earlier solutions.
    """
    width, beta = padded(n_columns), work.vector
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
