"""The quantiles of `pooled`, from the residuals of its fit."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

import fastargo_kernels as kernels
from fastargo.data import or_zero, trailing_sum
from fastargo.models.levels import symmetric_shape
from fastargo.models.pooled import constants as tuned
from fastargo.models.pooled.design import Rows
from fastargo_kernels import Floats

# The prior for the ratios of errors to their expected sizes: quantiles of absolute Laplace errors.
_PRIOR_SHAPE = -np.log(1 - (np.arange(tuned.PRIOR_ROWS) + 0.5) / tuned.PRIOR_ROWS)


def shape_of(ratios: Floats) -> Floats:
    """[level]: symmetric quantiles, from ratios of absolute errors to their expected sizes."""
    return symmetric_shape(np.append(ratios, _PRIOR_SHAPE))


@dataclass(frozen=True, eq=False)
class Spread:
    """Prediction intervals for one origin.

    A second regression predicts the size of each residual. The ratios of the residuals to those
    sizes give the shape of the distribution.
    """

    rows: Rows
    counts: bool

    @cached_property
    def _roughness(self) -> Floats:
        """[week, location]: the mean absolute second difference, over `ROUGHNESS_WEEKS`."""
        second_differences = np.abs(np.diff(self.rows.series.changes, axis=0, prepend=np.nan)).T
        known = trailing_sum(1.0 * ~np.isnan(second_differences), tuned.ROUGHNESS_WEEKS, 0.0)
        total = trailing_sum(or_zero(second_differences), tuned.ROUGHNESS_WEEKS, 0.0)
        return np.ascontiguousarray((total / np.maximum(known, 1)).T)

    def quantiles(self, expected: Floats, horizon: int) -> Floats:
        """Quantiles [location, level] around the last week of `expected` [week, location].

        `expected` holds the fitted forecast from each week, in the target's own units.
        """
        scale = self.rows.series.scale
        centre = scale.forward(expected)
        sizes = np.abs(self.rows.outcomes(horizon) - centre)
        known = ~np.isnan(sizes)
        sizes[~known] = 0.0
        weights = self.rows.weights * known
        size = self._sizes(expected, centre, sizes, weights, horizon)

        recent = slice(-tuned.RECORD_WEEKS - horizon, None)
        record = (
            np.minimum(sizes / size, tuned.LARGEST_ERROR_RATIO)[recent].sum(axis=0)
            + tuned.RECORD_WEEKS
        )
        record /= known[recent].sum(axis=0) + tuned.RECORD_WEEKS
        spread = self.distances(sizes / size, weights, size[-1], record, horizon)
        return np.where(spread == 0, expected[-1], scale.inverse(centre[-1] + spread)).T

    def distances(
        self, ratios: Floats, weights: Floats, size: Floats, record: Floats, horizon: int
    ) -> Floats:
        """[level, location]: how far each quantile lies from the forecast, on the model's scale.

        `ratios` [week, location] are the residuals over their expected sizes. `size` [location] is
        the next error's, and `record` how the location's own errors have compared with theirs.
        """
        return shape_of(ratios[weights > 0])[:, None] * size * record * tuned.WIDENING

    def noise_predictors(self, sizes: Floats, weights: Floats, horizon: int) -> list[Floats]:
        """The predictors [week, location] of a residual's size that measure recent noise."""
        return [self._roughness]

    def _sizes(
        self, expected: Floats, centre: Floats, sizes: Floats, weights: Floats, horizon: int
    ) -> Floats:
        """The expected absolute error [week, location].

        Its predictors are the size of the predicted change, the roughness, the level and, for
        counts, the Poisson noise.
        """
        series, count = self.rows.series, np.count_nonzero(weights)
        noise = self.noise_predictors(sizes, weights, horizon)
        weights = np.sqrt(weights)  # Flatter, to calibrate small locations too.
        weights = weights / (weights.sum() or 1.0)
        prior = tuned.PRIOR_ROWS * tuned.PRIOR_ERROR * np.sqrt(horizon)
        mean = (count * (weights * sizes).sum() + prior) / (count + tuned.PRIOR_ROWS)
        moves = centre - series.scaled
        predictors = [
            np.abs(moves),
            *noise,
            np.clip((series.level + moves) / tuned.SIZES_LEVEL_RANGE, -1, 1),
        ]
        if self.counts:
            predictors.append(np.minimum(series.scale.slope(expected) * np.sqrt(expected + 1), 1.0))
        own = or_zero(np.stack(predictors))
        own -= (own * weights).sum(axis=(1, 2), keepdims=True)
        ridge = np.full(len(own), tuned.SIZES_RIDGE + 1 / (count + 1))
        fit = kernels.regression.fit_absolute(
            own, np.empty((len(sizes), 0)), sizes - mean, weights, ridge, tuned.SIZES_SQUARED_BELOW
        )
        expected_sizes: Floats = np.maximum(
            sizes - fit.residuals, tuned.LEAST_SHARE_OF_MEAN_ERROR * mean
        )
        return expected_sizes
