"""fit_lagged, compared with design matrices built in the test and fitted by the slow solver."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from fastargo_kernels.lasso import OK, TOO_FEW_ROWS, entry_points, fit_lagged, make_folds
from tests.kernels.lasso import slow

N = 40


def problem(seed=0, size=20.0, n_variants=0, **changes):
    """Three locations and three designs of ten columns."""
    series = slow.epidemic(seed, size=size)
    arguments = {
        "series": series,
        "targets": np.arange(3),
        "columns": np.array([[i] * 4 + [3, 3, 4, 5, 6, 7] for i in range(3)]),
        "lags": np.array(
            [[k, k + 1, k + 2, k + 3, 7, max(k, 7) + 7, 4, 5, 6, 9] for k in (1, 2, 8)]
        ),
        "usable": np.ones((3, 3, 10), bool),
        "end": 120,
        "weights": 0.9 ** np.arange(N)[::-1],
        "folds": make_folds(N, 10, seed),
        "min_rows": 30,
    }
    if n_variants:
        noise = np.random.default_rng(seed).gamma(8, size=(3, n_variants, series.shape[1]))
        arguments["variants"] = noise * series[:3, None]
        arguments["variant_lags"] = np.array([[0, 7, 14, 21], [7, 7, 14, 21], [8, 9, 14, 21]])
    return arguments | changes


def lagged(values, times):
    return np.array([values[t] if 0 <= t < len(values) else np.nan for t in times])


def assert_matches_slow(a, fits):
    times = np.arange(a["end"] - N + 1, a["end"] + 1)
    for i, k, m in np.ndindex(fits.status.shape):
        y = lagged(a["series"][a["targets"][i]], times)
        X = [
            lagged(a["series"][column], times - lag) if usable else np.full(N, np.nan)
            for column, lag, usable in zip(
                a["columns"][i], a["lags"][k], a["usable"][i, k], strict=True
            )
        ]
        if "variants" in a:
            X += [lagged(a["variants"][i, m], times - lag) for lag in a["variant_lags"][k]]
        rows = ~np.isnan(y)
        X = np.array(X).T[rows]
        kept = ~np.isnan(X).any(axis=0)
        X, y, coef = X[:, kept], y[rows], fits.coef[i, k, m]
        expected = slow.cross_validate(
            X, y, a["weights"][rows], a["folds"][rows], l1_ratio=a.get("l1_ratio", 1.0)
        )
        chosen = expected.coef[expected.index[a.get("rule", "1se")]]
        assert fits.status[i, k, m] == OK
        assert not coef[1:][~kept].any()
        np.testing.assert_allclose(
            coef[0] + X @ coef[1:][kept], slow.predict(X, chosen), rtol=0, atol=1e-6 * y.std()
        )


def only(a, i, k, m=None):
    """The same problem, for one location, design and variant."""
    a = a | {name: a[name][[i]] for name in ("targets", "columns")}
    a |= {"lags": a["lags"][[k]], "usable": a["usable"][[i]][:, [k]]}
    if m is not None:
        a |= {"variants": a["variants"][[i]][:, [m]], "variant_lags": a["variant_lags"][[k]]}
    return a


def test_folds_are_a_seeded_shuffle():
    folds = make_folds(56, 10, 1)
    assert np.bincount(folds).tolist() == [6] * 6 + [5] * 4
    assert np.array_equal(folds, make_folds(56, 10, 1))
    assert not np.array_equal(folds, make_folds(56, 10, 2))


@pytest.mark.parametrize("options", [{}, {"rule": "min", "solver": "cd"}, {"l1_ratio": 0.5}])
def test_matches_designs_built_by_hand(options):
    a = problem(**options)
    if options:
        a = only(a, 1, 2)
    fits = fit_lagged(**a)
    assert (fits.fitted, fits.handovers) == (fits.status.size, 0)
    assert_matches_slow(a, fits)


def test_variants_match_designs_built_by_hand():
    a = only(problem(n_variants=3, rule="min"), 0, 0, 0)
    a["variants"] = problem(n_variants=3)["variants"][:1]
    a["variants"][0, 1, 62] = np.nan  # Only the longest lag reads this day.
    fits = fit_lagged(**a)
    assert fits.coef.shape == (1, 1, 3, 15)
    assert fits.coef[..., 11].all()
    assert_matches_slow(a, fits)


def test_missing_targets_drop_rows_and_missing_predictors_drop_columns():
    a = problem(rule="min")
    a["series"][0, [119, 120]] = np.nan
    a["series"][4, 100] = np.nan
    a["usable"][:, :, 9] = False
    a["columns"][:, 9] = -1
    a = only(a, 0, 1)
    assert_matches_slow(a, fit_lagged(**a))


@pytest.mark.parametrize("end", [45, 163])
def test_times_outside_the_series_are_missing(end):
    a = only(problem(end=end, rule="min"), 0, 0)
    assert_matches_slow(a, fit_lagged(**a))


def test_too_few_rows_give_no_fit():
    a = problem()
    a["series"][0, 90:101] = np.nan
    a["series"][1, 90:100] = np.nan
    fits = fit_lagged(**a)
    assert fits.status[:, 0, 0].tolist() == [TOO_FEW_ROWS, OK, OK]
    assert np.isnan(fits.coef[0]).all()
    assert np.isfinite(fits.coef[1:]).all()
    assert fits.fitted == 6


def test_a_repeated_design_is_copied():
    a = problem(n_variants=2)
    a["lags"][1:] = a["lags"][0]
    a["variant_lags"][1] = a["variant_lags"][0]
    a["usable"][2, 1, 0] = False
    fits = fit_lagged(**a)
    assert fits.fitted == 2 * (2 + 2 + 3)
    assert np.array_equal(fits.coef[:2, 1], fits.coef[:2, 0])
    assert (fits.status == OK).all()


@pytest.mark.parametrize("solver", ["auto", "cd"])
@pytest.mark.parametrize("size", [20.0, 0.1])
def test_a_fit_is_the_same_alone_and_in_reused_memory(size, solver):
    a = problem(size=size, n_variants=4, rule="min", solver=solver)
    a["variants"][:, 1] = 0
    a["variants"][:, 2, 110] = 1e7
    together = fit_lagged(**a).coef
    for i, k, m in np.ndindex(together.shape[:3]):
        entry_points._memory.scratch[:] = np.nan
        assert np.array_equal(fit_lagged(**only(a, i, k, m)).coef[0, 0, 0], together[i, k, m])


def test_variants_fitted_together_equal_variants_fitted_separately():
    for seed in range(8):
        a = problem(seed, n_variants=25, rule=["min", "1se"][seed % 2])
        together = fit_lagged(**a).coef
        for m in range(25):
            alone = fit_lagged(**a | {"variants": a["variants"][:, [m]]}).coef
            assert np.array_equal(alone[:, :, 0], together[:, :, m])


@pytest.mark.parametrize("shared_columns", [5, 6, 10])  # With 5 and 6, some cross a vector's end.
def test_odd_variants_leave_no_trace_in_the_next(shared_columns):
    a = only(problem(n_variants=9, rule="min"), 0, 0, 0)
    a["usable"][..., shared_columns:] = False
    a["variants"] = variants = problem(n_variants=9)["variants"][:1]
    variants[0, 1:3] = np.nan  # No column of their own: the second is a copy of the first.
    variants[0, 3] = 2.0
    variants[0, 5, 62] = np.nan
    variants[0, 7, 95] = 1e6  # Fragile in the folds that hold the spike out.
    together = fit_lagged(**a)
    assert together.fitted == 8
    for m in range(9):
        alone = fit_lagged(**a | {"variants": variants[:, [m]]}).coef
        assert np.array_equal(alone[:, :, 0], together.coef[:, :, m])
    assert_matches_slow(a, together)


def test_threads_give_the_same_fits():
    problems = [problem(seed) for seed in range(12)]
    with ThreadPoolExecutor(3) as pool:
        threaded = list(pool.map(lambda a: fit_lagged(**a).coef, problems))
    for a, coef in zip(problems, threaded, strict=True):
        assert np.array_equal(fit_lagged(**a).coef, coef)


def test_later_values_change_nothing():
    a = problem(n_variants=2, rule="min")
    before = fit_lagged(**a).coef
    a["series"][:, 121:] = a["variants"][..., 121:] = 1e9
    assert np.array_equal(fit_lagged(**a).coef, before)


@pytest.mark.parametrize(
    "change",
    [
        {"targets": np.array([0, 1, 99])},
        {"columns": np.full((3, 10), -1)},
        {"usable": np.ones((3, 2, 10), bool)},
        {"folds": np.arange(N - 1)},
        {"variants": np.ones((3, 2, 5)), "variant_lags": np.ones((3, 4), int)},
    ],
)
def test_arguments_that_would_read_outside_an_array_are_refused(change):
    with pytest.raises(ValueError, match=r"series|shapes|variants"):
        fit_lagged(**problem(**change))
