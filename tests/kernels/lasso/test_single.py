"""Single precision: close to the slow solver, and left to double precision where it is not."""

import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from unittest.mock import patch

import numpy as np
import pytest

from fastargo import CVLasso, InputError, cv_lasso, rolling_lasso
from fastargo_kernels.lasso import OK, TOO_FEW_ROWS, entry_points, fit_lagged
from fastargo_kernels.single import in_single_precision
from tests.kernels.lasso import slow
from tests.kernels.lasso.test_lagged import only, problem

SINGLE = {"precision": "single"}


def assert_near_slow(fit, X, y, weights, folds, lambdas=None):
    expected = slow.cross_validate(X, y, weights, folds, lambdas)
    chosen = expected.index["1se"]
    assert fit.lambda_1se == pytest.approx(expected.lambdas[chosen], rel=1e-5)
    np.testing.assert_allclose(fit.cv_mean[:30], expected.cv_mean[:30], rtol=1e-3)
    gap = fit.predict(X) - slow.predict(X, expected.coef[chosen])
    assert np.abs(gap).max() < 1e-4 * y.std()


def was_single(*window, **options):
    """Whether the fit differs from double precision's, as one that was left to it does not."""
    single, double = cv_lasso(*window, **options, **SINGLE), cv_lasso(*window, **options)
    assert double.coef.any()
    return not np.array_equal(single.coef, double.coef)


@pytest.mark.parametrize(
    "shape", [(40, 3), (40, 15), (40, 16), (56, 40), (30, 130), (400, 20), (20, 300), (30, 1023)]
)
def test_fits_are_near_the_slow_ones(shape):
    window = slow.window(1, *shape, decay=0.98)
    assert_near_slow(cv_lasso(*window, **SINGLE), *window)
    assert was_single(*window, rule="min")


def test_given_lambdas_come_back_with_all_their_digits():
    window, grid = slow.window(2), np.array([1e60, *np.geomspace(3, 1e-2, 20)])
    fit = cv_lasso(*window, grid, **SINGLE)
    assert_near_slow(fit, *window, grid)
    np.testing.assert_allclose(fit.lambdas, grid, rtol=1e-15)
    assert was_single(*window, grid)


@pytest.mark.parametrize(("mean", "scale"), [(1e9, 1), (0, 1e-30), (0, 1e30), (0, 1e200)])
def test_large_and_small_values_lose_nothing(mean, scale):
    X, y, *rest = slow.window(3)
    X, y = X / X.std(axis=0), y / y.std()
    expected = cv_lasso(X, y, *rest)
    moved = mean + scale * X, mean + scale * y, *rest
    fit = cv_lasso(*moved, **SINGLE)
    np.testing.assert_allclose(fit.coef, expected.coef, atol=1e-5)
    assert fit.lambda_1se == pytest.approx(scale * expected.lambda_1se, rel=1e-5)
    assert was_single(*moved)


@pytest.mark.parametrize(
    ("shape", "decay", "options"),
    [
        ((40, 12), 1, {"solver": "cd"}),
        ((40, 12), 1, {"l1_ratio": 0.5}),
        ((30, 1024), 1, {}),
        ((5001, 3), 1, {}),
        ((40, 12), 1, {"lambdas": np.geomspace(1, 1e-8, 50)}),
        ((300, 3), 0.9, {}),
    ],
    ids=["descent", "elastic net", "many columns", "many rows", "tiny penalties", "uneven weights"],
)
def test_what_single_precision_cannot_do_is_done_in_double(shape, decay, options):
    assert not was_single(*slow.window(1, *shape, decay), rule="min", **options)


@pytest.mark.parametrize("size", [1e6, 1e14])
def test_a_column_with_a_huge_outlier_is_left_to_double_precision(size):
    X, *rest = slow.window(3)
    X[7, 1] = size * X[:, 1].std()
    assert np.array_equal(cv_lasso(X, *rest, **SINGLE).cv_mean, cv_lasso(X, *rest).cv_mean)


def test_a_constant_target_gives_its_mean():
    fit = cv_lasso(slow.window(0)[0], np.full(40, 1e60), **SINGLE)
    assert (fit.intercept, fit.lambda_min, fit.coef.any()) == (1e60, 0, False)


def test_of_proportional_columns_the_first_takes_the_coefficient():
    for seed in range(10):
        X, y, *rest = slow.window(seed)
        fit = cv_lasso(np.hstack([X, 3 * X + 1]), y, *rest, **SINGLE)
        assert not fit.coef[12:].any()
        assert fit.lambda_1se == pytest.approx(cv_lasso(X, y, *rest).lambda_1se, rel=1e-5)


def test_ending_folds_early_nearly_always_finds_the_least_error_of_the_whole_curve():
    weights, folds, missed = 0.8 ** np.arange(56)[::-1], np.arange(56) % 10, 0
    for seed in range(400):
        counts = slow.epidemic(seed, 5, size=50.0)
        X = np.vstack([counts[:, 100 - lag : 156 - lag] for lag in range(1, 9)]).T
        fit = cv_lasso(X, counts[0, 100:156], weights, folds, **SINGLE)
        chosen = np.abs(fit.lambdas - fit.lambda_min).argmin()
        missed += fit.cv_mean[chosen] > 1.001 * fit.cv_mean.min()
    assert missed <= 2


def hard_problem(seed):
    """Sparse counts under steep weights, on which some fits fail in single precision."""
    return problem(seed, size=0.5, n_variants=6, weights=0.6 ** np.arange(40)[::-1])


