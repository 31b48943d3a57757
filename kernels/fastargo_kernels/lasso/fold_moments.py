"""Each fold's moments and covariances: those of the whole window, minus the held-out rows.

Covariances are weighted sums about the training mean. They are not divided by the training rows'
share of the weight; the penalties are multiplied by that share instead.
"""

from fastargo_kernels.lasso.row_sums import transpose, weighted_products
from fastargo_kernels.lasso.workspace import Workspace, combine, is_halted
from fastargo_kernels.pointers import at
from fastargo_kernels.precision import Reals, by_precision
from fastargo_kernels.routines import inlined, routine
from fastargo_kernels.vectors import (
    LANES,
    broadcast,
    lane_max,
    lane_numbers,
    lane_sum,
    load,
    padded,
    square_root,
    store,
    where,
)

# The penalty of a column that may not enter: y, padding, or one that is constant in the fold.
BARRED = by_precision(1e150, 1e15)
# A column is fragile in a fold whose training rows keep less than this share of its variance:
# subtracting the held-out rows would then lose too many digits.
_FRAGILE = by_precision(1e-3, 1e-3)
# Penalties rise by this much from the first column to the last, so the first column wins a tie.
_TIE_BREAK = by_precision(1e-9, 1e-5)


@inlined
def _sum_moments(work: Workspace, path: int, c: int) -> None:
    """Sum the moments of the LANES columns from c over the training rows.

    A constant column gets a sum of squares of exactly zero.
    """
    first, stop, stride = work.fold_start[path], work.fold_start[path + 1], work.stride
    anchor = load(work.z, (stop if first == 0 else 0) * stride + c)
    shift = squares = broadcast(0.0)
    for i in range(work.n_rows):
        if not first <= i < stop:
            shift = shift + work.weight[i] * (load(work.z, i * stride + c) - anchor)
    mean = anchor + shift / work.share[path]
    for i in range(work.n_rows):
        if not first <= i < stop:
            deviation = load(work.z, i * stride + c) - mean
            squares = squares + work.weight[i] * deviation * deviation
    store(work.mean, path * stride + c, mean)
    store(work.squares, path * stride + c, squares)


@inlined
def _set_gram_tile(work: Workspace, r: int, c: int) -> None:
    """Compute the square tile of the Gram matrix at row r and column c, and its mirror image."""
    stride = work.stride
    tile, mirror = at(work.gram, r * stride + c), at(work.gram, c * stride + r)
    weighted_products(tile, at(work.z, r), at(work.z, c), stride, work.weight, work.n_rows)
    if c < r:
        transpose(mirror, stride, tile, stride)


@routine
def set_moments(work: Workspace, n_columns: int, first_new: int, has_gram: bool) -> None:
    """Compute each path's means, sums of squares and penalties, and `gram` if `has_gram`.

    The columns before `first_new` have not changed since the last call, so their results are kept.
    """
    stride, start = work.stride, first_new & -LANES
    for r in range(start, n_columns if has_gram else 0, LANES):
        if is_halted(work):
            return
        for c in range(0, r + 1, LANES):
            _set_gram_tile(work, r, c)
    for path in range(work.n_folds + 1):
        share, row = work.share[path], path * stride
        if work.first_fragile[path] >= start or start == 0:
            work.first_fragile[path] = stride if has_gram else 0
        for c in range(start, n_columns, LANES):
            held_sum, squares = broadcast(0.0), broadcast(1.0)
            for i in range(work.fold_start[path], work.fold_start[path + 1]):
                value = load(work.z, i * stride + c)
                held_sum = held_sum + work.weight[i] * value
                squares = squares - work.weight[i] * value * value
            mean = held_sum * (-1.0 / share)
            squares = squares + held_sum * mean
            store(work.mean, row + c, mean)
            store(work.squares, row + c, squares)
            if lane_max(_FRAGILE - squares) > 0.0 or share < _FRAGILE:
                _sum_moments(work, path, c)
                squares = load(work.squares, row + c)
                if lane_max(where(squares > 0.0, _FRAGILE - squares, 0.0)) > 0.0:
                    work.first_fragile[path] = min(work.first_fragile[path], c)
            column = lane_numbers() + float(c)
            penalty = square_root(squares * share) * (
                1.0 + column * (_TIE_BREAK / work.most_columns)
            )
            penalty = where(float(n_columns) > column, penalty, BARRED)
            store(work.penalty, row + c, where(squares * column > 0.0, penalty, BARRED))


@inlined
def carried_rows(work: Workspace, path: int) -> int:
    """The number of held-out rows among a path's entries: all of them, or none."""
    return work.fold_start[path + 1] - work.fold_start[path] if work.carries_rows else 0


