"""`rolling_lasso` is a loop over `cv_lasso`, and never looks ahead."""

import tracemalloc
import warnings

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.model_selection import KFold

from fastargo import InputError, cv_lasso, rolling_lasso
from fastargo_kernels.lasso import make_folds
from tests.kernels.lasso import slow

pytestmark = pytest.mark.filterwarnings("error")
X, Y, _, _ = slow.window(0, 70, 9)
WINDOW = 24


def tables(fits):
    return fits.predictions, fits.coef, fits.intercept, fits.lambdas, fits.rows


def assert_is_the_loop(X, y, gap=0, decay=1.0, weights=1.0, **settings):
    given = {} if np.isscalar(weights) else {"weights": weights}
    fits = rolling_lasso(X, y, WINDOW, gap, decay, **given, **settings)
    weights = weights * decay ** np.arange(WINDOW)[::-1]
    for t in range(len(y)):
        rows = np.arange(t - gap - WINDOW, t - gap)
        kept = np.isfinite(X[rows]).all(1) & np.isfinite(y[rows]) if rows[0] >= 0 else rows > t
        if kept.sum() < 18:
            assert all(np.isnan(table[t]).all() for table in tables(fits)[:-1])
            assert fits.rows[t] == 0
            continue
        own = settings if kept.all() else settings | {"folds": make_folds(WINDOW, 10, 0)[kept]}
        fit = cv_lasso(X[rows[kept]], y[rows[kept]], weights[kept], **own)
        lam = fit.lambda_min if settings.get("rule") == "min" else fit.lambda_1se
        prediction = fit.predict(X[t]) if np.isfinite(X[t]).all() else np.nan
        expected = prediction, fit.coef, fit.intercept, lam, kept.sum()
        for table, value in zip(tables(fits), expected, strict=True):
            assert_allclose(table[t], value, rtol=1e-11)
    assert np.count_nonzero(np.nan_to_num(fits.coef)) > 10


@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"gap": 3, "decay": 0.9},
        {"rule": "min", "seed": 4},
        {"folds": 3, "lambdas": [0.01, 1, 0.1]},
        {"folds": np.arange(WINDOW) // 5, "solver": "cd"},
        {"folds": KFold(4), "l1_ratio": 0.5},
        {"weights": np.arange(WINDOW) % 4 * 1e307, "decay": 0.95},
    ],
)
def test_it_equals_a_loop(settings):
    assert_is_the_loop(X, Y, **settings)


def test_it_equals_the_slow_solver():
    weights, folds = 0.9 ** np.arange(WINDOW)[::-1], make_folds(WINDOW, 10, 0)
    fit = slow.cross_validate(X[24:48], Y[24:48], weights, folds)
    expected = slow.predict(X[50], fit.coef[fit.index["1se"]])
    assert rolling_lasso(X, Y, WINDOW, 2, 0.9).predictions[50] == pytest.approx(expected)


def test_incomplete_rows_are_left_out():
    holed, y = X.copy(), Y.copy()
    holed[:3, 4] = holed[30, 0] = y[27] = y[40:46] = y[-3:] = np.nan
    assert_is_the_loop(holed, y, gap=1, decay=0.9)
    hidden = np.ma.array(np.nan_to_num(holed, nan=1e9), mask=np.isnan(holed))
    assert_array_equal(rolling_lasso(hidden, y, WINDOW).coef, rolling_lasso(holed, y, WINDOW).coef)
    assert np.isfinite(y).sum() == 60  # The caller's arrays are as they were.
    y[27] = -np.inf
    with pytest.warns(RuntimeWarning, match="In 24 windows: Rows with an infinite value"):
        assert_is_the_loop(holed, y)


@pytest.mark.parametrize("unit", [1e-304, 1e304])
def test_windows_of_extreme_values_are_rescaled(unit):
    plain, scaled = rolling_lasso(X, Y, WINDOW), rolling_lasso(X * unit, Y * unit, WINDOW)
    assert_allclose(scaled.predictions / unit, plain.predictions, rtol=1e-9)
    assert_allclose(scaled.lambdas / unit, plain.lambdas, rtol=1e-9)


