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
    sizes = np.interp(ranks, np.arange(len(ratios) + 1), np.append(0.0, np.sort(ratios)))
    shape: Floats = sizes * np.sign(LEVELS - 0.5)
    return shape
