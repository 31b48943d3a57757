"""The quadratic that equals the loss for as long as every residual stays in its zone.

A residual r is in zone −1 if r ≤ −c, in zone 1 if r ≥ c, and otherwise in zone 0, where c is the
corner. With ψ = r / c in zone 0 and ψ = the zone elsewhere, and x a row of the design:

    pull = Σ w ψ x, the negative gradient            H = Σ w x xᵀ / c, over the rows in zone 0
"""

from fastargo_kernels.pointers import Pointer, at
from fastargo_kernels.regression.fits import MOST_LISTED, TILE, Fits, hessian_of, rows_of
from fastargo_kernels.regression.lanes import lowest_bit, nonzero_lanes
from fastargo_kernels.routines import inlined, routine
from fastargo_kernels.vectors import (
    LANES,
    Vector,
    broadcast,
    lane_numbers,
    lane_sum,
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
def _move_rows(fits: Fits, fit: int, start: int, count: int, length: float) -> tuple[int, int]:
    """Move `count` residuals by `length` steps, and set their changes of w ψ and of w / c.

    Returns which of those changes are not zero, as a bit for each row. With a `length` of 0 the
    rows are not in the sums yet.
    """
    residuals = at(fits.residuals, fit * fits.row_stride + start)
    moves, was_added = at(fits.moves, fit * fits.row_stride + start), 1.0 * (length != 0.0)
    pulled = curved = 0
    for i in range(0, count, LANES):
        old, is_own = load(residuals, i), lane_numbers() < float(count - i)
        new = old - length * load(moves, i) if length != 0.0 else old
        store(residuals, i, where(is_own, new, old))
        was_inside, old_zone = zone_of(old, fits.corner)
        is_inside, zone = zone_of(new, fits.corner)
        weight = where(is_own, load(fits.weights, start + i), 0.0)
        curvature = (is_inside - was_added * was_inside) * (1 / fits.corner)
        pull = where(curvature == 0.0, 0.0, curvature * new) + (zone - was_added * old_zone)
        pull, curvature = weight * pull, weight * curvature
        store(fits.pulls, i, pull)
        store(fits.curvatures, i, curvature)
        pulled, curved = pulled | nonzero_lanes(pull) << i, curved | nonzero_lanes(curvature) << i
    return pulled, curved


@inlined
def _list_rows(fits: Fits, bits: int) -> int:
    """List the rows whose bits are set, and return how many."""
    count = 0
    while bits:
        fits.listed[count], count, bits = lowest_bit(bits), count + 1, bits & (bits - 1)
    return count


@inlined
def _add_rows(
    fits: Fits, rows: Pointer, count: int, factors: Pointer, out: Pointer, keeps: bool
) -> None:
    """out += Σ factor · row, over the listed rows. If it `keeps` them, the terms are `weighted`."""
    width, last = fits.width, fits.width - LANES
    for j in range(0, width, 4 * LANES):
        # Four vectors of a row at once. Where fewer are left, the last is repeated.
        k, m, p = min(j + LANES, last), min(j + 2 * LANES, last), min(j + 3 * LANES, last)
        a, b, c, d = load(out, j), load(out, k), load(out, m), load(out, p)
        for n in range(count):
            row, factor = at(rows, fits.listed[n] * width), broadcast(factors[fits.listed[n]])
            w, x = factor * load(row, j), factor * load(row, k)
            y, z = factor * load(row, m), factor * load(row, p)
            a, b, c, d = a + w, b + x, c + y, d + z
            if keeps:
                _store_four(at(fits.weighted, n * (width + LANES)), (j, k, m, p), (w, x, y, z))
        _store_four(out, (j, k, m, p), (a, b, c, d))


@inlined
def _store_four(out: Pointer, places: tuple[int, ...], values: tuple[Vector, ...]) -> None:
    store(out, places[0], values[0])
    store(out, places[1], values[1])
    store(out, places[2], values[2])
    store(out, places[3], values[3])


@inlined
def _total(values: Pointer, count: int) -> float:
    total = broadcast(0.0)
    for i in range(0, count, LANES):
        total += load(values, i)
    return lane_sum(total)


@inlined
def _add_products(fits: Fits, rows: Pointer, count: int, hessian: Pointer) -> None:
    """hessian += Σ weighted rowᵀ, over the listed rows, in the own columns."""
    width, stride = fits.width, fits.stride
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
        block = min(fits.series - first, MOST_LISTED)
        pulled, curved = _move_rows(fits, fit, start, block, length)
        if pulled:
            period_pull += _total(fits.pulls, block)
            _add_rows(fits, rows, _list_rows(fits, pulled), fits.pulls, pull, False)
        if curved:
            count = _list_rows(fits, curved)
            curvature += _total(fits.curvatures, block)
            _add_rows(fits, rows, count, fits.curvatures, fits.sums, True)
            _add_products(fits, rows, count, hessian)
        has_changed |= (pulled | curved) != 0
    shared = at(fits.shared, period * fits.shared_columns)
    for n in range(present if has_changed else 0):
        j = fits.present[n]
        row, value = at(hessian, (width + j) * fits.stride), shared[j]
        pull[width + j] += period_pull * value
        for k in range(0, width, LANES):
            store(row, k, load(row, k) + value * load(fits.sums, k))
        row, value = at(row, width), curvature * value
        for m in range(n + 1):
            row[fits.present[m]] += value * shared[fits.present[m]]
