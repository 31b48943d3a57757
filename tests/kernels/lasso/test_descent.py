"""Coordinate descent on wide data: its screen, its system for the rows, and its memory."""

import tracemalloc

import numpy as np
import pytest

from fastargo.api.lasso import cv_lasso
from fastargo_kernels.lasso import entry_points
from tests.kernels.lasso import slow
from tests.kernels.lasso.test_solvers import assert_matches_slow


def violation(X, y, weights, lam, l1_ratio, coef):
    """How far an elastic net's solution is from optimal, in standard deviations of y."""
    w, Z, centred, _, scale = slow.moments(X, y, weights)
    beta, y_sd, l1 = coef * scale, np.sqrt(w @ centred**2), lam * l1_ratio
    pull = Z.T @ (w * (centred - Z @ beta)) - lam * (1 - l1_ratio) * beta / y_sd
    return np.where(beta == 0, abs(pull) - l1, abs(pull - l1 * np.sign(beta))).max() / y_sd


@pytest.mark.parametrize("l1_ratio", [0.0, 0.001, 0.1, 0.9])
def test_more_nonzero_columns_than_rows_match_the_slow_solver(l1_ratio):
    window = slow.window(4, n_rows=12, n_columns=70, decay=0.95, n_folds=3)
    assert_matches_slow(*window, "cd", l1_ratio=l1_ratio)


@pytest.mark.parametrize("l1_ratio", [0.0, 0.001, 0.5, 1 - 1e-9, 1.0])
@pytest.mark.parametrize("lam", [0.3, 1e-3, 1e-7])
@pytest.mark.parametrize("shape", [(25, 400), (60, 59), (60, 61), (200, 90)])
def test_one_jump_to_any_penalty_is_optimal(shape, lam, l1_ratio):
    X, y, weights, folds = slow.window(5, *shape, decay=0.97, n_folds=2)
    X[:, 5:8] = X[:, [0]]
    fit = cv_lasso(X, y, weights, folds, [lam], solver="cd", l1_ratio=l1_ratio)
    assert fit.converged
    # Penalties rise by 1e-9 of themselves from the first column to the last.
    assert violation(X, y, weights, lam, l1_ratio, fit.coef) < 1e-11 + 1e-9 * lam / y.std()


def test_a_column_that_the_strong_rule_discards_still_enters():
    X, y, weights, folds = slow.window(0, n_rows=20, n_columns=18, n_folds=2)
    grid = slow.default_grid(X, y, weights, 1.0)
    w, Z, *_ = slow.moments(X, y, weights)
    path = slow.path(X, y, weights, grid)
    covariances = abs(Z.T @ (w[:, None] * (y[:, None] - slow.predict(X, path)))).T
    discarded = covariances[:-1] < (2 * grid[1:] - grid[:-1])[:, None]
    assert (discarded & (path[1:, 1:] != 0)).any()
    assert_matches_slow(X, y, weights, folds, "cd")


@pytest.mark.parametrize("shape", [(12, 70), (70, 12)])
def test_what_memory_held_before_changes_no_digit(shape):
    window = slow.window(6, *shape)
    entry_points._memory.scratch = np.empty(0)
    first = cv_lasso(*window, l1_ratio=0.05).cv_mean
    entry_points._memory.scratch[:] = np.nan
    assert np.array_equal(cv_lasso(*window, l1_ratio=0.05).cv_mean, first)


def test_an_elastic_nets_memory_is_a_few_times_its_input():
    X, y, weights, folds = slow.window(0, 40, 20_000, n_folds=2)
    cv_lasso(X[:, :3], y)  # Compiling is not counted.
    tracemalloc.start()
    try:
        fit = cv_lasso(X, y, weights, folds, [1.0], l1_ratio=0.0)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 10 * X.nbytes
    assert violation(X, y, weights, 1.0, 0.0, fit.coef) < 1e-11
