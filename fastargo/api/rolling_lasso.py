"""The cross-validated LASSO, for every window of one series or of many."""

import math
import warnings
from dataclasses import dataclass
from functools import partial
from numbers import Real

import numpy as np
from numpy.typing import ArrayLike

from fastargo.api.arrays import last_axis_labels, real_array, require_same_labels, whole_number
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
from fastargo.support.cores import usable_cores
from fastargo.support.errors import InputError, counted
from fastargo_kernels import Bools, Floats, Ints
from fastargo_kernels.lasso import NOT_CONVERGED, fit_rolling, mark_extremes

_LEAST_SHARE_OF_ROWS = 0.75  # As in a study.
_CHUNKS_PER_THREAD, _LARGEST_CHUNK = 32, 256
_FAINT_WEIGHT = 1e-200  # If no heavier row is complete, the kernel's sums of weights underflow.


@dataclass(frozen=True, eq=False)
class RollingFits:
    """The result of `rolling_lasso`. With many series, each array has a leading axis for them.

    Attributes:
        predictions: [time]. NaN where a row has no fit, or lacks a predictor.
        coef: [time, column], on the scale of the input. NaN where a row has no fit.
        intercept: [time].
        lambdas: [time]: the λ that `rule` chose.
        rows: [time]: how many complete rows the fit had, or 0 where there is no fit.
    """

    predictions: Floats
    coef: Floats
    intercept: Floats
    lambdas: Floats
    rows: Ints


