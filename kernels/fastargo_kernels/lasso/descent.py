"""Coordinate descent with covariance updates and an active set, for LASSO and elastic net.

Here a path's `offset` holds each column's covariance with the residual and then the held-out
residuals, and its `slope` holds the coefficients. A member is a column in the active set. Plain
sweeps converge very slowly on nearly collinear columns, so sweeps alternate with Newton steps on
the nonzero coefficients.
"""

import math

from fastargo_kernels.lasso.descent_memory import cholesky, covariances, members, most_members
from fastargo_kernels.lasso.fold_moments import covariance_row, held_width
from fastargo_kernels.lasso.held_out import record_residuals
from fastargo_kernels.lasso.workspace import Workspace, is_halted
from fastargo_kernels.pointers import at
from fastargo_kernels.routines import inlined, routine
from fastargo_kernels.vectors import LANES, load, padded, store

# The optimality violation allowed, relative to the standard deviations of y and the column.
_TOLERANCE = 1e-11
_MOST_SWEEPS = 1000
# Keeps the Newton step defined where the nonzero columns are dependent.
_DAMPING = 1e-13


@inlined
def _move(work: Workspace, width: int, path: int, member: int, value: float) -> None:
    """Set a member's coefficient, and update the covariances and residuals to match."""
    row, j = path * work.stride, members(work)[member]
    change = value - work.slope[row + j]
    work.slope[row + j] = value
    for c in range(0, width + held_width(work, path), LANES):
        covariance = load(covariances(work), member * work.stride + c)
        store(work.offset, row + c, load(work.offset, row + c) - change * covariance)


@inlined
def _pull(work: Workspace, entry: int, l1: float, l2: float) -> float:
    """Minus the objective's least subgradient for a column: zero at the optimum."""
    beta, limit = work.slope[entry], l1 * work.penalty[entry]
    pull: float = work.offset[entry] - l2 * work.squares[entry] * beta
    if beta == 0.0:
        return math.copysign(max(abs(pull) - limit, 0.0), pull)
    return pull - math.copysign(limit, beta)


@routine
def _newton_step(work: Workspace, width: int, path: int, size: int, l1: float, l2: float) -> bool:
    """Move towards the optimum for the present signs. True if a coefficient hits zero first."""
    stride, row, step = work.stride, path * work.stride, work.vector
    for m in range(size):
        if is_halted(work):
            return False
        entry, lower = row + members(work)[m], at(cholesky(work), m * stride)
        free = work.slope[entry] != 0.0
        diagonal = work.squares[entry] * (1.0 + l2 + _DAMPING)
        solved = _pull(work, entry, l1, l2)
        for k in range(m):
            upper = at(cholesky(work), k * stride)
            value = covariances(work)[m * stride + members(work)[k]]
            for i in range(k):
                value -= lower[i] * upper[i]
            lower[k] = value = value * upper[k]
            diagonal -= value * value
            solved -= value * step[k]
        # The diagonal is stored as its reciprocal. A 0 there keeps a coefficient at zero.
        lower[m] = 1.0 / math.sqrt(max(diagonal, _DAMPING * work.squares[entry])) if free else 0.0
        step[m] = solved * lower[m]
    length, blocking = 1.0, -1
    for m in range(size - 1, -1, -1):
        step[m] *= cholesky(work)[m * stride + m]
        for k in range(m):
            step[k] -= cholesky(work)[m * stride + k] * step[m]
        beta = work.slope[row + members(work)[m]]
        if beta * (beta + length * step[m]) < 0.0:
            length, blocking = -beta / step[m], m
    for m in range(size):
        beta = work.slope[row + members(work)[m]]
        _move(work, width, path, m, 0.0 if m == blocking else beta + length * step[m])
    return blocking >= 0


@inlined
def _solve_members(work: Workspace, width: int, path: int, size: int, l1: float, l2: float) -> bool:
    """Optimise over the active set. Return False if _MOST_SWEEPS sweeps are not enough."""
    row = path * work.stride
    for _ in range(_MOST_SWEEPS):
        for m in range(size):
            entry = row + members(work)[m]
            target = work.offset[entry] + work.squares[entry] * work.slope[entry]
            shrunk = math.copysign(max(abs(target) - l1 * work.penalty[entry], 0.0), target)
            _move(work, width, path, m, shrunk / (work.squares[entry] * (1.0 + l2)))
        while _newton_step(work, width, path, size, l1, l2):
            pass
        optimal = True
        for m in range(size):
            entry = row + members(work)[m]
            optimal &= abs(_pull(work, entry, l1, l2)) <= 0.5 * _TOLERANCE * work.penalty[entry]
        if optimal or is_halted(work):
            return True
    return False


@inlined
def _list_members(work: Workspace, n_columns: int, path: int) -> int:
    """Make the nonzero columns the active set, and return their number."""
    row, size = path * work.stride, 0
    for j in range(n_columns):
        work.sign[row + j] = 0.0
        if work.slope[row + j] != 0.0:
            members(work)[size], work.sign[row + j] = j, 1.0
            size += 1
    return size


@routine
def descend(work: Workspace, n_columns: int, path: int, stop: int) -> bool:
    """Continue a path through grid value `stop` − 1. Return False if any λ did not converge."""
    width, row, converged = padded(n_columns), path * work.stride, True
    # glmnet scales y to unit variance in each fold, which changes the weight of the ridge term.
    y_sd = max(math.sqrt(work.squares[row] / work.share[path]), 1e-100)
    for index in range(work.reached[path], stop):
        l1 = work.grid[index] * work.l1_ratio
        l2 = work.grid[index] * (1.0 - work.l1_ratio) / y_sd
        size, loaded, joined = _list_members(work, n_columns, path), 0, 0
        while True:
            if is_halted(work):
                return False
            for m in range(loaded, size):
                out = at(covariances(work), m * work.stride)
                covariance_row(work, width, path, members(work)[m], out)
            loaded = size
            converged &= _solve_members(work, width, path, size, l1, l2)
            # Only the column furthest from optimal joins: of two equal columns, only the first.
            worst, joining = l1 + _TOLERANCE, 0
            for j in range(n_columns):
                violation = abs(work.offset[row + j]) / work.penalty[row + j]
                if violation > worst and work.sign[row + j] == 0.0:
                    worst, joining = violation, j
            if joining == 0:
                break
            if size == most_members(work):  # Make room by dropping the members that are zero.
                size, loaded = _list_members(work, n_columns, path), 0
            joined += 1
            if size == most_members(work) or joined > n_columns + _MOST_SWEEPS:
                converged = False
                break
            members(work)[size], work.sign[row + joining] = joining, 1.0
            size += 1
        if path < work.n_folds:
            record_residuals(work, width, path, index, at(work.slope, row))
        else:
            unexplained = work.offset[row]
            for j in range(width):
                work.coefficients[index * work.stride + j] = work.slope[row + j]
                unexplained -= work.slope[row + j] * work.offset[row + j]
            work.loss[path * work.grid_stride + index] = unexplained
        work.reached[path] = index + 1
    return converged
