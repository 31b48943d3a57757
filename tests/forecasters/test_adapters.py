"""Regressions and statsforecast's models as forecasters, with the real libraries."""

from datetime import date
from functools import partial

import numpy as np
import polars as pl
import pytest
from numpy.testing import assert_allclose
from sklearn.dummy import DummyRegressor
from sklearn.ensemble import GradientBoostingRegressor, HistGradientBoostingRegressor
from sklearn.linear_model import LinearRegression, QuantileRegressor, Ridge
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import fastargo
from fastargo.forecasters.regression import _interpolated, _level_parameters
from fastargo.forecasters.time_series import _remembering_normal_scores
from fastargo.study import HUB_LEVELS
from fastargo_kernels.regression import as_rows, fit_absolute
from tests.forecasters.helpers import (
    RELEASES,
    TARGET,
    WEEKS,
    backtest,
    final_counts,
    notes,
    table_of,
)

ONE_ORIGIN = {"start": RELEASES[7], "end": RELEASES[7]}


@pytest.mark.long
def test_a_regression_on_lags_is_least_squares_on_all_locations_logs():
    run = backtest(fastargo.from_estimator(LinearRegression(), "lags", lags=2), ONE_ORIGIN)
    version = TARGET.filter(as_of=RELEASES[7]).sort("location", "date")
    logs = np.log1p(version["value"].to_numpy().reshape(3, -1))
    rows = [([1, z[t], z[t - 1]], z[t + 2]) for z in logs for t in range(1, len(z) - 2)]
    slopes = np.linalg.lstsq(*map(np.array, zip(*rows, strict=True)))[0]
    expected = [np.expm1(slopes @ [1, z[-1], z[-2]]) for z in logs]
    assert_allclose(table_of(run, "mine").filter(horizon=2)["value"], expected)


class PooledsOwnLoss:
    def fit(self, X, y, sample_weight):
        ridge = np.full(X.shape[1], 0.002 + 2 / len(y))
        own, shared = [as_rows(X.T[..., None])], np.empty((len(y), 0))
        fit = fit_absolute(own, shared, y[None, :, None], sample_weight[:, None], ridge[None], 0.1)
        self.slopes = fit.coefficients[0]

    def predict(self, X):
        return X @ self.slopes


@pytest.mark.long
def test_pooleds_loss_on_pooleds_predictors_gives_pooled():
    run = backtest(fastargo.from_estimator(PooledsOwnLoss()), {**ONE_ORIGIN, "models": "pooled"})
    assert_allclose(table_of(run, "mine")["value"], table_of(run, "pooled")["value"], rtol=1e-5)


@pytest.mark.long
def test_options_are_the_estimators_parameters():
    doubling = fastargo.from_estimator(DummyRegressor(strategy="constant"), "lags")
    run = backtest({"function": doubling, "options": {"constant": np.log(2)}}, ONE_ORIGIN)
    assert_allclose(table_of(run, "mine")["value"], 2 * table_of(run, "naive")["value"] + 1)


@pytest.mark.parametrize(
    ("estimator", "parameter"),
    [
        (Ridge(), None),
        (GradientBoostingRegressor(), None),
        (HistGradientBoostingRegressor(), None),
        (GradientBoostingRegressor(loss="quantile"), "alpha"),
        (HistGradientBoostingRegressor(loss="quantile"), "quantile"),
        (make_pipeline(StandardScaler(), QuantileRegressor()), "quantileregressor__quantile"),
    ],
)
def test_a_quantile_regression_is_recognised(estimator, parameter):
    assert _level_parameters(estimator) == ([parameter] if parameter else [])


def test_interpolation_is_exact_for_a_normal_distribution():
    from scipy.stats import norm

    found = _interpolated(norm.ppf([0.1, 0.5, 0.8], 3, 2), (0.1, 0.5, 0.8), HUB_LEVELS)
    assert_allclose(found, norm.ppf(HUB_LEVELS, 3, 2))


