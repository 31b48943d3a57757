"""What a gap in the target costs a regression on the target's own lags."""

import numpy as np

from fastargo_kernels import Bools, Ints


def rows_and_lags(has_target: Bools, missing: Bools, least_rows: int) -> tuple[Bools, Ints]:
    """The rows [..., row] to train on, and how many lags [...] are complete in those rows.

    `missing` is [..., lag, row], with the shortest lag first. A row that lacks a lag is dropped. If
    fewer than `least_rows` would be left, the longest lags go first. The shortest always stays,
    even with too few rows: persistence is a better forecast than the mean of the window.
    """
    left = has_target[..., None, :] & ~np.logical_or.accumulate(missing, axis=-2)
    lags = np.maximum((left.sum(axis=-1) >= least_rows).sum(axis=-1), 1)
    return np.take_along_axis(left, lags[..., None, None] - 1, axis=-2)[..., 0, :], lags
