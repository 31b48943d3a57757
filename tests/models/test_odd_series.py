"""Every model's intervals for tiny counts, all zeros, and a location that stops reporting."""

from datetime import date, timedelta
from functools import cache
from pathlib import Path

import numpy as np
import polars as pl
import pytest

import fastargo
from fastargo.models.odd_series import _count_quantiles
from fastargo.models.registry import MODELS

CASES = Path(__file__).parents[1] / "cases"
ORIGIN, LAST_WEEK = date(2024, 1, 10), date(2024, 1, 6)
WEEKS = [LAST_WEEK - timedelta(weeks=back) for back in range(130)][::-1]
CURVE = 1.1 + np.cos(np.arange(-129, 2) * 2 * np.pi / 52)
WAVE = CURVE[:-1]  # At its peak in the last week.
SILENT = {"ID": 0, "IA": 2, "KS": 8, "KY": 26}  # The same series, silent for so many weeks.
STATE_MODELS = pytest.mark.parametrize("model", [name for name in MODELS if name != "argo2"])


def interval(run, model, location, horizon=1, levels=(0.025, 0.975)):
    rows = run.quantiles.filter(model=model, location=location, horizon=horizon)
    return rows.filter(pl.col("quantile").round(3).is_in(levels))["value"].to_list()


@cache
def odd_run(unit):
    rng = np.random.default_rng(0)
    series = {code: rng.poisson(size * WAVE) for code, size in (("CA", 900), ("TX", 500))}
    series |= {"VT": rng.poisson(0.5, 130).clip(max=3), "WY": np.zeros(130)}
    shared = rng.poisson(200 * WAVE)
    for code, age in SILENT.items():
        series[code] = np.where(np.arange(130) < 130 - age, shared, np.nan)
    frame = pl.DataFrame({"date": WEEKS, **series}).fill_nan(None)
    frame = frame.with_columns(pl.exclude("date") * {"count": 1, "rate": 0.37}[unit])
    search = pl.DataFrame({"date": WEEKS, "location": "US", "flu": CURVE[1:]})
    settings = {
        "models": [name for name in MODELS if name != "argo2"],
        "unit": unit,
        "start": ORIGIN,
        "end": ORIGIN,
        "horizons": 2,
        "first_step.window": 30,
        "second_step.window": 30,
        "second_step.other_disease": "other",
        "predictors.own.lags": "0-1",
        "predictors.other": {"source": "other", "joint": True},
        "quantiles.window": 12,
    }
    data = {"target": frame, "search": search, "other": frame.select("date", "CA", "TX")}
    return fastargo.backtest("weekly-counts", data, settings=settings, cache=False)


@STATE_MODELS
@pytest.mark.parametrize(("unit", "one_case"), [("count", 1), ("rate", 0.37)])
def test_tiny_counts_get_small_upper_quantiles(model, unit, one_case):
    (top,) = interval(odd_run(unit), model, "VT", levels=[0.99])
    assert one_case <= top <= 9 * one_case  # Three times the most that it has had.


@STATE_MODELS
def test_a_series_of_zeros_gets_an_interval_near_zero(model):
    low, high = interval(odd_run("count"), model, "WY")
    assert low == 0
    assert high <= 2


@STATE_MODELS
def test_intervals_grow_with_the_age_of_the_newest_value(model):
    intervals = [interval(odd_run("count"), model, code) for code in SILENT]
    widths = [np.log((high + 1) / (low + 1)) for low, high in intervals]
    assert np.all(np.diff(widths) > 0)
    assert all(low < 200 * WAVE[-1] < high for low, high in intervals[1:])


def case(name, as_of):
    settings = {"models": "pooled"}
    data = {"target": CASES / name}
    return fastargo.forecast("weekly-counts", data, as_of=as_of, settings=settings, cache=False)


