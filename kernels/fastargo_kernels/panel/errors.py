"""What predicts the size of a forecast's error.

Arrays are [week, location], and an error that is not known is NaN.
"""

import math

from fastargo_kernels.arrays import Floats
from fastargo_kernels.jit import kernel
from fastargo_kernels.pointers import at, pointer_to
from fastargo_kernels.routines import inlined
from fastargo_kernels.vectors import LANES, broadcast, lane_numbers, load, store, where

ERROR_PREDICTORS = 5


@inlined
def _within(value: float, low: float, high: float) -> float:
    """`value`, cut to a range. NaN becomes 0."""
    return 0.0 if math.isnan(value) else min(max(value, low), high)


@kernel
def error_predictors(
    errors: Floats,
    weights: Floats,
    fitted: tuple[Floats, Floats, Floats],
    noises: tuple[Floats, Floats, Floats],
    level_range: float,
    rows: Floats,
) -> tuple[int, float]:
    """Fill `rows` [week, location, 8] with five predictors, less their weighted means.

    `fitted` is the forecast, the value and the level, on the model's scale. With the move m =
    forecast − value, the predictors are |m|, (level + m) / `level_range` within ±1, and the
    `noises`: a location's own, the nation's [week], and Poisson's, which is cut at 1.

    Returns the number of known errors that have a weight, and their weighted mean.
    """
    (centre, scaled, level), (own, national, poisson) = fitted, noises
    (weeks, locations), out, lanes = errors.shape, pointer_to(rows), lane_numbers()
    sums, count, total, error = broadcast(0.0), 0, 0.0, 0.0
    for t in range(weeks):
        for s in range(locations):
            move = centre[t, s] - scaled[t, s]
            row = where(lanes == 0.0, abs(move), where(lanes == 1.0, own[t, s], 0.0))
            row = where(lanes == 2.0, national[t], row)
            row = where(lanes == 3.0, _within((level[t, s] + move) / level_range, -1.0, 1.0), row)
            row = where(lanes == 4.0, _within(poisson[t, s], 0.0, 1.0), row)
            row = where(abs(row) > 0.0, row, 0.0)
            store(out, (t * locations + s) * LANES, row)
            if weights[t, s] > 0.0 and not math.isnan(errors[t, s]):
                sums += weights[t, s] * row
                count, total = count + 1, total + weights[t, s]
                error += weights[t, s] * errors[t, s]
    total = total if count else 1.0
    for i in range(weeks * locations):
        store(at(out, i * LANES), 0, load(out, i * LANES) - sums / total)
    return count, error / total
