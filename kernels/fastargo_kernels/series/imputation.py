"""Spread weekly values over their days, in the pattern of a randomly drawn earlier week."""

import numpy as np
from numpy.typing import NDArray

from fastargo_kernels.arrays import Floats, Ints
from fastargo_kernels.jit import kernel

WEEK = 7

Words = NDArray[np.uint64]


def impute_days(
    weekly: Floats,
    daily: Floats,
    week_ids: Ints,
    location_ids: Ints,
    first_donor: int,
    first_week: int,
    n_imputations: int,
    seed: int,
) -> Floats:
    """Impute the days of the weeks from `first_week` on: [L, M, 7 (W − first_week)].

    There are L locations, M imputations and W weeks. Week w of `weekly` [L, W] is divided in
    proportion to the days of `daily` [L, 7 W] in a donor week, with negative days counted as 0. The
    donor is drawn uniformly from the weeks `first_donor`…w. Week w is divided evenly if there is no
    week to draw, or if the donor has a NaN or sums to 0.

    The random number is a hash of the seed, the imputation, `location_ids[l]` and `week_ids[w]`, so
    it does not depend on which other locations and weeks are imputed.
    """
    locations, weeks = weekly.shape
    expected = (locations, WEEK * weeks), (weeks,), (locations,)
    if (daily.shape, week_ids.shape, location_ids.shape) != expected:
        raise ValueError(f"daily, week_ids and location_ids must have the shapes {expected}")
    if not 0 <= first_week <= weeks:
        raise ValueError(f"first_week must lie between 0 and {weeks}")
    first_donor = max(first_donor, 0)

    # An extra pattern, after the last week's, divides a week evenly.
    patterns = np.full((locations, weeks + 1, WEEK), 1 / WEEK)
    days = np.ascontiguousarray(np.maximum(daily, 0.0)).reshape(locations, weeks, WEEK)
    totals = days.sum(axis=2, keepdims=True)
    np.divide(days, totals, out=patterns[:, :weeks], where=totals > 0)

    choices = (np.arange(first_week, weeks) - first_donor + 1).clip(0).astype(np.uint64)
    streams = _mix(_mix(np.zeros(1, np.uint64), np.array([seed % 2**64])), np.arange(n_imputations))
    values = np.array(weekly[:, first_week:], np.float64, order="C")
    result = np.empty((locations, n_imputations, WEEK * (weeks - first_week)))
    for location in range(locations):
        hashes = _mix(
            _mix(streams, location_ids[location : location + 1])[:, None], week_ids[first_week:]
        )
        draws = ((hashes >> 32) * choices >> 32).astype(np.int64)
        donors = np.where(choices > 0, first_donor + draws, weeks)
        _spread(values[location], patterns[location], donors, result[location])
    return result


def _mix(state: Words, counter: Ints) -> Words:
    """Hash one more counter into `state`, with SplitMix64's output function."""
    word: Words = (state ^ counter.astype(np.uint64)) + np.uint64(0x9E3779B97F4A7C15)
    word = (word ^ (word >> 30)) * np.uint64(0xBF58476D1CE4E5B9)
    word = (word ^ (word >> 27)) * np.uint64(0x94D049BB133111EB)
    word ^= word >> 31
    return word


@kernel
def _spread(weekly: Floats, patterns: Floats, donors: Ints, result: Floats) -> None:
    """result[m, 7 w + day] = weekly[w] · patterns[donors[m, w], day], for one location."""
    for m in range(donors.shape[0]):
        for w in range(donors.shape[1]):
            for day in range(WEEK):
                result[m, WEEK * w + day] = weekly[w] * patterns[donors[m, w], day]
