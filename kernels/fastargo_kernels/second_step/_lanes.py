"""Many small predictors of one value each, solved side by side along the last axis."""

from fastargo_kernels._jit import subroutine
from fastargo_kernels._types import Floats
from fastargo_kernels.second_step._cholesky import LEAST_PIVOT


@subroutine
def lane_covariance(out: Floats, left: Floats, right: Floats, rows: int) -> None:
    """out[j] = the covariance of the centred columns left[:rows, j] and right[:rows, j]."""
    lanes = out.shape[0]
    for j in range(lanes):
        out[j] = 0.0
    for r in range(rows):
        for j in range(lanes):
            out[j] += left[r, j] * right[r, j]
    for j in range(lanes):
        out[j] /= rows - 1


@subroutine
def solve_lanes(system: Floats, size: int, answer: Floats) -> None:
    """Solve one system of p = `size` predictors in each lane, destroying it.

    Row i of `system` [≥ p, ≥ p + 3, lanes] holds Σ_WW on and above the diagonal, then Σ_WZ,
    W − mean W and D. A predictor whose D is 0 is left out. `answer` [4, lanes] gets

        0: Σ_ZW (Σ_WW + D)⁻¹ (W − mean W)        1: Σ_ZW (Σ_WW + D)⁻¹ Σ_WZ
        2: 1 where Σ_WW + D is not positive definite, else 0        3: scratch
    """
    lanes = system.shape[2]
    for lane in range(lanes):
        answer[0, lane] = answer[1, lane] = answer[2, lane] = 0.0
    for i in range(size):
        row = system[i]
        for lane in range(lanes):
            answer[3, lane] = LEAST_PIVOT * row[i, lane]
        for k in range(i):
            above = system[k]  # Its diagonal entry now holds 1 / pivot.
            for j in range(i, size + 2):
                for lane in range(lanes):
                    row[j, lane] -= above[i, lane] * above[k, lane] * above[j, lane]
        for lane in range(lanes):
            ridge = row[size + 2, lane]
            pivot = row[i, lane] + ridge
            positive = pivot > answer[3, lane]
            reciprocal = 1.0 / pivot if positive and ridge > 0.0 else 0.0
            row[i, lane] = reciprocal
            answer[0, lane] += row[size, lane] * reciprocal * row[size + 1, lane]
            answer[1, lane] += row[size, lane] * reciprocal * row[size, lane]
            if ridge > 0.0 and not positive:
                answer[2, lane] = 1.0
