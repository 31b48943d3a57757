"""`CVLasso`, with scikit-learn and without it."""

import doctest
import os
import pickle
import subprocess
import sys
from datetime import date

import numpy as np
import polars as pl
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone
from sklearn.model_selection import GridSearchCV, TimeSeriesSplit
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import fastargo
from fastargo import CVLasso, cv_lasso
from fastargo.api import estimator
from tests.kernels.lasso import slow

X, Y, WEIGHTS, FOLDS = slow.window(0, decay=0.95)

CHECKS = """
import fastargo
from sklearn.utils.estimator_checks import check_estimator

for rule in ("1se", "min"):
    results = check_estimator(fastargo.CVLasso(rule))
    assert {result["status"] for result in results} == {"passed"}
    assert any("sample_weight_equivalence" in result["check_name"] for result in results)
"""
WITHOUT = """
import pydoc, sys
sys.modules["sklearn"] = None
import fastargo
from fastargo import *

assert "CVLasso" in pydoc.render_doc(fastargo)
assert cv_lasso([[1], [2], [3]], [5, 5, 5]).predict([4]) == 5
try:
    CVLasso(rule="min")
except InputError as error:
    print(error)
"""


def output_of(code, **environment):
    command = [sys.executable, "-c", code]
    result = subprocess.run(command, env=os.environ | environment, capture_output=True, text=True)
    assert result.returncode == 0, result.stderr
    return result.stdout


@pytest.mark.long
def test_it_passes_every_check_of_scikit_learn():
    output_of(CHECKS, SCIPY_ARRAY_API="1")  # Unless this is set before SciPy loads, one is skipped.


def test_without_scikit_learn_only_the_estimator_is_refused():
    assert "CVLasso needs scikit-learn 1.6" in output_of(WITHOUT)


def test_its_example_runs():
    assert tuple(doctest.testmod(estimator)) == (0, 5)


@pytest.mark.parametrize(
    "settings",
    [{}, {"rule": "min", "folds": 4, "seed": 2}, {"lambdas": [1, 0.1], "l1_ratio": 0.5}],
)
def test_it_makes_the_fit_of_cv_lasso_after_cloning_and_pickling(settings):
    fit = cv_lasso(X, Y, WEIGHTS, **settings)
    model = pickle.loads(pickle.dumps(clone(CVLasso(**settings)).fit(X, Y, WEIGHTS)))
    assert_array_equal(model.predict(X), fit.predict(X))
    assert model.lambda_ == (fit.lambda_min if "rule" in settings else fit.lambda_1se)


def test_whole_weights_equal_repeated_rows():
    times = np.arange(40) % 4
    weighted = CVLasso("min", cv=FOLDS).fit(X, Y, times)
    repeated = CVLasso("min", folds=FOLDS.repeat(times)).fit(X.repeat(times, 0), Y.repeat(times))
    assert_allclose(weighted.coef_, repeated.coef_)
    assert not np.allclose(weighted.coef_, CVLasso("min", cv=FOLDS).fit(X, Y).coef_)


def test_it_works_in_a_pipeline_under_a_search():
    pipeline, grid = make_pipeline(StandardScaler(), CVLasso()), {"cvlasso__lambdas": [[9], [0.1]]}
    search = GridSearchCV(pipeline, grid, cv=TimeSeriesSplit(2), error_score="raise").fit(X, Y)
    assert_allclose(search.predict(X), cv_lasso(X, Y, lambdas=[0.1]).predict(X))


def test_it_works_as_a_forecaster():
    weeks = pl.date_range(date(2024, 1, 6), date(2024, 8, 1), "1w", eager=True)
    data = {"target": pl.DataFrame({"date": weeks, "location": "GA", "value": [10, 30] * 15})}
    mine = {"lasso": fastargo.from_estimator(CVLasso(), "lags", lags=2)}
    settings = {"models": "naive", "horizons": 2}
    run = fastargo.forecast("weekly-counts", data, forecasters=mine, settings=settings, threads=1)
    assert_allclose(run.forecasts.filter(model="lasso")["value"], [10, 30], rtol=0.05)
