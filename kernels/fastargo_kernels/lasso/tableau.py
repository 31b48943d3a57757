"""The tableau of the exact LASSO path, and its pivots: one for each column that enters or leaves.

Between two breakpoints, every entry of a path equals offset + λ · slope. An active column's entry
is its coefficient, an inactive column's entry is its covariance with the residual, and a held-out
row's entry is its residual.

The tableau is the covariance matrix after the sweep operator has been applied to the active
columns. It is never formed. A pivot on column j, whose row of the tableau is t, subtracts
u uᵀ / t[j] from the tableau, where u is t with ∓1 at position j. So only the vectors u are stored,
in `stack`, and any row is computed from them when it is needed. A pivot replaces row and column j,
so entry j is set to zero in all the earlier vectors.

Each pivot has to wait for the one before, so the code here avoids branches that are hard to
predict, and keeps the chain of dependent instructions short.
"""

from fastargo_kernels.lasso.fold_moments import covariance_row
from fastargo_kernels.lasso.look_ahead import LEAST_WIDTH, row_by_looking_ahead
from fastargo_kernels.lasso.row_sums import eliminate
from fastargo_kernels.lasso.tableau_memory import Tableau
from fastargo_kernels.lasso.workspace import Workspace
from fastargo_kernels.pointers import at
from fastargo_kernels.precision import IS_SINGLE, Real, Reals, Scalar, by_precision
from fastargo_kernels.routines import inlined, routine
from fastargo_kernels.tags import WHOLE, tagged_vector, times_sign, whole_number_in
from fastargo_kernels.vectors import (
    LANES,
    Vector,
    broadcast,
    lane_max,
    lane_numbers,
    larger,
    load,
    store,
    where,
)

# An offset below this, relative to the column's scale, is rounding error.
_NOISE = by_precision(1e-11, 1e-6)
# The least share of a column's variance that the active columns are taken to leave unexplained.
_LEAST_PIVOT = by_precision(1e-14, 1e-7)
# These stand in for 0 and infinity, with room left to divide and multiply by them.
_TINY, _HUGE = by_precision(1e-200, 1e-25), by_precision(1e300, 1e30)
_ONE = Real(1.0)  # A plain 1.0 would make a sum float64, which is a longer wait.


@inlined
def copy(out: Reals, values: Reals, width: int) -> None:
    for c in range(0, width, LANES):
        store(out, c, load(values, c))


@inlined
def _stacks_held_rows(work: Workspace, width: int, path: int) -> bool:
    """Whether a fold's covariances come from its stack, and not from `kept` or `covariance_row`."""
    is_exact = bool(work.first_fragile[path] >= width)
    return is_exact and bool(work.carries_rows) and not work.keeps_covariances


@inlined
def _crossings(work: Workspace, tableau: Tableau, c: int, offset: Vector, slope: Vector) -> Vector:
    """The λ at which each of the LANES columns from c enters or leaves, or 0 if it never does.

    That is where |offset + λ slope| = λ · `border`. Each λ is tagged with its column (tags.py).
    """
    rate = larger(load(tableau.border, c) - times_sign(slope, offset), broadcast(_TINY))
    crossing = tagged_vector(abs(offset) / rate, load(work.numbers, c), work.tag_mask)
    # This is 0 for a coefficient that grows as λ falls.
    size = abs(offset) - load(tableau.sign, c) * offset
    return where(size > load(tableau.noise, c), crossing, 0.0)


@routine
def start_tableau(work: Workspace, tableau: Tableau, width: int) -> None:
    """Start a path's tableau with no active column, and find its first breakpoint.

    The stack starts with the held-out rows and the training mean. Eliminating these turns a row of
    the window's Gram matrix into the fold's row, followed from entry `width` on by the column's
    centred held-out values.
    """
    stride, path, full_width = work.stride, tableau.path, tableau.full_width
    first, n_held = work.fold_start[path], tableau.n_carried
    covariance_row(work, width, path, 0, tableau.offset)  # The residual is still y.
    for c in range(0, full_width, LANES):
        store(tableau.slope, c, 0.0)
    stack, factors = tableau.stack, tableau.inverse_pivot
    subtracting, top, zeros = _stacks_held_rows(work, width, path), broadcast(0.0), broadcast(0.0)
    for c in range(0, width, LANES):
        store(tableau.last_pivot, c, 0.0)
        store(tableau.sign, c, 0.0)
        store(tableau.diagonal, c, load(tableau.squares, c))
        store(tableau.border, c, load(tableau.penalty, c))
        store(tableau.noise, c, _NOISE * load(tableau.penalty, c))
        top = larger(_crossings(work, tableau, c, load(tableau.offset, c), zeros), top)
    tableau.breakpoint = lane_max(top)
    store(tableau.next_crossings, 0, top)
    for c in range(width, full_width, LANES):
        store(tableau.last_pivot, c, 1.0 if subtracting else 0.0)
    tableau.depth = n_held + 1 if subtracting else 0
    tableau.first_base = stride if subtracting else 0
    if work.keeps_covariances:
        tableau.first_base = work.kept_start + path * work.most_columns * stride
    tableau.curvature, tableau.spare_column = 0.0, 0
    for h in range(tableau.depth):
        is_row = h < n_held
        values = at(work.z, (first + h) * stride) if is_row else at(work.mean, path * stride)
        factors[h] = work.weight[first + h] if is_row else work.share[path]
        copy(at(stack, h * stride), values, width)
        for c in range(width, full_width, LANES):
            own = where(lane_numbers() == Real(width + h - c), broadcast(-1.0), 0.0)
            store(stack, h * stride + c, (own if is_row else broadcast(1.0)) * (_ONE / factors[h]))