@inlined
def held_width(work: Workspace, path: int) -> int:
    """`carried_rows`, padded to a multiple of LANES."""
    return padded(carried_rows(work, path))


@routine
def _sum_centred_rows(work: Workspace, width: int, path: int, out: Reals) -> None:
    """out = −Σ factors[i] (z[i] − the training mean)."""
    stride, sums = work.stride, broadcast(0.0)
    for i in range(0, work.n_rows, LANES):
        sums = sums + where(lane_numbers() < float(work.n_rows - i), load(work.factors, i), 0.0)
    factor_sum = lane_sum(sums)
    combine(out, work.zeros, work.z, stride, work.factors, work.n_rows, width)
    for c in range(0, width, LANES):
        mean, squares = load(work.mean, path * stride + c), load(work.squares, path * stride + c)
        sums = load(out, c) + factor_sum * mean
        if lane_max(where(squares > 0.0, _FRAGILE**2 - squares, 0.0)) > 0.0:
            # A column's mean is far larger than its spread, so subtract the mean before summing.
            sums = broadcast(0.0)
            for i in range(work.n_rows):
                sums = sums - work.factors[i] * (load(work.z, i * stride + c) - mean)
        store(out, c, sums)


@routine
def residual_covariances(
    work: Workspace, n_columns: int, path: int, beta: Reals, out: Reals
) -> None:
    """Write every column's covariance with Z beta to `out`, summing over the training rows."""
    stride, width, height = work.stride, padded(n_columns), padded(work.n_rows)
    mean, factors = at(work.mean, path * stride), work.factors
    if work.first_fragile[path] >= width:
        centre = broadcast(0.0)
        for c in range(0, width, LANES):
            centre = centre + load(mean, c) * load(beta, c)
        for i in range(0, height, LANES):
            store(factors, i, lane_sum(centre))
        combine(factors, factors, work.transposed, height, beta, n_columns, height)
    else:  # A column's mean may be far larger than its spread, so subtract it first.
        for i in range(work.n_rows):
            products = broadcast(0.0)
            for c in range(0, width, LANES):
                products = products + (load(work.z, i * stride + c) - load(mean, c)) * load(beta, c)
            factors[i] = -lane_sum(products)
    for i in range(0, height, LANES):
        store(factors, i, load(factors, i) * load(work.weight, i))
    for i in range(work.fold_start[path], work.fold_start[path + 1]):
        factors[i] = 0.0
    _sum_centred_rows(work, width, path, out)


@routine
def covariance_row(work: Workspace, width: int, path: int, j: int, out: Reals) -> None:
    """Write to `out` column j's covariance with every column, then its centred carried values."""
    first, stop, stride = work.fold_start[path], work.fold_start[path + 1], work.stride
    z, factors, mean = work.z, work.factors, at(work.mean, path * stride)
    for c in range(width, width + held_width(work, path), LANES):
        store(out, c, 0.0)
    for i in range(first, first + carried_rows(work, path)):
        out[width + i - first] = z[i * stride + j] - mean[j]
    if work.first_fragile[path] < width:
        for i in range(work.n_rows):
            weight = 0.0 if first <= i < stop else work.weight[i]
            factors[i] = weight * (mean[j] - z[i * stride + j])
        _sum_centred_rows(work, width, path, out)
        return
    for i in range(first, stop):
        factors[i - first] = work.weight[i] * z[i * stride + j]
    gram = at(work.gram, j * stride)
    combine(out, gram, at(z, first * stride), stride, factors, stop - first, width)
    for c in range(0, width, LANES):
        store(out, c, load(out, c) - work.share[path] * mean[j] * load(mean, c))


@routine
def keep_covariances(work: Workspace, n_columns: int, n_common: int, first_variant: bool) -> None:
    """Fill `kept` with every path's `covariance_row` of every column.

    The first `n_common` columns are the same in all variants, so later variants compute only the
    rows of their own columns, and copy those into the other rows.
    """
    stride, width = work.stride, padded(n_columns)
    for path in range(work.n_folds + 1):
        rows = at(work.kept, path * work.most_columns * stride)
        layout = width if work.first_fragile[path] >= width else 0
        is_stale = first_variant or layout == 0 or layout != work.kept_width[path]
        work.kept_width[path] = layout
        for j in range(0 if is_stale else n_common, n_columns):
            covariance_row(work, width, path, j, at(rows, j * stride))
        for own in range(n_common, n_columns):
            for j in range(n_common):
                rows[j * stride + own] = rows[own * stride + j]
