"""A short gap in the target, long ago, hardly changes a forecast."""

from datetime import date, timedelta
from functools import cache
from pathlib import Path
from random import Random

import numpy as np
import polars as pl
import pytest
from pytest import approx
from sklearn.linear_model import Ridge

import fastargo
from fastargo.data.simulator import simulate
from fastargo.models.registry import MODELS
from fastargo_kernels.lasso import make_folds
from tests.scenarios import EVERYTHING, Scenario, daily

BASE = Path(__file__).parents[1] / "cases" / "base.csv"
STATES = ["Alder", "Birch", "Cedar", "Elm", "Fir"]
ORIGIN = date(2022, 10, 1)  # A Saturday.


def without(frame, locations, first, last):
    return frame.filter(
        ~(pl.col("location").is_in(locations) & pl.col("date").is_between(first, last))
    )


def test_three_weeks_missing_in_march_cost_argo_nothing_in_the_autumn():
    counts = pl.read_csv(BASE, try_parse_dates=True)
    settings = {"models": "argo", "locations": "GA", "start": "2024-10-01"}

    def error(target):
        run = fastargo.backtest("weekly-counts", {"target": target}, settings=settings, cache=False)
        assert not run.info["counts"]["fall_backs"]
        return run.scores.filter(model="argo")["mae"].mean()

    gap = without(counts, ["GA"], date(2024, 3, 1), date(2024, 3, 21))
    assert error(gap) == approx(error(counts), rel=0.25)


@cache
def smooth_study(frequency):
    """Large counts that their own lags predict well, and side sources that are only noise."""
    data, rng = simulate(4, 5, 700), np.random.default_rng(0)
    target = data["cases"].rename({"cases": "value"})
    if frequency == "weekly":
        weeks = target.group_by_dynamic("date", every="1w", start_by="sunday", group_by="location")
        target = weeks.agg(pl.col("value").sum()).with_columns(pl.col("date") + timedelta(6))
    noise = data["cases"].with_columns(cases=rng.uniform(1, 2, len(data["cases"])))
    data = {
        "geography": data["geography"],
        "target": target,
        "cases": noise,
        "search": data["search"].select("date", "location", "headache"),
    }
    settings = EVERYTHING | {
        "origins": "saturday",
        "start": ORIGIN,
        "end": ORIGIN + timedelta(weeks=7),
        "sources.target.delay": 0,
        "sources.cases.path": "given",
        "sources.search.path": "given",
        "predictors.joint": {"source": "cases", "joint": True},
        "first_step.window": 52 if frequency == "weekly" else 140,
        "first_step.decay": 1,
        "first_step.average": 1,
        "second_step.window": 40,
        "second_step.other_disease": "cases",
    }
    return Scenario(f"{frequency}-counts", data, settings, ORIGIN)


@cache
def whole_run(frequency):
    return smooth_study(frequency).run(threads=1)


def with_random_gap(frequency, seed):
    """Three weeks, which is more than is carried, in one state or in all, inside every window."""
    rng, study = Random(seed), smooth_study(frequency)
    last = ORIGIN - timedelta(weeks=rng.randint(*{"weekly": (16, 30), "daily": (7, 9)}[frequency]))
    places = STATES if seed % 2 else [rng.choice(STATES)]
    target = without(study.data["target"], places, last - timedelta(20), last)
    return study.with_data(target=target)


def error_ratios(run, whole):
    """For each model, its error after the gap over that without it, in its worst state.

    A total estimates a silent state's weeks, so it has no gap but a kink. Only argo2, which has
    nothing else, is judged on totals.
    """
    judged = run.scores.filter(pl.col("location").is_in(STATES) | (pl.col("model") == "argo2"))
    both = judged.join(whole.scores, on=["model", "location", "horizon"])
    ratios = both.group_by("model", "location").agg(pl.col("mae").sum() / pl.col("mae_right").sum())
    return dict(ratios.group_by("model").agg(pl.col("mae").max()).iter_rows())


