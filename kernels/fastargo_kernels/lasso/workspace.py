"""All the memory of a fit, cut from one flat array so that no kernel allocates."""

from fastargo_kernels.lasso.lanes import LANES
from fastargo_kernels.lasso.pointers import IntPointer, Pointer, as_integers, at, structure
from fastargo_kernels.lasso.routines import inlined, routine
from fastargo_kernels.lasso.rows import subtract_rows


class Work:
    """Sizes and buffers. Column 0 is y, and rows are sorted by fold.

    A fit follows one path for each fold and a last one, number `n_folds`, on all the rows. A
    path's vectors hold an entry for each column, padded to whole lanes, and then one for each
    held-out row. Every row of every matrix is `stride` long.
    """

    n_rows: int
    most_columns: int
    n_folds: int
    stride: int
    grid_stride: int
    stack_rows: int
    l1_ratio: float
    # The window.
    earliest: int  # of `time`
    latest: int
    time: IntPointer  # [row] index into the series
    weight: Pointer  # [row] sums to 1
    fold_start: IntPointer  # [path + 1] first held-out row
    z: Pointer  # [row, column] standardised
    source: IntPointer  # [column] place among the caller's coefficients
    centre: Pointer  # [column]
    scale: Pointer  # [column]
    gram: Pointer  # [column, column] Zᵀ W Z
    grid: Pointer  # [λ] in units of y's standard deviation
    # Each path's training rows.
    share: Pointer  # [path] their weight
    mean: Pointer  # [path, column]
    squares: Pointer  # [path, column] weighted sum of squares about the mean; 0 if constant
    first_fragile: IntPointer  # [path] first column that subtraction from `gram` would spoil
    penalty: Pointer  # [path, column] multiplies λ
    # Each path's solution.
    reached: IntPointer  # [path] grid values done
    method: IntPointer  # [path] which solver it is on
    sign: Pointer  # [path, column] of the coefficient; 0 if inactive
    offset: Pointer  # [path, entry] see the solvers
    slope: Pointer  # [path, entry]
    loss: Pointer  # [path, λ] weighted held-out squared error; for the last path, 1 − R²
    usual_loss: Pointer  # [path, λ] a running mean over similar fits; 0 if there were none
    errors: Pointer  # [λ, row] held-out squared errors, each fold padded to whole lanes
    error_start: IntPointer  # [path + 1] a fold's place in a row of `errors`
    error_weight: Pointer  # [row] laid out likewise
    coefficients: Pointer  # [λ, column] of the last path
    # The homotopy's tableau.
    stack: Pointer  # [path, pivot, entry]
    inverse_pivot: Pointer  # [path, pivot]
    depth: IntPointer  # [path] rows in the stack
    steps: IntPointer  # [path] pivots made
    last_pivot: Pointer  # [path, column] 1 + its newest row in the stack; 0 if none
    curvature: Pointer  # [path] the residual sum of squares is offset[0] + λ² curvature
    # The trunk that a design's variants share.
    n_common: int  # columns that all of them have
    trunk_width: int  # of the variants that may use it; 0 for none
    on_trunk: IntPointer  # [path]
    trunk_depth: IntPointer  # [path] rows known
    trunk: Pointer  # [path, pivot, entry]
    trunk_crossing: Pointer  # [path, pivot] its λ
    trunk_column: IntPointer  # [path, pivot]
    # Coordinate descent.
    covariances: Pointer  # [member, entry]
    members: IntPointer  # [member] its column
    cholesky: Pointer  # [member, member]
    # Scratch.
    zeros: Pointer
    factors: Pointer
    vector: Pointer
    gradient: Pointer
    bound: Pointer  # [λ] lower bound of the error
    forecast: Pointer  # [λ] a guess at the error
    ran_ahead: IntPointer  # [path] whether it counts in `bound`