@pytest.mark.long
def test_a_backtest_agrees_with_statsforecasts_own_cross_validation():
    from statsforecast import StatsForecast
    from statsforecast.models import AutoETS

    counts = final_counts()
    theirs = (
        StatsForecast([AutoETS()], freq="1w")
        .cross_validation(
            df=counts.rename({"location": "unique_id", "date": "ds", "value": "y"}),
            h=2,
            n_windows=4,
            level=[50, 95],
        )
        .sort("unique_id", "cutoff", "ds")
    )
    settings = {"origins": "wednesday", "start": WEEKS[-6], "end": WEEKS[-2]}
    run = backtest(fastargo.from_statsforecast(AutoETS()), settings, {"target": counts})
    assert table_of(run, "mine")["target_end_date"].to_list() == theirs["ds"].to_list()
    assert_allclose(table_of(run, "mine")["value"], theirs["AutoETS"], rtol=1e-6)
    for level, end in {0.025: "lo-95", 0.25: "lo-50", 0.75: "hi-50", 0.975: "hi-95"}.items():
        ours = table_of(run, "mine", "quantiles").filter(quantile=level)["value"]
        assert_allclose(ours, theirs[f"AutoETS-{end}"].clip(0), rtol=1e-6)
    assert "not cached" not in notes(run)


@pytest.mark.long
def test_a_statsforecast_model_without_intervals_gets_them_from_its_errors():
    from statsforecast.models import WindowAverage

    mine = {
        "function": fastargo.from_statsforecast(WindowAverage(5)),
        "options": {"window_size": 1},
    }
    run = backtest(mine)
    assert_allclose(*(table_of(run, model, "quantiles")["value"] for model in ("mine", "naive")))


@pytest.mark.long
def test_lightgbm_and_statsforecast_give_the_same_on_flusight_locally_and_on_dask(shared):
    from distributed import Client, LocalCluster
    from lightgbm import LGBMRegressor
    from statsforecast.models import RandomWalkWithDrift

    trees = LGBMRegressor(objective="quantile", n_estimators=20, learning_rate=0.3, verbose=-1)
    run = partial(
        fastargo.backtest,
        "flusight",
        shared / "data",
        settings={"models": "naive", "start": date(2024, 12, 1), "end": date(2024, 12, 31)},
        forecasters={
            "trees": fastargo.from_estimator(trees, levels=(0.05, 0.5, 0.95)),
            "drift": fastargo.from_statsforecast(RandomWalkWithDrift()),
        },
        cache=False,
    )
    local = run()
    options = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
    with LocalCluster(n_workers=2, **options) as cluster, Client(cluster) as client:
        assert run(scheduler=client).quantiles.equals(local.quantiles)
    scores = local.scores.group_by("model").agg(pl.col("wis").mean())
    assert scores.sort("wis")["model"][0] == "trees"
    assert "run alone" not in notes(local)


class Fussy:
    def forecast(self, y, h, level=None):
        if len(y) < 3:
            raise ValueError("too short")
        return {"mean": np.zeros(h)}


def test_a_statsforecast_fault_names_the_location():
    late = final_counts().filter((pl.col("location") != "GA") | (pl.col("date") >= WEEKS[-2]))
    mine = {"mine": fastargo.from_statsforecast(Fussy())}
    with pytest.raises(fastargo.InputError, match=r"too short\nIt was fitted to GA's 2 week"):
        fastargo.forecast(
            "weekly-counts", {"target": late}, forecasters=mine, settings={"models": "naive"}
        )


class Spread:
    """The newest value, with intervals that reach `size` times their width to each side."""

    def __init__(self, size):
        self.size = size

    def forecast(self, y, h, level):
        ends = {
            f"{end}-{width}": np.full(h, y[-1] + sign * self.size * width)
            for end, sign in (("lo", -1), ("hi", 1))
            for width in level
        }
        return {"mean": np.full(h, y[-1]), **ends}


def test_an_adapter_gives_the_same_inside_a_users_function():
    adapter = fastargo.from_statsforecast(Spread(0.5))
    direct, wrapped = backtest(adapter), backtest(lambda known: adapter(known).reverse())
    quantiles = table_of(direct, "mine", "quantiles")
    assert quantiles.equals(table_of(wrapped, "mine", "quantiles"))
    assert_allclose(
        quantiles.filter(quantile=0.9)["value"], table_of(direct, "naive")["value"] + 40
    )


def test_an_adapters_unusable_number_is_refused_with_its_row():
    with pytest.raises(fastargo.InputError, match=r"NaN.* 132 such rows is: location AL"):
        backtest(fastargo.from_statsforecast(Spread(np.nan)))


@pytest.mark.long
def test_only_the_normal_scores_are_remembered():
    from statsforecast import utils

    plain = utils._quantiles
    questions = [([80], "normal", None), ([50], "normal", None), ([80], "laplace", None)]
    questions += [([80], "t", {"df": df}) for df in (3, 9)]
    with _remembering_normal_scores():
        for question in questions * 2:
            found = utils._quantiles(*question)
            assert found == plain(*question)
            found[:] = 0
    assert utils._quantiles is plain
