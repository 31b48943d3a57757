"""Quantiles from past errors."""

from datetime import date

import numpy as np
import polars as pl
import pytest
from pytest import approx
from scipy.stats import norm

import fastargo
from fastargo.models.quantiles import LEVELS, _symmetric_quantiles
from tests.models.by_hand import days, value_of
from tests.scenarios import full_run, weekly


def random_walks(places, weeks=160):
    """Random walks on the fourth-root scale, so that persistence's errors there are normal."""
    rng = np.random.default_rng(0)
    steps = rng.normal(0, np.linspace(0.05, 0.2, places), (weeks, places))
    names = [f"p{i}" for i in range(places)]
    table = pl.DataFrame((10 + steps.cumsum(axis=0)) ** 4, names)
    table = table.with_columns(date=pl.Series(date(2020, 1, 4) + days(7 * k) for k in range(weeks)))
    geography = pl.DataFrame({"location": names, "population": 1e8})
    return {"target": table.unpivot(index="date", variable_name="location"), "geography": geography}


def naive_run(data, **settings):
    settings = {"models": "naive", "horizons": 2, "locations": "states", **settings}
    return fastargo.backtest("weekly-counts", data, settings=settings, cache=False)


def test_quantiles_are_calibrated_where_the_errors_are_known_to_be_normal():
    scores = naive_run(random_walks(20), start="2021-06-01").scores
    assert scores["coverage_95"].mean() == approx(0.95, abs=0.015)
    assert scores["coverage_50"].mean() == approx(0.5, abs=0.03)
    # The least and the most volatile locations each get their own interval width.
    assert scores["coverage_95"].min() > 0.84
    assert scores["coverage_50"].max() < 0.72


def test_persistence_errors_are_used_until_a_model_has_its_own():
    run = naive_run(random_walks(3, 30), start="2020-04-01")
    assert run.info["counts"]["quantiles_from_persistence"] == len(run.forecasts)
    widths = run.quantiles["value"].to_numpy().reshape(-1, 23) @ (np.eye(23)[-1] - np.eye(23)[0])
    assert widths.min() > 0


def test_by_hand_for_one_location():
    # The three errors average 2. With 4 pooled errors added, each is compared with 6 others.
    ratios = [0, 1 * 6 / 13, 2 * 6 / 12, 3 * 6 / 11]
    spread = _symmetric_quantiles(np.array([[3.0], [1.0], [np.nan], [2.0]]))[0]
    found = dict(zip(LEVELS.tolist(), spread, strict=True))
    assert [found[level] for level in (0.25, 0.5, 0.75, 0.99)] == approx(
        [-2 * ratios[2], 0, 2 * ratios[2], 2 * ratios[3]]
    )


def test_one_extreme_error_does_not_set_the_width():
    sizes = np.ones((26, 1))
    sizes[3] = 1e6
    assert _symmetric_quantiles(sizes).max() < 5


@pytest.mark.parametrize("model", ["naive", "argox"])
def test_the_median_is_the_point_forecast(model):
    run = full_run("weekly")
    medians = run.quantiles.filter(model=model, quantile=0.5)["value"]
    assert medians.equals(run.forecasts.filter(model=model)["value"])


def test_the_papers_normal_intervals_are_an_option():
    origin = weekly().origin
    run = weekly().run(
        {"models": "argox", "quantiles.method": "normal", "start": origin, "end": origin}
    )
    mean, sd = (value_of(run, "argox", "Fir", origin, column=c) for c in ("value", "sd"))
    quantiles = run.quantiles.filter(model="argox", location="Fir", horizon=1)["value"]
    assert quantiles.to_list() == approx(np.maximum(norm.ppf(LEVELS, mean, sd), 0))
