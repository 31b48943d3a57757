"""The last steps of every forecast: bounds, a status, and persistence where a fit failed."""

import numpy as np

from fastargo.data import Snapshot
from fastargo.models.interface import Arrays, Status
from fastargo.models.study_setup import Setup
from fastargo_kernels import Floats, Ints


def newest_week(snapshot: Snapshot, places: Ints) -> Floats:
    return snapshot.weeks(carried=True).window(0, places, snapshot.anchor, 1)[:, 0]


def stale(snapshot: Snapshot, places: Ints) -> Ints:
    """[place, 1]: the status of the places that lack the newest week."""
    missing = np.isnan(snapshot.weeks().window(0, places, snapshot.anchor, 1))
    return np.where(missing, Status.STALE, Status.OK)


def finished(value: Floats, status: Ints | int) -> Arrays:
    """Forecasts [place, horizon] floored at zero, with their status."""
    status = np.where(np.isnan(value), Status.NO_DATA, status)
    return {"value": np.maximum(value, 0.0), "status": status.astype(np.uint8)}


def or_persistence(
    setup: Setup, snapshot: Snapshot, places: Ints, value: Floats, status: Ints | int = 0
) -> Arrays:
    """As `finished`, with the newest week where there was no fit (NaN) or the fit exploded."""
    status = np.maximum(status, stale(snapshot, places))
    exploded = value > ceiling(setup, snapshot, places)[:, None]
    status = np.select([np.isnan(value), exploded], [Status.PERSISTENCE, Status.UNSTABLE], status)
    if (failed := status >= Status.UNSTABLE).any():
        value = np.where(failed, newest_week(snapshot, places)[:, None], value)
    return finished(value, status)


def ceiling(setup: Setup, snapshot: Snapshot, places: Ints) -> Floats:
    """What no weekly value can pass: 100%, or the population if the counts are of people."""
    if setup.study.unit == "percent":
        return np.full(len(places), 100.0)
    newest = np.nan_to_num(newest_week(snapshot, places))
    # A table of places may give no populations, or give them in thousands.
    populations = np.nan_to_num(setup.populations[places])
    return np.where(populations > np.maximum(10 * newest, 100), populations, 1e4 * (newest + 100))


def to_weeks(setup: Setup, periods: Floats) -> Floats:
    """[place, horizon] from [place, lead]."""
    weeks = periods.reshape(len(periods), setup.study.horizons, -1)
    total: Floats = weeks.sum(axis=2)
    return total if setup.study.sources["target"].combine == "sum" else total / weeks.shape[2]
