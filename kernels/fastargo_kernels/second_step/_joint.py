"""The best linear predictor of all locations at once, under the structured covariance.

With u = (ρ, 1, …, 1), the covariance Σ_WW + D is uuᵀ ⊗ S plus a block diagonal of
N₀ = (1 − ρ²) S + D₀ and N_k = E_k + D_k. So the blocks are independent noisy readings of Z, and
pool into one reading q with noise Q:

    Q = (Σ u_k² N_k⁻¹)⁻¹        q = Q Σ u_k N_k⁻¹ (W_k − mean W_k)
    Ẑ = mean Z + S (S + Q)⁻¹ q        Var = S − ½ S (S + Q)⁻¹ S

Every solve is n × n, and S, which may be singular, is never inverted.
"""

import math

import numpy as np

from fastargo_kernels._jit import kernel, subroutine
from fastargo_kernels._types import Bools, Floats, Ints
from fastargo_kernels.second_step._cholesky import add_inverse, solve_lower
from fastargo_kernels.second_step._moments import centre_item, checked_batch, clipped_ratio
from fastargo_kernels.second_step._tiles import TILE, multiply_tile, whole_tiles, workspace


def joint_predictor(
    change: Floats, predictors: Floats, current: Floats, rows: Ints, diagonal: Bools
) -> tuple[Floats, Floats]:
    """Ẑ and the diagonal of Var, each [B, n].

    `change` [B, R, n] is Z, and `predictors` [B, K, R, n] is W by block: Z⁻, then the estimates
    of Z. Item b trains on its first `rows[b]` rows, and predicts from `current` [B, K, n].
    `diagonal[k]` keeps only the diagonal of E_k. Constant predictors are left out.
    """
    batch = checked_batch(change, predictors, current, rows)
    items, blocks, most_rows, locations = predictors.shape
    diagonal = np.array(diagonal, np.bool_).reshape(blocks)
    size = whole_tiles(locations)
    centred = workspace(blocks + 1, most_rows, size)
    moments = workspace(2, blocks + 1, size)
    matrices = workspace(6, size, size + TILE)
    result = np.empty((2, items, locations))
    _predict_batch(*batch, diagonal, centred, moments, matrices, result)
    return result[0], result[1]


@subroutine
def _persistence(covariance: Floats, lagged: Floats, variances: Floats, scales: Floats) -> float:
    """ρ = Σ A∘B / Σ B∘B, from `covariance` = Var(Z) and `lagged` = Cov(Z, Z⁻)."""
    size = covariance.shape[0]
    for j in range(size):
        own, earlier = variances[-1, j], variances[0, j]
        scales[0, j] = 1.0 / own if own > 0.0 else 0.0
        scales[1, j] = 1.0 / math.sqrt(own * earlier) if own * earlier > 0.0 else 0.0
    numerator = denominator = 0.0
    for i in range(size):
        for j in range(size):
            weighted = scales[0, i] * covariance[i, j]
            numerator += weighted * lagged[i, j] * scales[1, j]
            denominator += weighted * covariance[i, j] * scales[0, j]
    return clipped_ratio(numerator, denominator)


@subroutine
def _covariance(out: Floats, left: Floats, right: Floats, rows: int, upper: np.bool_) -> None:
    size = out.shape[0]
    for top in range(0, size, TILE):
        for column in range(top if upper else 0, size, TILE):
            multiply_tile(out, left, right, (top, column), (0, rows), 1.0 / (rows - 1), False)


@kernel
def _predict_batch(
    change: Floats,
    predictors: Floats,
    current: Floats,
    rows: Ints,
    diagonal: Bools,
    centred: Floats,
    moments: Floats,
    matrices: Floats,
    result: Floats,
) -> None:
    items, blocks, _, locations = predictors.shape
    size = matrices.shape[1]
    means, variances, target = moments[0], moments[1], centred[blocks]
    covariance, noise, precision = matrices[3], matrices[4], matrices[5]
    yes, no = np.bool_(True), np.bool_(False)
    for b in range(items):
        centre_item(change[b], predictors[b], rows[b], centred, means, variances)
        _covariance(covariance, target, target, rows[b], yes)
        for i in range(size):
            for j in range(i):
                covariance[i, j] = covariance[j, i]
            for j in range(size + TILE):
                precision[i, j] = 0.0
            noise[i, size] = 0.0
        _covariance(noise, target, centred[0], rows[b], no)
        rho = _persistence(covariance, noise, variances, matrices[0])

        for k in range(blocks):
            if k == 0:
                for i in range(size):
                    for j in range(size):
                        noise[i, j] = (1.0 - rho * rho) * covariance[i, j]
            else:
                error = centred[k]
                for r in range(rows[b]):
                    for j in range(size):
                        error[r, j] -= target[r, j]
                _covariance(noise, error, error, rows[b], yes)
            for i in range(locations):
                noise[i, i] = noise[i, i] + variances[k, i] if variances[k, i] > 0.0 else 0.0
                noise[i, size] = current[b, k, i] - means[k, i]
                if k > 0 and diagonal[k]:
                    for j in range(i + 1, locations):
                        noise[i, j] = 0.0
            add_inverse(precision, noise, rho if k == 0 else 1.0, matrices)

        for i in range(size):
            for j in range(size + TILE):
                noise[i, j] = 0.0
        add_inverse(noise, precision, 1.0, matrices)
        for i in range(size):
            unread = noise[i, i] == 0.0  # None of this location's predictors is left.
            for j in range(size):
                noise[i, j] += covariance[i, j]
            if unread:
                noise[i, i] = 0.0
            covariance[i, size] = noise[i, size]
        solve_lower(noise, covariance, matrices, no)

        for j in range(locations):
            result[0, b, j] = means[blocks, j]
            result[1, b, j] = variances[blocks, j]
        for i in range(locations):
            for j in range(locations):
                result[0, b, j] += covariance[i, j] * covariance[i, size]
                result[1, b, j] -= 0.5 * covariance[i, j] * covariance[i, j]
        for j in range(locations):
            result[1, b, j] = max(result[1, b, j], 0.0)
