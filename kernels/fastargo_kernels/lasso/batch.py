"""The compiled entry point: cross-validated fits for many locations, designs and variants."""

import math

import numpy as np
from numpy.typing import NDArray

from fastargo_kernels.arrays import Bools, Floats, Ints
from fastargo_kernels.jit import kernel
from fastargo_kernels.lasso.cross_validation import GRID_SIZE, cross_validate
from fastargo_kernels.lasso.fold_moments import keep_covariances, set_moments
from fastargo_kernels.lasso.held_out import standard_errors
from fastargo_kernels.lasso.window import (
    add_column,
    copy_to_rows,
    is_redundant,
    is_too_uneven,
    select_rows,
    set_rows,
)
from fastargo_kernels.lasso.workspace import HEADER, Workspace, gram_limit, is_halted, lay_out
from fastargo_kernels.pointers import Pointer, as_integers, at, pointer_to, prefetch
from fastargo_kernels.precision import IS_SINGLE
from fastargo_kernels.routines import inlined, routine
from fastargo_kernels.vectors import LANES, padded, store

OK, TOO_FEW_ROWS, NOT_CONVERGED = 0, 1, 2
UNFITTED = TOO_FEW_ROWS  # Every fit starts so, and only those with too few rows end so.
_CACHE_LINE = 8  # Values.
_MOST_PREFETCHED = 256  # Values of a series. The processor fetches the rest of a longer one itself.


@inlined
def _repeats(lags: Ints, usable: Bools, variant_lags: Ints, i: int, k: int) -> bool:
    """Whether design k of location i has the same lags and usable columns as design k − 1."""
    same = k > 0
    for j in range(lags.shape[1]):
        same = same and lags[k, j] == lags[k - 1, j] and usable[i, k, j] == usable[i, k - 1, j]
    for e in range(variant_lags.shape[1]):
        same = same and variant_lags[k, e] == variant_lags[k - 1, e]
    return same


@routine
def _any_unfitted(status: NDArray[np.uint8], i: int, first: int, stop: int) -> bool:
    """Whether location i has a fit to do in the designs from `first` up to `stop`."""
    for k in range(first, stop):
        for m in range(status.shape[2]):
            if status[i, k, m] == UNFITTED:
                return True
    return False


@inlined
def _write_coefficients(
    work: Workspace, n_columns: int, index: int, out: Pointer, size: int
) -> None:
    """Write the intercept and coefficients at grid value `index` to `out`, in the data's units."""
    for j in range(size):
        out[j] = 0.0
    out[0] = work.centre[0]
    for j in range(1, n_columns):
        standardised = work.coefficients[index * work.stride + j]
        if standardised != 0.0:
            out[work.source[j]] = beta = standardised * work.scale[0] / work.scale[j]
            out[0] -= beta * work.centre[j]


@inlined
def _write_curves(work: Workspace, known: int, n_targets: int, curves: Floats) -> None:
    """Write λ, the mean error and its standard error to `curves` [3, λ], in the units of y."""
    unit = work.scale[0]
    for index in range(known):
        if index % LANES == 0:
            store(work.vector, 0, standard_errors(work, index, n_targets))
        curves[0, index] = work.exact_grid[index] * unit
        curves[1, index] = work.mean_error[index] * unit * unit
        curves[2, index] = work.vector[index % LANES] * unit * unit


