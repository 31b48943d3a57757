"""The regression that predicts the size of a forecast's error.

Its loss is Huber's, like `fit_absolute`'s, but nearly all its residuals are squared and it has few
columns. So the rows are summed once, and each step takes away the few that lie beyond the corner.
"""

import math

import numpy as np

from fastargo_kernels.arrays import Floats
from fastargo_kernels.jit import kernel
from fastargo_kernels.pointers import pointer_to
from fastargo_kernels.vectors import (
    LANES,
    aligned_zeros,
    broadcast,
    lane_max,
    load,
    padded,
    store,
    where,
)

_PREDICTORS = 5
_ONE, _ERROR, _WEIGHT = range(_PREDICTORS, _PREDICTORS + 3)  # The rows after the predictors.
_MOST_STEPS = 100


class ErrorTable:
    """Each cell's predictors, error and weight. One table serves all horizons in turn."""

    def __init__(self, noise: Floats) -> None:
        """`noise` [week, location] is the predictor that all horizons share."""
        self._shape = noise.shape
        self._table = aligned_zeros(_WEIGHT + 1, padded(noise.size) | LANES)
        self._rows = [row[: noise.size].reshape(noise.shape) for row in self._table]
        self._rows[0][:], self._rows[_ONE][:] = noise, 1.0

    def fill(
        self,
        errors: Floats,
        weights: Floats,
        fitted: tuple[Floats, Floats, Floats, Floats],
        national: Floats,
        level_range: float,
        poisson: tuple[Floats, float, float],
    ) -> None:
        """Set one horizon's cells [week, location]. An error that is not known is NaN.

        `fitted` is the forecast f, and on the model's scale the forecast g, the value and the
        level. With the move m = g − value, the further predictors are |m|, (level + m) /
        `level_range` within ±1, `national` [week], and Poisson's noise (a + b g) √(f + 1) /
        (f + offset), at most 1. `poisson` is the offset [location], a and b. NaN counts as 0.
        """
        rows = (*self._rows[1:_ONE], self._rows[_ERROR], self._rows[_WEIGHT])
        _fill(errors, weights, fitted, national, level_range, poisson, rows)

    def expected_sizes(
        self, ridge: float, corner: float, prior: float, prior_share: float
    ) -> tuple[Floats, float]:
        """The fitted sizes [week, location], and the mean around which they vary.

        That mean is the errors', shrunk toward `prior` by `prior_share`. The coefficients of the
        centred predictors minimise the weighted mean of ρ(error − size) + ½ `ridge` Σ b², with ρ
        as in `fit_absolute`.
        """
        sizes, line = np.empty(self._table.shape[1]), np.zeros(_ONE + 1)
        whole, _ = self._sums(line, 0.0, sizes)
        total = whole[_ONE, _ONE] or 1.0
        centres = whole[_ONE, :_ONE] / total
        mean = (1 - prior_share) * whole[_ONE, _ERROR] / total + prior_share * prior
        centred = np.hstack([np.eye(_PREDICTORS), -centres[:, None]])  # Of the predictors and 1.
        penalty = corner * total * ridge * np.eye(_PREDICTORS)

        def minimum(outside: Floats) -> Floats:
            """The best coefficients if no residual were to cross the corner."""
            inside = whole - outside
            pull = centred @ (inside[:, _ERROR] - mean * inside[:, _ONE] + outside[:, _WEIGHT])
            return np.linalg.solve(centred @ inside[:, :_ERROR] @ centred.T + penalty, pull)

        best = coefficients = minimum(np.zeros(whole.shape))
        least = math.inf
        for _ in range(_MOST_STEPS):
            line = coefficients @ centred
            line[_ONE] += mean
            sums, loss = self._sums(line, corner, sizes)
            following = minimum(sums)
            if np.abs(following - coefficients).max() < 1e-12:
                break
            loss += float(coefficients @ penalty @ coefficients) / 2
            if loss < least:
                best, least, coefficients = coefficients, loss, following
            else:  # The step was too long.
                coefficients = (best + coefficients) / 2
        return sizes[: math.prod(self._shape)].reshape(self._shape), float(mean)

    def _sums(self, line: Floats, corner: float, sizes: Floats) -> tuple[Floats, float]:
        lanes = aligned_zeros(_ONE + 2, _WEIGHT + 1, LANES)
        _add_up(self._table, line, corner, sizes, lanes)
        sums = lanes.sum(axis=2)
        products = sums[: _ONE + 1, : _ONE + 1]
        products += np.triu(products, 1).T
        return sums[: _ONE + 1], float(sums[_ONE + 1, _WEIGHT])


