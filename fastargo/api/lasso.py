"""The cross-validated LASSO, for one design matrix."""

import math
import threading
import warnings
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property, partial

import numpy as np
from numpy.typing import ArrayLike

from fastargo.api.arrays import (
    Labels,
    last_axis_labels,
    real_array,
    require_finite,
    require_one_per_row,
    require_same_labels,
)
from fastargo.api.lasso_running import (
    MOST_BYTES,
    UNCONVERGED,
    fit_rescaled,
    run_on_threads,
    too_large,
)
from fastargo.api.lasso_settings import (
    Folds,
    LassoSettings,
    Precision,
    Rows,
    Rule,
    Solver,
    checked_settings,
)
from fastargo.support.errors import InputError
from fastargo_kernels import Floats
from fastargo_kernels.lasso import NOT_CONVERGED, TOO_FEW_ROWS, WindowFit, fit_window, mark_extremes

_NO_MARKS = np.empty(0, np.bool_)
_FILL_IN = "Drop that row, or fill the value in."
_OUT_OF_RANGE = "too large or too small for floating-point numbers. Rescale"
# A fit of fewer operations ends within a moment, so it is not worth a thread.
_LONG_WORK = 1e9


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
    _columns: Labels = field(default=None, repr=False)

    def predict(self, X: ArrayLike) -> Floats:
        """A prediction for each row of X [row, column], or one number for a single row [column].

        If the fit was made on a frame, another frame must have its columns, in the same order.
        """
        require_same_labels([("the fitted X", self._columns), ("X", last_axis_labels(X))])
        return linear_predictions(X, self.intercept, self.coef)

    @cached_property
    def _curves(self) -> Floats:
        fit = self._refit(True)
        if fit.status == NOT_CONVERGED and self.converged:
            warnings.warn(UNCONVERGED, RuntimeWarning, stacklevel=5)
        return fit.curves

    def _curve(self, index: int) -> Floats:
        if np.isnan(curve := self._curves[index, :]).any():
            raise InputError(f"The values along the grid are {_OUT_OF_RANGE} y.")
        return curve

    @property
    def lambdas(self) -> Floats:
        """The grid, from the largest λ down."""
        return self._curve(0)

    @property
    def cv_mean(self) -> Floats:
        """The weighted mean of the held-out squared errors, for each λ."""
        return self._curve(1)

    @property
    def cv_se(self) -> Floats:
        """The standard error of `cv_mean`."""
        return self._curve(2)


def cv_lasso(
    X: ArrayLike,
    y: ArrayLike,
    weights: ArrayLike | None = None,
    folds: Folds | None = None,
    lambdas: ArrayLike | None = None,
    rule: Rule = "1se",
    solver: Solver = "auto",
    *,
    l1_ratio: float = 1.0,
    seed: int = 0,
    precision: Precision = "double",
) -> LassoFit:
    """Fit a LASSO with an intercept on standardised columns, choosing λ by cross-validation.

    Args:
        X: The predictors, n rows by p columns.
        y: The n responses.
        weights: A weight for each row, none negative. By default they are equal.
        folds: A number of random folds, by default ten. Or an integer label for each row, or a
            scikit-learn splitter that holds out each row once, or a list of its splits.
        lambdas: The penalties to try. By default, glmnet's grid of up to 100.
        rule: "min" takes the λ with the least cross-validated error. "1se" takes the largest λ
            whose error is within one standard error of that.
        solver: "auto" follows the exact LASSO path. "cd" uses coordinate descent alone.
        l1_ratio: Below 1, fit glmnet's elastic net with this value as its `alpha`.
        seed: The seed of the random folds.
        precision: "single" is faster, but now and then chooses another λ. Coordinate descent, and
            so the elastic net, is always "double".

    Example:
        >>> import numpy as np
        >>> import fastargo
        >>> X = np.random.default_rng(0).normal(size=(100, 4))
        >>> fit = fastargo.cv_lasso(X, 5 + 2 * X[:, 0] - X[:, 3])
        >>> np.flatnonzero(fit.coef).tolist(), round(fit.intercept)
        ([0, 3], 5)
        >>> fit.predict([[1, 0, 0, 0], [0, 0, 0, 1]]).round().tolist()
        [7.0, 4.0]
    """
    rows = Rows("X", real_array("X", X), targets := real_array("y", y))
    series = _series(rows.X, targets)
    if not (ordinary := mark_extremes(series, _NO_MARKS) == 0):
        require_finite("y", targets, _FILL_IN)
        require_finite("X", rows.X, _FILL_IN)
    settings = checked_settings(
        rows, weights, folds, lambdas, rule, solver, l1_ratio, seed, precision
    )
    refit = partial(_fit, series, settings, ordinary)
    coef, status, lambda_min, lambda_1se, _ = refit(False)
    if status == TOO_FEW_ROWS:
        raise InputError(
            "Cross-validation needs rows of positive weight in at least two folds. "
            "Use more folds, or set fewer weights to zero."
        )
    if not math.isfinite(lambda_min - lambda_1se) or (not ordinary and np.isnan(coef).any()):
        raise InputError(f"The coefficients or λ are {_OUT_OF_RANGE} X, y or lambdas.")
    if not (converged := status != NOT_CONVERGED):
        warnings.warn(UNCONVERGED, RuntimeWarning, stacklevel=2)
    columns = last_axis_labels(X)
    return LassoFit(coef[1:], coef.item(0), lambda_min, lambda_1se, converged, refit, columns)


