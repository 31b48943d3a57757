"""Sums of columns and their covariances, in whichever of two forms is the shorter.

The "image" of a sum of columns is a vector from which its covariance with any column can be had.
For tall data it is the list of those covariances. For wide data it is the sum itself: each row's
value, centred on the training mean, times the square root of the row's training weight.
"""

from fastargo_kernels.lasso.descent_memory import Descent
from fastargo_kernels.lasso.workspace import Workspace
from fastargo_kernels.pointers import Pointer, at
from fastargo_kernels.routines import routine
from fastargo_kernels.vectors import LANES, broadcast, lane_sum, load, padded, store


@routine
def clear(values: Pointer, size: int) -> None:
    for c in range(0, size, LANES):
        store(values, c, 0.0)


@routine
def add_multiple(out: Pointer, factor: float, values: Pointer, first: int, stop: int) -> None:
    """out += factor · values, in the vectors that hold the positions from `first` up to `stop`."""
    for c in range(first & -LANES, stop, LANES):
        store(out, c, load(out, c) + factor * load(values, c))


@routine
def add_to_image(work: Workspace, own: Descent, image: Pointer, j: int, factor: float) -> None:
    """Add `factor` times column j, which is y or a member."""
    if own.is_wide:
        column = at(work.transposed, j * padded(work.n_rows))
        mean = work.mean[own.path * work.stride + j]
        for i in range(0, work.n_rows, LANES):
            store(image, i, load(image, i) + factor * load(own.roots, i) * (load(column, i) - mean))
    else:
        add_multiple(image, factor, at(own.covariances, j * work.stride), 0, own.n_columns)


@routine
def covariance_with(work: Workspace, own: Descent, image: Pointer, j: int) -> float:
    """The covariance of column j with the sum of columns that has this image."""
    if not own.is_wide:
        return image[j]  # type: ignore[no-any-return]
    column, sums = at(work.transposed, j * padded(work.n_rows)), broadcast(0.0)
    mean = work.mean[own.path * work.stride + j]
    for i in range(0, work.n_rows, LANES):
        sums = sums + load(own.roots, i) * (load(column, i) - mean) * load(image, i)
    return lane_sum(sums)
