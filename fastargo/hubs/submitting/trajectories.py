"""Samples: seeded trajectories over the horizons, drawn for each location by itself."""

import zlib
from collections.abc import Collection
from datetime import date

import numpy as np
import polars as pl

from fastargo.hubs.submitting.distributions import Distributions, even_scores, values_at
from fastargo.hubs.submitting.finished_run import FinishedRun
from fastargo.support.units import UNITS


def trajectories(
    run: FinishedRun,
    model: str,
    count: int,
    origins: Collection[date] | None = None,
    *,
    random_walk: bool = False,
) -> pl.DataFrame:
    """location, origin, horizon, target_end_date, sample, value: `count` draws of each forecast.

    The rows with one location, origin and `sample` (from 1) are one trajectory. Each week's values
    are the `count` evenly spaced quantiles of its distribution, so chance decides only which of
    them go together. The draws depend on the study's seed and target, the location and the origin,
    and not on what else the run holds. Counts are not rounded. With `random_walk`, the horizons
    are tied together as a random walk's are, so the run need not have learned its correlations.
    """
    study, joint = run.info["study"], Distributions.of(run, model, origins, random_walk=random_walk)
    scores, factors = even_scores(count), np.linalg.cholesky(joint.correlations)
    values = np.empty((*joint.knots.shape[:2], count))
    for row, (location, origin) in enumerate(joint.keys.iter_rows()):
        names = (zlib.crc32(name.encode()) for name in (location, study["hub_target"] or ""))
        generator = np.random.default_rng([study["seed"], origin.toordinal(), *names])
        order = (factors[row] @ generator.standard_normal(values.shape[1:])).argsort(axis=1)
        np.put_along_axis(values[row], order, values_at(joint.knots[row], scores), axis=1)
    np.minimum(values, UNITS[study.get("unit") or "count"].maximum or np.inf, out=values)
    return joint.weeks[np.arange(len(joint.weeks), dtype=np.uint32).repeat(count)].with_columns(
        sample=np.tile(np.arange(1, count + 1, dtype=np.int32), len(joint.weeks)),
        value=values.ravel(),
    )
