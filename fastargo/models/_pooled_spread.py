"""The quantiles of `pooled`, from the residuals of its fit."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fastargo.data._panel import trailing_sum
from fastargo.features._pooled import change
from fastargo.features._pooled_design import Rows
from fastargo.models._quantiles import LEVELS
from fastargo_kernels._types import Floats
from fastargo_kernels.regression import fit_absolute

_ROUGHNESS_WEEKS = 8
_RECORD_WEEKS = 52  # A place's own record, which counts as much as all the others' does.
_WORST_RATIO = 4.0
_OPTIMISM = 1.1  # Residuals are smaller than errors in weeks that the fit has not seen.
_PRIOR_SIZE = 0.2  # Of an error one week ahead, until there are residuals.
_PRIOR_ROWS = 10
_PRIOR_SHAPE = -np.log(1 - (np.arange(_PRIOR_ROWS) + 0.5) / _PRIOR_ROWS)  # Laplace errors.
_LEAST_SHARE = 0.3  # No error's expected size is below this share of the mean.
_WILD = 1.0  # Errors beyond this count in proportion, not squared.


@dataclass(frozen=True, eq=False)
class Spread:
    """A second regression gives each error's expected size, and the ratios to it their shape."""

    rows: Rows
    counts: bool

    @cached_property
    def _roughness(self) -> Floats:
        """[week, place]: how much a place's weekly changes have lately differed from the last."""
        bends = np.abs(np.diff(change(self.rows.series.scaled), axis=0, prepend=np.nan)).T
        known = trailing_sum(1.0 * ~np.isnan(bends), _ROUGHNESS_WEEKS, 0.0)
        total = trailing_sum(np.nan_to_num(bends), _ROUGHNESS_WEEKS, 0.0)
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

        recent = slice(-_RECORD_WEEKS - horizon, None)
        record = np.minimum(sizes / size, _WORST_RATIO)[recent].sum(axis=0) + _RECORD_WEEKS
        record /= known[recent].sum(axis=0) + _RECORD_WEEKS
        ratios = np.sort(np.append((sizes / size)[weights > 0], _PRIOR_SHAPE))
        ranks = np.abs(2 * LEVELS - 1) * (len(ratios) + 1)
        shape = np.interp(ranks, np.arange(len(ratios) + 1), np.append(0.0, ratios))
        spread = (shape * np.sign(LEVELS - 0.5))[:, None] * size[-1] * record * _OPTIMISM
        return np.where(spread == 0, expected[-1], scale.inverse(centre[-1] + spread)).T

    def _sizes(
        self, expected: Floats, centre: Floats, sizes: Floats, weights: Floats, horizon: int
    ) -> Floats:
        """[week, place], from the size of the move, the roughness, the level and counting noise."""
        series, count = self.rows.series, np.count_nonzero(weights)
        weights = np.sqrt(weights)  # Small places need honest intervals too.
        weights = weights / (weights.sum() or 1.0)
        prior = _PRIOR_ROWS * _PRIOR_SIZE * np.sqrt(horizon)
        mean = (count * (weights * sizes).sum() + prior) / (count + _PRIOR_ROWS)
        moves = centre - series.scaled
        signs = [np.abs(moves), self._roughness, np.clip((series.level + moves) / 3, -1, 1)]
        if self.counts:
            signs.append(np.minimum(series.scale.slope(expected) * np.sqrt(expected + 1), 1.0))
        own = np.nan_to_num(np.stack(signs))
        own -= (own * weights).sum(axis=(1, 2), keepdims=True)
        ridge = np.full(len(own), 1e-4 + 1 / (count + 1))
        fit = fit_absolute(own, np.empty((len(sizes), 0)), sizes - mean, weights, ridge, _WILD)
        expected_sizes: Floats = np.maximum(sizes - fit.residuals, _LEAST_SHARE * mean)
        return expected_sizes
