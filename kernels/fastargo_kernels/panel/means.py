"""Means over groups of locations, and over recent weeks. They pass over missing values."""

import math

import numpy as np

from fastargo_kernels.arrays import Floats, Ints, contiguous
from fastargo_kernels.jit import kernel


def group_means(values: Floats, weights: Floats, members: Ints, bounds: Ints) -> Floats:
    """[week, group]: Σ w x / Σ w over a group's known `values` [week, location], or else NaN.

    Group g is the locations `members[bounds[g]:bounds[g + 1]]`, and `weights` is beside `members`.
    """
    means = np.empty((len(values), len(bounds) - 1))
    _group_means(
        contiguous(values), weights, members.view(np.uint64), bounds.view(np.uint64), means
    )
    return means


@kernel
def _group_means(
    values: Floats, weights: Floats, members: Ints, bounds: Ints, means: Floats
) -> None:
    for t in range(len(values)):
        for group in range(len(bounds) - 1):
            total = weight = 0.0
            for m in range(bounds[group], bounds[group + 1]):
                value = values[t, members[m]]
                total += 0.0 if math.isnan(value) else weights[m] * value
                weight += 0.0 if math.isnan(value) else weights[m]
            means[t, group] = total / weight if weight > 0 else math.nan


def trailing_mean(values: Floats, weeks: int) -> Floats:
    """The mean of the known `values` [week, ...] of each week and `weeks` − 1 before, or NaN."""
    table = contiguous(values).reshape(len(values), math.prod(values.shape[1:]))
    means, running = np.empty(table.shape), np.zeros((4, table.shape[1]))
    _trailing_mean(table, weeks, running, means)
    return means.reshape(values.shape)


@kernel
def _trailing_mean(values: Floats, weeks: int, running: Floats, means: Floats) -> None:
    """`running` [4, series]: the sums and counts up to each week, and up to `weeks` before it.

    Their differences are exactly 0 over weeks of zeros, which one moving sum would not be.
    """
    for t in range(len(values)):
        for row, week in enumerate((t, t - weeks)):
            total, count = running[2 * row], running[2 * row + 1]
            for s in range(values.shape[1] if week >= 0 else 0):
                value = values[week, s]
                total[s] += 0.0 if math.isnan(value) else value
                count[s] += 0.0 if math.isnan(value) else 1.0
        for s in range(values.shape[1]):
            known = running[1, s] - running[3, s]
            means[t, s] = (running[0, s] - running[2, s]) / (known if known else math.nan)
