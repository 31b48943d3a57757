"""The quantiles of `pooled`, from the residuals of its fit."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fastargo.data import trailing_sum
from fastargo.models.pooled import constants as tuned
from fastargo.models.pooled.design import Rows
from fastargo.models.pooled.predictors import change
from fastargo.models.quantiles import symmetric_shape
from fastargo_kernels import Floats
from fastargo_kernels.regression import fit_absolute

_PRIOR_SHAPE = -np.log(
    1 - (np.arange(tuned.PRIOR_ROWS) + 0.5) / tuned.PRIOR_ROWS
)  # Laplace errors.


@dataclass(frozen=True, eq=False)
class Spread:
    """A second regression gives each error's expected size, and the ratios to it their shape."""

    rows: Rows
    counts: bool

    @cached_property
    def _roughness(self) -> Floats:
        """[week, place]: how much a place's weekly changes have lately differed from the last."""
        bends = np.abs(np.diff(change(self.rows.series.scaled), axis=0, prepend=np.nan)).T
        known = trailing_sum(1.0 * ~np.isnan(bends), tuned.ROUGHNESS_WEEKS, 0.0)
        total = trailing_sum(np.nan_to_num(bends), tuned.ROUGHNESS_WEEKS, 0.0)
        return np.ascontiguousarray((total / np.maximum(known, 1)).T)

    def quantiles(self, expected: Floats, horizon: int) -> Floats:
        """[place, level], around the last week of the fitted values `expected` [week, place]."""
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
        shape = symmetric_shape(np.append((sizes / size)[weights > 0], _PRIOR_SHAPE))
        spread = shape[:, None] * size[-1] * record * tuned.WIDENING
        return np.where(spread == 0, expected[-1], scale.inverse(centre[-1] + spread)).T

    def _sizes(
        self, expected: Floats, centre: Floats, sizes: Floats, weights: Floats, horizon: int
    ) -> Floats:
        """[week, place], from the size of the move, the roughness, the level and counting noise."""
        series, count = self.rows.series, np.count_nonzero(weights)
        weights = np.sqrt(weights)  # Small places need honest intervals too.
        weights = weights / (weights.sum() or 1.0)
        prior = tuned.PRIOR_ROWS * tuned.PRIOR_ERROR * np.sqrt(horizon)
        mean = (count * (weights * sizes).sum() + prior) / (count + tuned.PRIOR_ROWS)
        moves = centre - series.scaled
        signs = [
            np.abs(moves),
            self._roughness,
            np.clip((series.level + moves) / tuned.SIZES_LEVEL_RANGE, -1, 1),
        ]
        if self.counts:
            signs.append(np.minimum(series.scale.slope(expected) * np.sqrt(expected + 1), 1.0))
        own = np.nan_to_num(np.stack(signs))
        own -= (own * weights).sum(axis=(1, 2), keepdims=True)
        ridge = np.full(len(own), tuned.SIZES_RIDGE + 1 / (count + 1))
        fit = fit_absolute(
            own, np.empty((len(sizes), 0)), sizes - mean, weights, ridge, tuned.SIZES_SQUARED_BELOW
        )
        expected_sizes: Floats = np.maximum(
            sizes - fit.residuals, tuned.LEAST_SHARE_OF_MEAN_ERROR * mean
        )
        return expected_sizes
