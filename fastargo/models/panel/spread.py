"""Stage 6: quantiles around the forecasts, from the residuals of the fit."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal

import numpy as np

import fastargo_kernels as kernels
from fastargo.models.levels import symmetric_shape
from fastargo.models.panel.scale import Series
from fastargo.models.panel.stage import Stage
from fastargo.models.panel.weeks import decayed, lagged, trailing_mean
from fastargo.models.panel.weigh import Rows
from fastargo.models.study_setup import Setup
from fastargo_kernels import Floats

if TYPE_CHECKING:
    from fastargo_kernels.panel import ErrorTable

_PRIOR_ERROR = 0.2  # The prior size of an error one week ahead. It grows as the horizon's root.
_PRIOR_ROWS = 10  # That prior counts as this many residuals, so a few weeks of data outweigh it.
# The prior for the ratios of errors to their expected sizes: quantiles of absolute Laplace errors.
_PRIOR_SHAPE = -np.log(1 - (np.arange(_PRIOR_ROWS) + 0.5) / _PRIOR_ROWS)
_LARGEST_RATIO = 4.0  # In a mean of such ratios, so that one backlog does not widen a whole year.
_RECENT_ERROR_WEEKS = 4  # The nation's errors in these weeks tell how hard forecasting is just now.
_CALIBRATION_PRIOR_SHARE = 0.1  # The prior's weight, as a share of the last half-life's.

# The regression that predicts the size of an error: from the size of the predicted change, the
# location's noise, the nation's recent errors, the level and, for counts, the Poisson noise.
_SQUARED_BELOW = 1.0  # It estimates a mean, so its loss is squared, except for outright faults.
_RIDGE = 1e-4  # This only has to keep the fit defined when its predictors coincide.
_LEVEL_RANGE = 3.0  # Levels span about ±3, and are divided by this to match the other predictors.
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
        noise = series.noise if self.noise == "own" else series.whole_noise
        roots = np.sqrt(weights)  # Flatter, to calibrate small locations too.
        table, horizons = kernels.panel.ErrorTable(noise), enumerate(expected, start=1)
        return np.stack([self._horizon(series, roots, table, e, h) for h, e in horizons], axis=1)

    def _horizon(
        self, series: Series, roots: Floats, table: "ErrorTable", expected: Floats, horizon: int
    ) -> Floats:
        """`roots` are the square roots of the rows' weights."""
        centre, errors = series.scale.forward(expected), series.outcomes(horizon)
        np.abs(np.subtract(errors, centre, out=errors), out=errors)  # NaN if it is not known.
        known = ~np.isnan(errors)
        counted = known & (roots > 0)
        count = np.count_nonzero(counted)
        half_life = self.calibration_half_life if count else None

        national = np.zeros(len(errors))
        if half_life:
            national = _recent_errors(series, np.where(counted, errors, np.nan), roots, horizon)
        fitted = expected, centre, series.scaled, series.level
        rise = series.scale.rise if series.reports.counts else (0.0, 0.0)
        table.fill(errors, roots, fitted, national, _LEVEL_RANGE, (series.scale.offset, *rise))
        sizes, mean = table.expected_sizes(
            ridge=_RIDGE + 1 / (count + 1),
            corner=_SQUARED_BELOW,
            prior=_PRIOR_ERROR * np.sqrt(horizon),
            prior_share=_PRIOR_ROWS / (count + _PRIOR_ROWS),
        )
        np.maximum(sizes, _LEAST_SHARE_OF_MEAN * mean, out=sizes)
        ratios = np.divide(errors, sizes, out=errors)

        # A location's record is its mean ratio over a year, which covers every season. That is
        # shrunk toward 1, by a prior worth as many weeks.
        year = series.reports.frequency.per_year
        lately = slice(-year - horizon, None)
        record = (_capped(ratios[lately]).sum(axis=0) + year) / (known[lately].sum(axis=0) + year)
        size = sizes[-1] * record
        if half_life:
            recent = decayed(roots * known, half_life)
            prior = _CALIBRATION_PRIOR_SHARE * recent[-horizon - half_life :].sum()
            total = (np.einsum("ws,ws->s", recent, _capped(ratios)) / record).sum()
            size = size * (total + prior) / (recent.sum() + prior)
        # Residuals start from weeks that have since been revised, whereas the forecast starts from
        # a week that has not. So the doubt about that week's revision is added.
        size = np.hypot(size, series.reports.revision_noise)
        size = np.minimum(size, self.largest_error * horizon**0.5)

        first = -(self.shape_weeks or 0)
        shape = symmetric_shape(np.append(ratios[first:][counted[first:]], _PRIOR_SHAPE))
        spread = shape[:, None] * size * self.widening
        return np.where(spread == 0, expected[-1], series.scale.inverse(centre[-1] + spread)).T


def around_persistence(setup: Setup, value: Floats) -> Floats:
    """Quantiles from the priors alone, for forecasts [location, horizon] that have no residuals."""
    offset, horizons = setup.study.target_unit.offset, np.arange(1, value.shape[1] + 1)
    spread = _PRIOR_ERROR * np.sqrt(horizons)[:, None] * symmetric_shape(_PRIOR_SHAPE)
    quantiles: Floats = value[..., None] + (value[..., None] + offset) * np.expm1(spread)
    return quantiles


def _recent_errors(series: Series, errors: Floats, roots: Floats, horizon: int) -> Floats:
    """[week]: the nation's mean error of late, as far as it was known in each week."""
    recent = lagged(trailing_mean(series.means.nation(errors), _RECENT_ERROR_WEEKS), horizon)
    weights = np.where(np.isnan(errors), 0.0, np.square(roots))
    usual = np.einsum("ws,ws", weights, np.fmax(errors, 0.0)) / weights.sum()
    return np.where(np.isnan(recent), usual, recent)


def _capped(ratios: Floats) -> Floats:
    """At most `_LARGEST_RATIO`, and 0 in place of NaN."""
    return np.minimum(np.fmax(ratios, 0.0), _LARGEST_RATIO)
