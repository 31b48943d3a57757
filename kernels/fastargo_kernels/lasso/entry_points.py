"""The functions that Python calls. They prepare the arguments and the memory for `fit_batch`."""

import math
import threading
from functools import cache, lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from fastargo_kernels.arrays import Bools, Floats, Ints, contiguous
from fastargo_kernels.lasso.batch import NOT_CONVERGED, UNFITTED, fit_batch
from fastargo_kernels.lasso.cross_validation import GRID_SIZE
from fastargo_kernels.lasso.descent_kernel import load_descent
from fastargo_kernels.single import in_single_precision
from fastargo_kernels.vectors import aligned_zeros

_NO_VARIANTS, _NO_CURVES, _DEFAULT_GRID = np.empty((0, 1, 0)), np.empty((3, 0)), np.empty(0)
_NEVER_HALT = np.zeros(1)
_UNREAD_LAMBDA = np.empty((1, 1, 1))  # Any thread may write to it.
_ONE_UNFITTED = np.full((1, 1, 1), UNFITTED, np.uint8)
# A thread keeps up to this many floats between calls: new memory would cost more than a fit.
_MOST_KEPT = 1 << 23
# A larger window is fitted in double precision. The number of a column takes up the last bits of a
# λ (tags.py), and the rounding error of a sum grows with the rows.
_MOST_SINGLE_COLUMNS, _MOST_SINGLE_ROWS = 1024, 5000
_LEAST_SINGLE_ROWS = 8  # With fewer, a fold's columns tie, and rounding would choose among them.


class LaggedFits(NamedTuple):
    """The result of `fit_lagged`."""

    coef: Floats  # [location, design, variant, 1 + P + E], the intercept first
    status: NDArray[np.uint8]  # [location, design, variant]
    lambdas: Floats  # [location, design, variant]: the λ that the rule chose
    fitted: int  # the number of cross-validated fits computed
    handovers: int  # the number of fits in which coordinate descent took over from the homotopy
    redone: int  # the number of fits that single precision left to double precision


class WindowFit(NamedTuple):
    """The result of `fit_window`."""

    coef: Floats  # [1 + P], the intercept first
    status: int
    lambda_min: float
    lambda_1se: float
    curves: Floats  # [3, λ]: the grid, the mean error and its standard error, if asked for


class RollingWindows(NamedTuple):
    """The result of `fit_rolling`. A window with too few rows has NaN."""

    coef: Floats  # [window, 1 + P], the intercept first
    status: NDArray[np.uint8]  # [window]
    lambdas: Floats  # [window]: the λ that the rule chose


class _Memory(threading.local):
    """Each thread's scratch array, which is reused from one call to the next."""

    scratch = np.empty(0)


_memory = _Memory()
_descent_address = 0  # Until this process first needs coordinate descent.


# The counts `fitted`, `handovers` and `redone` of `LaggedFits`, and the last three results of
# `fit_batch`. A named tuple would add a hundredth to a small fit.
_Tally = tuple[int, int, int, int, float, float]


@cache
def _fit_batch_in_single() -> Any:
    return in_single_precision(fit_batch.__module__).fit_batch


def suits_single(
    precision: str, solver: str, l1_ratio: float, n_rows: int, n_columns: int = 0
) -> bool:
    """Whether fits are first tried in single precision. `n_columns` counts y too."""
    return (
        precision == "single"
        and not (solver == "cd" or l1_ratio < 1)
        and _LEAST_SINGLE_ROWS <= n_rows <= _MOST_SINGLE_ROWS
        and n_columns <= _MOST_SINGLE_COLUMNS
    )


def _run(single: bool, descends: bool, most_bytes: float, arguments: tuple[Any, ...]) -> _Tally:
    """Call `fit_batch` until every fit is made. The last of its `arguments` here is `status`.

    If `single`, double precision makes only the fits that fail in single. Coordinate descent is
    loaded once a fit needs it: at the start if it `descends`, or after a handover.
    """
    global _descent_address
    in_single, status = 0, arguments[-1]
    if single:
        tally = _call(_fit_batch_in_single(), arguments, 0, most_bytes)
        in_single, failures = tally[:2]
        if not failures:
            return tally
        status[status == NOT_CONVERGED] = UNFITTED
    if descends and not _descent_address:
        _descent_address = load_descent()
    address = _descent_address
    fitted, handovers, _, known, lambda_min, lambda_1se = _call(
        fit_batch, arguments, address, most_bytes
    )
    if handovers and not address:
        _descent_address = load_descent()
        status[:] = UNFITTED  # All of them, since a variant's fit guides the next one's.
        return _run(single, descends, most_bytes, arguments)
    return in_single + fitted, handovers, fitted if single else 0, known, lambda_min, lambda_1se


