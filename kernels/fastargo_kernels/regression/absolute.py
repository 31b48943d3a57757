"""Weighted, ridge-penalised regression with an absolute loss on a panel, by Newton's method.

The loss is quadratic for as long as no residual changes its zone: below, within or above the
rounded corner. So each step updates the gradient and the Hessian only for the rows that do. The
fits of several outcomes take their steps together, so that the predictors are fetched from memory
once for all of them.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fastargo_kernels.arrays import Bools, Floats, contiguous
from fastargo_kernels.jit import kernel
from fastargo_kernels.pointers import Pointer, as_integers, at, pointer_to
from fastargo_kernels.regression.fits import (
    MOST_LISTED,
    TILE,
    Fits,
    hessian_of,
    place_fits,
    rows_of,
)
from fastargo_kernels.regression.newton_step import (
    SOLVED_AT_ONCE,
    find_direction,
    find_length,
    take_step,
)
from fastargo_kernels.regression.quadratic import list_present, update_period
from fastargo_kernels.regression.rows import aligned_empty, multiply_rows, with_padding
from fastargo_kernels.routines import routine
from fastargo_kernels.vectors import (
    LANES,
    aligned_zeros,
    broadcast,
    lane_sum,
    load,
    padded,
    where,
)

_FIELDS = padded(len(Fits.__annotations__))


class AbsoluteFit(NamedTuple):
    """The result of `fit_absolute`."""

    coefficients: Floats  # [K, p + q]
    residuals: Floats  # [K, T, S]
    converged: Bools  # [K]
    weights: Floats  # [T, S]
    sums: Floats  # Holds the pull and the Hessian at the end, for a fit that starts from this one.


def fit_absolute(
    own: Sequence[Floats],
    shared: Floats,
    y: Floats,
    weights: Floats,
    ridge: Floats,
    corner: float,
    *,
    max_steps: int = 200,
    least_gain: float = 1e-18,
    start: AbsoluteFit | None = None,
) -> AbsoluteFit:
    """For each k, minimise the weighted mean of ρ(y[k] − own · a − shared · b) + ½ Σ ridge (a, b)².

    `y` is [K, T, S], for outcomes, periods and series, and is NaN where it is unknown. `weights` is
    [T, S]. `own` is one or two results of `as_rows`, which have p columns and together T periods,
    so that periods that many calls share need not be copied. `shared` [T, q] holds the columns that
    a period's series have in common, which add almost no work. `ridge` is [K, p + q] and positive.

    ρ(r) is |r|, with its corner rounded to r² / 2c + c / 2 where |r| < c = `corner`. That leaves
    a piecewise quadratic, whose minimum Newton's method reaches in a few steps. It has converged
    when a further step would gain less than the share `least_gain` of the loss at zero
    coefficients. `start`, a fit of the same `y` on the same columns, saves steps.
    """
    (count, periods, series), q = y.shape, shared.shape[1]
    p, rows = ridge.shape[1] - q, periods * series
    if not (
        len(own) in (1, 2)
        and all(part.shape[1:] == (series, padded(p)) for part in own)
        and weights.shape == (periods, series) == (sum(map(len, own)), series)
    ):
        raise ValueError("own must be [T, S, p] as from as_rows, y [K, T, S], and weights [T, S]")
    if len(shared) != periods or len(ridge) != count:
        raise ValueError("shared must be [T, q], and ridge [K, p + q]")
    if not (corner > 0 and (ridge > 0).all() and weights.min(initial=0.0) >= 0):
        raise ValueError("corner and ridge must be positive, and no weight negative")

    # The kernel reads whole vectors, so each array over the rows ends with some of no weight.
    by_row = aligned_empty(2 * count + 2, padded(rows) + LANES)
    by_row[:, rows:] = 0.0
    residuals = by_row[:count, :rows].reshape(y.shape)
    residuals[:] = start.residuals if start else y
    size = padded(p) + q
    stride = padded(size + 1 + SOLVED_AT_ONCE) | LANES  # An odd number of cache lines.
    coefficients = with_padding(start.coefficients if start else np.zeros(ridge.shape), q, 0.0)
    converged, sums = (
        np.zeros(count, bool),
        aligned_zeros((count + 1) * (size + TILE + 2) + 2, stride),
    )
    by_row[-2:, :rows], summed = weights.reshape(rows), 0
    if start and (ratio := _ratio(weights[: -len(own[-1])], start.weights[: -len(own[-1])])):
        # The sums are linear in the weights, so only what the later periods lack has to be added.
        np.multiply(start.sums, ratio, out=sums)
        by_row[-1, :rows] -= ratio * start.weights.reshape(rows)
        summed = periods - len(own[-1])
    _newton(
        (contiguous(own[0]), contiguous(own[-1]), contiguous(shared), contiguous(y), p, summed),
        with_padding(ridge, q, 1.0),
        (float(corner), float(least_gain), max_steps),
        coefficients,
        converged,
        by_row,
        sums,
        aligned_zeros(_FIELDS + padded(2 * count) + MOST_LISTED * (3 + padded(p) + LANES)),
    )
    coefficients = np.concatenate([coefficients[:, :p], coefficients[:, padded(p) :]], axis=1)
    return AbsoluteFit(coefficients, residuals, converged, weights, sums)


def _ratio(weights: Floats, before: Floats) -> float:
    """The number by which all of `before` were multiplied to give `weights`, or else 0."""
    ratio = float(weights.sum() / total) if (total := before.sum()) else 0.0
    is_multiple = (np.abs(weights - ratio * before) <= 1e-14 * weights).all()
    return ratio if is_multiple and ratio < 100 else 0.0  # With more, digits would cancel.


@routine
def _set_moves(fits: Fits, fit: int, period: int, present: int) -> None:
    """The period's rows times the fit's step. `present` is the result of `list_present`."""
    step, constant = at(fits.step, fit * fits.stride), 0.0
    for n in range(present):
        j = fits.present[n]
        constant += fits.shared[period * fits.shared_columns + j] * step[fits.width + j]
    moves = at(fits.moves, fit * fits.row_stride + period * fits.series)
    multiply_rows(rows_of(fits, period), fits.series, fits.width, step, constant, moves)


@routine
def _totals(fits: Fits, y: Pointer) -> tuple[float, float]:
    """Σ w and Σ w (|y| + c), over the rows whose y is known."""
    rows, weights, losses = fits.periods * fits.series, broadcast(0.0), broadcast(0.0)
    for i in range(0, rows - rows % LANES, LANES):
        size, weight = abs(load(y, i)) + fits.corner, load(fits.weights, i)
        weights += where(size > 0.0, weight, 0.0)
        losses += where(size > 0.0, weight * size, 0.0)
    total, loss = lane_sum(weights), lane_sum(losses)
    for i in range(rows - rows % LANES, rows):
        if not math.isnan(y[i]):
            total, loss = (
                total + fits.weights[i],
                loss + fits.weights[i] * (abs(y[i]) + fits.corner),
            )
    return total, loss


@kernel
def _newton(
    problem: tuple[Floats, Floats, Floats, Floats, int, int],
    ridge: Floats,
    limits: tuple[float, float, int],
    coefficients: Floats,
    converged: Bools,
    by_row: Floats,
    by_column: Floats,
    scratch: Floats,
) -> None:
    """Minimise `fit_absolute`'s objective, times each fit's total weight.

    `coefficients` [K, column], their residuals `by_row[:K]` and `converged` [K] are updated in
    place. The rest of `by_row`, and the last two arrays, are cut into the `Fits`. The last of
    `by_row` are the weights that the sums lack at first, in the periods from `summed` on.
    """
    earlier, later, shared, y, own_columns, summed = problem
    corner, least_gain, max_steps = limits
    (count, size), stride = coefficients.shape, by_column.shape[1]
    fits = place_fits(pointer_to(scratch))
    _, fits.periods, fits.series = y.shape
    fits.own_columns, fits.width, fits.shared_columns = own_columns, later.shape[2], shared.shape[1]
    fits.size, fits.stride, fits.row_stride, fits.corner = size, stride, by_row.shape[1], corner
    fits.earlier_periods = fits.periods - len(later)
    fits.earlier, fits.later = pointer_to(earlier), pointer_to(later)
    fits.shared, fits.residuals = pointer_to(shared), pointer_to(by_row)
    fits.moves = at(fits.residuals, count * fits.row_stride)
    fits.weights = weights = at(fits.moves, count * fits.row_stride)
    fits.sums, fits.present = pointer_to(by_column), as_integers(at(pointer_to(by_column), stride))
    fits.step = at(fits.sums, 2 * stride)
    fits.pull = at(fits.step, count * stride)
    fits.hessian = at(fits.pull, count * stride)
    fits.factor = hessian_of(fits, count)
    small_gains, lengths = (
        at(pointer_to(scratch), _FIELDS),
        at(pointer_to(scratch), _FIELDS + count),
    )
    fits.curvatures = at(small_gains, padded(2 * count))
    fits.pulls = at(fits.curvatures, MOST_LISTED)
    fits.listed = as_integers(at(fits.pulls, MOST_LISTED))
    fits.weighted = at(fits.pulls, 2 * MOST_LISTED)

    for k in range(count):
        total, loss = _totals(fits, at(pointer_to(y), k * fits.periods * fits.series))
        converged[k], small_gains[k] = total == 0.0, least_gain * loss
        for j in range(size):
            ridge[k, j] *= total
    ridges, solutions = pointer_to(ridge), pointer_to(coefficients)
    for steps in range(max_steps + 1):
        fits.weights = weights if steps else at(weights, fits.row_stride)
        for t in range(0 if steps else summed, fits.periods):
            present = list_present(fits, t)
            for k in range(count):
                if not converged[k] and (steps == 0 or lengths[k] != 0.0):
                    update_period(fits, k, t, present, lengths[k])
        fits.weights = weights
        going = 0
        for k in range(count if steps < max_steps else 0):
            if not converged[k]:
                gain = find_direction(fits, k, at(ridges, k * size), at(solutions, k * size))
                converged[k] = gain <= small_gains[k]
                going += not converged[k]
        if not going:
            break
        for t in range(fits.periods):
            present = list_present(fits, t)
            for k in range(count):
                if not converged[k]:
                    _set_moves(fits, k, t, present)
        for k in range(count):
            if not converged[k]:
                lengths[k] = find_length(fits, k, at(ridges, k * size), at(solutions, k * size))
                take_step(fits, k, lengths[k], at(solutions, k * size))
