"""The quadratic that equals the loss for as long as every residual stays in its zone.

A residual r is in zone −1 if r ≤ −c, in zone 1 if r ≥ c, and otherwise in zone 0, where c is the
corner. With ψ = r / c in zone 0 and ψ = the zone elsewhere, and x a row of the design:

    pull = Σ w ψ x, the negative gradient            H = Σ w x xᵀ / c, over the rows in zone 0
"""

from fastargo_kernels.pointers import Pointer, at
from fastargo_kernels.regression.fits import MOST_LISTED, TILE, Fits, hessian_of, rows_of
from fastargo_kernels.routines import inlined, routine
from fastargo_kernels.vectors import (
    LANES,
    Vector,
    broadcast,
    lane_max,
    lane_numbers,
    load,
    store,
    where,
)


@inlined
def zone_of(residual: Vector, corner: float) -> tuple[Vector, Vector]:
    """1 in zone 0 and otherwise 0, and the zone. Both are 0 for NaN."""
    inside = where(abs(residual) < corner, 1.0, 0.0)
    return inside, where(residual > 0.0, 1.0 - inside, where(residual < 0.0, inside - 1.0, 0.0))


@inlined
def _move_rows(fits: Fits, fit: int, start: int, count: int, length: float) -> int:
    """Move `count` residuals by `length` steps, and list those that change zones. Returns how many.

    With a `length` of 0 the rows are not in the sums yet, so all that have a weight are listed.
    """
    residuals = at(fits.residuals, fit * fits.row_stride + start)
    moves, was_added = at(fits.moves, fit * fits.row_stride + start), 1.0 * (length != 0.0)
    changes = broadcast(0.0)
    for i in range(0, count, LANES):
        old, weight = load(residuals, i), load(fits.weights, start + i)
        new = old - length * load(moves, i) if length != 0.0 else old
        store(residuals, i, where(lane_numbers() < float(count - i), new, old))
        was_inside, old_zone = zone_of(old, fits.corner)
        is_inside, zone = zone_of(new, fits.corner)
        curvature = (is_inside - was_added * was_inside) * (1 / fits.corner)
        pull = where(curvature == 0.0, 0.0, curvature * new) + (zone - was_added * old_zone)
        store(fits.curvatures, i, weight * curvature)
        store(fits.pulls, i, weight * pull)
        changes += abs(curvature) + abs(pull)
    if lane_max(changes) == 0.0:
        return 0
    listed = 0
    for i in range(count):  # Without a branch, which the processor could not predict.
        fits.listed[listed] = i
        listed += (fits.curvatures[i] != 0.0) | (fits.pulls[i] != 0.0)
    return listed


@inlined
def _add_rows(fits: Fits, rows: Pointer, count: int, factors: Pointer, out: Pointer) -> float:
    """out += Σ factor · row, over the listed rows. Returns the sum of their factors."""
    width, total = fits.width, 0.0
    for j in range(0, width, LANES):
        even, odd = load(out, j), broadcast(0.0)
        for n in range(0, count - 1, 2):
            one, other = fits.listed[n], fits.listed[n + 1]
            even += factors[one] * load(rows, one * width + j)
            odd += factors[other] * load(rows, other * width + j)
        if count % 2:
            even += factors[fits.listed[count - 1]] * load(rows, fits.listed[count - 1] * width + j)
        store(out, j, even + odd)
    for n in range(count):
        total += factors[fits.listed[n]]
    return total


@inlined
def _add_products(fits: Fits, rows: Pointer, count: int, hessian: Pointer) -> None:
    """hessian += Σ curvature · row rowᵀ, over the listed rows, in the own columns."""
    width, stride = fits.width, fits.stride
    for n in range(count):
        i = fits.listed[n]
        for j in range(0, width, LANES):
            values = fits.curvatures[i] * load(rows, i * width + j)
            store(fits.weighted, n * (width + LANES) + j, values)
    for left in range(0, width, LANES):
        for top in range(left, fits.own_columns, TILE):
            tile = at(hessian, top * stride + left)
            a, b, c = load(tile, 0), load(tile, stride), load(tile, 2 * stride)
            d, e, f = load(tile, 3 * stride), load(tile, 4 * stride), load(tile, 5 * stride)
            for n in range(count):
                x = load(rows, fits.listed[n] * width + left)
                w = at(fits.weighted, n * (width + LANES) + top)
                a, b, c = a + w[0] * x, b + w[1] * x, c + w[2] * x
                d, e, f = d + w[3] * x, e + w[4] * x, f + w[5] * x
            store(tile, 0, a)
            store(tile, stride, b)
            store(tile, 2 * stride, c)
            store(tile, 3 * stride, d)
            store(tile, 4 * stride, e)
            store(tile, 5 * stride, f)


@inlined
def list_present(fits: Fits, period: int) -> int:
    """List the period's shared columns that are not zero, which are few, and return how many."""
    count = 0
    for j in range(fits.shared_columns):
        fits.present[count] = j
        count += fits.shared[period * fits.shared_columns + j] != 0.0
    return count


@routine
def update_period(fits: Fits, fit: int, period: int, present: int, length: float) -> None:
    """Move a period's residuals by `length` steps, and update the fit's pull and Hessian for them.

    `present` is the result of `list_present`. With a `length` of 0, the rows are added afresh.
    """
    width, hessian, pull = fits.width, hessian_of(fits, fit), at(fits.pull, fit * fits.stride)
    curvature, period_pull, has_changed = 0.0, 0.0, False
    for j in range(0, width, LANES):
        store(fits.sums, j, 0.0)
    for first in range(0, fits.series, MOST_LISTED):
        rows, start = at(rows_of(fits, period), first * width), period * fits.series + first
        changed = _move_rows(fits, fit, start, min(fits.series - first, MOST_LISTED), length)
        if not changed:
            continue
        period_pull += _add_rows(fits, rows, changed, fits.pulls, pull)
        curved, has_changed = 0, True
        for n in range(changed):
            fits.listed[curved] = i = fits.listed[n]
            curved += fits.curvatures[i] != 0.0
        if curved:
            curvature += _add_rows(fits, rows, curved, fits.curvatures, fits.sums)
            _add_products(fits, rows, curved, hessian)
    shared = at(fits.shared, period * fits.shared_columns)
    for n in range(present if has_changed else 0):
        j = fits.present[n]
        row, value = at(hessian, (width + j) * fits.stride), shared[j]
        pull[width + j] += period_pull * value
        for k in range(0, width, LANES):
            store(row, k, load(row, k) + value * load(fits.sums, k))
        for m in range(n + 1):
            row[width + fits.present[m]] += curvature * value * shared[fits.present[m]]
