"""What samples and rate changes need beyond a model's quantiles, learned from its past errors."""

import numpy as np

from fastargo.data import Snapshot
from fastargo.models.interface import Arrays, Block, Inputs, Model, Work
from fastargo.models.past_errors import FromPastErrors, fourth_root, outcomes
from fastargo_kernels import Floats, Ints

SUFFIX = ".dependence"  # No forecaster's name has a dot.

_RANDOM_WALK_WEIGHT = 10.0  # A random walk's correlations count as this many past forecasts.
_POOLED_WEIGHT = 20.0  # The pooled correlations count as this many of a location's forecasts.


def dependence_stage(model: Model) -> str | None:
    """The name of this model's dependence stage, or None if the study has no use for it."""
    study = model.setup.study
    return model.name + SUFFIX if study.hub_samples or study.hub_rate_change else None


class Dependence(FromPastErrors):
    """The stage that ties a model's horizons to each other, and to the weeks already known.

    Its arrays are:

    - `correlations` [location, horizon, horizon]: those of a Gaussian copula over the horizons.
    - `recent` [location, 2]: the two newest weeks as known at the origin, the newest last.
    - `revised` [location, 2]: the same after the revision that the model's forecasts allow for.
      If every location missed the newest week, this has the model's estimate of it.
    """

    suffix = SUFFIX

    def forecast(self, snapshot: Snapshot, places: Ints, inputs: Inputs, work: Work) -> Arrays:
        setup, base = self.setup, inputs["base"]
        history = setup.past_origins(snapshot.origin, setup.study.quantiles.window)
        complete = history[-1]  # The origins whose outcomes are known at every horizon.
        errors = np.stack(
            [
                fourth_root(setup, outcomes(setup, snapshot, complete, places, column + 1))
                - fourth_root(setup, base.values(complete, places, column))
                for column in range(setup.study.horizons)
            ],
            axis=-1,
        )
        errors[:, ~snapshot.started(places)] = np.nan
        recent = snapshot.weeks().at(places, snapshot.horizon_ends(np.array([-1, 0]))).T
        revised = recent.copy()
        if len(setup.schedule.releases) and len(history[0]):
            factor = np.exp(self._revision(snapshot, places, base, history[0]))
            offset = setup.study.target_unit.offset
            revised[:, 1] += (factor - 1) * (recent[:, 1] + offset)
        if "missed_week" in base.arrays:
            estimate = base.take("missed_week", snapshot.origin, places)
            revised[:, 1] = np.where(np.isnan(estimate), revised[:, 1], estimate)
        return {
            "correlations": error_correlations(errors),
            "recent": recent,
            "revised": np.maximum(revised, 0.0),
        }

    def _revision(self, snapshot: Snapshot, places: Ints, base: Block, past: Ints) -> Floats:
        """[location]: the log of the factor by which the newest week is taken to be revised.

        The result serves to measure a forecast's change from that week, so it is only the part of
        the usual revision that the model allows for. Say that a flat series is first reported as 90
        and revised to 100. A model that forecasts 100 allows for the revision, so its week is 100.
        One that forecasts 90 has errors as large as the revision, so its week stays 90. Either way,
        the forecast is of no change.
        """
        setup = self.setup

        def log(values: Floats) -> Floats:
            return np.log(np.maximum(values, 0.0) + setup.study.target_unit.offset)

        then = (snapshot.earlier(snapshot.origin - origin) for origin in past.tolist())
        first = np.stack([known.weeks().at(places, np.array(known.anchor)) for known in then])
        revisions = log(outcomes(setup, snapshot, past, places, 0)) - log(first)
        errors = log(outcomes(setup, snapshot, past, places, 1)) - log(base.values(past, places, 0))
        usual = _median_known(revisions)
        return np.clip(
            _median_known(revisions - errors), np.minimum(usual, 0), np.maximum(usual, 0)
        )


def error_correlations(errors: Floats) -> Floats:
    """Correlations [location, horizon, horizon] from errors [origin, location, horizon].

    Each error is replaced by the normal score of its signed rank, so that no outlier decides. The
    scores are not centred: a model that is too low at every horizon has errors that go together.
    A location's correlations are shrunk toward those of all locations, and those toward a random
    walk's, which keeps every matrix positive definite.
    """
    from scipy.special import ndtri  # Slow to import, and most studies draw no samples.

    known = np.asarray(~np.isnan(errors).any(axis=2, keepdims=True))
    sizes = np.where(known, np.abs(errors), np.inf)
    ranks = sizes.argsort(axis=0, kind="stable").argsort(axis=0) + 1
    shares = np.where(known, ranks / (known.sum(axis=0) + 1), 0.0)
    scores = np.sign(np.nan_to_num(errors)) * ndtri(0.5 + shares / 2)
    products = (scores[..., :, None] * scores[..., None, :]).sum(axis=0)
    weeks = np.arange(1, errors.shape[2] + 1)
    random_walk = np.sqrt(np.minimum.outer(weeks, weeks) / np.maximum.outer(weeks, weeks))
    pooled = _unit_diagonal(products.sum(axis=0) + _RANDOM_WALK_WEIGHT * random_walk)
    return _unit_diagonal(products + _POOLED_WEIGHT * pooled)


def _unit_diagonal(matrices: Floats) -> Floats:
    sizes = np.sqrt(np.diagonal(matrices, axis1=-2, axis2=-1))
    scaled: Floats = matrices / (sizes[..., :, None] * sizes[..., None, :])
    return scaled


def _median_known(values: Floats) -> Floats:
    """[location]: the median of the values [origin, location] that are not NaN, or else 0."""
    count = (~np.isnan(values)).sum(axis=0)
    middle = np.stack([np.maximum(count - 1, 0) // 2, count // 2])
    medians: Floats = np.take_along_axis(np.sort(values, axis=0), middle, axis=0).mean(axis=0)
    return np.nan_to_num(medians)
