"""The quantile levels that every model forecasts, and the shape of an error over them."""

import numpy as np

from fastargo_kernels import Floats

LEVELS = np.array([0.01, 0.025, *(np.arange(1, 20) / 20), 0.975, 0.99])
MEDIAN = len(LEVELS) // 2


def symmetric_shape(ratios: Floats) -> Floats:
    """[level]: the quantiles of an error that is as likely to be positive as negative.

    `ratios` are past absolute errors, each divided by its expected size.
    """
    ranks = np.abs(2 * LEVELS - 1) * (len(ratios) + 1)
    sizes = np.interp(ranks, np.arange(len(ratios) + 1), np.append(0.0, np.sort(ratios)))
    shape: Floats = sizes * np.sign(LEVELS - 0.5)
    return shape
