"""Each fold's held-out residuals along the grid of λ, and the errors that follow from them.

The grid is cut into blocks of LANES values. A held-out row has one vector for each block, with a
lane for each λ, so that the errors are sums of whole vectors.
"""

from fastargo_kernels.lasso.tableau_memory import Tableau
from fastargo_kernels.lasso.workspace import Workspace
from fastargo_kernels.pointers import at
from fastargo_kernels.precision import Reals
from fastargo_kernels.routines import inlined, routine
from fastargo_kernels.tags import times_sign
from fastargo_kernels.vectors import (
    LANES,
    Vector,
    broadcast,
    lane_sum,
    load,
    square_root,
    store,
    where,
)


@inlined
def _block_of(work: Workspace, index: int) -> Reals:
    """The residuals [row, lane] of the block that holds grid value `index`."""
    return at(work.residuals, (index & -LANES) * work.n_rows)


@inlined
def record_segment(work: Workspace, tableau: Tableau, width: int, index: int) -> None:
    """Set a fold's residuals to offset + λ · slope, in the block of `index`, below `segment_start`.

    That includes values of λ beyond the segment's end, which later segments overwrite. A test
    for the segment's end would be a branch that the processor mispredicts at nearly every pivot.
    """
    grid, out = (
        load(work.grid, index & -LANES),
        at(tableau.residuals, (index & -LANES) * work.n_rows),
    )
    for h in range(tableau.n_carried):
        residual = tableau.offset[width + h] + grid * tableau.slope[width + h]
        # No λ is negative, so this sign changes nothing. It keeps the compiler from choosing a
        # masked store, which AMD's processors without AVX-512 take many cycles over.
        older = times_sign(load(out, h * LANES), grid)
        store(out, h * LANES, where(grid < tableau.segment_start, residual, older))


@routine
def record_residuals(work: Workspace, width: int, path: int, index: int, beta: Reals) -> None:
    """Set a fold's residuals at one grid value, by predicting with the coefficients `beta`."""
    stride, mean = work.stride, at(work.mean, path * work.stride)
    out = at(_block_of(work, index), index % LANES)
    for i in range(work.fold_start[path], work.fold_start[path + 1]):
        products = broadcast(0.0)
        for c in range(0, width, LANES):
            products = products + (load(work.z, i * stride + c) - load(mean, c)) * load(beta, c)
        out[i * LANES] = work.z[i * stride] - mean[0] - lane_sum(products)


@inlined
def sum_losses(work: Workspace, path: int, start: int, stop: int) -> None:
    """loss[path, λ] = Σ w r² over the fold's rows, in the blocks from `start` up to `stop`."""
    for block in range(start & -LANES, stop, LANES):
        residuals, loss = _block_of(work, block), broadcast(0.0)
        for i in range(work.fold_start[path], work.fold_start[path + 1]):
            residual = load(residuals, i * LANES)
            loss = loss + work.weight[i] * (residual * residual)
        store(work.loss, path * work.grid_stride + block, loss)


@inlined
def set_mean_errors(work: Workspace, start: int, stop: int) -> None:
    """mean_error[λ] = the sum of the folds' losses, in the blocks from `start` up to `stop`."""
    for block in range(start & -LANES, stop, LANES):
        error = broadcast(0.0)
        for path in range(work.n_folds):
            error = error + load(work.loss, path * work.grid_stride + block)
        store(work.mean_error, block, error)


@routine
def standard_errors(work: Workspace, index: int, n_targets: int) -> Vector:
    """The standard errors of `mean_error` in the block of `index`, for `n_targets` rows."""
    residuals, mean = _block_of(work, index), load(work.mean_error, index & -LANES)
    squares = broadcast(0.0)
    for i in range(work.n_rows):
        deviation = load(residuals, i * LANES) * load(residuals, i * LANES) - mean
        squares = squares + work.weight[i] * deviation * deviation
    return square_root(squares / float(n_targets - 1))