@inlined
def _push_row(work: Workspace, tableau: Tableau, width: int, j: int, new: Reals) -> None:
    """Write row j of the tableau to `new`, the top of the stack."""
    stride, depth, full_width, last = (
        work.stride,
        tableau.depth,
        tableau.full_width,
        tableau.last_pivot,
    )
    # A column that has been pivoted on starts from zeros, and from its last row in the stack.
    since = whole_number_in(last[j])
    is_new = int(since == 0)
    base = at(work.zeros, (tableau.first_base + j * stride) * is_new)
    if tableau.first_base == 0 and is_new:
        base = work.vector
        covariance_row(work, width, tableau.path, j, base)
    since += is_new - 1
    rows, factors = at(tableau.stack, since * stride), at(tableau.inverse_pivot, since)
    looks_ahead = full_width >= LEAST_WIDTH and is_new and tableau.first_base > 0
    if not (looks_ahead and row_by_looking_ahead(work, tableau, j)):
        eliminate(new, base, rows, stride, factors, depth - since, full_width, last, j)
    last[j], tableau.spare[j], tableau.depth = WHOLE + Real(depth + 1), 0.0, depth + 1


@inlined
def pivot_on(work: Workspace, tableau: Tableau, width: int, j: int, sign: float) -> Scalar:
    """Make column j active with this sign, or inactive if it is 0, and find the next breakpoint.

    Returns the pivot times the column's variance, which is negative if the column leaves.
    """
    offset, slope, depth = tableau.offset, tableau.slope, tableau.depth
    new, leaving = at(tableau.stack, depth * work.stride), _ONE - abs(sign)
    penalty, variance = tableau.penalty[j], tableau.squares[j]

    own_offset, own_slope = offset[j], slope[j] - sign * penalty
    offset[j], slope[j] = 0.0, tableau.sign[j] * penalty
    tableau.sign[j], tableau.border[j] = sign, leaving * penalty

    # Single precision keeps the diagonal up to date, so the division need not wait for the row.
    if not IS_SINGLE:
        _push_row(work, tableau, width, j, new)
    pivot = tableau.diagonal[j] if IS_SINGLE else new[j]
    pivot = max(pivot, _LEAST_PIVOT * variance - _HUGE * leaving)
    tableau.inverse_pivot[depth] = inverse = _ONE / pivot
    offset_step, slope_step = own_offset * inverse, own_slope * inverse
    tableau.curvature += own_slope * slope_step
    if IS_SINGLE:
        tableau.diagonal[j] = 0.0
        _push_row(work, tableau, width, j, new)

    distance, own_entry, top = lane_numbers() - Real(j), leaving + leaving - _ONE, broadcast(0.0)
    for c in range(0, width, LANES):
        entry = where(distance == 0.0, own_entry, load(new, c))
        offsets, slopes = load(offset, c) - offset_step * entry, load(slope, c) - slope_step * entry
        top = larger(_crossings(work, tableau, c, offsets, slopes), top)
        store(offset, c, offsets)
        store(slope, c, slopes)
        if IS_SINGLE:
            store(tableau.diagonal, c, load(tableau.diagonal, c) - inverse * entry * entry)
        distance = distance + float(LANES)
    new[j] = own_entry
    tableau.breakpoint = lane_max(top)
    store(tableau.next_crossings, 0, top)
    for c in range(width, tableau.full_width, LANES):
        store(offset, c, load(offset, c) - offset_step * load(new, c))
        store(slope, c, load(slope, c) - slope_step * load(new, c))
    return pivot * variance  # type: ignore[no-any-return]
