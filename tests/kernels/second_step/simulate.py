"""Seeded inputs for the second steps."""

import numpy as np


def batch(seed, items=3, blocks=4, most_rows=30, locations=11, ragged=True):
    """change, predictors, current and rows, with NaN in the rows that are not used."""
    rng = np.random.default_rng(seed)
    shape = items, most_rows + 2, locations
    shocks = rng.normal(size=shape) + rng.normal(size=(*shape[:2], 1))
    series = shocks + 0.6 * np.roll(shocks, 1, axis=1) + rng.normal(size=locations)
    z = series[:, 1:]
    estimates = [z + k * rng.normal(0.2, 0.7, z.shape) for k in range(1, blocks)]
    w = np.stack([series[:, :-1], *estimates], axis=1)
    rows = rng.integers(2, most_rows + 1, items) if ragged else np.full(items, most_rows)
    rows[0] = most_rows
    change, predictors = z[:, :-1].copy(), w[:, :, :-1].copy()
    for b, count in enumerate(rows):
        change[b, count:] = predictors[b, :, count:] = np.nan
    return change, predictors, w[:, :, -1].copy(), rows


def other_disease(seed, change, rows, imputations, lag=2):
    """The arguments `other` and `other_times` of `one_state_predictor`.

    The first item's F⁺ follows its Z, so that some solves fall back to sample covariances.
    """
    rng = np.random.default_rng(seed)
    items, most_rows, locations = change.shape
    periods = items + most_rows + 2 * lag
    level = rng.normal(size=(locations, periods))
    for r in range(most_rows):
        level[:, r + 2 * lag] = level[:, r + lag] + change[0, r]
    other = level + 0.3 * rng.normal(size=(imputations, locations, periods))
    start = np.arange(items)[:, None] + np.arange(most_rows + 1)
    times = start[..., None] + lag * np.array([1, 0, 2, 1])
    times[:, -1, 2:] = 10**9
    for b, count in enumerate(rows):
        times[b, count:-1] = -(10**9)
    return other, times
