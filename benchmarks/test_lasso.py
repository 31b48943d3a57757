"""Cross-validated LASSO fits: on simulated windows, and against other libraries on real ones.

A round on real windows fits each window once, on one core. `extra_info` gives the CPU time of a
fit, and its accuracy at the λ of least error against converged glmnet. The other libraries run at
their default tolerances. adelie needs an older NumPy, so ADELIE_PYTHON may name another interpreter
for it.
"""

import json
import os
import shutil
import subprocess
import sys
import time
from functools import partial
from pathlib import Path
from timeit import timeit

import numpy as np
import pytest

from benchmarks.lasso_peers import read_window
from fastargo import cv_lasso, rolling_lasso
from fastargo_kernels.lasso import OK, fit_lagged, make_folds

HERE = Path(__file__).parent
LIBRARIES = {
    "glmnet": ["Rscript", HERE / "lasso_glmnet.R"],
    "LassoCV": [sys.executable, HERE / "lasso_peers.py", "LassoCV"],
    "LassoLarsCV": [sys.executable, HERE / "lasso_peers.py", "LassoLarsCV"],
    "adelie": [os.environ.get("ADELIE_PYTHON", sys.executable), HERE / "lasso_peers.py", "adelie"],
}
JOBS = {
    "fit": {},
    "fit and curves": {"curves": True},
    "descent": {"solver": "cd"},
    "single precision": {"precision": "single"},
}
ONE_CORE = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1", "MKL_NUM_THREADS": "1"}


@pytest.fixture(params=["daily", "weekly"])
def files(request, shared, benchmark):
    benchmark.group = f"lasso, {request.param} reference windows"
    return sorted((shared / "reference" / "glmnet").glob(f"{request.param}-??.csv"))


def accuracy(files, fits):
    """How often λ is the reference's grid value, and the fitted values' gap in sd of y."""
    same, gaps = 0, []
    for file, (lam, *fitted) in zip(files, fits, strict=True):
        X, y, _, _ = read_window(file)
        expected = np.genfromtxt(file.with_suffix(".expected.csv"), delimiter=",", skip_header=1)
        least = expected[:, 1].argmin()
        same += np.abs(np.log(expected[:, 0] / max(lam, 1e-300))).argmin() == least
        gaps.append(np.abs(expected[least, 5] + X @ expected[least, 6:] - fitted).max() / y.std())
    return {
        "windows": len(files),
        "same_lambda": int(same),
        "median_gap": float(np.median(gaps)),
        "largest_gap": float(max(gaps)),
    }


def fit_all(windows, curves=False, **options):
    """CPU seconds, and the fits. Reading `cv_mean` makes a fit compute its whole curves."""
    start = time.process_time()  # A long fit runs on a thread of its own.
    fits = [cv_lasso(*window, rule="min", **options) for window in windows]
    if curves:
        for fit in fits:
            _ = fit.cv_mean
    return time.process_time() - start, fits


def median_seconds(windows, **options):
    return float(np.median([fit_all(windows, **options)[0] for _ in range(21)]))


@pytest.mark.parametrize("job", JOBS)
def test_fastargo(benchmark, files, job):
    windows = [read_window(file) for file in files]
    seconds = []

    def run():
        elapsed, fits = fit_all(windows, **JOBS[job])
        seconds.append(elapsed)
        return fits

    fits = benchmark.pedantic(run, rounds=3 if job == "descent" else 21, warmup_rounds=1)
    results = [
        [fit.lambda_min, *(fit.intercept + X @ fit.coef)]
        for fit, (X, *_) in zip(fits, windows, strict=True)
    ]
    benchmark.extra_info.update(accuracy(files, results))
    benchmark.extra_info["cpu_ms_per_fit"] = 1e3 * float(np.median(seconds)) / len(files)


@pytest.mark.peer
@pytest.mark.parametrize("peer", LIBRARIES)
def test_peer(benchmark, files, peer):
    if not shutil.which(LIBRARIES[peer][0]):
        pytest.skip(f"{peer} is not installed")
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen([*LIBRARIES[peer], *files], env=os.environ | ONE_CORE, **pipes) as worker:
        state = worker.stdout.readline().strip()
        if state == "missing":
            pytest.skip(f"{peer} is not installed")
        assert state == "ready"

        def run():
            print(file=worker.stdin, flush=True)
            return worker.stdout.readline()

        seconds, fits = json.loads(benchmark.pedantic(run, rounds=1))
    windows = [read_window(file) for file in files]
    benchmark.extra_info.update(
        accuracy(files, fits),
        cpu_ms_per_fit=1e3 * seconds / len(files),
        times_fastargo=seconds / median_seconds(windows),
        times_fastargo_single=seconds / median_seconds(windows, precision="single"),
        times_fastargo_with_curves=seconds / median_seconds(windows, curves=True),
    )


def daily_problem(n_locations, leads):
    """Deaths on their own lags, cases, 23 search terms and weekdays, for 56 decaying days."""
    rng, days = np.random.default_rng(0), np.arange(200)
    wave = np.exp(np.sin(days / 25) + np.cumsum(rng.normal(0, 0.02, len(days))))
    reported = wave * (1 + 0.4 * np.sin(2 * np.pi * days / 7))
    counts = [rng.poisson(size * reported, (n_locations, len(days))) for size in (15, 900)]
    search = wave * np.exp(np.cumsum(rng.normal(0, 0.02, (23, len(days))), axis=1))
    series = np.vstack([*counts, search, days % 7 == np.arange(6)[:, None]])
    common, term_lags = range(2 * n_locations, len(series)), rng.integers(4, 36, 23)
    columns = [[i] * 7 + [n_locations + i] * 4 + [*common] for i in range(n_locations)]
    lags = [
        [*range(k, k + 7), *np.maximum([7, 14, 21, 28, *term_lags], k), *[0] * 6] for k in leads
    ]
    return problem(series, columns, lags, 0.8 ** np.arange(56)[::-1])


