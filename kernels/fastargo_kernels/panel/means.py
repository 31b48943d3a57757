"""Weighted means over groups of locations."""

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