def _call(kernel: Any, arguments: tuple[Any, ...], descent: int, most_bytes: float) -> _Tally:
    """Call a kernel, with a larger scratch array each time that it asks for more memory."""
    scratch, fitted, handovers = _memory.scratch, 0, 0
    while True:
        size, more, handed_over, known, lambda_min, lambda_1se = kernel(
            *arguments, descent, scratch
        )
        fitted, handovers = fitted + more, handovers + handed_over
        if not size:
            return fitted, handovers, 0, known, lambda_min, lambda_1se
        if 8 * size > most_bytes:
            raise MemoryError(f"it needs {8e-9 * size:,.0f} GB")
        scratch = aligned_zeros(size)
        if len(scratch) <= _MOST_KEPT:
            _memory.scratch = scratch


def make_folds(n_rows: int, n_folds: int, seed: int) -> Ints:
    """A fold label for each row: 0 … n_folds − 1 repeated, and then shuffled with `seed`."""
    return np.random.default_rng(seed).permutation(np.arange(n_rows, dtype=np.int64) % n_folds)


def fit_lagged(
    series: Floats,
    targets: Ints,
    columns: Ints,
    lags: Ints,
    usable: Bools,
    end: int,
    weights: Floats,
    folds: Ints,
    *,
    min_rows: int,
    rule: str = "1se",
    solver: str = "auto",
    l1_ratio: float = 1.0,
    precision: str = "double",
    variants: Floats | None = None,
    variant_lags: Ints | None = None,
) -> LaggedFits:
    """Cross-validated fits for L locations, D designs and M variants, on one window of time.

    With weights w that sum to 1, and s_j the standard deviation of column j, a LASSO fit minimises

        ½ Σ w_t (y_t − b − x_t·β)² + λ Σ s_j |β_j|

    `series` [S, T] has NaN for a missing value, and times outside it count as missing. The window
    is the n times t up to `end`, with `weights` [n] and fold labels `folds` [n]. A design is one
    choice of lags, and a variant is one version of E extra columns, such as an imputation.

        y of location i         series[targets[i], t]
        column j in design k    series[columns[i, j], t − lags[k, j]], if usable[i, k, j]
        column e of variant m   variants[i, m, t − variant_lags[k, e]]

    `targets` is [L], `columns` [L, P], `lags` [D, P], `usable` [L, D, P], `variants` [L, M, T] and
    `variant_lags` [D, E]. `rule`, `solver`, `l1_ratio` and `precision` are those of `cv_lasso`.

    Rows whose y is missing are dropped, and then columns with a missing value. If fewer than
    `min_rows` rows or fewer than two folds are left, the coefficients are NaN.
    """
    series, usable = contiguous(series), contiguous(usable, np.bool_)
    targets, columns, lags, folds = (
        contiguous(a, np.int64) for a in (targets, columns, lags, folds)
    )
    (n_designs, n_shared), n_locations = lags.shape, len(targets)
    if variants is None or variant_lags is None:
        variants, variant_lags = np.empty((n_locations, 1, 0)), np.empty((n_designs, 0), np.int64)
    elif (len(variants), variants.shape[2]) != (n_locations, series.shape[1]):
        raise ValueError("variants must be [location, variant, time]")
    # The kernel does not check its indices, so they are checked here.
    if (
        columns.shape != (n_locations, n_shared)
        or usable.shape != (n_locations, n_designs, n_shared)
        or (len(variant_lags), len(folds)) != (n_designs, len(weights))
    ):
        raise ValueError("the shapes of the arguments do not agree")
    named = np.concatenate((targets, columns[usable.any(axis=1)]))
    if len(named) and not 0 <= named.min() <= named.max() < len(series):
        raise ValueError("a target or a usable column names no series")
    shape = n_locations, n_designs, variants.shape[1]
    coef = np.full((*shape, 1 + n_shared + variant_lags.shape[1]), np.nan)
    status, chosen = np.full(shape, UNFITTED, np.uint8), np.full(shape, np.nan)
    descends = solver == "cd" or l1_ratio < 1
    arguments = (
        *(series, targets, columns, lags, usable),
        *(contiguous(variants), contiguous(variant_lags, np.int64)),
        np.full(n_locations, end, np.int64),
        *(contiguous(weights), folds, folds.argsort(kind="stable")),
        *(_DEFAULT_GRID, int(min_rows), float(l1_ratio), descends),
        *(rule == "1se", coef, _NO_CURVES, chosen, _NEVER_HALT, status),
    )
    single = suits_single(precision, solver, l1_ratio, len(weights), coef.shape[3])
    return LaggedFits(coef, status, chosen, *_run(single, descends, math.inf, arguments)[:3])


