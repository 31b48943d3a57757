"""Coordinate descent with an active set, for LASSO and elastic net.

Here a path's `slope` holds the coefficients, and its `offset` each column's covariance with the
residual when it was last looked at. Plain sweeps converge very slowly on nearly collinear columns.
So a sweep only brings columns in, and Newton steps then optimise the nonzero coefficients.
"""

import math

from fastargo_kernels.lasso.descent_columns import add_to_image, clear, covariance_with
from fastargo_kernels.lasso.descent_memory import SPARE_SLOTS, Descent, lay_out_descent
from fastargo_kernels.lasso.descent_system import change_member, solve_for_step
from fastargo_kernels.lasso.fold_moments import covariance_row
from fastargo_kernels.lasso.held_out import record_residuals
from fastargo_kernels.lasso.workspace import Workspace, is_halted
from fastargo_kernels.pointers import at
from fastargo_kernels.routines import inlined, routine
from fastargo_kernels.vectors import LANES, padded

# The optimality violation allowed, relative to the standard deviations of y and the column.
_TOLERANCE = 1e-11
_MOST_SWEEPS = 1000
# What a sweep finds. _INEXACT is that no column joined, but a member is not optimal.
_OPTIMAL, _JOINED, _INEXACT = 0, 1, 2


@routine
def _admit(work: Workspace, own: Descent, j: int, beta: float) -> None:
    """Subtract `beta` times column j from the residual and, unless it is y, make it a member."""
    if not own.is_wide:
        out = at(own.covariances, j * work.stride)
        covariance_row(work, padded(own.n_columns), own.path, j, out)
    add_to_image(work, own, own.residual, j, -beta)
    if j:
        work.slope[own.path * work.stride + j], own.members[own.slots] = beta, j
        own.slots += 1
        change_member(work, own, own.slots - 1, 1.0)


@routine
def _rebuild(work: Workspace, own: Descent) -> None:
    """Compute the residual and the Newton system afresh from the coefficients."""
    beta, nonzero = at(work.slope, own.path * work.stride), 0
    for j in range(own.n_columns):
        nonzero += beta[j] != 0.0
    own.by_rows = nonzero > work.n_rows
    own.order = own.by_rows * work.n_rows
    own.slots = own.factored = 0
    own.ridge = 0.0
    clear(own.matrix, own.order * own.pitch)
    clear(own.residual, own.pitch)
    for j in range(own.n_columns):
        if (j == 0 or beta[j] != 0.0) and not is_halted(work):
            _admit(work, own, j, beta[j] if j else -1.0)


@routine
def _pull(work: Workspace, own: Descent, j: int, l1: float, l2: float) -> float:
    """Minus the objective's least subgradient for column j: zero at the optimum."""
    entry = own.path * work.stride + j
    beta, limit = work.slope[entry], l1 * work.penalty[entry]
    work.offset[entry] = covariance = covariance_with(work, own, own.residual, j)
    pull: float = covariance - l2 * work.squares[entry] * beta
    if beta == 0.0:
        return math.copysign(max(abs(pull) - limit, 0.0), pull)
    return pull - math.copysign(limit, beta)


@routine
def _newton_step(work: Workspace, own: Descent, l1: float, l2: float) -> bool:
    """Move towards the optimum for the present signs. True if a coefficient hits zero first."""
    beta, step = at(work.slope, own.path * work.stride), own.step
    for slot in range(own.slots):
        step[slot] = _pull(work, own, own.members[slot], l1, l2) if own.members[slot] else 0.0
    solve_for_step(work, own, l2)
    length, blocking = 1.0, -1
    for slot in range(own.slots if l1 > 0.0 else 0):
        old = beta[own.members[slot]]
        if old * (old + length * step[slot]) < 0.0:
            length, blocking = -old / step[slot], slot
    for slot in range(own.slots):
        j = own.members[slot]
        if j:
            old = beta[j]
            beta[j] = new = 0.0 if slot == blocking else old + length * step[slot]
            add_to_image(work, own, own.residual, j, old - new)
            if new == 0.0:
                change_member(work, own, slot, -1.0)
                own.members[slot] = 0
    return blocking >= 0 and not is_halted(work)