def weekly_problem(n_locations):
    """A seasonal rate on 161 search terms, for 104 weeks."""
    rng, weeks = np.random.default_rng(0), np.arange(200)
    season = np.cos(2 * np.pi * weeks / 52) + np.cumsum(rng.normal(0, 0.08, len(weeks)))
    targets = season + rng.normal(0, 0.2, (n_locations, len(weeks)))
    search = np.log1p(rng.poisson(np.exp(2 + rng.uniform(0, 1, (161, 1)) * season)))
    columns = [range(n_locations, n_locations + 161)] * n_locations
    return problem(np.vstack([targets, search]), columns, [[0] * 161], np.ones(104))


def problem(series, columns, lags, weights):
    columns, lags = np.array(columns), np.array(lags)
    usable = np.ones((len(columns), *lags.shape), bool)
    folds = make_folds(len(weights), 10, 0)
    return series, np.arange(len(columns)), columns, lags, usable, 199, weights, folds


def time_lagged(benchmark, arguments, **options):
    fit_lagged(*arguments, min_rows=40, **options)
    fits = benchmark(fit_lagged, *arguments, min_rows=40, **options)
    assert (fits.status == OK).all()
    benchmark.extra_info.update(fits=fits.fitted, handovers=fits.handovers, redone=fits.redone)


@pytest.mark.quick
def test_daily_fits(benchmark):
    time_lagged(benchmark, daily_problem(8, range(1, 29)))


@pytest.mark.parametrize("precision", ["double", "single"])
@pytest.mark.parametrize("kind", ["daily", "weekly"])
def test_precisions(benchmark, kind, precision):
    benchmark.group = f"lasso, {kind} fits by precision"
    arguments = daily_problem(8, range(1, 29)) if kind == "daily" else weekly_problem(16)
    time_lagged(benchmark, arguments, precision=precision)


@pytest.mark.quick
def test_weekly_fits(benchmark):
    time_lagged(benchmark, weekly_problem(16))


@pytest.mark.quick
@pytest.mark.parametrize("n_variants", [1, 100])
def test_imputations(benchmark, n_variants):
    """Each variant divides the same weekly values among the days in different proportions."""
    benchmark.group = "lasso, imputations"
    rng, leads = np.random.default_rng(1), range(1, 29)
    weekly = np.exp(np.cumsum(rng.normal(0, 0.1, 29)))
    days = rng.dirichlet([8] * 7, (2, n_variants, 29)) * weekly[:, None]
    arguments, variants = daily_problem(2, leads), days.reshape(2, n_variants, -1)[..., :200].copy()
    lags = np.array([k + np.maximum([7, 14, 21, 28], k) for k in leads])
    time_lagged(benchmark, arguments, variants=variants, variant_lags=lags)

    def cpu_seconds(subset):
        start = time.thread_time()
        fit_lagged(*arguments, min_rows=40, variants=subset, variant_lags=lags)
        return time.thread_time() - start

    def times_one():
        alone = np.mean([cpu_seconds(variants[:, [m]]) for m in range(n_variants)])
        return cpu_seconds(variants) / alone

    if n_variants > 1 and not benchmark.disabled:
        benchmark.extra_info["times_one"] = float(np.median([times_one() for _ in range(5)]))


@pytest.mark.parametrize(
    ("make_problem", "window", "decay"),
    [(partial(daily_problem, leads=[1]), 56, 0.8), (weekly_problem, 104, 1.0)],
    ids=["daily", "weekly"],
)
def test_rolling_against_a_loop(benchmark, make_problem, window, decay):
    """`times_loop` is a ratio of wall times: a loop over `cv_lasso`, to one call on two cores."""
    benchmark.group = "lasso, rolling windows"
    series, targets, columns, lags, *_ = make_problem(16)
    times = np.arange(lags.max(), series.shape[1])
    X, y = series[columns[:, None], times[:, None] - lags], series[targets][:, times]
    weights = decay ** np.arange(window)[::-1]

    def loop():
        predictions = np.full(y.shape, np.nan)
        for s, first in np.ndindex(len(y), len(times) - window):
            rows, t = slice(first, first + window), first + window
            fit = cv_lasso(X[s, rows], y[s, rows], weights)
            predictions[s, t] = fit.intercept + X[s, t] @ fit.coef
        return predictions

    def rolling():
        return rolling_lasso(X, y, window, decay=decay, threads=2).predictions

    np.testing.assert_allclose(rolling(), loop(), rtol=1e-9, atol=1e-9)
    benchmark.pedantic(rolling, rounds=3)
    ratios = [timeit(loop, number=1) / timeit(rolling, number=1) for _ in range(5)]
    benchmark.extra_info.update(
        fits=len(y) * (len(times) - window), times_loop=float(np.median(ratios))
    )


@pytest.mark.parametrize("shape", [(200_000, 10), (50, 50_000)], ids=["tall", "wide"])
@pytest.mark.parametrize("program", ["fastargo", pytest.param("LassoCV", marks=pytest.mark.peer)])
def test_large_matrix(benchmark, program, shape):
    benchmark.group = f"lasso, {shape[0]:,} × {shape[1]:,}"
    rng = np.random.default_rng(0)
    X = rng.normal(size=shape)
    y = X[:, :3] @ [1, -2, 0.5] + rng.normal(size=len(X))
    fit = cv_lasso
    if program == "LassoCV":
        fit = pytest.importorskip("sklearn.linear_model").LassoCV(cv=10).fit
    fit(X[:50, :5], y[:50])
    benchmark.pedantic(fit, (X, y), rounds=1)
