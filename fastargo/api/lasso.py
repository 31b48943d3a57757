"""The cross-validated LASSO, for one design matrix."""

import math
import warnings
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property, lru_cache, partial
from numbers import Integral, Real
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from fastargo.support.errors import InputError, TooLargeError, described, suggest
from fastargo_kernels import Floats, Ints
from fastargo_kernels.lasso import NOT_CONVERGED, TOO_FEW_ROWS, WindowFit, fit_window, make_folds

_RULES, _SOLVERS = ("1se", "min"), ("auto", "cd")
_MOST_GB = 16
_UNCONVERGED = (
    "The LASSO did not converge at some λ, so the result is approximate. "
    "Look for columns that are almost, but not exactly, the same."
)


@dataclass(frozen=True, eq=False)
class LassoFit:
    """The result of `cv_lasso`.

    `coef` and `intercept` belong to the λ that `rule` chose, and are on the scale of the input.
    Choosing λ rarely needs the whole grid, so `lambdas`, `cv_mean` and `cv_se` are computed only
    when first read.
    """

    coef: Floats
    intercept: float
    lambda_min: float
    lambda_1se: float
    converged: bool
    _refit: Callable[[bool], WindowFit] = field(repr=False)

    @cached_property
    def _curves(self) -> Floats:
        fit = self._refit(True)
        if fit.status == NOT_CONVERGED and self.converged:
            warnings.warn(_UNCONVERGED, RuntimeWarning, stacklevel=4)
        return fit.curves

    @property
    def lambdas(self) -> Floats:
        """The grid, from the largest λ down."""
        return self._curves[0, :]

    @property
    def cv_mean(self) -> Floats:
        """The weighted mean of the held-out squared errors, for each λ."""
        return self._curves[1, :]

    @property
    def cv_se(self) -> Floats:
        """The standard error of `cv_mean`."""
        return self._curves[2, :]


def cv_lasso(
    X: ArrayLike,
    y: ArrayLike,
    weights: ArrayLike | None = None,
    folds: ArrayLike | None = None,
    lambdas: ArrayLike | None = None,
    rule: Literal["1se", "min"] = "1se",
    solver: Literal["auto", "cd"] = "auto",
    *,
    l1_ratio: float = 1.0,
    seed: int = 0,
) -> LassoFit:
    """Fit a LASSO with an intercept on standardised columns, choosing λ by cross-validation.

    Args:
        X: The predictors, n rows by p columns.
        y: The n responses.
        weights: A weight for each row, none negative. By default they are equal.
        folds: An integer fold label for each row. By default, ten random folds.
        lambdas: The penalties to try. By default, glmnet's grid of up to 100.
        rule: "min" takes the λ with the least cross-validated error. "1se" takes the largest λ
            whose error is within one standard error of that.
        solver: "auto" follows the exact LASSO path. "cd" uses coordinate descent alone.
        l1_ratio: Below 1, fit glmnet's elastic net with this value as its `alpha`.
        seed: The seed of the default folds.

    Example:
        >>> import numpy as np
        >>> import fastargo
        >>> X = np.random.default_rng(0).normal(size=(100, 4))
        >>> fit = fastargo.cv_lasso(X, 5 + 2 * X[:, 0] - X[:, 3])
        >>> np.flatnonzero(fit.coef).tolist(), round(fit.intercept)
        ([0, 3], 5)
    """
    for name, value, choices in (("rule", rule, _RULES), ("solver", solver, _SOLVERS)):
        if value not in choices:
            raise InputError(f"There is no {name} {value!r}. {suggest(str(value), choices)}")
    if not isinstance(l1_ratio, float | Real) or not 0 <= l1_ratio <= 1:
        raise InputError(f"l1_ratio must be a number from 0 to 1, not {l1_ratio!r}.")
    series = _series(X, y)
    n_rows = series.shape[1]
    grid = None if lambdas is None else _grid(lambdas)
    settings = _weights(weights, n_rows), _folds(folds, n_rows, seed), grid
    refit = partial(fit_window, series, *settings, rule, solver, float(l1_ratio))
    try:
        coef, status, lambda_min, lambda_1se, _ = refit(False, _MOST_GB * 1e9)
    except MemoryError as error:
        raise TooLargeError(
            f"A fit on {n_rows:,} rows and {len(series) - 1:,} columns is too large for memory "
            f"({described(error)}; the limit is {_MOST_GB} GB). Use fewer columns, rows or folds"
            + (", or l1_ratio=1." if l1_ratio < 1 else ".")
        ) from None
    if status == TOO_FEW_ROWS:
        raise InputError("Cross-validation needs rows of positive weight in at least two folds.")
    if status == NOT_CONVERGED:
        warnings.warn(_UNCONVERGED, RuntimeWarning, stacklevel=2)
    return LassoFit(coef[1:], coef.item(0), lambda_min, lambda_1se, status != NOT_CONVERGED, refit)


