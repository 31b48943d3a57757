"""Seeded epidemics, and the audit's doubts about them."""

from datetime import date, timedelta

import numpy as np
import polars as pl

from fastargo.geography import us_geography
from fastargo.reading import ReadOptions, Use, read_table

STATES = [code for code in us_geography().states if code != "NYC"]
TARGET = Use("sum", counts=True)
FIRST = date(2022, 1, 1)  # A Saturday.


def wave(seed, places, periods, size, *, days=7, spread=0.1, weekdays=0.0):
    """[location, period]: counts around a yearly wave whose peak is about `size`."""
    rng = np.random.default_rng(seed)
    day = np.arange(periods) * days
    phase = rng.uniform(0, 7) + rng.normal(0, 0.2, (places, 1))
    mean = size * rng.uniform(0.5, 1.5, (places, 1)) * np.exp(np.cos(day / 58 + phase) - 1)
    mean *= np.exp(rng.normal(0, spread, mean.shape) + weekdays * np.cos(day * 2 * np.pi / 7))
    return rng.poisson(mean).astype(float)


def frame_of(values, *, days=7, names=STATES, column="value", first=FIRST):
    places, periods = values.shape
    return pl.DataFrame(
        {
            "date": [first + timedelta(days * k) for k in range(periods)] * places,
            "location": np.repeat(names[:places], periods),
            column: values.ravel(),
        }
    ).fill_nan(None)


def doubts(source, use=TARGET, geography=None, **options):
    return read_table([source], ReadOptions(**options), geography or us_geography(), use).doubts


def verdicts(source, use=TARGET, geography=None, **options):
    """{check: whether it is firm}."""
    return {doubt.check: doubt.firm for doubt in doubts(source, use, geography, **options)}


def rolling(values, length=7):
    return np.lib.stride_tricks.sliding_window_view(values, length, axis=1).sum(axis=2)


def in_hospital(admissions, stay, seed=0):
    """Each patient leaves on any day with the chance 1 / `stay`."""
    rng = np.random.default_rng(seed)
    beds, now = np.empty_like(admissions), (admissions[:, 0] * stay).astype(int)
    for day, new in enumerate(admissions.T.astype(int)):
        beds[:, day] = now = rng.binomial(now, 1 - 1 / stay) + new
    return beds
