"""The exact LASSO path (homotopy), with one pivot for each column that enters or leaves.

Between two breakpoints, every entry of a path equals offset + λ · slope. An active column's entry
is its coefficient, an inactive column's entry is its covariance with the residual, and a held-out
row's entry is its residual.

The tableau is the covariance matrix after the sweep operator has been applied to the active
columns. It is never formed. A pivot on column j, whose row of the tableau is t, subtracts u uᵀ /
t[j] from the tableau, where u is t with ∓1 at position j. So only the vectors u are stored, in
`stack`, and any row is computed from them when it is needed. A pivot replaces row and column j, so
entry j is set to zero in all the earlier vectors.

The variants of a design have the same path until a column of their own enters. That shared part is
called the trunk. The variant that gets furthest along the trunk stores its breakpoints and rows,
and later variants compute only the entries of their own columns.
"""

from fastargo_kernels.lasso.fold_moments import (
    carried_rows,
    covariance_row,
    held_width,
    predict_errors,
    record_errors,
    residual_covariances,
    start_path,
)
from fastargo_kernels.lasso.row_sums import eliminate
from fastargo_kernels.lasso.workspace import Workspace, stack_capacity
from fastargo_kernels.pointers import Pointer, at
from fastargo_kernels.routines import inlined, routine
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

# An offset below this, relative to the column's scale, is rounding error.
_NOISE = 1e-11
# The least share of a column's variance that the active columns are taken to leave unexplained.
_LEAST_PIVOT = 1e-14
# Undoing a pivot this many times smaller than the column's variance forces a rebuilt tableau.
_GROWTH = 1e6
# The optimality violation allowed, relative to the standard deviations of y and the column.
_TOLERANCE = 1e-8


@inlined
def _stacks_held_rows(work: Workspace, width: int, path: int) -> bool:
    """Whether a fold's covariances come from its stack. If not, `covariance_row` computes them."""
    return bool(work.carries_rows) and bool(work.first_fragile[path] >= width)


@routine
def start_tableau(work: Workspace, width: int, path: int) -> None:
    """Start a path's tableau with no active column.

    The stack starts with the held-out rows and the training mean. Eliminating these turns a row of
    the window's Gram matrix into the fold's row, followed from entry `width` on by the column's
    centred held-out values.
    """
    start_path(work, width, path)
    stride, first, row = work.stride, work.fold_start[path], path * work.stride
    n_held, full_width = work.fold_start[path + 1] - first, width + held_width(work, path)
    stack = at(work.stack, path * work.stack_rows * stride)
    factors = at(work.inverse_pivot, path * work.stack_rows)
    subtracting = _stacks_held_rows(work, width, path)
    for c in range(0, full_width, LANES):
        store(work.last_pivot, row + c, 1.0 if subtracting and c >= width else 0.0)
    work.depth[path] = n_held + 1 if subtracting else 0
    work.curvature[path] = 0.0
    for h in range(work.depth[path]):
        is_row = h < n_held
        values = at(work.z, (first + h) * stride) if is_row else at(work.mean, row)
        factors[h] = work.weight[first + h] if is_row else work.share[path]
        _copy(at(stack, h * stride), values, width)
        for c in range(width, full_width, LANES):
            own = where(lane_numbers() == float(width + h - c), broadcast(-1.0), 0.0)
            store(stack, h * stride + c, (own if is_row else broadcast(1.0)) * (1.0 / factors[h]))


@inlined
def _next_breakpoint(work: Workspace, start: int, width: int, path: int) -> tuple[float, int]:
    """The largest λ at which a column from `start` on enters or leaves (or 0), and that column."""
    row = path * work.stride
    best, best_column, column = broadcast(0.0), broadcast(0.0), lane_numbers() + float(start)
    for c in range(row + start, row + width, LANES):
        offset, slope = load(work.offset, c), load(work.slope, c)
        sign, penalty = load(work.sign, c), load(work.penalty, c)
        size = where(sign * offset > 0.0, 0.0, abs(offset))
        rate = where(sign == 0.0, penalty, 0.0) - where(offset > 0.0, slope, 0.0 - slope)
        crossing = where(size > _NOISE * penalty, size, 0.0) / where(rate > 1e-200, rate, 1e-200)
        best_column = where(crossing > best, column, best_column)
        best = where(crossing > best, crossing, best)
        column = column + float(LANES)
    top = lane_max(best)
    return top, int(lane_max(where(best == top, best_column, 0.0)))


@inlined
def _next_step(work: Workspace, width: int, path: int) -> tuple[float, int]:
    """The next breakpoint: the trunk's, if that is known and no variant column enters earlier."""
    step = path * work.stack_rows + work.depth[path]
    if work.on_trunk[path] and work.depth[path] < work.trunk_depth[path]:
        own_crossing, _ = _next_breakpoint(work, work.n_common & -LANES, width, path)
        if own_crossing < work.trunk_crossing[step]:
            return work.trunk_crossing[step], work.trunk_column[step]
    crossing, j = _next_breakpoint(work, 0, width, path)
    if j >= work.n_common:
        work.on_trunk[path] = 0
    if work.on_trunk[path]:
        work.trunk_crossing[step], work.trunk_column[step] = crossing, j
    return crossing, j


@inlined
def _copy(out: Pointer, values: Pointer, width: int) -> None:
    for c in range(0, width, LANES):
        store(out, c, load(values, c))