@kernel
def _fill(
    errors: Floats,
    weights: Floats,
    fitted: tuple[Floats, Floats, Floats, Floats],
    national: Floats,
    level_range: float,
    poisson: tuple[Floats, float, float],
    rows: tuple[Floats, Floats, Floats, Floats, Floats, Floats],
) -> None:
    """See `ErrorTable.fill`. Each loop writes few rows, or it would not be vectorised."""
    (forecast, centre, value, level), (offset, rise, growth) = fitted, poisson
    moves, levels, nation, counting, known_errors, known_weights = rows
    for t in range(len(errors)):
        for s in range(len(offset)):
            move = centre[t, s] - value[t, s]
            moves[t, s] = 0.0 if math.isnan(move) else abs(move)
        for s in range(len(offset)):
            x = (level[t, s] + (centre[t, s] - value[t, s])) / level_range
            levels[t, s] = 0.0 if math.isnan(x) else min(max(x, -1.0), 1.0)
        for s in range(len(offset)):
            x = (rise + growth * centre[t, s]) * math.sqrt(forecast[t, s] + 1)
            x /= forecast[t, s] + offset[s]
            counting[t, s] = 0.0 if math.isnan(x) else min(x, 1.0)
        for s in range(len(offset)):
            error, weight = errors[t, s], weights[t, s]
            known_errors[t, s] = 0.0 if math.isnan(error) else error
            known_weights[t, s] = 0.0 if math.isnan(error) else weight
        for s in range(len(offset)):
            nation[t, s] = national[t]


@kernel
def _add_up(table: Floats, line: Floats, corner: float, sizes: Floats, sums: Floats) -> None:
    """Set `sizes` [cell] to `line` · z, where z is the predictors and 1, and add to `sums`.

    With r = error − size, and over the cells where |r| ≥ c = `corner`, sums[j, k ≥ j] gets
    Σ w z[j] z[k], sums[j, _ERROR] gets Σ w z[j] error, and sums[j, _WEIGHT] Σ w z[j] c sign(r).
    The last of all gets c Σ w ρ(r) over every cell, up to a constant. Each sum is eight lanes.
    """
    cells, rows, loss = table.shape[1], pointer_to(table), broadcast(0.0)
    for i in range(0, cells, LANES):
        size = broadcast(0.0)
        for j in range(_ONE + 1):
            size += line[j] * load(rows, j * cells + i)
        store(pointer_to(sizes), i, size)
        r, weight = load(rows, _ERROR * cells + i) - size, load(rows, _WEIGHT * cells + i)
        cut = where(abs(r) < corner, r, where(r > 0.0, corner, -corner))
        loss += weight * cut * (r - 0.5 * cut)
        beyond = where(abs(r) < corner, 0.0, weight)
        if lane_max(beyond) > 0.0:
            for j in range(_ONE + 1):
                weighted = beyond * load(rows, j * cells + i)
                for k in range(j, _ERROR + 1):
                    product = weighted * load(rows, k * cells + i)
                    store(sums, (j, k, 0), load(sums, (j, k, 0)) + product)
                store(sums, (j, _WEIGHT, 0), load(sums, (j, _WEIGHT, 0)) + weighted * cut)
    store(sums, (_ONE + 1, _WEIGHT, 0), loss)
