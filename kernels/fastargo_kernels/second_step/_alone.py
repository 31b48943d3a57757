"""The best linear predictor of each location by itself, from sample covariances."""

import numpy as np

from fastargo_kernels._jit import kernel
from fastargo_kernels._types import Floats, Ints
from fastargo_kernels.second_step._lanes import lane_covariance, solve_lanes
from fastargo_kernels.second_step._moments import centre_item, checked_batch
from fastargo_kernels.second_step._tiles import whole_tiles, workspace


def alone_predictor(
    change: Floats, predictors: Floats, current: Floats, rows: Ints
) -> tuple[Floats, Floats]:
    """Ẑ and Var, each [B, n], from the arrays that `joint_predictor` takes.

        Ẑ = mean Z + Σ_ZW (Σ_WW + D)⁻¹ (W − mean W)        Var = S − ½ Σ_ZW (Σ_WW + D)⁻¹ Σ_WZ

    W is the location's own K predictors, and D is the diagonal of Σ_WW.
    """
    batch = checked_batch(change, predictors, current, rows)
    items, blocks, most_rows, locations = predictors.shape
    lanes = whole_tiles(locations)
    centred = workspace(blocks + 1, most_rows, lanes)
    moments = workspace(2, blocks + 1, lanes)
    system = workspace(blocks, blocks + 3, lanes)
    result = np.empty((2, items, locations))
    _predict_batch(*batch, centred, moments, system, workspace(4, lanes), result)
    return result[0], result[1]


@kernel
def _predict_batch(
    change: Floats,
    predictors: Floats,
    current: Floats,
    rows: Ints,
    centred: Floats,
    moments: Floats,
    system: Floats,
    answer: Floats,
    result: Floats,
) -> None:
    items, blocks, _, locations = predictors.shape
    means, variances = moments[0], moments[1]
    for b in range(items):
        centre_item(change[b], predictors[b], rows[b], centred, means, variances)
        for k in range(blocks):
            for partner in range(k + 1, blocks + 1):
                lane_covariance(system[k, partner], centred[k], centred[partner], rows[b])
            for j in range(locations):
                system[k, k, j] = system[k, blocks + 2, j] = variances[k, j]
                system[k, blocks + 1, j] = current[b, k, j] - means[k, j]
        solve_lanes(system, blocks, answer)
        for j in range(locations):
            result[0, b, j] = means[blocks, j] + answer[0, j]
            result[1, b, j] = max(variances[blocks, j] - 0.5 * answer[1, j], 0.0)
