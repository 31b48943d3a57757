"""Find the values that a fit cannot take as they are. NumPy would add a tenth to a small fit."""

from fastargo_kernels.arrays import Bools, Floats
from fastargo_kernels.jit import kernel

# Between these sizes, no sum, square or ratio of values leaves the range of floats.
_SMALLEST, _LARGEST = 1e-100, 1e100


@kernel
def mark_extremes(series: Floats, marks: Bools) -> int:
    """Count the values of `series` [S, T] that are NaN, or are neither 0 nor of an ordinary size.

    If `marks` [T] is not empty, it is set to True at their times.
    """
    count = 0
    for s in range(series.shape[0]):
        for t in range(series.shape[1]):
            size = abs(series[s, t])
            extreme = not ((size <= _LARGEST) & ((size >= _SMALLEST) | (size == 0.0)))
            count += extreme
            if len(marks):
                marks[t] |= extreme
    return count