def test_a_state_that_never_passed_three_is_not_forecast_at_over_a_hundred():
    (top,) = interval(case("tiny-counts.csv", "2024-01-10"), "pooled", "GA", levels=[0.99])
    assert 3 <= top < 4.5


def test_a_state_silent_since_summer_may_have_risen_with_the_others():
    run = case("stopped-place.csv", "2025-01-22")
    low, high = interval(run, "pooled", "GA")
    assert low < 60 < 245 < high < 400
    assert any("GA (data to 2024-07-06, 28 weeks behind)" in n for n in run.info["warnings"])


def among_others(series, step=7, **settings):
    """Forecasts of Georgia's `series` beside three ordinary states."""
    rng = np.random.default_rng(1)
    days = [LAST_WEEK - timedelta(step * back) for back in range(len(series))][::-1]
    wave = np.exp(np.sin(np.arange(len(series)) * step * 2 * np.pi / 364))
    others = {code: rng.poisson(200 * wave) for code in ("CA", "TX", "OH")}
    frame = pl.DataFrame({"date": days, "GA": np.array(series, float), **others}).fill_nan(None)
    return fastargo.forecast(
        "weekly-counts" if step == 7 else "daily-counts",
        {"target": frame},
        as_of=ORIGIN if step == 7 else LAST_WEEK,
        settings={"models": "naive,ar,pooled", **settings},
        cache=False,
    )


@pytest.mark.parametrize("silent", [4, 30])
def test_a_tiny_series_stays_tiny_when_it_stops_reporting(silent):
    counts = np.random.default_rng(0).poisson(0.4, 130).clip(max=3)
    run = among_others([*counts, *[np.nan] * silent])
    for model in ("naive", "ar", "pooled"):
        assert 2 <= interval(run, model, "GA", levels=[0.99])[0] <= 15


def test_one_old_stray_value_does_not_make_a_tiny_series_large():
    table = pl.read_csv(CASES / "tiny-counts.csv", try_parse_dates=True)
    stray = pl.when(location="GA", date=date(2022, 3, 5)).then(11).otherwise("value")
    data = {"target": table.with_columns(value=stray)}
    run = fastargo.forecast("weekly-counts", data, as_of=ORIGIN, settings={"models": "pooled"})
    assert 3 <= interval(run, "pooled", "GA", levels=[0.99])[0] < 4.5


def test_the_limit_does_not_flatten_an_outbreak():
    run = among_others([*[0] * 128, 3, 9])
    for horizon in (1, 2):
        assert min(interval(run, "ar", "GA", horizon, levels=[0.5, 0.75])) >= 9


def test_a_year_of_zeros_outweighs_the_seasons_before_it():
    run = among_others([*np.random.default_rng(0).poisson(200 * WAVE[:90]), *[0] * 70])
    low, high = interval(run, "pooled", "GA", horizon=4)
    assert low == 0
    assert high <= 2


def test_one_day_late_is_not_a_week_late():
    days = np.random.default_rng(0).poisson(200 * np.exp(np.sin(np.arange(400) / 32)))
    on_time, late = (
        np.ptp(interval(among_others(series, step=1), "pooled", "GA"))
        for series in (days, [*days[:-1], np.nan])
    )
    assert on_time < late < 2 * on_time


def test_a_tiny_series_highest_limit_is_two_poisson_sds_above_the_median_or_more():
    """`_limited_if_tiny` relies on this to skip most series."""
    rng = np.random.default_rng(0)
    means = np.exp(rng.uniform(-6, 2, (2000, 1)))
    counts = rng.poisson(
        means * rng.gamma(s := np.exp(rng.uniform(-4, 4, (2000, 1))), 1 / s, (2000, 60))
    )
    medians = np.exp(rng.uniform(-8, np.log(20), (2000, 4)))
    limits = _count_quantiles(1.0 * counts, medians, np.ones(2000), np.array([0.99]))
    assert (limits[..., 0] >= medians + 2 * np.sqrt(medians)).all()
