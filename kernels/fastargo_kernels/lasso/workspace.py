"""All the memory of a fit, cut from one flat array so that no kernel allocates."""

from fastargo_kernels.lasso.descent_memory import descent_size
from fastargo_kernels.lasso.row_sums import subtract_rows
from fastargo_kernels.lasso.tableau_memory import tableau_size
from fastargo_kernels.pointers import IntPointer, Pointer, as_integers, at, structure
from fastargo_kernels.precision import BITS, IS_SINGLE, Reals, as_reals
from fastargo_kernels.routines import inlined, routine
from fastargo_kernels.vectors import LANES, padded

# Carrying a fold's rows through the pivots takes memory and time that grow with their square.
_MOST_CARRIED = 64
# With more columns than this, too few of them enter a path to repay keeping all their covariances.
_MOST_KEPT = 96


class Workspace:
    """The sizes and buffers of a fit. Column 0 is y, and the rows are sorted by fold.

    A path is the solution as λ falls. A fit has one path for each fold, and a last path, number
    `n_folds`, on all the rows. A path's "entries" are one value for each column, padded to a
    multiple of LANES, and then one for each held-out row if `carries_rows`. An axis marked column
    or entry, as the last axis of a matrix, is `stride` long.
    """

    n_rows: int
    most_columns: int  # y and all the predictors, before any is dropped
    n_folds: int
    stride: int
    grid_stride: int  # the length of a row of `loss` and `usual_loss`
    stack_rows: int  # the rows that each path's tableau has in its stack
    carries_rows: int  # 1 if the folds are small enough for paths to update their held-out rows
    keeps_covariances: int  # 1 if variants share each path's covariances, in `kept`
    l1_ratio: float
    halt: Pointer  # [1] see `is_halted`
    # The window.
    earliest: int  # the least value in `time`
    latest: int  # the greatest value in `time`
    time: IntPointer  # [row] index into the series
    weight: Reals  # [row] sums to 1
    fold_start: IntPointer  # [path + 1] first held-out row
    z: Reals  # [row, column] standardised
    transposed: Reals  # [column, row] the same, with rows padded
    source: IntPointer  # [column] position among the caller's coefficients
    centre: Pointer  # [column]
    scale: Pointer  # [column]
    gram: Reals  # [column, column] Zᵀ W Z
    grid: Reals  # [λ] in units of y's standard deviation
    # These are float64 in either precision. In double, they are `weight` and `grid` themselves.
    exact_weight: Pointer  # [row]
    exact_grid: Pointer  # [λ]
    exact_column: Pointer  # [row] scratch, in single precision only
    # Each path's training rows.
    share: Reals  # [path] the training rows' total weight
    mean: Reals  # [path, column]
    squares: Reals  # [path, column] weighted sum of squares about the mean; 0 if constant
    first_fragile: IntPointer  # [path] first column too inexact to derive from `gram`
    penalty: Reals  # [path, column] multiplies λ
    kept: Reals  # [path, column, entry] each column's `covariance_row`
    kept_start: int  # how far `kept` lies after `zeros`
    kept_width: IntPointer  # [path] the width of those rows; 0 if the next variant needs new ones
    # Each path's solution.
    reached: IntPointer  # [path] the number of grid values solved
    method: IntPointer  # [path] the solver in use
    sign: Reals  # [path, column] of the coefficient; 0 if inactive
    offset: Reals  # [path, entry] homotopy.py and descent.py each define `offset` and `slope`
    slope: Reals  # [path, entry]
    loss: Reals  # [path, λ] weighted held-out squared error; for the last path, 1 − R²
    usual_loss: Reals  # [path, λ] running mean of `loss` over earlier variants; 0 if none
    residuals: Reals  # [block of λ, row, λ in the block] of each row when it is held out
    mean_error: Reals  # [λ] the sum of the folds' losses
    coefficients: Reals  # [λ, column] of the last path
    # The homotopy.
    tableaus: Pointer  # [path, `tableau_size`] see tableau_memory.py
    tableau_size: int
    numbers: Reals  # [column] the bits of the integers 0, 1, 2 …
    tag_mask: int  # enough bits for any column's number
    spare_factors: Reals  # [pivot] scratch, like `factors`, for a tableau's spare row
    descent: Pointer  # coordinate descent's own memory; see descent_memory.py
    descent_address: int  # of its code, or 0 if a fit must do without; see descent_kernel.py
    # Scratch.
    zeros: Reals
    factors: Reals
    vector: Reals
    gradient: Reals
    bound: Reals  # [λ] lower bound of the error
    forecast: Reals  # [λ] a guess at the error
    ran_ahead: IntPointer  # [path] 1 if the fold's loss has been added to `bound`