def _unlagged_design(targets: Ints, n_columns: int, ends: Ints) -> tuple[Any, ...]:
    """`fit_batch`'s arguments `targets` to `ends`, to fit each target on the series after it."""
    return (
        targets,
        targets[:, None] + np.arange(1, n_columns + 1, dtype=np.int64),
        np.zeros((1, n_columns), np.int64),
        np.ones((len(targets), 1, n_columns), np.bool_),
        _NO_VARIANTS,
        np.empty((1, 0), np.int64),
        ends,
    )


@lru_cache(maxsize=16)
def _whole_series_design(shape: tuple[int, ...]) -> tuple[Any, ...]:
    n_series, length = shape
    return _unlagged_design(np.zeros(1, np.int64), n_series - 1, np.full(1, length - 1, np.int64))


def fit_window(
    series: Floats,
    weights: Floats,
    folds: Ints,
    lambdas: Floats | None,
    rule: str,
    solver: str,
    l1_ratio: float,
    precision: str,
    curves: bool,
    most_bytes: float = math.inf,
    halt: Floats | None = None,
) -> WindowFit:
    """One cross-validated fit of series[0] on the other rows of `series` [1 + P, n].

    The objective is that of `fit_lagged`, and `weights` and `folds` are [n]. `lambdas` is a
    descending grid, or None for the default. `curves` asks for the error at every grid value.
    A fit that needs more than `most_bytes` of scratch memory raises MemoryError before it starts.
    `halt` is that of `fit_batch`.
    """
    coef, status = np.empty((1, 1, 1, len(series))), _ONE_UNFITTED.copy()
    grid = _DEFAULT_GRID if lambdas is None else lambdas
    table = np.empty((3, len(grid) or GRID_SIZE)) if curves else _NO_CURVES
    descends = solver == "cd" or l1_ratio < 1
    arguments = (
        series,
        *_whole_series_design(series.shape),
        *(weights, folds, folds.argsort(kind="stable"), grid, 0, l1_ratio, descends, rule == "1se"),
        *(coef, table, _UNREAD_LAMBDA, _NEVER_HALT if halt is None else halt, status),
    )
    single = suits_single(precision, solver, l1_ratio, len(weights), len(series))
    _, _, _, known, lambda_min, lambda_1se = _run(single, descends, most_bytes, arguments)
    table = table[:, :known] if curves else table
    return WindowFit(coef.ravel(), status.item(), lambda_min, lambda_1se, table)


def fit_rolling(
    series: Floats,
    which: Ints,
    ends: Ints,
    weights: Floats,
    folds: Ints,
    lambdas: Floats | None,
    rule: str,
    solver: str,
    l1_ratio: float,
    precision: str,
    most_bytes: float,
    halt: Floats,
) -> RollingWindows:
    """`fit_window` on L windows of `series` [S, 1 + P, T], which are read where they lie.

    Window i is the n times up to `ends[i]` of series[which[i]], without those whose y is missing.
    """
    n_series, size, length = series.shape
    if len(which) != len(ends) or not ((which >= 0) & (which < n_series)).all():
        raise ValueError("each window needs a series and an end")
    coef, chosen = np.full((len(ends), 1, 1, size), np.nan), np.full((len(ends), 1, 1), np.nan)
    status = np.full((len(ends), 1, 1), UNFITTED, np.uint8)
    descends = solver == "cd" or l1_ratio < 1
    arguments = (
        contiguous(series).reshape(n_series * size, length),
        *_unlagged_design(contiguous(which, np.int64) * size, size - 1, contiguous(ends, np.int64)),
        *(weights, folds, folds.argsort(kind="stable")),
        *(_DEFAULT_GRID if lambdas is None else lambdas, 0, l1_ratio),
        *(descends, rule == "1se", coef, _NO_CURVES, chosen, halt, status),
    )
    single = suits_single(precision, solver, l1_ratio, len(weights), size)
    _run(single, descends, most_bytes, arguments)
    return RollingWindows(coef[:, 0, 0], status[:, 0, 0], chosen[:, 0, 0])
