"""Tall and wide matrices, where memory must grow with the input and not with its square."""

import tracemalloc

import numpy as np
import pytest

from fastargo.api.lasso import cv_lasso
from fastargo.support.errors import InputError
from fastargo_kernels.lasso import entry_points, fit_lagged
from tests.kernels.lasso import slow
from tests.kernels.lasso.test_solvers import assert_matches_slow, both_solvers, spoil


@both_solvers
@pytest.mark.parametrize("shape", [(128, 9, 1.0, 2), (129, 9, 0.98, 2), (403, 20, 0.99, 3)])
def test_folds_too_large_to_carry_match_the_slow_solver(shape, solver):
    assert_matches_slow(*slow.window(1, *shape), solver)


@pytest.mark.parametrize("l1_ratio", [1.0, 0.5])
def test_large_folds_with_a_fragile_column_in_reused_memory(l1_ratio):
    X, y, weights, folds = slow.window(2, 211, 9, 0.99, 3)
    spoil("equal columns", X, y, folds)
    X[folds == 0, 1] *= 1e4
    first = cv_lasso(X, y, weights, folds, l1_ratio=l1_ratio).cv_se
    entry_points._memory.scratch[:] = np.nan
    assert np.array_equal(cv_lasso(X, y, weights, folds, l1_ratio=l1_ratio).cv_se, first)
    assert_matches_slow(np.delete(X, [4, 5, 6], 1), y, weights, folds, "auto", l1_ratio=l1_ratio)


def test_variants_with_large_folds_share_work_exactly_and_stay_on_the_exact_path():
    X, y, weights, folds = slow.window(3, 210, 9, 0.99, 3)
    design = np.array([0]), np.arange(1, 10)[None], np.zeros((1, 9), int), np.ones((1, 1, 9), bool)
    arguments = np.vstack([y, X.T]), *design, 209, weights, folds
    options = {"min_rows": 5, "rule": "min", "variant_lags": np.zeros((1, 1), int)}
    variants = np.random.default_rng(0).normal(size=(1, 4, 210))
    together = fit_lagged(*arguments, variants=variants, **options)
    alone = fit_lagged(*arguments, variants=variants[:, 3:], **options)
    assert np.array_equal(together.coef[:, :, 3:], alone.coef)
    assert together.handovers == 0


def test_descent_reaches_a_tiny_penalty_in_one_jump_on_a_wide_matrix():
    rng = np.random.default_rng(0)
    X, y = rng.normal(size=(30, 3000)), rng.normal(size=30)
    fit = cv_lasso(X, y, lambdas=[1e-5], solver="cd")
    assert slow.violation(X, y, np.ones(30), 1e-5, fit.intercept, fit.coef) < 1e-9


@pytest.mark.parametrize("shape", [(20_000, 10), (20, 5000)])
def test_memory_grows_with_the_input(shape):
    X, y, _, _ = slow.window(0, *shape)
    cv_lasso(X[:20, :3], y[:20])  # Compiling is not counted.
    tracemalloc.start()
    try:
        fit = cv_lasso(X, y, rule="min")
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 100e6
    assert slow.violation(X, y, np.ones(len(y)), fit.lambda_min, fit.intercept, fit.coef) < 1e-7


def test_a_fit_past_the_memory_limit_is_refused():
    with pytest.raises(InputError, match=r"needs 2\d GB; the limit is 16 GB"):
        cv_lasso(np.eye(1000), np.arange(1000), folds=1000)
