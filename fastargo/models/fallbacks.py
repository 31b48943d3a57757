"""The last steps of every forecast: bounds, a status, and persistence where a fit failed."""

import numpy as np

from fastargo.data import TARGET, Snapshot
from fastargo.models.interface import Arrays, Status
from fastargo.models.study_setup import Setup
from fastargo_kernels import Floats, Ints


def newest_week(snapshot: Snapshot, places: Ints) -> Floats:
    """[location]: each location's newest known weekly value, which is the persistence forecast."""
    return snapshot.weeks(carried=True).window(0, places, snapshot.anchor, 1)[:, 0]


def stale(snapshot: Snapshot, places: Ints) -> Ints:
    """[location, 1]: STALE for each location whose newest week is missing, and OK for the rest."""
    missing = np.isnan(snapshot.weeks().window(0, places, snapshot.anchor, 1))
    return np.where(missing, Status.STALE, Status.OK)


def finished(value: Floats, status: Ints | int) -> Arrays:
    """A model's result from forecasts [location, horizon]. Negatives become 0; NaN is NO_DATA."""
    status = np.where(np.isnan(value), Status.NO_DATA, status)
    return {"value": np.maximum(value, 0.0), "status": status.astype(np.uint8)}


def at_most_all(setup: Setup, value: Floats) -> Floats:
    """Cut percentages at 100 and proportions at 1."""
    return np.minimum(value, setup.study.target_unit.maximum or np.inf)


def or_persistence(
    setup: Setup, snapshot: Snapshot, places: Ints, value: Floats, status: Ints | int = 0
) -> Arrays:
    """As `finished`, but with persistence for any forecast that is NaN or above the `ceiling`."""
    status = np.maximum(status, stale(snapshot, places))
    exploded = value > ceiling(setup, snapshot, places)[:, None]
    status = np.select([np.isnan(value), exploded], [Status.PERSISTENCE, Status.UNSTABLE], status)
    if (failed := status >= Status.UNSTABLE).any():
        value = np.where(failed, newest_week(snapshot, places)[:, None], value)
    return finished(value, status)


def ceiling(setup: Setup, snapshot: Snapshot, places: Ints) -> Floats:
    """[location]: the largest plausible weekly value, such as 100% or the population."""
    unit = setup.study.target_unit
    if unit.maximum:
        return np.full(len(places), unit.maximum)
    newest = np.nan_to_num(newest_week(snapshot, places))
    # A geography may omit populations or give them in thousands. If a population is too small to
    # be credible, a large multiple of the newest week is the limit instead, as it is for rates.
    populations = np.nan_to_num(setup.populations[places]) * (unit.name == "count")
    return np.where(populations > np.maximum(10 * newest, 100), populations, 1e4 * (newest + 100))


def to_weeks(setup: Setup, periods: Floats) -> Floats:
    """Combine forecasts [location, lead] into weeks [location, horizon], as the target's are."""
    weeks = periods.reshape(len(periods), setup.study.horizons, -1)
    if (combine := setup.study.sources[TARGET].combine) == "last":
        return weeks[..., -1]
    total: Floats = weeks.sum(axis=2)
    return total / weeks.shape[2] if combine == "mean" else total
