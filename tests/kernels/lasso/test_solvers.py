"""Both solvers, compared with the slow solver on ordinary and on degenerate windows."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn.linear_model import ElasticNet

from fastargo.api.lasso import cv_lasso
from fastargo_kernels.lasso import OK, entry_points, fit_lagged, make_folds
from tests.kernels.lasso import slow

both_solvers = pytest.mark.parametrize("solver", ["auto", "cd"])
seeds = st.integers(0, 2**32)


def assert_matches_slow(X, y, weights, folds, solver, **options):
    expected = slow.cross_validate(X, y, weights, folds, **options)
    for rule, index in expected.index.items():
        fit = cv_lasso(X, y, weights, folds, rule=rule, solver=solver, **options)
        assert getattr(fit, f"lambda_{rule}") == pytest.approx(expected.lambdas[index], rel=1e-8)
        fitted = slow.predict(X, expected.coef[index])
        np.testing.assert_allclose(fit.intercept + X @ fit.coef, fitted, 0, 1e-6 * y.std())
    np.testing.assert_allclose(fit.lambdas, expected.lambdas, rtol=1e-8)
    np.testing.assert_allclose(fit.cv_mean, expected.cv_mean, rtol=1e-5)
    np.testing.assert_allclose(fit.cv_se, expected.cv_se, rtol=1e-5)


@both_solvers
@pytest.mark.parametrize(
    "shape",
    [
        (40, 12, 1.0, 5),
        (56, 40, 0.8, 10),
        (20, 70, 1.0, 4),
        (12, 1, 1.0, 12),
        (8, 90, 1.0, 4),
        (90, 7, 0.95, 2),
    ],
)
def test_matches_the_slow_solver(shape, solver):
    assert_matches_slow(*slow.window(1, *shape), solver)


def test_one_column_is_soft_thresholded():
    # x has mean 0 and sd 2, and its covariance with y is 6: β = (6 − 2λ) / 4.
    x, y = np.array([[-2.0], [2], [-2], [2]]), np.array([1.0, 7, 3, 9])
    fit = cv_lasso(x, y, folds=[0, 0, 1, 1], lambdas=[1.0])
    assert (fit.intercept, *fit.coef) == pytest.approx((5, 1))
    # Each fold's mean is 2 off, and its slope 1 where the truth is 1.5: errors of 1 and 3.
    assert (*fit.cv_mean, *fit.cv_se) == pytest.approx((5, 4 / np.sqrt(3)))


@both_solvers
def test_a_given_grid_is_kept_whole_and_zero_is_least_squares(solver):
    X, y, weights, folds = slow.window(2)
    grid = [*np.geomspace(50, 1e-7, 130), 0]
    assert_matches_slow(X, y, weights, folds, solver, lambdas=grid)
    fit = cv_lasso(X, y, lambdas=[0], solver=solver)
    exact = np.linalg.lstsq(np.c_[np.ones(len(y)), X], y)[0]
    np.testing.assert_allclose([fit.intercept, *fit.coef], exact, rtol=1e-7)


@pytest.mark.parametrize("l1_ratio", [0.0, 0.3, 0.9])
def test_elastic_net_matches_the_slow_solver(l1_ratio):
    assert_matches_slow(*slow.window(3, 25, 30, 0.9), "auto", l1_ratio=l1_ratio)


def test_elastic_net_matches_scikit_learn_on_scaled_y():
    X, y, weights, folds = slow.window(4, decay=0.95)
    X[:, 5] = X[:, 0]
    fit = cv_lasso(X, y, weights, folds, rule="min", l1_ratio=0.4)
    w, Z, centred, _, scale = slow.moments(X, y, weights)
    y_sd = np.sqrt(w @ centred**2)
    peer = ElasticNet(fit.lambda_min / y_sd, l1_ratio=0.4, tol=1e-14, max_iter=100_000)
    peer.fit(Z, y / y_sd, sample_weight=w)
    np.testing.assert_allclose(fit.coef * scale / y_sd, peer.coef_, atol=1e-7)
    assert fit.coef[5] == pytest.approx(fit.coef[0])
    assert fit.coef[0] != 0


def spoil(kind, X, y, folds):
    """Make the window degenerate, in place, in the way that `kind` names."""
    held = folds == folds[-1]
    match kind:
        case "equal columns":
            X[:, 4:7] = X[:, [0]]
        case "columns equal but in one fold":
            X[:, 4] = X[:, 0] + X[:, 0].std() * held
        case "dependent columns":
            X[:, 4], X[:, 5] = X[:, 0] + X[:, 1], -3 * X[:, 2]
        case "constant column":
            X[:, 1] = 0.1
        case "column constant but in one fold":
            X[~held, 0] = 0.1
        case "columns nonzero in one row":
            X[:, 4:] *= np.arange(len(y))[:, None] == np.array([39, 39, 38, 20, 0, 1, 7, 30])
        case "y constant but in one fold":
            y[~held] = 0.3
        case "y nonzero in one row":
            y[:-1] = 0
        case "spike in a column":
            X[-1, 0] = 1e7 * X[:, 0].std()
        case "values near a million":
            X += 1e6
            y += 1e6


@both_solvers
@pytest.mark.parametrize("decay", [1.0, 0.8])
@pytest.mark.parametrize(
    "kind",
    [
        "equal columns",
        "columns equal but in one fold",
        "dependent columns",
        "constant column",
        "column constant but in one fold",
        "columns nonzero in one row",
        "y constant but in one fold",
        "y nonzero in one row",
        "spike in a column",
        "values near a million",
    ],
)
def test_degenerate_windows_match_the_slow_solver(kind, decay, solver):
    X, y, weights, folds = slow.window(5, decay=decay)
    spoil(kind, X, y, folds)
    assert_matches_slow(X, y, weights, folds, solver)


@both_solvers
def test_the_first_of_equal_columns_takes_the_coefficient(solver):
    X, y, weights, folds = slow.window(6)
    alone = cv_lasso(X, y, weights, folds, rule="min", solver=solver)
    thrice = cv_lasso(np.c_[X, X, -7 * X], y, weights, folds, rule="min", solver=solver)
    np.testing.assert_allclose(thrice.coef[:12], alone.coef, rtol=1e-6)
    assert alone.coef.any()
    assert not thrice.coef[12:].any()


@both_solvers
@pytest.mark.parametrize("gap", [1e-4, 1e-6, 1e-8, 1e-10, 1e-13])
def test_almost_equal_columns_give_an_optimal_fit(gap, solver):
    X, y, weights, folds = slow.window(7, decay=0.9)
    X = np.c_[X, X * (1 + gap * np.random.default_rng(0).normal(size=X.shape))]
    fit = cv_lasso(X, y, weights, folds, rule="min", solver=solver)
    assert slow.violation(X, y, weights, fit.lambda_min, fit.intercept, fit.coef) < 1e-8


@both_solvers
@pytest.mark.parametrize("value", [0.0, 0.1, 1e6])
def test_a_constant_y_gives_its_value(value, solver):
    X, _, weights, folds = slow.window(8, decay=0.8)
    fit = cv_lasso(X, np.full(len(X), value), weights, folds, solver=solver)
    assert (fit.intercept, fit.coef.any()) == (value, False)
    assert (fit.lambdas.tolist(), fit.cv_mean.tolist()) == ([0], [0])


@pytest.mark.parametrize("n_columns", [0, 3])
def test_without_a_varying_column_the_fit_is_the_mean(n_columns):
    _, y, weights, folds = slow.window(8, decay=0.8)
    fit = cv_lasso(np.ones((len(y), n_columns)), y, weights, folds)
    assert fit.intercept == pytest.approx(np.average(y, weights=weights))
    assert fit.coef.tolist() == [0] * n_columns


def test_rows_of_no_weight_have_no_effect():
    X, y, weights, folds = slow.window(9)
    weights[folds == 0] = weights[:3] = 0
    X[weights == 0] *= 100
    assert_matches_slow(X, y, weights, folds, "auto")


@both_solvers
def test_weights_may_span_many_orders_of_magnitude(solver):
    assert_matches_slow(*slow.window(10, 700, 6, 0.8), solver)


@given(seeds, st.integers(4, 60), st.integers(1, 70), st.sampled_from([1.0, 0.8]), st.booleans())
def test_fits_are_optimal_and_the_solvers_agree(seed, n_rows, n_columns, decay, rounded):
    X, y, weights, folds = slow.window(seed, n_rows, n_columns, decay)
    if rounded:
        X = np.round(X / X.std(axis=0) / 3)
    fits = [cv_lasso(X, y, weights, folds, rule="min", solver=s) for s in ("auto", "cd")]
    for fit in fits:
        assert slow.violation(X, y, weights, fit.lambda_min, fit.intercept, fit.coef) < 1e-8
    np.testing.assert_allclose(fits[0].lambdas, fits[1].lambdas, rtol=1e-12)
    if not rounded:  # With ties, held-out predictions need not be unique.
        np.testing.assert_allclose(fits[0].cv_mean, fits[1].cv_mean, rtol=1e-5)


@given(seeds, st.integers(-100, 100), st.integers(-100, 100))
def test_units_and_the_order_of_rows_do_not_matter(seed, x_power, y_power):
    X, y, weights, folds = slow.window(seed, decay=0.9)
    order = np.random.default_rng(seed).permutation(len(y))
    x_unit, y_unit = 10.0**x_power, 10.0**y_power
    plain = cv_lasso(X, y, weights, folds)
    moved = cv_lasso(
        X[order] * x_unit, y[order] * y_unit, weights[order] * x_unit, 9 - folds[order]
    )
    np.testing.assert_allclose(moved.coef * x_unit / y_unit, plain.coef, rtol=1e-7)


@pytest.mark.parametrize("size", [50.0, 1.0, 0.03])
def test_ending_folds_early_chooses_what_the_whole_curve_does(size):
    weights, folds = 0.8 ** np.arange(56)[::-1], make_folds(56, 10, 0)
    for seed in range(300):
        counts = slow.epidemic(seed, 5, size=size)
        X = np.vstack([counts[:, 100 - lag : 156 - lag] for lag in range(1, 9)]).T
        fit = cv_lasso(X, counts[0, 100:156], weights, folds)
        least = fit.cv_mean.argmin()
        simplest = np.argmax(fit.cv_mean <= fit.cv_mean[least] + fit.cv_se[least])
        assert (fit.lambda_min, fit.lambda_1se) == (fit.lambdas[least], fit.lambdas[simplest])
        assert (
            slow.violation(X, counts[0, 100:156], weights, fit.lambda_1se, fit.intercept, fit.coef)
            < 1e-8
        )


def fit_sparse_counts(decay, **options):
    series = slow.epidemic(0, 40, size=0.05)
    columns = np.repeat((np.arange(40)[:, None] + np.arange(5)) % 40, 8, axis=1)
    lags = np.tile(np.arange(8), 5) + np.arange(1, 11)[:, None]
    window = 150, decay ** np.arange(56)[::-1], make_folds(56, 10, 0)
    usable = np.ones((40, 10, 40), bool)
    return fit_lagged(series, np.arange(40), columns, lags, usable, *window, min_rows=42, **options)


def test_weights_beyond_double_precision_end_in_finite_fits():
    # With weights down to 1e-22, a few folds need coefficients of a million standard deviations.
    fits = fit_sparse_counts(0.4)
    assert np.isfinite(fits.coef).all()
    assert (fits.status != OK).sum() <= fits.handovers <= 4


@pytest.mark.parametrize("precision", ["double", "single"])
def test_the_handover_that_loads_descent_gives_the_fits_of_any_later_one(monkeypatch, precision):
    monkeypatch.setattr(entry_points, "_descent_address", 0)
    first, later = (fit_sparse_counts(0.4, precision=precision) for _ in range(2))
    assert first.handovers > 0
    assert entry_points._descent_address
    np.testing.assert_equal(tuple(first), tuple(later))


@pytest.mark.parametrize("decay", [0.8, 0.6])
def test_sparse_counts_need_no_descent(monkeypatch, decay):
    monkeypatch.setattr(entry_points, "_descent_address", 0)
    fits = fit_sparse_counts(decay)
    assert not entry_points._descent_address
    assert (fits.status == OK).all()
    assert (fits.fitted, fits.handovers) == (400, 0)
