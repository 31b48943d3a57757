"""The best linear predictor of each location by itself, from sample covariances."""

import numpy as np

from fastargo_kernels.arrays import Floats, Ints
from fastargo_kernels.jit import kernel
from fastargo_kernels.second_step.lanes import lane_covariance, solve_lanes
from fastargo_kernels.second_step.moments import centre_item, checked_batch, variance_left
from fastargo_kernels.second_step.vectors import (
    LANES,
    load,
    padded,
    store,
    workspace,
)


def alone_predictor(
    change: Floats, predictors: Floats, current: Floats, rows: Ints, shrinkage: float = 0.5
) -> tuple[Floats, Floats]:
    """Ẑ and Var, each [B, n], from the arrays that `joint_predictor` takes.

        Ẑ = mean Z + Σ_ZW (Σ_WW + D)⁻¹ (W − mean W)        Var = S − ½ Σ_ZW (Σ_WW + D)⁻¹ Σ_WZ

    W is the location's own K predictors, and D is the diagonal of Σ_WW. A `shrinkage` s
    other than ½ multiplies D by s / (1 − s), and puts 1 − s in the place of ½.
    """
    batch = checked_batch(change, predictors, current, rows)
    items, blocks, most_rows, locations = predictors.shape
    centred = workspace(blocks + 1, most_rows, LANES)
    moments = workspace(3, blocks + 1, LANES)
    result = np.empty((2, items, padded(locations)))
    system = workspace(blocks, blocks + 3, LANES)
    _predict_batch(*batch, shrinkage, centred, moments, system, result)
    return result[0, :, :locations], result[1, :, :locations]


@kernel
def _predict_batch(
    change: Floats,
    predictors: Floats,
    current: Floats,
    rows: Ints,
    shrinkage: float,
    centred: Floats,
    moments: Floats,
    system: Floats,
    result: Floats,
) -> None:
    items, blocks, _, locations = predictors.shape
    means, variances, now = moments[0], moments[1], moments[2]
    for b in range(items):
        for first in range(0, locations, LANES):
            centre_item(change[b], predictors[b], rows[b], first, centred, means, variances)
            for k in range(blocks):
                for lane in range(min(LANES, locations - first)):
                    now[k, lane] = current[b, k, first + lane]
                for partner in range(k + 1, blocks + 1):
                    cell = lane_covariance(centred[k], centred[partner], rows[b])
                    store(system, (k, partner, 0), cell)
                store(system, (k, k, 0), load(variances, (k, 0)))
                store(system, (k, blocks + 1, 0), load(now, (k, 0)) - load(means, (k, 0)))
                store(system, (k, blocks + 2, 0), load(variances, (k, 0)))
            shift, explained, _ = solve_lanes(system, blocks, shrinkage)
            store(result, (0, b, first), load(means, (blocks, 0)) + shift)
            store(
                result,
                (1, b, first),
                variance_left(load(variances, (blocks, 0)), explained, shrinkage),
            )
