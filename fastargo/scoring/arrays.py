"""Scores of quantile forecasts, as plain array functions."""

from typing import NamedTuple

import numpy as np

from fastargo_kernels import Floats

LEVEL_DIGITS = 6  # Quantile levels are rounded, so that 0.35000000000000003 equals 0.35.


class IntervalScore(NamedTuple):
    wis: Floats
    dispersion: Floats
    overprediction: Floats
    underprediction: Floats


def interval_score(truth: Floats, quantiles: Floats, levels: Floats) -> IntervalScore:
    """The weighted interval score, twice the mean pinball loss, and the parts that sum to it.

    `truth` is (n,), `quantiles` (n, k) and `levels` (k,). With e = q − y, the pinball loss is
    max(e, 0) − τe below the median and max(−e, 0) + (1 − τ)e above it. The first terms are
    over- and underprediction. In the second terms, y cancels between the levels τ and 1 − τ,
    which leaves the dispersion.
    """
    side = np.sign(np.round(levels, LEVEL_DIGITS) - 0.5)
    share = 2 / len(levels)
    errors = quantiles - truth[:, None]
    width_weights = share * side * np.minimum(levels, 1 - levels)
    # einsum, unlike @, starts no BLAS threads beside the engine's own.
    dispersion = np.einsum("nk,k->n", errors, width_weights)
    excess = np.maximum(errors, 0)
    over = np.einsum("nk,k->n", excess, share * (1 - side) / 2)
    under = np.einsum("nk,k->n", excess - errors, share * (1 + side) / 2)
    return IntervalScore(dispersion + over + under, dispersion, over, under)


def covered(truth: Floats, quantiles: Floats, levels: Floats, percent: float) -> Floats:
    """1 where the central `percent` interval holds the truth, ends included, and 0 where not.

    The result is NaN where the truth or an end of the interval is missing. Shapes are as in
    `interval_score`.
    """
    tail = (1 - percent / 100) / 2
    low, high = (
        np.flatnonzero(np.abs(levels - level) < 10.0**-LEVEL_DIGITS) for level in (tail, 1 - tail)
    )
    if not (low.size and high.size):
        return np.full(len(truth), np.nan)
    lower, upper = quantiles[:, low[0]], quantiles[:, high[0]]
    return np.where(np.isnan(lower + upper + truth), np.nan, (lower <= truth) & (truth <= upper))


def log_scale(values: Floats, offset: float = 1.0) -> Floats:
    """log(1 + x / offset), on which errors are relative. A negative correction counts as zero.

    It differs from log(x + offset) by a constant, which no score depends on.
    """
    return np.log1p(np.maximum(values, 0) / offset)