def linear_predictions(X: ArrayLike, intercept: float, coef: Floats) -> Floats:
    X = real_array("X", X)
    if X.shape[-1:] != coef.shape:
        raise InputError(
            f"X must be [row, column] with the {len(coef)} columns that were fitted, "
            f"not shape {X.shape}."
        )
    require_finite("X", X, _FILL_IN)
    with np.errstate(all="ignore"):
        predictions = intercept + X @ coef
    if not np.isfinite(predictions).all():
        raise InputError(f"A prediction is {_OUT_OF_RANGE} X or y.")
    return predictions


def _series(X: Floats, y: Floats) -> Floats:
    """The kernel's input, [1 + p, n]: a copy of y in the first row, then each column of X."""
    if X.ndim != 2:
        raise InputError(f"X must have rows and columns, not shape {X.shape}. Reshape it.")
    require_one_per_row("y", y.shape, len(X), "X")
    if len(X) < 2:
        raise InputError(f"Cross-validation needs at least two rows, and X has {len(X)}.")
    series = np.empty((1 + X.shape[1], len(X)))
    series[0], series[1:] = y, X.T
    return series


def _is_long(n_columns: int, settings: LassoSettings) -> bool:
    """By a rough count of the operations in each fold."""
    weights, folds, lambdas, _, solver, l1_ratio, _ = settings
    n_rows = len(weights)
    most_nonzero = n_rows if l1_ratio == 1 and n_rows < n_columns else n_columns
    work: float = n_rows * (n_columns + 10) * (most_nonzero + 10)
    if lambdas is not None:
        work *= max(1, len(lambdas) / 100)
    if solver == "cd" or l1_ratio < 1:
        # Descent usually takes 40 times as long, but far longer where it does not converge.
        work *= 400
    # Counting the folds would slow a small fit, which has at most one for each row.
    return work * n_rows > _LONG_WORK and work * len(set(folds.tolist())) > _LONG_WORK


def _fit(series: Floats, settings: LassoSettings, ordinary: bool, curves: bool) -> WindowFit:
    def fit(halt: Floats | None) -> WindowFit:
        if ordinary:
            return fit_window(series, *settings, curves, MOST_BYTES, halt)
        return fit_rescaled(series, settings, curves, halt)

    try:
        is_long = _is_long(len(series) - 1, settings)
        if is_long and threading.current_thread() is threading.main_thread():  # For Ctrl-C.
            return run_on_threads([fit], settings, threads=1)[0]
        return fit(None)
    except MemoryError as error:
        raise too_large(error, settings, len(series) - 1) from None
