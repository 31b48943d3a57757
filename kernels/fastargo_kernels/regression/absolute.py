"""Weighted, ridge-penalised regression with an absolute loss on a panel, by Newton's method."""

import math
from typing import NamedTuple

import numpy as np

from fastargo_kernels.arrays import Floats
from fastargo_kernels.jit import kernel, subroutine

_BLOCK = 128  # Rows gathered at once for the Hessian: they stay in the first-level cache.
_LINE_STEPS = 60


class AbsoluteFit(NamedTuple):
    """The result of `fit_absolute`."""

    coefficients: Floats  # [p + q]
    residuals: Floats  # [T, S]
    converged: bool


def fit_absolute(
    own: Floats,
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
    """Minimise Σ w[t, s] ρ(y[t, s] − a · own[:, t, s] − b · shared[t]) + ½ Σ ridge (a, b)².

    `y` and `weights` are [T, S], for periods and series. `own` is [p, T, S], and `shared` [T, q]
    holds the columns that a period's series have in common, which add almost no work. `ridge`
    is [p + q] and positive. Every value must be finite.

    ρ(r) is |r|, with its corner rounded to r² / 2c + c / 2 where |r| < c = `corner`. That leaves
    a piecewise quadratic, whose minimum Newton's method reaches in a few steps. It has converged
    when a further step would gain less than the share `least_gain` of the loss at zero
    coefficients. `start`, a fit of the same `y` on the same columns, saves steps.
    """
    own, shared, y, weights, ridge = (
        np.require(array, np.float64, ("C", "W")) for array in (own, shared, y, weights, ridge)
    )
    p, size = len(own), len(ridge)
    if y.ndim != 2 or not own.shape[1:] == weights.shape == y.shape:
        raise ValueError("own must be [p, T, S], and y and weights [T, S]")
    if shared.shape != (len(y), size - p):
        raise ValueError("shared must be [T, q], and ridge [p + q]")
    if not (corner > 0 and (ridge > 0).all() and (weights >= 0).all()):
        raise ValueError("corner and ridge must be positive, and no weight negative")
    first = (start.coefficients, start.residuals) if start else (np.zeros(size), y)
    coefficients, residuals = first[0].copy(), first[1].copy()
    converged = _newton(
        (own.reshape(p, y.size), shared, weights.reshape(-1), float(corner)),
        ridge,
        least_gain * float((weights * (np.abs(y) + corner)).sum()),
        max_steps,
        coefficients,
        residuals.reshape(-1),
        (np.empty(y.size), np.empty(size), np.empty((size, size)), np.empty((p, _BLOCK))),
    )
    return AbsoluteFit(coefficients, residuals, converged)


Problem = tuple[Floats, Floats, Floats, float]  # own [p, T·S], shared, weights [T·S], corner.


@subroutine
def _dot(a: Floats, b: Floats, count: int) -> float:
    total = 0.0
    for i in range(count):
        total += a[i] * b[i]
    return total


@subroutine
def _add(target: Floats, factor: float, source: Floats, count: int) -> None:
    """target[:count] += factor · source[:count]."""
    for i in range(count):
        target[i] += factor * source[i]


@subroutine
def _hessian(
    problem: Problem, residuals: Floats, sums: Floats, block: Floats, hessian: Floats
) -> None:
    """Add Σ w x xᵀ / corner, over the rows with |residual| < corner, to the lower triangle."""
    own, shared, weights, corner = problem
    p, (periods, q) = len(own), shared.shape
    series = len(residuals) // max(periods, 1)
    count = int(np.int64(0))  # A literal 0 would have Numba compile `_dot` twice.
    for t in range(periods):
        total = 0.0
        for j in range(p):
            sums[j] = 0.0
        for i in range(t * series, (t + 1) * series):
            if abs(residuals[i]) < corner and weights[i] > 0.0:
                weight = weights[i] / corner
                root = math.sqrt(weight)
                total += weight
                for j in range(p):
                    block[j, count] = root * own[j, i]
                    sums[j] += weight * own[j, i]
                count += 1
            if count == _BLOCK or i == len(residuals) - 1:
                for j in range(p):
                    for k in range(j + 1):
                        hessian[j, k] += _dot(block[j], block[k], count)
                count -= count
        for j in range(q):
            sums[p + j] = total * shared[t, j]
            if shared[t, j] != 0.0:
                _add(hessian[p + j], shared[t, j], sums, p + j + 1)


@subroutine
def _solve(matrix: Floats, ridge: Floats, vector: Floats) -> float:
    """Overwrite `vector` v with H⁻¹v, for H = `matrix` + diag(`ridge`), and return vᵀH⁻¹v."""
    size = len(vector)
    for j in range(size):
        for k in range(j):
            matrix[j, k] = (matrix[j, k] - _dot(matrix[j], matrix[k], k)) / matrix[k, k]
        matrix[j, j] = math.sqrt(max(matrix[j, j] - _dot(matrix[j], matrix[j], j), 0.0) + ridge[j])
        vector[j] = (vector[j] - _dot(matrix[j], vector, j)) / matrix[j, j]
    gain = _dot(vector, vector, size)
    for j in range(size - 1, -1, -1):
        vector[j] /= matrix[j, j]
        _add(vector, -vector[j], matrix[j], j)
    return gain


@subroutine
def _step_length(
    problem: Problem, residuals: Floats, moves: Floats, ridge_slope: float, ridge_curvature: float
) -> float:
    """The t that minimises the objective along residuals − t · moves, to three digits."""
    _, _, weights, corner = problem
    low, high, length = 0.0, math.inf, 1.0
    for _ in range(_LINE_STEPS):
        slope, curvature = ridge_slope + length * ridge_curvature, ridge_curvature
        for i in range(len(residuals)):
            scaled = (residuals[i] - length * moves[i]) / corner
            pull = weights[i] * moves[i]
            slope -= pull * min(max(scaled, -1.0), 1.0)
            curvature += pull * moves[i] / corner * (abs(scaled) < 1.0)
        following = length - slope / curvature
        if abs(following - length) <= 1e-3 * length:
            return following
        if slope < 0.0:
            low = length
        else:
            high = length
        length = following if low < following < high else (low + high) / 2
    return length


@kernel
def _newton(
    problem: Problem,
    ridge: Floats,
    least_gain: float,
    max_steps: int,
    coefficients: Floats,
    residuals: Floats,
    space: tuple[Floats, Floats, Floats, Floats],
) -> bool:
    """Minimise `fit_absolute`'s objective, and return whether the steps converged.

    `coefficients` [p + q] and their `residuals` [T·S] are updated in place.
    """
    own, shared, weights, corner = problem
    rows, step, hessian, block = space
    p, (periods, q), n = len(own), shared.shape, len(residuals)
    series, shared_step = n // max(periods, 1), step[p:]
    for _ in range(max_steps):
        for j in range(p + q):
            for k in range(j + 1):
                hessian[j, k] = 0.0
        _hessian(problem, residuals, step, block, hessian)

        for i in range(n):
            rows[i] = weights[i] * min(max(residuals[i] / corner, -1.0), 1.0)
        for j in range(p + q):
            step[j] = (_dot(own[j], rows, n) if j < p else 0.0) - ridge[j] * coefficients[j]
        for t in range(periods):
            period, total = rows[t * series :], 0.0
            for s in range(series):
                total += period[s]
            _add(shared_step, total, shared[t], q)
        if _solve(hessian, ridge, step) <= least_gain:
            return True

        for t in range(periods):
            period, move = rows[t * series :], _dot(shared[t], shared_step, q)
            for s in range(series):
                period[s] = move
        for j in range(p):
            _add(rows, step[j], own[j], n)
        slope = curvature = 0.0
        for j in range(p + q):
            slope += ridge[j] * coefficients[j] * step[j]
            curvature += ridge[j] * step[j] * step[j]
        length = _step_length(problem, residuals, rows, slope, curvature)
        _add(coefficients, length, step, p + q)
        _add(residuals, -length, rows, n)
    return False
