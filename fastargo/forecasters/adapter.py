"""What the ready-made forecasters share: they work in arrays, and make a frame only if asked."""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np
import polars as pl

from fastargo.forecasters.answers import Answer, check_answer
from fastargo.forecasters.known import Known
from fastargo_kernels import Floats


class Adapter(ABC):
    @abstractmethod
    def arrays(self, known: Known, /, **options: Any) -> Answer:
        """Its forecasts, not yet checked."""

    def __call__(self, known: Known, /, **options: Any) -> pl.DataFrame:
        """For a user's own function that wraps it."""
        return forecast_frame(known, *self.arrays(known, **options))

    def checked(self, known: Known, /, **options: Any) -> Answer:
        """What `check_answer` makes of its frame, which is built only to describe a fault."""
        points, quantiles = answer = self.arrays(known, **options)
        shape = len(known.locations), len(known.horizons)
        is_sound = points.shape == shape and np.isfinite(points).all()
        if is_sound and quantiles is not None:
            is_sound = np.isfinite(quantiles).all() and (np.diff(quantiles) >= 0).all()
        return answer if is_sound else check_answer(forecast_frame(known, *answer), known._request)


def forecast_frame(known: Known, points: Floats, quantiles: Floats | None = None) -> pl.DataFrame:
    """A forecaster's result, from points [location, horizon] and quantiles [.., .., level]."""
    values, levels = points[..., None], [np.nan]
    if quantiles is not None:
        values, levels = np.concatenate([values, quantiles], axis=2), [np.nan, *known.quantiles]
    location, horizon, level = np.indices(values.shape).reshape(3, -1)
    return pl.DataFrame(
        {
            "location": pl.Series(known.locations).gather(location),
            "horizon": horizon + 1,
            "quantile": pl.Series(np.array(levels)[level], nan_to_null=True),
            "value": values.ravel(),
        }
    )