@pytest.mark.parametrize("frequency", ["weekly", "daily"])
@pytest.mark.parametrize(
    "seed", [0, 1, *(pytest.param(s, marks=pytest.mark.long) for s in range(2, 8))]
)
def test_no_model_falls_back_or_gets_much_worse(frequency, seed):
    study = with_random_gap(frequency, seed)
    run, whole = study.run(threads=1), whole_run(frequency)
    assert run.forecasts["status"].equals(whole.forecasts["status"])
    ratios = error_ratios(run, whole)
    assert set(ratios) == set(MODELS)
    assert max(ratios.values()) < 2, ratios


@pytest.mark.long
@pytest.mark.parametrize("frequency", ["weekly", "daily"])
def test_a_users_regression_does_not_get_much_worse(frequency):
    mine = {name: fastargo.from_estimator(Ridge(), name) for name in ("lags", "pooled")}
    options = {"forecasters": {f"on_{name}": mine[name] for name in mine}, "threads": 1}
    study = with_random_gap(frequency, 1)
    runs = [each.run({"models": "naive"}, **options) for each in (study, smooth_study(frequency))]
    ratios = error_ratios(*runs)
    assert ratios["on_lags"] < 2 and ratios["on_pooled"] < 2


def by_hand(values, window, lags, lead, carry, fit, least=None):
    """The forecast `lead` periods after the last of `values`, and the number of lags in it."""

    def carried(time):
        known = [x for x in values[max(time - carry, 0) : max(time + 1, 0)] if not np.isnan(x)]
        return known[-1] if known else np.nan

    def row(time, lags):
        return [carried(time - lead - lag) for lag in lags]

    times, ahead = range(len(values) - window, len(values)), len(values) - 1 + lead
    for count in range(lags, 0, -1):
        rows = [
            t for t in times if t >= 0 and not np.isnan([values[t], *row(t, range(count))]).any()
        ]
        if len(rows) >= (least or 0.75 * window):
            # After a gap that is too long to carry, only rows of real values, if enough are left.
            real = [t for t in rows if not np.isnan(values[t - lead - np.arange(lags)]).any()]
            is_long = any(np.isnan(carried(t)) for t in range(len(values)))
            rows = real if is_long and len(real) >= (least or 0.75 * window) else rows
            x = np.array([row(t, range(count)) for t in rows])
            slopes = fit(x, values[rows], np.array(rows) - times[0])
            return slopes @ [1, *row(ahead, range(count))], count
    return np.nan, 0


def lasso(window, decay=1.0):
    def fit(x, y, positions):
        folds, weights = make_folds(window, 10, 0)[positions], decay ** (window - 1 - positions)
        result = fastargo.cv_lasso(x, y, weights=weights, folds=folds)
        return np.append(result.intercept, result.coef)

    return fit


def least_squares(x, y, positions):
    return np.linalg.lstsq(np.c_[np.ones(len(x)), x], y)[0]


def elm_with_gap(frequency, missing, settings):
    """Elm's values up to the origin, less these periods before it, and the forecasts from them."""
    study = smooth_study(frequency)
    elm = study.data["target"].filter(pl.col("date") <= ORIGIN, location="Elm")
    values = elm["value"].to_numpy().copy()
    values[[-1 - back for back in missing if back < len(values)]] = np.nan
    others = study.data["target"].filter(pl.col("location") != "Elm")
    target = pl.concat([others, elm.with_columns(value=values).drop_nans()])
    plain = {"end": ORIGIN, "first_step.transform": "none", "first_step.weekday": False}
    run = study.with_data(target=target).run(plain | settings, threads=1)
    return values, run.forecasts.filter(location="Elm", model=settings["models"])