_place_work = structure(Work)
HEADER = LANES * (2 + len(Work.__annotations__) // LANES)  # The size, and then the structure.


@inlined
def padded(count: int) -> int:
    return (count + LANES - 1) & -LANES


@inlined
def gram_limit(n_rows: int) -> int:
    """Beyond this many columns, most of a Gram matrix would never be read."""
    return 10 * n_rows


@inlined
def stack_capacity(n_rows: int, n_columns: int) -> int:
    return 3 * min(n_rows, n_columns) + 16


@routine
def combine(
    out: Pointer,
    base: Pointer,
    rows: Pointer,
    stride: int,
    factors: Pointer,
    count: int,
    width: int,
) -> None:
    """One shared copy of `subtract_rows`, which is long."""
    subtract_rows(out, base, rows, stride, factors, count, width)


@inlined
def _take(memory: Pointer, size: int) -> Pointer:
    used = as_integers(memory)
    used[0] += padded(size)
    return at(memory, used[0] - padded(size))


@routine
def lay_out(
    memory: Pointer,
    n_rows: int,
    n_columns: int,
    n_folds: int,
    largest_fold: int,
    n_lambdas: int,
    l1_ratio: float,
    has_variants: bool,
) -> Work:
    """Divide `memory`. Only its HEADER is written, and starts with the size needed."""
    as_integers(memory)[0] = HEADER
    # An odd number of cache lines spreads a column over all the cache's sets.
    stride = (padded(n_columns) + padded(largest_fold)) | LANES
    paths = n_folds + 1
    stack_rows = largest_fold + 1 + stack_capacity(n_rows, n_columns)
    error_stride = n_rows + LANES * n_folds
    work = _place_work(at(memory, LANES))
    work.n_rows = n_rows
    work.most_columns = n_columns
    work.n_folds = n_folds
    work.stride = stride
    work.grid_stride = padded(n_lambdas)
    work.stack_rows = stack_rows
    work.l1_ratio = l1_ratio
    work.time = as_integers(_take(memory, n_rows))
    work.weight = _take(memory, n_rows)
    work.fold_start = as_integers(_take(memory, paths + 1))
    work.z = _take(memory, n_rows * stride)
    work.source = as_integers(_take(memory, stride))
    work.centre = _take(memory, stride)
    work.scale = _take(memory, stride)
    work.gram = _take(memory, padded(min(n_columns, gram_limit(n_rows))) * stride)
    work.grid = _take(memory, n_lambdas)
    work.share = _take(memory, paths)
    work.mean = _take(memory, paths * stride)
    work.squares = _take(memory, paths * stride)
    work.first_fragile = as_integers(_take(memory, paths))
    work.penalty = _take(memory, paths * stride)
    work.reached = as_integers(_take(memory, paths))
    work.method = as_integers(_take(memory, paths))
    work.sign = _take(memory, paths * stride)
    work.offset = _take(memory, paths * stride)
    work.slope = _take(memory, paths * stride)
    work.loss = _take(memory, paths * padded(n_lambdas))
    work.usual_loss = _take(memory, paths * padded(n_lambdas))
    work.errors = _take(memory, n_lambdas * error_stride)
    work.error_start = as_integers(_take(memory, paths + 1))
    work.error_weight = _take(memory, error_stride)
    work.coefficients = _take(memory, n_lambdas * stride)
    work.stack = _take(memory, paths * stack_rows * stride)
    work.inverse_pivot = _take(memory, paths * stack_rows)
    work.depth = as_integers(_take(memory, paths))
    work.steps = as_integers(_take(memory, paths))
    work.last_pivot = _take(memory, paths * stride)
    work.curvature = _take(memory, paths)
    work.on_trunk = as_integers(_take(memory, paths))
    work.trunk_depth = as_integers(_take(memory, paths))
    work.trunk = _take(memory, paths * stack_rows * stride if has_variants else 0)
    work.trunk_crossing = _take(memory, paths * stack_rows)
    work.trunk_column = as_integers(_take(memory, paths * stack_rows))
    work.covariances = _take(memory, n_columns * stride)
    work.members = as_integers(_take(memory, stride))
    work.cholesky = _take(memory, n_columns * stride)
    work.zeros = _take(memory, stride)
    work.factors = _take(memory, max(n_rows, stack_rows, stride))
    work.vector = _take(memory, stride)
    work.gradient = _take(memory, stride)
    work.bound = _take(memory, n_lambdas)
    work.forecast = _take(memory, n_lambdas)
    work.ran_ahead = as_integers(_take(memory, paths))
    return work
