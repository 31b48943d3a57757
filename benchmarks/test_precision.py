"""How far single precision moves each preset's LASSO fits, and its models' errors."""

from collections import Counter
from itertools import count

import numpy as np
import pytest

import fastargo
from benchmarks.test_studies import REAL_PRESETS
from fastargo.study.loading import load_study
from fastargo_kernels import lasso

WITH_LASSO = [name for name in REAL_PRESETS if any("argo" in m for m in load_study(name).models)]
_ALWAYS_COMPARED = 100_000  # Fits. After these, every fifth call of the kernel is compared.


@pytest.fixture
def tally(monkeypatch):
    """Counts of the fits in single precision, some of which are repeated in double to compare λ."""
    counts, calls, fit_lagged = Counter(), count(), lasso.fit_lagged

    def fit_and_compare(*arguments, precision, **options):
        fits = fit_lagged(*arguments, precision=precision, **options)
        if precision == "single":
            counts.update(fits=fits.fitted, redone=fits.redone)
            if counts["compared"] < _ALWAYS_COMPARED or next(calls) % 5 == 0:
                exact = fit_lagged(*arguments, **options).lambdas
                same = np.isclose(fits.lambdas, exact, rtol=1e-3, atol=0)  # A step is over 4%.
                counts.update(compared=int(np.isfinite(exact).sum()), same=int(same.sum()))
        return fits

    monkeypatch.setattr(lasso, "fit_lagged", fit_and_compare)
    return counts


@pytest.mark.study
@pytest.mark.parametrize("preset", WITH_LASSO)
def test_single_against_double(benchmark, shared, tally, preset):
    def errors(precision, threads):
        settings = {"first_step.precision": precision}
        run = fastargo.backtest(
            preset, shared / "data", settings=settings, threads=threads, cache=False
        )
        return run.summary().sort("model", "level")

    double = errors("double", None)
    single = benchmark.pedantic(errors, ["single", 1], rounds=1)  # One process, for the tally.
    same, moved = tally["same"] / tally["compared"], (single["mae"] / double["mae"] - 1).abs()
    benchmark.extra_info.update(
        tally,
        same_lambda=same,
        largest_change_of_mae=moved.max(),
        most_changed_model=single["model"][moved.arg_max()],
    )
    assert same >= 0.995
    assert moved.max() < 0.002