@pytest.mark.parametrize(
    ("missing", "lags", "status"),
    [
        (range(25, 27), 8, "ok"),  # It is carried.
        (range(25, 28), 8, "ok"),
        (range(53, 56), 8, "ok"),  # It lies before the window, and only lags reach it.
        (range(25, 32), 6, "predictor-left-out"),
        ([*range(15, 18), *range(40, 43)], 3, "predictor-left-out"),
        (range(44, 200), 5, "predictor-left-out"),  # The series began late.
    ],
)
def test_weekly_argo_drops_the_rows_that_a_gap_touches_and_then_its_longest_lags(
    missing, lags, status
):
    values, found = elm_with_gap("weekly", missing, {"models": "argo-ar"})
    expected = [by_hand(values, 52, 8, lead, 2, lasso(52)) for lead in (1, 2)]
    assert (expected[0][1], found["status"][0]) == (lags, status)
    assert found["value"].to_list() == approx([value for value, _ in expected], rel=1e-6)


def test_an_expanding_window_drops_the_rows_too():
    settings = {"models": "argo-ar", "first_step.expanding": True, "horizons": 1}
    values, found = elm_with_gap("weekly", range(60, 67), settings)
    expected, lags = by_hand(values, len(values), 8, 1, 2, lasso(len(values)), least=39)
    assert (found["value"].item(), lags) == (approx(expected, rel=1e-6), 8)


@pytest.mark.parametrize(("window", "lags"), [(84, 6), (140, 7)])
def test_daily_argo_drops_other_rows_for_each_lead(window, lags):
    settings = {"models": "argo-ar", "first_step.window": window, "first_step.decay": 0.98}
    values, found = elm_with_gap("daily", range(40, 55), settings)
    days = [by_hand(values, window, 7, lead, 14, lasso(window, 0.98)) for lead in range(1, 15)]
    assert {count for _, count in days} == {lags}
    assert found["value"].to_list() == approx(np.reshape(days, (2, 7, 2))[..., 0].sum(1), rel=1e-6)


@pytest.mark.parametrize(
    ("missing", "order", "status"),
    [(range(25, 28), 8, "ok"), (range(25, 32), 6, "predictor-left-out")],
)
def test_ar_lowers_its_order_only_if_too_few_rows_would_be_left(missing, order, status):
    values, found = elm_with_gap("weekly", missing, {"models": "ar", "first_step.ar_order": 8})
    expected = by_hand(values, 52, 8, 1, 2, least_squares)
    assert (found["value"][0], order, found["status"][0]) == (
        approx(expected[0]),
        expected[1],
        status,
    )


def test_ar_uses_the_lags_since_a_gap_that_has_just_ended():
    values, found = elm_with_gap("weekly", range(2, 5), {"models": "ar"})
    assert found["value"][0] == approx(by_hand(values, 52, 2, 1, 2, least_squares)[0])


@pytest.mark.parametrize("model", ["argo-ar", "ar"])
def test_persistence_stands_in_if_even_the_shortest_lag_leaves_too_few_rows(model):
    values, found = elm_with_gap("weekly", range(20, 33), {"models": model})
    assert found.select("value", "status").unique().rows() == [(values[-1], "persistence")]


def test_a_gap_costs_the_same_with_imputations_and_other_locations_as_without():
    """The imputed source is constant here, so `argo-joint` must equal `argo`."""
    scenario, origin = daily(), daily().origin
    gap = origin - timedelta(50), origin - timedelta(35)
    scenario = scenario.with_data(
        target=without(scenario.data["target"], ["Cedar", "Fir"], *gap),
        ili=scenario.data["ili"].with_columns(ili=0.0),
    )
    settings = {"start": origin, "end": origin, "models": "argo,argo-joint", "locations": "states"}
    settings |= {"first_step.window": 100}
    settings |= {"sources.target.starts_at_zero": False, "sources.target.cumulative": False}
    forecasts = scenario.run(settings, threads=1).forecasts
    argo, joint = (forecasts.filter(model=model) for model in ("argo", "argo-joint"))
    assert set(argo["status"]) == {"ok"}
    assert joint["value"].to_list() == approx(argo["value"].to_list(), rel=1e-6)