@routine
def _join(work: Workspace, own: Descent, j: int, beta: float) -> None:
    """Give column j its first coefficient, after freeing slots if there is none left."""
    if own.slots == SPARE_SLOTS + (
        own.n_columns if own.by_rows else min(own.n_columns, work.n_rows)
    ):
        _rebuild(work, own)
    if not is_halted(work):
        _admit(work, own, j, beta)


@inlined
def _sweep(work: Workspace, own: Descent, l1: float, l2: float, screen: float) -> int:
    """Check the members, and the columns whose last covariance was `screen` penalties or more.

    In an elastic net every column that is not optimal at zero joins. In a LASSO only the furthest
    from optimal does: of two equal columns, only the first.
    """
    row, found = own.path * work.stride, _OPTIMAL
    worst, joining, first_beta = _TOLERANCE, 0, 0.0
    for j in range(own.n_columns):
        is_member, penalty = work.slope[row + j] != 0.0, work.penalty[row + j]
        if is_member or abs(work.offset[row + j]) >= screen * penalty:
            pull = _pull(work, own, j, l1, l2)
            if is_member:
                if not abs(pull) <= 0.5 * _TOLERANCE * penalty:
                    found = _INEXACT
            elif abs(pull) > worst * penalty:
                joining, first_beta = j, pull / (work.squares[row + j] * (1.0 + l2))
                if l2 > 0.0:
                    _join(work, own, j, first_beta)
                else:
                    worst = abs(pull) / penalty
    if joining and l2 == 0.0:
        _join(work, own, joining, first_beta)
    return _JOINED if joining else found


@inlined
def _solve(work: Workspace, own: Descent, l1: float, l2: float, strong: float) -> bool:
    """Solve at one λ, or return False if the sweeps run out.

    Sweeps look only at the columns that pass the screen `strong` until those are optimal. Then one
    sweep looks at every column.
    """
    inexact, screen = 0, strong
    for _ in range(own.n_columns + 2 * _MOST_SWEEPS):
        if inexact == _MOST_SWEEPS or is_halted(work):
            break
        while screen == strong and _newton_step(work, own, l1, l2):
            pass
        found = _sweep(work, own, l1, l2, screen)
        if found == _OPTIMAL and screen == 0.0:
            return True
        if found == _INEXACT:
            inexact += 1
            _rebuild(work, own)
        screen = 0.0 if found == _OPTIMAL else strong
    return False


@routine
def descend(work: Workspace, n_columns: int, path: int, stop: int) -> bool:
    """Continue a path through grid value `stop` − 1. Return False if any λ did not converge."""
    own, row, converged = lay_out_descent(work, n_columns, path), path * work.stride, True
    for i in range(padded(work.n_rows) * own.is_wide):
        is_held_out = work.fold_start[path] <= i < work.fold_start[path + 1]
        own.roots[i] = 0.0 if is_held_out else math.sqrt(work.weight[i])
    # glmnet scales y to unit variance in each fold, which changes the weight of the ridge term.
    y_sd = max(math.sqrt(work.squares[row] / work.share[path]), 1e-100)
    start = work.reached[path]
    for index in range(start, stop):
        # At fixed grid values too, so that no digit depends on how far each call goes.
        if index == start or index % LANES == 0:
            _rebuild(work, own)
        l1 = work.grid[index] * work.l1_ratio
        l2 = work.grid[index] * (1.0 - work.l1_ratio) / y_sd
        # The strong rule: a covariance seldom changes by more than the penalty does.
        strong = max(2.0 * l1 - work.grid[max(index - 1, 0)] * work.l1_ratio, 0.0)
        converged &= _solve(work, own, l1, l2, strong)
        if is_halted(work):
            return False
        if path < work.n_folds:
            record_residuals(work, padded(n_columns), path, index, at(work.slope, row))
        else:
            unexplained = work.offset[row]
            for j in range(padded(n_columns)):
                work.coefficients[index * work.stride + j] = work.slope[row + j]
                unexplained -= work.slope[row + j] * work.offset[row + j]
            work.loss[path * work.grid_stride + index] = unexplained
        work.reached[path] = index + 1
    return converged
