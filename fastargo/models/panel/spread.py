"""Stage 6: quantiles around the forecasts, from the residuals of the fit."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

import fastargo_kernels as kernels
from fastargo.data import or_zero
from fastargo.models.levels import symmetric_shape
from fastargo.models.panel.scale import Series, swings
from fastargo.models.panel.stage import Stage
from fastargo.models.panel.weeks import decayed, lagged, trailing_mean
from fastargo.models.panel.weigh import Rows
from fastargo.models.study_setup import Setup
from fastargo_kernels import Floats

_PRIOR_ERROR = 0.2  # The prior size of an error one week ahead. It grows as the horizon's root.
_PRIOR_ROWS = 10  # That prior counts as this many residuals, so a few weeks of data outweigh it.
# The prior for the ratios of errors to their expected sizes: quantiles of absolute Laplace errors.
_PRIOR_SHAPE = -np.log(1 - (np.arange(_PRIOR_ROWS) + 0.5) / _PRIOR_ROWS)
_LARGEST_RATIO = 4.0  # In a mean of such ratios, so that one backlog does not widen a whole year.
_RECENT_ERROR_WEEKS = 4  # The nation's errors in these weeks tell how hard forecasting is just now.
_CALIBRATION_PRIOR_SHARE = 0.1  # The prior's weight, as a share of the last half-life's.

# The regression that predicts the size of an error.
_SQUARED_BELOW = 1.0  # It estimates a mean, so its loss is squared, except for outright faults.
_RIDGE = 1e-4  # This only has to keep the fit defined when its predictors coincide.
_LEVEL_RANGE = 3  # Levels span about ±3. They are divided by this to match the other predictors.
_LEAST_SHARE_OF_MEAN = 0.3  # A linear fit could reach zero, so it is kept above this.


@dataclass(frozen=True, kw_only=True)
class Spread(Stage):
    """A second regression predicts the size of each residual.

    The ratios of the residuals to those sizes give the shape of the distribution.
    """

    half_life: float | None  # Of a residual's weight, in weeks.
    # Whether a location's noise is measured on its whole change, or on what is not the nation's.
    noise: Literal["whole", "own"]
    # The intervals follow the nation's recent errors, and the mean ratio of all errors to their
    # expected sizes, which has this half-life in weeks. None: they follow neither.
    calibration_half_life: int | None
    shape_weeks: int | None  # The shape comes from this many newest weeks, or else from all.
    largest_error: float  # An expected error is at most this times the square root of the horizon.
    widening: float  # Residuals are smaller than out-of-sample errors, by about this factor.

    def of(self, target: Rows, expected: Floats) -> Floats:
        """Quantiles [location, horizon, level] around the last week of `expected`.

        `expected` [horizon, week, location] is the fitted forecast from each week, unscaled.
        """
        series, weights = target.series, decayed(target.weights, self.half_life)
        noise = series.noise if self.noise == "own" else or_zero(swings(series.changes))
        horizons = enumerate(expected, start=1)
        return np.stack([self._horizon(series, weights, noise, e, h) for h, e in horizons], axis=1)

    def _horizon(
        self, series: Series, weights: Floats, noise: Floats, expected: Floats, horizon: int
    ) -> Floats:
        centre = series.scale.forward(expected)
        errors = np.abs(series.outcomes(horizon) - centre)
        known = ~np.isnan(errors)
        errors[~known] = 0.0
        weights = weights * known
        half_life = self.calibration_half_life if weights.any() else None
        noises = [noise, _recent_errors(series, errors, weights, horizon)] if half_life else [noise]
        sizes = _expected_sizes(series, expected, centre, errors, weights, noises, horizon)
        ratios = errors / sizes

        # A location's record is its mean ratio over a year, which covers every season. That is
        # shrunk toward 1, by a prior worth as many weeks.
        capped, year = np.minimum(ratios, _LARGEST_RATIO), series.reports.frequency.per_year
        lately = slice(-year - horizon, None)
        record = (capped[lately].sum(axis=0) + year) / (known[lately].sum(axis=0) + year)
        size = sizes[-1] * record
        if half_life:
            recent = decayed(np.sqrt(weights), half_life)
            prior = _CALIBRATION_PRIOR_SHARE * recent[-horizon - half_life :].sum()
            size = size * ((recent * capped / record).sum() + prior) / (recent.sum() + prior)
        # Residuals start from weeks that have since been revised, whereas the forecast starts from
        # a week that has not. So the doubt about that week's revision is added.
        size = np.hypot(size, series.reports.revision_noise)
        size = np.minimum(size, self.largest_error * horizon**0.5)

        first = -(self.shape_weeks or 0)
        shape = symmetric_shape(np.append(ratios[first:][weights[first:] > 0], _PRIOR_SHAPE))
        spread = shape[:, None] * size * self.widening
        return np.where(spread == 0, expected[-1], series.scale.inverse(centre[-1] + spread)).T


def around_persistence(setup: Setup, value: Floats) -> Floats:
    """Quantiles from the priors alone, for forecasts [location, horizon] that have no residuals."""
    offset, horizons = setup.study.target_unit.offset, np.arange(1, value.shape[1] + 1)
    spread = _PRIOR_ERROR * np.sqrt(horizons)[:, None] * symmetric_shape(_PRIOR_SHAPE)
    quantiles: Floats = value[..., None] + (value[..., None] + offset) * np.expm1(spread)
    return quantiles


def _recent_errors(series: Series, errors: Floats, weights: Floats, horizon: int) -> Floats:
    """[week, location]: the nation's mean error of late, as far as it was known in each week."""
    national = series.means.nation(np.where(weights > 0, errors, np.nan))
    recent = lagged(trailing_mean(national, _RECENT_ERROR_WEEKS), horizon)
    recent = np.nan_to_num(recent, nan=np.average(errors, weights=weights))
    return np.broadcast_to(recent[:, None], errors.shape)


def _expected_sizes(
    series: Series,
    expected: Floats,
    centre: Floats,
    errors: Floats,
    weights: Floats,
    noises: list[Floats],
    horizon: int,
) -> Floats:
    """The expected absolute error [week, location].

    Its predictors are the size of the predicted change, the `noises`, the level and, for counts,
    the Poisson noise.
    """
    count = np.count_nonzero(weights)
    weights = np.sqrt(weights)  # Flatter, to calibrate small locations too.
    weights = weights / (weights.sum() or 1.0)
    prior = _PRIOR_ROWS * _PRIOR_ERROR * np.sqrt(horizon)
    mean = (count * (weights * errors).sum() + prior) / (count + _PRIOR_ROWS)
    moves = centre - series.scaled
    predictors = [np.abs(moves), *noises, np.clip((series.level + moves) / _LEVEL_RANGE, -1, 1)]
    if series.reports.counts:
        predictors.append(np.minimum(series.scale.slope(expected) * np.sqrt(expected + 1), 1.0))
    own = or_zero(np.stack(predictors))
    own -= (own * weights).sum(axis=(1, 2), keepdims=True)
    ridge = np.full(len(own), _RIDGE + 1 / (count + 1))
    fit = kernels.regression.fit_absolute(
        own, np.empty((len(errors), 0)), errors - mean, weights, ridge, _SQUARED_BELOW
    )
    sizes: Floats = np.maximum(errors - fit.residuals, _LEAST_SHARE_OF_MEAN * mean)
    return sizes