def rolling_lasso(
    X: ArrayLike,
    y: ArrayLike,
    window: int = 104,
    gap: int = 0,
    decay: float = 1.0,
    *,
    weights: ArrayLike | None = None,
    folds: Folds | None = None,
    lambdas: ArrayLike | None = None,
    rule: Rule = "1se",
    solver: Solver = "auto",
    l1_ratio: float = 1.0,
    seed: int = 0,
    precision: Precision = "double",
    threads: int | None = None,
) -> RollingFits:
    """Predict each row of a series by `cv_lasso` on the rows before it.

    Row t is fitted on the `window` rows that end at t − 1 − gap, and is NaN until there are that
    many. Its prediction never depends on its own target, or on any later row:

        rows = slice(t - gap - window, t - gap)
        cv_lasso(X[rows], y[rows], weights=decay ** np.arange(window)[::-1]).predict(X[t])

    A row with a missing or infinite value is left out of the windows, and the other rows keep their
    weights and folds. A window with under three quarters of its rows gives NaN.

    Args:
        X: The predictors, [time, column] or [series, time, column], oldest first.
        y: The targets, [time] or [series, time]. Those not yet known are NaN.
        window: How many rows each fit has.
        gap: How many rows before row t are skipped, because their targets come too late for it.
        decay: A row that is k steps older than its window's newest weighs decay ** k.
        weights: A further factor for each position in the window, oldest first.
        folds: As in `cv_lasso`, by position in the window. All windows have the same folds.
        lambdas: As in `cv_lasso`, as are `rule`, `solver`, `l1_ratio`, `seed` and `precision`.
        threads: By default, one for each core. The results do not depend on it.

    Example:
        >>> import numpy as np
        >>> import fastargo
        >>> X = np.random.default_rng(0).normal(size=(53, 4))
        >>> y = 5 + 2 * X[:, 0]
        >>> X[-1, 0], y[-1] = 1.0, np.nan
        >>> fits = fastargo.rolling_lasso(X, y, window=52)
        >>> fits.predictions[-2:].round().tolist()
        [nan, 7.0]
    """
    window, gap = whole_number("window", window, 2), whole_number("gap", gap, 0)
    threads = usable_cores() if threads is None else whole_number("threads", threads, 1)
    if not isinstance(decay, float | Real) or not 0 < decay <= 1:
        raise InputError(f"decay must be a number above 0 and at most 1, not {decay!r}.")
    # A splitter sees no data, so that the folds cannot depend on later rows.
    positions = Rows("the window", np.zeros((window, 1)), None)
    settings = checked_settings(
        positions, weights, folds, lambdas, rule, solver, l1_ratio, seed, precision
    )
    with np.errstate(under="ignore"):
        decayed = settings.weights * float(decay) ** np.arange(window)[::-1]
    settings = settings._replace(weights=decayed)
    if len(np.unique(settings.folds[decayed > 0])) < 2:
        raise InputError("Cross-validation needs rows of positive weight in at least two folds.")

    series, shape = _series(X, y)
    windows = _Windows(series, settings, gap)
    due = np.flatnonzero(windows.rows)
    size = min(max(len(due) // (threads * _CHUNKS_PER_THREAD), 1), _LARGEST_CHUNK)
    jobs = (partial(windows.fit, due[first : first + size]) for first in range(0, len(due), size))
    try:
        run_on_threads(jobs, settings, threads)
    except MemoryError as error:
        raise too_large(error, settings, series.shape[1] - 1) from None
    for text in windows.doubts():
        warnings.warn(text, RuntimeWarning, stacklevel=2)
    return RollingFits(
        windows.predictions.reshape(shape),
        windows.coef.reshape(*shape, series.shape[1] - 1),
        windows.intercept.reshape(shape),
        windows.lambdas.reshape(shape),
        windows.rows.reshape(shape),
    )


def _series(X: ArrayLike, y: ArrayLike) -> tuple[Floats, tuple[int, ...]]:
    """The one copy of the data, [series, 1 + column, time] with y first, and the shape of y."""
    if isinstance(X, list | tuple):
        require_same_labels([(f"X[{i}]", last_axis_labels(part)) for i, part in enumerate(X)])
    X, y = real_array("X", X), real_array("y", y)
    if X.ndim not in (2, 3) or y.shape != X.shape[:-1]:
        raise InputError(
            "X must be [time, column] with y [time], or [series, time, column] with y "
            f"[series, time]. Their shapes are {X.shape} and {y.shape}."
        )
    series = np.empty((len(X) if X.ndim == 3 else 1, 1 + X.shape[-1], X.shape[-2]))
    series[:, 0], series[:, 1:] = y, X.swapaxes(-1, -2)
    return series, y.shape


class _Windows:
    """The window of each row, and its results. These arrays are [series, time]."""

    def __init__(self, series: Floats, settings: LassoSettings, gap: int) -> None:
        self._series, self._settings, self._gap = series, settings, gap
        self._window = window = len(settings.weights)
        complete = np.asarray(np.isfinite(series).all(axis=1))
        self._has_infinity = self._count(np.asarray(np.isinf(series).any(axis=1))) > 0
        extreme = np.zeros_like(complete)
        for values, marks in zip(series, extreme, strict=True):
            mark_extremes(values, marks)
        self._needs_rescaling = self._count(complete & extreme) > 0
        series[:, 0][~complete] = np.nan  # The kernel leaves out the rows that have no target.
        self.rows = self._count(complete)
        if settings.weights[settings.weights > 0].min() < _FAINT_WEIGHT:
            self._needs_rescaling |= self.rows < window
        self.rows[self.rows < max(2, math.ceil(_LEAST_SHARE_OF_ROWS * window))] = 0
        self.predictions, self.intercept, self.lambdas = np.full((3, *complete.shape), np.nan)
        self.coef = np.full((*complete.shape, series.shape[1] - 1), np.nan)
        self._unconverged, self._failed = np.zeros((2, *complete.shape), np.bool_)

    def _count(self, marked: Bools) -> Ints:
        """How many of each window's rows are marked. 0 until there is a whole window."""
        before = np.cumsum(np.pad(marked, ((0, 0), (1, 0))), axis=1)
        counts = np.zeros(marked.shape, np.int64)
        later = counts[:, self._window + self._gap :]
        later[:] = (before[:, self._window :] - before[:, : -self._window])[:, : later.shape[1]]
        return counts

    def fit(self, cells: Ints, halt: Floats) -> None:
        """Fit and predict some rows, given as flat indices. Threads write to different rows."""
        which, times = np.divmod(cells, self.rows.shape[1])
        coef, status, lambdas = self._solve(which, times, halt)
        failed = ~np.isfinite(coef).all(axis=1) | ~np.isfinite(lambdas)
        coef[failed] = lambdas[failed] = np.nan
        with np.errstate(all="ignore"):
            # Unlike a matrix product, this sums a row in the same order in a chunk of any size.
            terms = np.multiply(self._series[which, 1:, times], coef[:, 1:], order="C")
            predictions = coef[:, 0] + terms.sum(axis=1)
        at = which, times
        self.predictions[at] = np.where(np.isfinite(predictions), predictions, np.nan)
        self.intercept[at], self.coef[at], self.lambdas[at] = coef[:, 0], coef[:, 1:], lambdas
        self._unconverged[at], self._failed[at] = status == NOT_CONVERGED, failed
        self.rows[which[failed], times[failed]] = 0

    def _solve(self, which: Ints, times: Ints, halt: Floats) -> tuple[Floats, Ints, Floats]:
        series, settings, stops = self._series, self._settings, times - self._gap
        coef = np.empty((len(times), series.shape[1]))
        status, lambdas = np.empty(len(times), np.int64), np.empty(len(times))
        plain = ~self._needs_rescaling[which, times]
        coef[plain], status[plain], lambdas[plain] = fit_rolling(
            series, which[plain], stops[plain] - 1, *settings, MOST_BYTES, halt
        )
        for i in np.flatnonzero(~plain):
            values = series[which[i], :, stops[i] - self._window : stops[i]]
            kept = ~np.isnan(values[0])
            own = settings._replace(weights=settings.weights[kept], folds=settings.folds[kept])
            fit = fit_rescaled(values[:, kept], own, False, halt)
            coef[i], status[i] = fit.coef, fit.status
            lambdas[i] = fit.lambda_1se if settings.rule == "1se" else fit.lambda_min
            if halt[0]:
                break
        return coef, status, lambdas

    def doubts(self) -> list[str]:
        """Warnings, not errors: a fault in a later row must not cost the earlier predictions."""
        never_fitted = ~(self.rows.any(axis=1) | self._failed.any(axis=1))
        has_windows = self.rows.shape[1] > self._window + self._gap
        found = [
            (self._has_infinity, "Rows with an infinite value were left out, like missing ones."),
            (self._unconverged, UNCONVERGED),
            (
                self._failed,
                "There is no fit where the complete rows lie in one fold, or where a result is "
                "too large or too small for floating-point numbers.",
            ),
        ]
        texts = [
            f"In {counted(int(marked.sum()), 'window')}: {text}"
            for marked, text in found
            if marked.any()
        ]
        if has_windows and never_fitted.any():
            texts.append(
                f"{never_fitted.sum():,} of {len(never_fitted):,} series got no fit, because no "
                "window has enough complete rows. Look for a column that is mostly missing."
            )
        return texts
