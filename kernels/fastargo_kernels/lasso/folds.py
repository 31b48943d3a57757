"""Each fold's moments and covariances, from the whole window's less its held-out rows.

Covariances are weighted sums about the training mean and are not divided by the training rows'
share of the weight; the penalties carry that factor instead.
"""

from fastargo_kernels.lasso.lanes import (
    LANES,
    lane_numbers,
    largest,
    load,
    root,
    spread,
    store,
    total,
    where,
)
from fastargo_kernels.lasso.pointers import Pointer, at
from fastargo_kernels.lasso.routines import inlined, routine
from fastargo_kernels.lasso.rows import transpose, weighted_products
from fastargo_kernels.lasso.workspace import Work, combine, padded

# The penalty of a column that may not enter: y, padding, or one that is constant in the fold.
BARRED = 1e150
# Where a fold keeps less than this of a column's variance, subtraction loses too many digits.
_FRAGILE = 1e-3
# Penalties rise by this much from the first column to the last, so that ties go to the first.
_TIE_BREAK = 1e-9


@inlined
def _sum_moments(work: Work, path: int, c: int) -> None:
    """Moments of columns c… from the training rows, giving exactly zero for a constant."""
    first, stop, stride = work.fold_start[path], work.fold_start[path + 1], work.stride
    anchor = load(work.z, (stop if first == 0 else 0) * stride + c)
    shift = squares = spread(0.0)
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
def _set_gram_tile(work: Work, r: int, c: int) -> None:
    """Eight rows from r by eight columns from c, and their mirror image."""
    stride = work.stride
    tile, mirror = at(work.gram, r * stride + c), at(work.gram, c * stride + r)
    weighted_products(tile, at(work.z, r), at(work.z, c), stride, work.weight, work.n_rows)
    if c < r:
        transpose(mirror, tile, stride)


@routine
def set_moments(work: Work, n_columns: int, first_new: int, has_gram: bool) -> None:
    """The Gram matrix if it is wanted, and every path's means, sums of squares and penalties.

    Columns before `first_new` are as they were in the last call, so that work is kept.
    """
    stride, start = work.stride, first_new & -LANES
    for r in range(start, n_columns if has_gram else 0, LANES):
        for c in range(0, r + 1, LANES):
            _set_gram_tile(work, r, c)
    for path in range(work.n_folds + 1):
        share, row = work.share[path], path * stride
        if work.first_fragile[path] >= start or start == 0:
            work.first_fragile[path] = stride if has_gram else 0
        for c in range(start, n_columns, LANES):
            held_sum, squares = spread(0.0), spread(1.0)
            for i in range(work.fold_start[path], work.fold_start[path + 1]):
                value = load(work.z, i * stride + c)
                held_sum = held_sum + work.weight[i] * value
                squares = squares - work.weight[i] * value * value
            mean = held_sum * (-1.0 / share)
            squares = squares + held_sum * mean
            store(work.mean, row + c, mean)
            store(work.squares, row + c, squares)
            if largest(_FRAGILE - squares) > 0.0 or share < _FRAGILE:
                _sum_moments(work, path, c)
                squares = load(work.squares, row + c)
                if largest(where(squares > 0.0, _FRAGILE - squares, 0.0)) > 0.0:
                    work.first_fragile[path] = min(work.first_fragile[path], c)
            column = lane_numbers() + float(c)
            penalty = root(squares * share) * (1.0 + column * (_TIE_BREAK / work.most_columns))
            penalty = where(float(n_columns) > column, penalty, BARRED)
            store(work.penalty, row + c, where(squares * column > 0.0, penalty, BARRED))


@inlined
def held_width(work: Work, path: int) -> int:
    return padded(work.fold_start[path + 1] - work.fold_start[path])


@routine
def _sum_centred_rows(work: Work, width: int, path: int, out: Pointer) -> None:
    """out = −Σ factors[i] (z[i] − the training mean)."""
    stride, factor_sum = work.stride, 0.0
    for i in range(work.n_rows):
        factor_sum += work.factors[i]
    combine(out, work.zeros, work.z, stride, work.factors, work.n_rows, width)
    for c in range(0, width, LANES):
        mean, squares = load(work.mean, path * stride + c), load(work.squares, path * stride + c)
        sums = load(out, c) + factor_sum * mean
        if largest(where(squares > 0.0, _FRAGILE**2 - squares, 0.0)) > 0.0:
            sums = spread(0.0)  # The mean dwarfs some column's spread, so it must come off first.
            for i in range(work.n_rows):
                sums = sums - work.factors[i] * (load(work.z, i * stride + c) - mean)
        store(out, c, sums)


@routine
def residual_covariances(work: Work, width: int, path: int, beta: Pointer, out: Pointer) -> None:
    """The covariance of every column with Z beta, straight from the training rows."""
    first, stop, stride = work.fold_start[path], work.fold_start[path + 1], work.stride
    mean = at(work.mean, path * stride)
    for i in range(work.n_rows):
        products = spread(0.0)
        for c in range(0, width, LANES):
            products = products + (load(work.z, i * stride + c) - load(mean, c)) * load(beta, c)
        work.factors[i] = 0.0 if first <= i < stop else -work.weight[i] * total(products)
    _sum_centred_rows(work, width, path, out)


@routine
def covariance_row(work: Work, width: int, path: int, j: int, out: Pointer) -> None:
    """Column j's covariance with every column, and then its centred held-out values."""
    first, stop, stride = work.fold_start[path], work.fold_start[path + 1], work.stride
    z, factors, mean = work.z, work.factors, at(work.mean, path * stride)
    for c in range(width, width + padded(stop - first), LANES):
        store(out, c, 0.0)
    for i in range(first, stop):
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
def start_path(work: Work, width: int, path: int) -> None:
    """Set a path's solution to zero: `offset` is y's covariance row."""
    row = path * work.stride
    covariance_row(work, width, path, 0, at(work.offset, row))
    for c in range(0, width + held_width(work, path), LANES):
        store(work.slope, row + c, 0.0)


@inlined
def record_errors(work: Work, width: int, path: int, index: int, along: float) -> None:
    """Keep a fold's squared held-out residuals, offset + along · slope, for grid value `index`."""
    place, entry = work.error_start[path], path * work.stride + width
    errors, loss = at(work.errors, index * work.error_start[work.n_folds] + place), spread(0.0)
    for c in range(0, work.error_start[path + 1] - place, LANES):
        residual = load(work.offset, entry + c) + along * load(work.slope, entry + c)
        store(errors, c, residual * residual)
        loss = loss + load(work.error_weight, place + c) * (residual * residual)
    work.loss[path * work.grid_stride + index] = total(loss)
