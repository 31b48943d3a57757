"""A model's joint distribution over the horizons: its quantiles, tied by a Gaussian copula."""

from collections.abc import Collection
from dataclasses import dataclass
from datetime import date
from statistics import NormalDist
from typing import Self

import numpy as np
import polars as pl

from fastargo.hubs.submitting.finished_run import FinishedRun
from fastargo.study import HUB_LEVELS
from fastargo.support.errors import InputError
from fastargo_kernels import Floats

JOINT_KEY = ("location", "origin")  # The horizons that share these have one joint distribution.
_END = 6.0  # The normal score at which a distribution ends: one chance in a billion.
_SCORES = np.array([-_END, *map(NormalDist().inv_cdf, HUB_LEVELS), _END])


@dataclass(frozen=True, eq=False)
class Distributions:
    """One distribution for each location and origin at which a model forecast every horizon.

    Each horizon's value is a function of a standard normal score. It passes through the quantiles,
    is linear between them, and keeps its slope beyond the outer ones. No value is below 0.
    """

    weeks: pl.DataFrame  # location, origin, horizon, target_end_date; in the arrays' order.
    knots: Floats  # [fit, horizon, score]: the values at `_SCORES`.
    correlations: Floats  # [fit, horizon, horizon]: those of the scores.

    @classmethod
    def of(
        cls,
        run: FinishedRun,
        model: str,
        origins: Collection[date] | None,
        *,
        random_walk: bool = False,
    ) -> Self:
        """The model's distributions at these origins, or else at all of them.

        The correlations are those that the run learned, or else a `random_walk`'s.
        """
        if run.recent_weeks.is_empty() and not random_walk:
            raise InputError(
                "This run did not learn how its horizons depend on each other, which samples and "
                "rate changes need. Run the study again with --set hub_samples=100."
            )
        chosen = pl.col("model") == model
        if origins is not None:
            chosen &= pl.col("origin").is_in(list(origins))
        horizons = run.info["study"]["horizons"]
        whole = pl.col("value").is_finite().sum().over(JOINT_KEY) == horizons * len(HUB_LEVELS)
        rows = run.quantiles.filter(chosen).filter(whole).sort(*JOINT_KEY, "horizon", "quantile")
        weeks = rows.gather_every(len(HUB_LEVELS)).select(*JOINT_KEY, "horizon", "target_end_date")
        quantiles = rows["value"].to_numpy().reshape(-1, horizons, len(HUB_LEVELS))
        reach = (_END - _SCORES[-2]) / (_SCORES[-2] - _SCORES[-3])
        low, high = (
            quantiles[..., [outer]] + reach * (quantiles[..., [outer]] - quantiles[..., [inner]])
            for outer, inner in ((0, 1), (-1, -2))
        )

        first, second = np.triu_indices(horizons, 1)
        correlations = np.tile(np.eye(horizons), (len(quantiles), 1, 1))
        if random_walk:
            correlations[:, first, second] = np.sqrt((first + 1) / (second + 1))
        else:
            pairs = run.correlations.filter(chosen).join(weeks, on=JOINT_KEY, how="semi")
            if len(pairs) != len(quantiles) * len(first):
                raise InputError("The run's correlations do not match its quantiles. Run it again.")
            above = pairs.sort(*JOINT_KEY, "horizon", "later_horizon")["correlation"].to_numpy()
            correlations[:, first, second] = above.reshape(len(quantiles), len(first))
        correlations[:, second, first] = correlations[:, first, second]
        return cls(weeks, np.concatenate([low, quantiles, high], axis=2), correlations)

    @property
    def keys(self) -> pl.DataFrame:
        """The location and origin of each distribution."""
        return self.weeks.filter(horizon=1).select(JOINT_KEY)


def even_scores(count: int) -> Floats:
    """Rising normal scores, each in the middle of an equal share of the probability."""
    return np.array([NormalDist().inv_cdf((rank + 0.5) / count) for rank in range(count)])


def values_at(knots: Floats, scores: Floats) -> Floats:
    """The values [..., n] that `knots` [..., score] give to the normal `scores` [n]."""
    left = np.searchsorted(_SCORES, scores) - 1
    share = (scores - _SCORES[left]) / (_SCORES[left + 1] - _SCORES[left])
    values: Floats = knots[..., left] + share * (knots[..., left + 1] - knots[..., left])
    return np.maximum(values, 0.0)


def scores_at(knots: Floats, values: Floats) -> Floats:
    """The inverse of `values_at`: the scores [..., n] below which a value is under `values`."""
    passed = (knots[..., None, :] < values[..., None]).sum(axis=-1)
    left = np.clip(passed - 1, 0, len(_SCORES) - 2)
    low, high = (np.take_along_axis(knots, side, axis=-1) for side in (left, left + 1))
    share = (values - low) / np.where(high > low, high - low, 1.0)
    inside = _SCORES[left] + share * (_SCORES[left + 1] - _SCORES[left])
    return np.select(
        [(passed == 0) | (values <= 0), passed == len(_SCORES)], [-np.inf, np.inf], inside
    )