_place_workspace = structure(Workspace)
HEADER = LANES * (2 + len(Workspace.__annotations__) // LANES)  # The size, then the fields.


@inlined
def is_halted(work: Workspace) -> bool:
    """Whether another thread has asked the fit to end, as after Ctrl-C. Its results are void."""
    return bool(work.halt[0] != 0.0)


@inlined
def gram_limit(n_rows: int, l1_ratio: float) -> int:
    """The most columns for which the Gram matrix is computed. With more, little of it is read."""
    return 10 * n_rows if l1_ratio == 1.0 else max(n_rows, _MOST_KEPT)


@inlined
def stack_capacity(n_rows: int, n_columns: int) -> int:
    """The number of pivots after which a path's tableau is rebuilt."""
    return 3 * min(n_rows, n_columns) + 16


@routine
def combine(
    out: Reals,
    base: Reals,
    rows: Reals,
    stride: int,
    factors: Reals,
    count: int,
    width: int,
) -> None:
    """`subtract_rows` as a routine, so that its long machine code is generated only once."""
    subtract_rows(out, base, rows, stride, factors, count, width)


@inlined
def _take_words(memory: Pointer, size: int) -> Pointer:
    """Reserve `size` more words of 64 bits. The first word of `memory` counts those reserved."""
    used = as_integers(memory)
    used[0] += size
    return at(memory, used[0] - size)


@inlined
def _take_doubles(memory: Pointer, size: int) -> Pointer:
    return _take_words(memory, padded(size))


@inlined
def _take_integers(memory: Pointer, size: int) -> IntPointer:
    return as_integers(_take_words(memory, padded(size)))


@inlined
def _take(memory: Pointer, size: int) -> Reals:
    return as_reals(_take_words(memory, padded(size) * BITS // 64))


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
) -> Workspace:
    """Divide `memory` into the buffers of a `Workspace`.

    Only the first HEADER words are written. The first of them holds the total size needed, as an
    integer, which the caller must check before it uses any buffer.
    """
    as_integers(memory)[0] = HEADER
    carried = largest_fold if largest_fold <= _MOST_CARRIED else 0
    # A row takes an odd number of cache lines, so a column's values do not evict each other.
    stride = (padded(n_columns) + padded(carried)) | LANES
    paths = n_folds + 1
    # An elastic net makes no pivots.
    stack_rows = carried + 1 + (stack_capacity(n_rows, n_columns) if l1_ratio == 1.0 else 0)
    work = _place_workspace(at(memory, LANES))
    work.n_rows = n_rows
    work.most_columns = n_columns
    work.n_folds = n_folds
    work.stride = stride
    work.grid_stride = padded(n_lambdas)
    work.stack_rows = stack_rows
    work.carries_rows = int(carried > 0)
    work.keeps_covariances = int(has_variants and carried > 0 and n_columns <= _MOST_KEPT)
    work.l1_ratio = l1_ratio
    work.tag_mask = LANES - 1
    while work.tag_mask < padded(n_columns) - 1:
        work.tag_mask = 2 * work.tag_mask + 1
    work.time = _take_integers(memory, n_rows)
    work.weight = _take(memory, n_rows)
    work.fold_start = _take_integers(memory, paths + 1)
    work.z = _take(memory, padded(n_rows) * stride)
    work.transposed = _take(memory, padded(n_columns) * padded(n_rows))
    work.source = _take_integers(memory, stride)
    work.centre = _take_doubles(memory, stride)
    work.scale = _take_doubles(memory, stride)
    work.zeros = _take(memory, stride)  # These three are adjacent: see `Tableau.first_base`.
    gram_size = padded(min(n_columns, gram_limit(n_rows, l1_ratio))) * stride
    work.gram = _take(memory, gram_size)
    work.kept = _take(memory, paths * n_columns * stride * work.keeps_covariances)
    work.kept_start = stride + gram_size
    work.kept_width = _take_integers(memory, paths)
    work.grid = _take(memory, n_lambdas)
    work.share = _take(memory, paths)
    work.mean = _take(memory, paths * stride)
    work.squares = _take(memory, paths * stride)
    work.first_fragile = _take_integers(memory, paths)
    work.penalty = _take(memory, paths * stride)
    work.reached = _take_integers(memory, paths)
    work.method = _take_integers(memory, paths)
    work.sign = _take(memory, paths * stride)
    work.offset = _take(memory, paths * stride)
    work.slope = _take(memory, paths * stride)
    work.loss = _take(memory, paths * padded(n_lambdas))
    work.usual_loss = _take(memory, paths * padded(n_lambdas))
    work.residuals = _take(memory, padded(n_lambdas) * n_rows)
    work.mean_error = _take(memory, n_lambdas)
    work.coefficients = _take(memory, n_lambdas * stride)
    work.tableau_size = tableau_size(stride, stack_rows)
    work.tableaus = _take_words(memory, paths * work.tableau_size)
    work.numbers = _take(memory, stride)
    work.spare_factors = _take(memory, stack_rows)
    if IS_SINGLE:
        work.exact_weight = _take_doubles(memory, n_rows)
        work.exact_grid = _take_doubles(memory, n_lambdas)
        work.exact_column = _take_doubles(memory, n_rows)
    else:
        work.exact_weight, work.exact_grid = work.weight, work.grid
        work.descent = _take_doubles(memory, descent_size(work))
    work.factors = _take(memory, max(n_rows, stack_rows, stride))
    work.vector = _take(memory, stride)
    work.gradient = _take(memory, stride)
    work.bound = _take(memory, n_lambdas)
    work.forecast = _take(memory, n_lambdas)
    work.ran_ahead = _take_integers(memory, paths)
    return work