def _numbers(name: str, values: ArrayLike) -> Floats:
    try:
        array = np.asarray(values)
        if array.dtype.kind in "biufO":
            return array.astype(np.float64, copy=False)
    except (TypeError, ValueError):
        pass
    raise InputError(f"{name} must be a rectangular array of real numbers.")


def _finite_and_not_negative(values: Floats) -> bool:
    # On short arrays, argmin takes a fraction of the time of min.
    return bool(values[values.argmin()] >= 0 and values[values.argmax()] < math.inf)


def _one_per_row(name: str, shape: tuple[int, ...], n_rows: int) -> None:
    if shape != (n_rows,):
        raise InputError(
            f"{name} needs one value for each of X's {n_rows} rows, not shape {shape}."
        )


def _series(X: ArrayLike, y: ArrayLike) -> Floats:
    """The kernel's input, [1 + p, n]: a copy of y in the first row, then each column of X."""
    X, y = _numbers("X", X), _numbers("y", y)
    if X.ndim != 2:
        raise InputError(f"X must have rows and columns, not shape {X.shape}. Reshape it.")
    _one_per_row("y", y.shape, len(X))
    if len(X) < 2:
        raise InputError(f"Cross-validation needs at least two rows, and X has {len(X)}.")
    series = np.empty((1 + X.shape[1], len(X)))
    series[0], series[1:] = y, X.T
    if np.count_nonzero(np.isfinite(series)) < series.size:
        column, row = np.argwhere(~np.isfinite(series))[0]
        cell = f"X[{row}, {column - 1}]" if column else f"y[{row}]"
        raise InputError(f"{cell} is {series[column, row]}. Drop that row, or fill the value in.")
    return series


def _weights(weights: ArrayLike | None, n_rows: int) -> Floats:
    if weights is None:
        return np.ones(n_rows)
    weights = _numbers("weights", weights).copy()
    _one_per_row("weights", weights.shape, n_rows)
    if not _finite_and_not_negative(weights):
        raise InputError("weights must be finite, and none may be negative.")
    return weights


@lru_cache(maxsize=16)
def _default_folds(n_rows: int, seed: int) -> Ints:
    return make_folds(n_rows, 10, seed)


def _folds(folds: ArrayLike | None, n_rows: int, seed: int) -> Ints:
    if folds is None:
        if not isinstance(seed, int | Integral) or seed < 0:
            raise InputError(f"seed must be a whole number, 0 or more, not {seed!r}.")
        return _default_folds(n_rows, seed)
    if not (isinstance(folds, np.ndarray) and folds.dtype.kind in "iu"):
        numbers = _numbers("folds", folds)
        if not (np.isfinite(numbers) & (numbers == np.trunc(numbers))).all():
            raise InputError("folds must be whole numbers: a label for each row.")
        folds = np.unique(np.asarray(folds), return_inverse=True)[1].reshape(numbers.shape)
    _one_per_row("folds", folds.shape, n_rows)
    return folds.astype(np.int64)


def _grid(lambdas: ArrayLike) -> Floats:
    grid = np.atleast_1d(_numbers("lambdas", lambdas))
    if grid.ndim != 1 or not len(grid) or not _finite_and_not_negative(grid):
        raise InputError("lambdas must be a list of one or more finite numbers, none negative.")
    return np.sort(grid)[::-1].copy()