def test_fits_that_fail_are_those_of_double_precision():
    redone = fitted = same_lambda = 0
    for seed in range(8):
        single, double = (fit_lagged(**hard_problem(seed), **options) for options in (SINGLE, {}))
        assert (single.status == OK).all()
        assert single.fitted == double.fitted
        assert (single.coef == double.coef).all(axis=3).sum() >= single.redone
        same_lambda += np.isclose(single.lambdas, double.lambdas, rtol=1e-3).sum()
        redone, fitted = redone + single.redone, fitted + single.status.size
    assert 0 < redone < fitted / 2
    assert same_lambda > 0.98 * fitted


def test_too_few_rows_are_reported_beside_fits_that_are_done_again():
    a = problem(weights=0.4 ** np.arange(40)[::-1])
    a["series"][1, 90:110] = np.nan
    fits = fit_lagged(**a, **SINGLE)
    assert fits.status[:, 0, 0].tolist() == [OK, TOO_FEW_ROWS, OK]
    assert fits.redone == fits.fitted == 6
    np.testing.assert_array_equal(fits.coef, fit_lagged(**a).coef)


@pytest.mark.parametrize("leftovers", [np.nan, -1e300, 1e-310, None])
@pytest.mark.parametrize("make", [problem, hard_problem])
def test_a_fit_depends_on_no_other_location_or_design_nor_on_old_memory(make, leftovers):
    for seed in range(4):
        a = make(seed) | SINGLE
        together = fit_lagged(**a).coef
        for i, k in np.ndindex(3, 3):
            if leftovers is None:
                entry_points._memory.scratch = np.empty(0)
            else:
                entry_points._memory.scratch.view(np.float32)[:] = np.float32(np.nan)
                entry_points._memory.scratch[seed % 2 :: 2] = leftovers
            alone = only(a, i, k)
            if "variants" in a:
                alone |= {"variants": a["variants"][[i]], "variant_lags": a["variant_lags"][[k]]}
            assert np.array_equal(fit_lagged(**alone).coef[0, 0], together[i, k])


def test_threads_share_nothing():
    problems = [hard_problem(seed) | SINGLE for seed in range(8)]
    with ThreadPoolExecutor(4) as pool:
        for a, fits in zip(problems, pool.map(lambda a: fit_lagged(**a), problems), strict=True):
            assert np.array_equal(fits.coef, fit_lagged(**a).coef)


def test_rolling_windows_and_the_estimator_make_the_fits_of_cv_lasso():
    X, y, *_ = slow.window(4, n_rows=50)
    fits = rolling_lasso(X, y, window=40, threads=2, **SINGLE)
    for t in range(40, 50):
        expected = cv_lasso(X[t - 40 : t], y[t - 40 : t], **SINGLE)
        assert np.array_equal(fits.coef[t], expected.coef)
    assert not np.array_equal(fits.coef[40:], rolling_lasso(X, y, window=40).coef[40:])
    pytest.importorskip("sklearn")
    assert np.array_equal(CVLasso(**SINGLE).fit(X[9:49], y[9:49]).coef_, expected.coef)


def test_an_unknown_precision_is_refused():
    with pytest.raises(InputError, match=r"There is no precision 'singel'.*single"):
        cv_lasso(*slow.window(0), precision="singel")


@np.errstate(all="ignore")  # Unused lanes hold old memory, which compiled code ignores.
def check_without_jit():
    window = slow.window(3, n_rows=14, n_columns=9, decay=0.9, n_folds=3)
    grid = np.geomspace(3, 1e-2, 20)
    assert_near_slow(cv_lasso(*window, grid, **SINGLE), *window, grid)
    assert was_single(*window, grid, rule="min")
    tableau, homotopy = (
        in_single_precision(f"fastargo_kernels.lasso.{name}") for name in ("tableau", "homotopy")
    )
    for safe_pivot, paths in ((1e-20, [3]), (2.0, [0, 1, 2, 3])):
        spy = patch.object(homotopy, "residual_covariances", wraps=homotopy.residual_covariances)
        with patch.object(homotopy, "_SAFE_PIVOT", safe_pivot), spy as checks:
            cv_lasso(*window, grid, rule="min", **SINGLE)
        assert [call.args[2] for call in checks.call_args_list] == paths
    with patch.object(tableau, "_NOISE", 0.9):  # `is_optimal` must notice missed columns.
        assert not was_single(*window, grid, rule="min")
    with patch.object(homotopy, "stack_capacity", lambda *_: 1):  # The homotopy breaks down.
        assert not was_single(*window, grid, rule="min")


def run_python(code, **environment):
    result = subprocess.run(
        [sys.executable, "-W", "error", "-c", code],
        env=os.environ | environment,
        cwd=Path(__file__).parents[3],
        capture_output=True,
        text=True,
        timeout=300,
    )
    assert result.returncode == 0, result.stderr


@pytest.mark.long
def test_a_fit_that_fails_its_check_is_done_again_without_the_jit():
    code = "from tests.kernels.lasso.test_single import check_without_jit; check_without_jit()"
    run_python(code, NUMBA_DISABLE_JIT="1")


@pytest.mark.long
def test_double_precision_makes_no_copy_of_the_kernel():
    run_python(
        "import sys, fastargo; from tests.kernels.lasso import slow\n"
        "fastargo.cv_lasso(*slow.window(0))\n"
        "assert not [name for name in sys.modules if name.endswith('_single')]"
    )


def test_three_rows_give_the_double_fit():
    rng = np.random.default_rng(0)
    for _ in range(10):
        X, y = rng.normal(size=(3, 30)), rng.normal(size=3)
        single, double = (cv_lasso(X, y, folds=3, precision=p) for p in ("single", "double"))
        np.testing.assert_array_equal(single.cv_mean, double.cv_mean)
