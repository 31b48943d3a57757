"""One step of Newton's method: its direction, from the quadratic, and its length."""

import math

from fastargo_kernels.pointers import Pointer, at
from fastargo_kernels.regression.fits import Fits, hessian_of
from fastargo_kernels.regression.quadratic import zone_of
from fastargo_kernels.regression.rows import dot
from fastargo_kernels.routines import routine
from fastargo_kernels.vectors import LANES, broadcast, lane_sum, load, store, where

_LINE_STEPS = 60
SOLVED_AT_ONCE = 4 * LANES  # Columns. A row of `factor` has this many to spare.


@routine
def find_direction(fits: Fits, fit: int, ridge: Pointer, coefficients: Pointer) -> float:
    """Set the fit's step to A⁻¹v, and return vᵀA⁻¹v.

    A = H + diag(`ridge`), and v = pull − `ridge` · `coefficients`. With A = UᵀU, `factor` gets U,
    and U⁻ᵀv as one more column.
    """
    size, stride, hessian, gain = fits.size, fits.stride, hessian_of(fits, fit), 0.0
    for j in range(size):
        row = at(fits.factor, j * stride)
        for k in range(j, size):
            row[k] = hessian[k * stride + j]
        row[size] = fits.pull[fit * stride + j] - ridge[j] * coefficients[j]
        for first in range(j - j % LANES, size + 1, SOLVED_AT_ONCE):
            a = b = c = d = broadcast(0.0)
            for k in range(j):
                above, times = at(fits.factor, k * stride + first), fits.factor[k * stride + j]
                a, b = a + times * load(above, 0), b + times * load(above, LANES)
                c, d = c + times * load(above, 2 * LANES), d + times * load(above, 3 * LANES)
            part = at(row, first)
            store(part, 0, load(part, 0) - a)
            store(part, LANES, load(part, LANES) - b)
            store(part, 2 * LANES, load(part, 2 * LANES) - c)
            store(part, 3 * LANES, load(part, 3 * LANES) - d)
        diagonal = math.sqrt(max(row[j], 0.0) + ridge[j])
        for k in range(j - j % LANES, size + 1, LANES):
            store(row, k, load(row, k) / diagonal)
        for k in range(j - j % LANES, j):
            row[k] = 0.0
        row[j] = diagonal
        gain += row[size] * row[size]
    step = at(fits.step, fit * stride)
    for j in range(size - 1, -1, -1):
        row = at(fits.factor, j * stride)
        step[j] = (row[size] - dot(at(row, j + 1), at(step, j + 1), size - j - 1)) / row[j]
    return gain


@routine
def find_length(fits: Fits, fit: int, ridge: Pointer, coefficients: Pointer) -> float:
    """The t that minimises the objective along residuals − t · moves, to three digits."""
    step, ridge_slope, ridge_curvature = at(fits.step, fit * fits.stride), 0.0, 0.0
    for j in range(fits.size):
        ridge_slope += ridge[j] * coefficients[j] * step[j]
        ridge_curvature += ridge[j] * step[j] * step[j]
    first, low, high, length = fit * fits.row_stride, 0.0, math.inf, 1.0
    for _ in range(_LINE_STEPS):
        slopes = curvatures = broadcast(0.0)
        for i in range(0, fits.periods * fits.series, LANES):
            move = load(fits.moves, first + i)
            scaled = (load(fits.residuals, first + i) - length * move) * (1 / fits.corner)
            pull, (inside, zone) = load(fits.weights, i) * move, zone_of(scaled, 1.0)
            slopes += pull * where(inside > 0.0, scaled, zone)
            curvatures += pull * move * inside
        slope = ridge_slope + length * ridge_curvature - lane_sum(slopes)
        following = length - slope / (ridge_curvature + lane_sum(curvatures) / fits.corner)
        if abs(following - length) <= 1e-3 * length:
            return following
        if slope < 0.0:
            low = length
        else:
            high = length
        length = following if low < following < high else (low + high) / 2
    return length


@routine
def take_step(fits: Fits, fit: int, length: float, coefficients: Pointer) -> None:
    """coefficients += length · step, and pull −= length · H step."""
    step, pull = at(fits.step, fit * fits.stride), at(fits.pull, fit * fits.stride)
    for j in range(fits.size):
        row, move = at(hessian_of(fits, fit), j * fits.stride), length * step[j]
        coefficients[j] += move
        pull[j] -= length * dot(row, step, j + 1)
        for k in range(j):
            pull[k] -= move * row[k]
