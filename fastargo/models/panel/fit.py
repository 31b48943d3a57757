"""Stage 5: for each horizon, a robust ridge regression of the change in the scaled value."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

import fastargo_kernels as kernels
from fastargo.models.interface import Status, Work
from fastargo.models.panel.scale import Series
from fastargo.models.panel.seasons import SEASON
from fastargo.models.panel.stage import Stage
from fastargo.models.panel.weigh import Memory, Rows
from fastargo_kernels import Bools, Floats

if TYPE_CHECKING:
    from fastargo_kernels.regression import AbsoluteFit

LEAST_TRAINING_WEEKS = 4  # Fewer weeks would describe only one trend, so persistence is used.
# This, divided by the number of training rows, is added to the ridge penalty. That matters only
# when rows are few, as for a single location.
_RIDGE_PRIOR_ROWS = 2.0


@dataclass(frozen=True, eq=False)
class Design:
    """The regression's data at one origin.

    The week axis holds the weeks of each of the `sources` in turn. The target comes last, and the
    forecast is made from its last week. `names` lists the columns of `own`, then those of `shared`.
    """

    sources: list[Rows]
    names: list[str]
    own: Floats  # [column, week, location]: predictors that differ between locations.
    shared: Floats  # [week, column]: predictors that are the same for all locations.
    incomplete: Bools  # [location]: a predictor is missing at the origin, or history is unused.
    # For each source but the target, the locations whose forecast it serves.
    uses: dict[str, Bools]

    @property
    def target(self) -> Series:
        return self.sources[-1].series

    def changes(self, horizon: int) -> tuple[Floats, Bools]:
        """[week, location]: the change over `horizon` weeks, or else 0, and whether it is known."""
        y = np.concatenate([series.outcomes(horizon) - series.scaled for series, _ in self.sources])
        unknown = np.isnan(y)
        y[unknown] = 0.0
        return y, ~unknown


class HorizonFit(NamedTuple):
    coefficients: Floats
    moves: Floats  # [week, location]: the fitted change from each of the target's weeks.
    status: Status


@dataclass(frozen=True, kw_only=True)
class Fit(Stage):
    memories: tuple[Memory, ...]  # Each gets a fit of its own, and the forecast is their mean.
    ridge: float  # The penalty, relative to the mean loss.
    # Errors below this are squared, which uses the data better than the absolute loss does. Larger
    # errors count linearly (Huber's loss), so that faults in reporting cannot dominate the fit.
    squared_below: float
    least_gain: float  # A fit stops when a step would gain less than this share of the loss.

    def of(self, design: Design, horizons: int, work: Work) -> list[HorizonFit]:
        weights = [memory.weights(design.sources) for memory in self.memories]
        return [self._horizon(design, h, weights, work) for h in range(1, horizons + 1)]

    def _horizon(
        self, design: Design, horizon: int, weightings: list[Floats], work: Work
    ) -> HorizonFit:
        (changes, known), shape = design.changes(horizon), design.target.scaled.shape
        is_seasonal = np.array([name.startswith(SEASON) for name in design.names], bool)
        fits: list[AbsoluteFit] = []
        for memory, all_weights in zip(self.memories, weightings, strict=True):
            weights = all_weights * known
            if weights.any(axis=1).sum() < LEAST_TRAINING_WEEKS:
                return HorizonFit(np.zeros(len(design.names)), np.zeros(shape), Status.PERSISTENCE)
            ridge = self.ridge + _RIDGE_PRIOR_ROWS / np.count_nonzero(weights)
            ridges = ridge * np.where(is_seasonal, memory.season_ridge, 1.0)
            with work.kernel():
                problem = design.own, design.shared, changes, weights / weights.sum(), ridges
                fit = kernels.regression.fit_absolute(
                    *problem,
                    self.squared_below,
                    least_gain=self.least_gain,
                    start=fits[-1] if fits else None,
                )
            fits.append(fit)
            work.fits += 1
        return HorizonFit(
            np.mean([fit.coefficients for fit in fits], axis=0),
            np.mean([changes[-shape[0] :] - fit.residuals[-shape[0] :] for fit in fits], axis=0),
            Status.OK if all(fit.converged for fit in fits) else Status.NOT_CONVERGED,
        )