@inlined
def _pivot(work: Workspace, width: int, path: int, j: int, sign: float) -> float:
    """Make column j active with this sign, or inactive if it is 0. Returns the pivot."""
    stride, depth, row = work.stride, work.depth[path], path * work.stride
    offset, slope, last = at(work.offset, row), at(work.slope, row), at(work.last_pivot, row)
    stack = at(work.stack, path * work.stack_rows * stride)
    inverse_pivot, new = at(work.inverse_pivot, path * work.stack_rows), at(stack, depth * stride)
    full_width, penalty = width + held_width(work, path), work.penalty[row + j]

    own_offset, own_slope = offset[j], slope[j] - sign * penalty
    offset[j], slope[j] = 0.0, work.sign[row + j] * penalty if sign == 0.0 else 0.0
    work.sign[row + j] = sign

    since = max(int(last[j]) - 1, 0)
    if last[j] != 0.0:
        base = work.zeros
    elif not _stacks_held_rows(work, width, path):
        base = work.vector
        covariance_row(work, width, path, j, base)
    else:
        base = at(work.gram, j * stride)
    rows, factors = at(stack, since * stride), at(inverse_pivot, since)
    trunk, start, stop = at(work.trunk, (path * work.stack_rows + depth) * stride), 0, full_width
    if work.on_trunk[path] and depth < work.trunk_depth[path]:
        _copy(new, trunk, full_width)
        start, stop = work.n_common & -LANES, width
    eliminate(new, base, rows, stride, factors, depth - since, stop, last, j, start)
    if work.on_trunk[path] and depth >= work.trunk_depth[path]:
        _copy(trunk, new, full_width)
        work.trunk_depth[path] = depth + 1
    last[j] = depth + 1.0

    pivot = new[j] if sign == 0.0 else max(new[j], _LEAST_PIVOT * work.squares[row + j])
    inverse_pivot[depth] = inverse = 1.0 / pivot
    work.curvature[path] += own_slope * own_slope * inverse
    own_offset, own_slope = own_offset * inverse, own_slope * inverse
    distance = lane_numbers() - float(j)
    for c in range(0, full_width, LANES):
        entry = where(distance == 0.0, 1.0 if sign == 0.0 else -1.0, load(new, c))
        store(new, c, entry)
        store(offset, c, load(offset, c) - own_offset * entry)
        store(slope, c, load(slope, c) - own_slope * entry)
        distance = distance + float(LANES)
    work.depth[path] = depth + 1
    return pivot  # type: ignore[no-any-return]


@inlined
def _write_solution(work: Workspace, width: int, path: int, lam: float, out: Pointer) -> None:
    """Write the path's coefficients at λ = `lam` to `out`."""
    row = path * work.stride
    for c in range(0, width, LANES):
        value = load(work.offset, row + c) + lam * load(work.slope, row + c)
        store(out, c, where(load(work.sign, row + c) * value > 0.0, value, 0.0))


@inlined
def _record(work: Workspace, width: int, path: int, index: int) -> None:
    """Store the results at grid value `index`: a fold's errors, or the last path's solution."""
    lam = work.grid[index]
    if path < work.n_folds and work.carries_rows:
        record_errors(work, width, path, index, lam)
    elif path < work.n_folds:
        _write_solution(work, width, path, lam, work.vector)
        predict_errors(work, width, path, index, work.vector)
    else:
        unexplained = work.offset[path * work.stride] + lam * lam * work.curvature[path]
        work.loss[path * work.grid_stride + index] = unexplained
        _write_solution(work, width, path, lam, at(work.coefficients, index * work.stride))


@routine
def follow_path(work: Workspace, n_columns: int, path: int, stop: int) -> bool:
    """Continue a path through grid value `stop` − 1. Return False if it needs too many pivots."""
    width, row, index = padded(n_columns), path * work.stride, work.reached[path]
    capacity = carried_rows(work, path) + stack_capacity(work.n_rows, n_columns)
    restored = n_columns  # While the tableau is being rebuilt, the next column to put back.
    while True:
        while restored < n_columns and work.sign[row + restored] == 0.0:
            restored += 1
        if restored < n_columns:
            j, sign = restored, work.sign[row + restored]
            restored += 1
        else:
            crossing, j = _next_step(work, width, path)
            while index < stop and work.grid[index] >= crossing:
                _record(work, width, path, index)
                index += 1
            if index >= stop:
                work.reached[path] = index
                return True
            sign = 1.0 if work.offset[row + j] > 0.0 else -1.0
            sign = sign if work.sign[row + j] == 0.0 else 0.0
        work.steps[path] += 1
        if work.steps[path] > 20 * capacity or work.depth[path] == capacity:
            return False
        pivot = _pivot(work, width, path, j, sign)
        if -pivot * work.squares[row + j] > _GROWTH or work.depth[path] == capacity:
            start_tableau(work, width, path)
            work.on_trunk[path] = restored = 0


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
        _copy(beta, at(work.coefficients, best * work.stride), width)
    beta[0] = -1.0  # Z beta is then minus the residual.
    residual_covariances(work, width, path, beta, work.gradient)
    beta[0], faults = 0.0, broadcast(0.0)
    for c in range(0, width, LANES):
        gradient = load(work.gradient, c) / load(work.penalty, path * work.stride + c)
        active = abs(gradient + where(load(beta, c) > 0.0, broadcast(lam), -lam))
        violation = where(load(beta, c) == 0.0, abs(gradient) - lam, active)
        faults = where(violation < _TOLERANCE, faults, 1.0)
    return lane_max(faults) == 0.0
