"""The quantiles of `adaptive`: `pooled`'s, but following recent errors and revisions."""

from dataclasses import dataclass

import numpy as np

from fastargo.models.adaptive import constants as tuned
from fastargo.models.adaptive.predictors import Signal, trailing_mean
from fastargo.models.pooled import Spread, lagged, shape_of
from fastargo_kernels import Floats


@dataclass(frozen=True, eq=False)
class AdaptiveSpread(Spread):
    signal: Signal
    revision_noise: Floats  # [location]
    follows_errors: bool

    def noise_predictors(self, sizes: Floats, weights: Floats, horizon: int) -> list[Floats]:
        """The location's noise, and the nation's errors as far as they were known in each week."""
        if not (self.follows_errors and weights.any()):
            return [self.signal.noise]
        national = self.signal.means.nation(np.where(weights > 0, sizes, np.nan))
        recent = lagged(trailing_mean(national, tuned.RECENT_ERROR_WEEKS), horizon)
        recent = np.nan_to_num(recent, nan=np.average(sizes, weights=weights))
        return [self.signal.noise, np.broadcast_to(recent[:, None], sizes.shape)]

    def distances(
        self, ratios: Floats, weights: Floats, size: Floats, record: Floats, horizon: int
    ) -> Floats:
        size = size * record
        if self.follows_errors and weights.any():
            ages = np.arange(len(weights))[::-1, None]
            recent = np.sqrt(weights) * 0.5 ** (ages / tuned.CALIBRATION_HALF_LIFE)
            newest = recent[-horizon - tuned.CALIBRATION_HALF_LIFE :]
            prior = tuned.CALIBRATION_PRIOR_SHARE * newest.sum()
            total = (recent * np.minimum(ratios, tuned.LARGEST_ERROR_RATIO) / record).sum()
            size = size * (total + prior) / (recent.sum() + prior)
        # Residuals start from revised values, so they lack the doubt about the newest week.
        size = np.minimum(np.hypot(size, self.revision_noise), tuned.LARGEST_ERROR * horizon**0.5)
        shape = shape_of(ratios[-tuned.SHAPE_WEEKS :][weights[-tuned.SHAPE_WEEKS :] > 0])
        distances: Floats = shape[:, None] * size * tuned.WIDENING
        return distances
