"""Stage 5: for each horizon, a robust ridge regression of the change in the scaled value."""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

import fastargo_kernels as kernels
from fastargo.data import or_zero
from fastargo.models.interface import Status, Work
from fastargo.models.panel.scale import Series
from fastargo.models.panel.seasons import SEASON
from fastargo.models.panel.stage import Stage
from fastargo.models.panel.weigh import Memory, Rows
from fastargo_kernels import Bools, Floats, Ints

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
    forecast is made from its last week. `names` lists the own columns, then those of `shared`.
    """

    sources: list[Rows]
    names: list[str]
    # The own columns, which differ between locations, as `kernels.regression` reads them. Those of
    # a history are a part of their own, which many origins share.
    parts: tuple[Floats, ...]
    shared: Floats  # [week, column]: predictors that are the same for all locations.
    incomplete: Bools  # [location]: a predictor is missing at the origin, or history is unused.
    # For each source but the target, the locations whose forecast it serves.
    uses: dict[str, Bools]
    horizons: int
    # What fits have worked out from the history's part, for all the origins that share it.
    kept: dict[object, "AbsoluteFit"]

    @property
    def target(self) -> Series:
        return self.sources[-1].series

    @property
    def own(self) -> Floats:
        """[column, week, location]: a copy of the own columns."""
        count = len(self.names) - self.shared.shape[1]
        return np.moveaxis(np.concatenate([part[..., :count] for part in self.parts]), -1, 0)

    def changes(self, horizon: int) -> tuple[Floats, Bools]:
        """[week, location]: the change over `horizon` weeks, or else 0, and whether it is known."""
        return or_zero(self.outcomes[horizon - 1]), self.known[horizon - 1]

    @cached_property
    def outcomes(self) -> Floats:
        """[horizon, week, location]: the change over each horizon, or NaN if it is not known."""
        changes, first = np.empty((self.horizons, len(self.shared), len(self.incomplete))), 0
        for series, _ in self.sources:
            for ahead, own in enumerate(changes[:, first : first + len(series.scaled)], start=1):
                np.subtract(series.observed[ahead:], series.scaled[:-ahead], out=own[:-ahead])
                own[-ahead:] = np.nan
            first += len(series.scaled)
        return changes

    @cached_property
    def known(self) -> Bools:
        return ~np.isnan(self.outcomes)

    def fitted(self, coefficients: Floats) -> Floats:
        """[horizon, week, location]: the change from each of the target's weeks."""
        weeks = slice(-len(self.target.scaled), None)
        return kernels.regression.predict(self.parts[-1][weeks], self.shared[weeks], coefficients)


class Fitted(NamedTuple):
    coefficients: Floats  # [horizon, column]
    status: Ints  # [horizon]


@dataclass(frozen=True, kw_only=True)
class Fit(Stage):
    memories: tuple[Memory, ...]  # Each gets a fit of its own, and the forecast is their mean.
    ridge: float  # The penalty, relative to the mean loss.
    # Errors below this are squared, which uses the data better than the absolute loss does. Larger
    # errors count linearly (Huber's loss), so that faults in reporting cannot dominate the fit.
    squared_below: float
    least_gain: float  # A fit stops when a step would gain less than this share of the loss.

    def of(self, design: Design, work: Work) -> Fitted:
        weights = [memory.weights(design.sources) for memory in self.memories]
        # [memory, horizon, week]: the number of training rows.
        rows = np.array(
            [(design.known & (each > 0)).sum(axis=2, dtype=np.int32) for each in weights]
        )
        is_fitted = (np.count_nonzero(rows, axis=2) >= LEAST_TRAINING_WEEKS).all(axis=0)
        coefficients = np.zeros((design.horizons, len(design.names)))
        status = np.where(is_fitted, Status.OK, Status.PERSISTENCE)
        if not is_fitted.any():
            return Fitted(coefficients, status)
        outcomes = design.outcomes if is_fitted.all() else design.outcomes[is_fitted]
        fit = self._start(design) if len(design.parts) > 1 and is_fitted.all() else None
        is_seasonal = np.array([name.startswith(SEASON) for name in design.names], bool)
        for memory, own_weights, own_rows in zip(self.memories, weights, rows, strict=True):
            ridge = self.ridge + _RIDGE_PRIOR_ROWS / own_rows[is_fitted].sum(axis=1, keepdims=True)
            ridges = ridge * np.where(is_seasonal, memory.season_ridge, 1.0)
            with work.kernel():
                problem = design.parts, design.shared, outcomes, own_weights, ridges
                fit = kernels.regression.fit_absolute(
                    *problem, self.squared_below, least_gain=self.least_gain, start=fit
                )
            coefficients[is_fitted] += fit.coefficients / len(self.memories)
            status[np.flatnonzero(is_fitted)[~fit.converged]] = Status.NOT_CONVERGED
            work.fits += len(outcomes)
        return Fitted(coefficients, status)

    def _start(self, design: Design) -> "AbsoluteFit":
        """Coefficients of zero, with the history's rows already in the sums."""
        history, weights = design.sources[0].weights, np.zeros(design.outcomes.shape[1:])
        weeks, key = slice(len(history)), (self.squared_below, design.horizons)
        if key not in design.kept:
            problem = design.parts[:1], design.shared[weeks], design.outcomes[:, weeks], history
            ridges = np.ones((design.horizons, len(design.names)))
            design.kept[key] = kernels.regression.fit_absolute(
                *problem, ridges, self.squared_below, max_steps=0
            )
        weights[weeks] = history
        return design.kept[key]._replace(residuals=design.outcomes, weights=weights)