def test_faint_weights_count_when_the_heavy_rows_are_missing():
    weights, y = np.append(np.full(WINDOW - 1, 1e-320), 1), np.append(Y[:23], [np.nan] * 2)
    fit = cv_lasso(X[:23], Y[:23], folds=make_folds(WINDOW, 10, 0)[:23])
    assert_allclose(rolling_lasso(X[:25], y, WINDOW, weights=weights).coef[24], fit.coef)


@pytest.mark.parametrize("gap", [0, 2])
@pytest.mark.parametrize("poison", [0.0, 1e6, np.nan, np.inf, -1.7e308, 1e-320])
def test_no_row_depends_on_its_target_or_a_later_row(gap, poison):
    clean = rolling_lasso(X, Y, WINDOW, gap)
    for t in (WINDOW + gap, 45, 68):
        later_x, later_y = X.copy(), Y.copy()
        later_x[t + 1 :: 2] = later_x[t - gap : t] = later_y[t - gap :] = poison
        with warnings.catch_warnings(action="ignore"):
            poisoned = rolling_lasso(later_x, later_y, WINDOW, gap)
        cut = rolling_lasso(X[: t + 1], Y[: t + 1], WINDOW, gap)
        assert np.isfinite(clean.predictions[t])
        for whole, changed, short in zip(*map(tables, (clean, poisoned, cut)), strict=True):
            assert_array_equal(changed[t], whole[t])
            assert_array_equal(changed[: t - gap], whole[: t - gap])
            assert_array_equal(short, whole[: t + 1])


@pytest.mark.parametrize("threads", [1, 2, 7])
def test_no_digit_depends_on_the_threads_or_the_other_series(threads):
    many_x, many_y = map(np.stack, zip(*(slow.window(s, 70, 9)[:2] for s in range(5)), strict=True))
    many_y[1, 30], many_x[2, 40, 0] = np.nan, 1e-200
    together = rolling_lasso(many_x, many_y, WINDOW, threads=threads)
    for s in range(5):
        alone = rolling_lasso(many_x[s], many_y[s], WINDOW, threads=1)
        for whole, own in zip(tables(together), tables(alone), strict=True):
            assert_array_equal(whole[s], own)


@pytest.mark.parametrize("length", [0, 5, WINDOW])
def test_a_short_series_has_no_fit_yet(length):
    fits = rolling_lasso(X[:length], Y[:length], WINDOW)
    assert fits.coef.shape == (length, 9)
    assert np.isnan(fits.predictions).all()


def test_windows_that_cannot_be_fitted_get_a_warning():
    with pytest.warns(RuntimeWarning, match="1 of 1 series got no fit"):
        rolling_lasso(np.column_stack([X, Y * np.nan]), Y, WINDOW)
    with pytest.warns(RuntimeWarning, match="In 46 windows: There is no fit"):
        fits = rolling_lasso(X * 1e200, Y * 1e-200, WINDOW, lambdas=[1e-203])
    assert np.isnan(fits.predictions).all()


def test_memory_does_not_grow_with_the_window():
    long_x, long_y, _, _ = slow.window(1, 3000, 10)
    rolling_lasso(X, Y, WINDOW)  # Compiling is not counted.
    tracemalloc.start()
    try:
        rolling_lasso(long_x, long_y, 300, lambdas=[1.0], threads=1)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 8 * long_x.nbytes  # A copy of each window would take 270 times.


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"X": X[:, 0]}, r"\[time, column\].*\(70,\)"),
        ({"X": X[None]}, r"\[series, time\]"),
        ({"y": Y[1:]}, r"\(69,\)"),
        ({"window": 1}, "window must be a whole number, 2 or more"),
        ({"window": 24.5}, "whole number"),
        ({"gap": -1}, "gap must be a whole number, 0 or more"),
        ({"decay": 0}, "above 0"),
        ({"decay": np.nan}, "at most 1"),
        ({"threads": 0}, "threads"),
        ({"weights": np.ones(70)}, "the window's 24 rows"),
        ({"folds": np.arange(70)}, "the window's 24 rows"),
        ({"folds": np.zeros(24)}, "two folds"),
        ({"rule": "least"}, "no rule"),
    ],
)
def test_bad_input_is_explained(change, message):
    with pytest.raises(InputError, match=message):
        rolling_lasso(**{"X": X, "y": Y, "window": WINDOW} | change)
