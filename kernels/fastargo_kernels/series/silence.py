"""Estimate the values of states that have stopped reporting, from the states that have not."""

import math

import numpy as np

from fastargo_kernels.arrays import Floats, Ints
from fastargo_kernels.jit import kernel


def estimate_silent(values: Floats, gaps: Ints, base_periods: int, least_others: float) -> Floats:
    """`values` [state, period], with each of `gaps` [gap, (state, first period)] filled.

    A gap lasts until the state's next value. In it, the estimate at period t is

        base[state] · Σ values[other, t] / Σ base[other]

    where `base` is the mean over those of the `base_periods` before the gap in which the state
    reported. The sums are over the states that have both terms. If the second sum is at most
    `least_others` times the state's base, the others say nothing, and the estimate is the base.
    """
    values = np.require(values, np.float64, ("C", "W"))
    gaps = np.require(gaps, np.int64, ("C", "W"))
    if gaps.shape[1:] != (2,) or ((gaps < 0) | (gaps >= values.shape)).any():
        raise ValueError("gaps must be [gap, 2], and lie within the values")
    result = values.copy()
    _fill(values, gaps, base_periods, least_others, np.empty(len(values)), result)
    return result


@kernel
def _fill(
    values: Floats, gaps: Ints, base_periods: int, least_others: float, base: Floats, result: Floats
) -> None:
    """Write `estimate_silent`'s estimates to `result` [state, period]. `base` is [state]."""
    states, periods = values.shape
    for gap in range(len(gaps)):
        state, first = gaps[gap, 0], gaps[gap, 1]
        for other in range(states):
            total = count = 0.0
            for t in range(max(first - base_periods, 0), first):
                if not math.isnan(values[state, t]):
                    total += values[other, t]
                    count += 1.0
            base[other] = total / count
        for t in range(first, periods):
            if not math.isnan(values[state, t]):
                break
            now = then = 0.0
            for other in range(states):
                if not math.isnan(values[other, t] + base[other]):
                    now += values[other, t]
                    then += base[other]
            growth = now / then if then > least_others * abs(base[state]) else 1.0
            result[state, t] = base[state] * growth
