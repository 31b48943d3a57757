"""The repairs that `adaptive` adds to `pooled`'s. Arrays are [week, location]."""

import numpy as np

from fastargo.models.adaptive import constants as tuned
from fastargo.models.adaptive.predictors import trailing_mean
from fastargo.models.pooled import lagged
from fastargo_kernels import Floats


def without_missed_rates(rates: Floats, peak: Floats) -> Floats:
    """Replace zeros that look like missed reports with NaN, in rates or percentages.

    These are zeros that follow high weeks, in a series that had no zero for a long time before.
    """
    was_high = lagged(trailing_mean(rates, tuned.LAPSE_WEEKS), 1) > tuned.LAPSE_SHARE_OF_PEAK * peak
    zeros = trailing_mean(1.0 * (rates == 0), tuned.WEEKS_WITHOUT_ZEROS)
    return np.where(
        (rates == 0) & was_high & (lagged(zeros, tuned.LAPSE_WEEKS) == 0), np.nan, rates
    )


def bridged(values: Floats, observed: Floats) -> Floats:
    """Fill `values` where `observed` is missing, between the weeks on either side of each gap.

    A value carried over the gap would make all the gap's change look like one week's. After the
    last observed week, that week's value stays.
    """
    weeks, known = np.arange(len(values))[:, None], ~np.isnan(observed)
    before = np.maximum.accumulate(np.where(known, weeks, -1), axis=0)
    after = np.minimum.accumulate(np.where(known, weeks, len(values))[::-1], axis=0)[::-1]
    after = np.where(after < len(values), after, before)
    first, last = (np.take_along_axis(values, side, axis=0) for side in (before, after))
    share = (weeks - before) / np.maximum(after - before, 1)
    return np.where(known | (before < 0), values, first + share * (last - first))


def step_of_few_cases(rates: Floats, peak: Floats) -> Floats:
    """[location]: for a rate or percentage of a few cases, the step between its values; else 0."""
    gaps = np.diff(np.sort(rates, axis=0), axis=0)
    step = np.where(gaps > 0, gaps, np.inf).min(axis=0, initial=np.inf)
    return np.where(np.isfinite(step) & (peak <= tuned.FEW_CASES * step), step, 0.0)
