"""The quantile levels that every model forecasts, and the shape of an error over them."""

import numpy as np

from fastargo.study import HUB_LEVELS
from fastargo_kernels import Floats

LEVELS = np.array(HUB_LEVELS)
MEDIAN = len(LEVELS) // 2


def symmetric_shape(ratios: Floats) -> Floats:
    """[level]: the quantiles of an error that is as likely to be positive as negative.

    `ratios` are past absolute errors, each divided by its expected size.
    """
    ranks = np.abs(2 * LEVELS - 1) * (len(ratios) + 1)
    ordered = np.append(0.0, ratios)
    ordered[1:].sort()
    below = np.minimum(ranks.astype(np.int64), len(ratios))
    low, high = ordered[below], ordered[np.minimum(below + 1, len(ratios))]
    sizes = low + (ranks - below) * (high - low)  # `np.interp` would copy millions of ratios.
    shape: Floats = sizes * np.sign(LEVELS - 0.5)
    return shape