@kernel
def fit_batch(
    series: Floats,
    targets: Ints,
    columns: Ints,
    lags: Ints,
    usable: Bools,
    variants: Floats,
    variant_lags: Ints,
    ends: Ints,
    weights: Floats,
    folds: Ints,
    order: Ints,
    lambdas: Floats,
    min_rows: int,
    l1_ratio: float,
    descent_only: bool,
    one_se: bool,
    coef: Floats,
    curves: Floats,
    chosen_lambdas: Floats,
    halt: Floats,
    status: NDArray[np.uint8],
    descent_address: int,
    scratch: Floats,
) -> tuple[int, int, int, int, float, float]:
    """Fill `coef` [L, D, M, 1 + P + E], `chosen_lambdas` and `status` [L, D, M]: see `fit_lagged`.

    Location i's window ends at time `ends[i]`. `order` [n] sorts the rows by fold, and an empty
    `lambdas` asks for the default grid. If `curves` [3, λ] is not empty, it receives λ, the mean
    error and its standard error over the whole grid. Another thread may set `halt` [1] to 1: the
    call then soon returns, and its results are void.

    Only the fits whose `status` is UNFITTED are made. If `descent_address` is 0, as it must be in
    single precision, a fit that needs coordinate descent becomes NOT_CONVERGED and is void. Single
    precision may also leave a fit UNFITTED.

    The first result is 0 on success. Otherwise it is the size that `scratch` must have, and the
    call must be repeated. Then come the number of fits made, the number handed over to coordinate
    descent or to another call, and the last fit's number of evaluated grid values, lambda_min
    and lambda_1se.
    """
    n_designs, n_shared, length = len(lags), lags.shape[1], series.shape[1]
    n_variants, size = coef.shape[2], coef.shape[3]
    values, results = pointer_to(series), pointer_to(coef)
    header = padded(len(weights))  # `scratch` starts with the list of the rows that are kept.
    if len(scratch) < header + HEADER:
        return header + HEADER, 0, 0, 0, 0.0, 0.0
    kept, memory = as_integers(pointer_to(scratch)), at(pointer_to(scratch), header)
    fitted = handovers = known = 0
    lambda_min = lambda_1se = math.nan
    for i in range(len(targets)):
        if not _any_unfitted(status, i, 0, n_designs):
            continue
        y, start = at(values, targets[i] * length), ends[i] - len(weights) + 1
        n_targets, n_rows, n_folds, largest_fold = select_rows(
            y, length, start, weights, folds, order, kept
        )
        if n_targets < min_rows or n_folds < 2:
            continue
        n_lambdas = len(lambdas) if len(lambdas) else GRID_SIZE
        work = lay_out(
            memory,
            n_rows,
            size,
            n_folds,
            largest_fold,
            n_lambdas,
            l1_ratio,
            variant_lags.shape[1] > 0,
        )
        if header + as_integers(memory)[0] > len(scratch):
            return header + as_integers(memory)[0], fitted, handovers, 0, 0.0, 0.0
        work.halt, work.descent_address = pointer_to(halt), descent_address
        set_rows(work, start, weights, folds, kept)
        if IS_SINGLE and is_too_uneven(work):
            handovers += 1
            continue
        add_column(work, 0, y, length, 0)
        n_common = previous = 0
        for k in range(n_designs):
            if not _any_unfitted(status, i, k, k + 1):
                continue
            out = at(results, (i * n_designs + k) * n_variants * size)
            if _repeats(lags, usable, variant_lags, i, k):
                before = at(results, (i * n_designs + k - 1) * n_variants * size)
                for j in range(n_variants * size):
                    out[j] = before[j]
                for m in range(n_variants):
                    status[i, k, m] = status[i, k - 1, m]
                    chosen_lambdas[i, k, m] = chosen_lambdas[i, k - 1, m]
                continue
            n_left, n_common, n_offered = n_common, 1, 0
            for j in range(n_shared):
                soon = at(values, columns[i, min(j + 2, n_shared - 1)] * length)
                for time in range(0, min(length, _MOST_PREFETCHED) if k == 0 else 0, _CACHE_LINE):
                    prefetch(at(soon, time))
                if usable[i, k, j] and not is_halted(work):
                    is_left = n_common < n_left and work.source[n_common] == 1 + j
                    if is_left and lags[k, j] == lags[previous, j]:  # From the previous design.
                        outcome = int(not is_redundant(work, n_common))
                    else:
                        work.source[n_common] = 1 + j
                        x = at(values, columns[i, j] * length)
                        outcome = add_column(work, n_common, x, length, lags[k, j])
                    n_common += outcome > 0
                    n_offered += outcome >= 0
            previous = k
            most_columns = n_common + variant_lags.shape[1]
            has_gram = most_columns <= gram_limit(n_rows, l1_ratio)
            bare_predictors, n_prepared, similar = -1, 0, False
            for m in range(n_variants):
                if status[i, k, m] != UNFITTED:
                    bare_predictors = -1
                    continue
                n_columns, n_predictors = n_common, n_offered
                for e in range(variant_lags.shape[1]):
                    work.source[n_columns] = 1 + n_shared + e
                    x = at(pointer_to(variants), (i * n_variants + m) * length)
                    outcome = add_column(work, n_columns, x, length, variant_lags[k, e])
                    n_columns += outcome > 0
                    n_predictors += outcome >= 0
                # Variants whose own columns are all left out are the same problem.
                is_bare = n_columns == n_common
                if is_bare and bare_predictors == n_predictors:
                    for j in range(size):
                        out[m * size + j] = out[(m - 1) * size + j]
                    status[i, k, m] = status[i, k, m - 1]
                    chosen_lambdas[i, k, m] = chosen_lambdas[i, k, m - 1]
                    continue
                bare_predictors = n_predictors if is_bare else -1
                copy_to_rows(work, n_columns, n_prepared)
                set_moments(work, n_columns, n_prepared, has_gram)
                if is_halted(work):
                    return 0, 0, 0, 0, 0.0, 0.0
                if work.keeps_covariances:
                    keep_covariances(work, n_columns, n_common, n_prepared == 0)
                n_prepared = n_common
                wide, exhaustive = n_targets < n_predictors, curves.size > 0
                best, simplest, known, handed_over, converged = cross_validate(
                    work, n_columns, n_targets, wide, lambdas, descent_only, exhaustive, similar
                )
                status[i, k, m] = OK if converged else NOT_CONVERGED
                similar = converged or descent_address != 0
                if not similar:
                    handovers += 1
                    continue
                chosen = simplest if one_se else best
                _write_coefficients(work, n_columns, chosen, at(out, m * size), size)
                if exhaustive:
                    _write_curves(work, known, n_targets, curves)
                lambda_min = work.exact_grid[best] * work.scale[0]
                lambda_1se = work.exact_grid[simplest] * work.scale[0]
                chosen_lambdas[i, k, m] = lambda_1se if one_se else lambda_min
                fitted += 1
                handovers += handed_over
    return 0, fitted, handovers, known, lambda_min, lambda_1se
