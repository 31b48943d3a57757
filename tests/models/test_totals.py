"""A region or nation is forecast as the series that is scored, which may not be its states' sum."""

from datetime import date, timedelta
from functools import cache
from pathlib import Path

import numpy as np
import polars as pl
import pytest
from numpy.testing import assert_allclose

import fastargo

CASES = Path(__file__).parents[1] / "cases"
DISTRICTS = [f"D{number}" for number in range(6)]
GEOGRAPHY = pl.read_csv(CASES / "districts.csv")


@cache
def districts():
    return pl.read_csv(CASES / "total-above-parts.csv", try_parse_dates=True)


def backtest(target, geography=GEOGRAPHY, sources=None, **settings):
    data = {"target": target, "geography": geography, **(sources or {})}
    usual = {"models": "pooled", "nation": "TOT", "horizons": 1, "start": "2023-06-01"}
    return fastargo.backtest("weekly-counts", data, settings=usual | settings, cache=False)


def values(run, model="pooled"):
    return run.forecasts.filter(model=model).pivot("location", index="origin", values="value")


def ratio_to_naive(run, model="pooled"):
    return run.scores.filter(model=model, location="TOT")["relative_mae"].item()


def bias(run, model, locations):
    """The sum of the forecasts over the sum of the truth."""
    rows = run.forecasts.filter(pl.col("location").is_in(locations), model=model)
    both = rows.join(run.truth.rename({"date": "target_end_date"}), ["location", "target_end_date"])
    return both["value"].sum() / both["value_right"].sum()


@pytest.mark.parametrize("geography", [GEOGRAPHY, GEOGRAPHY.drop("population")])
def test_a_total_with_cases_of_no_district_is_scaled_up(geography):
    run = backtest(districts(), geography)
    forecasts = values(run)
    assert_allclose(forecasts["TOT"], 1.4 * forecasts[DISTRICTS].sum_horizontal(), rtol=0.001)
    assert ratio_to_naive(run) < 0.5


@pytest.mark.parametrize("own_series", [True, False])
def test_excluded_districts_still_count_in_a_total_that_includes_them(own_series):
    target = districts().with_columns(TOT=pl.sum_horizontal(DISTRICTS))
    target = target if own_series else target.drop("TOT")
    everywhere = values(backtest(target))
    assert_allclose(everywhere["TOT"], everywhere[DISTRICTS].sum_horizontal())
    assert values(backtest(target, exclude="D1"))["TOT"].equals(everywhere["TOT"])


def test_a_small_district_that_the_file_lacks_is_not_lost_from_the_total():
    target = districts().with_columns(TOT=pl.sum_horizontal(DISTRICTS))
    complete, lacking = backtest(target), backtest(target.drop("D5"))
    # D5 is 5% of the total.
    assert bias(lacking, "pooled", ["TOT"]) == pytest.approx(
        bias(complete, "pooled", ["TOT"]), 0.01
    )
    assert ratio_to_naive(lacking) < 0.6


def test_a_percentage_with_weights_of_its_own_keeps_its_level():
    # By population D0 would be three quarters of the mean. Here it is a tenth.
    rest = pl.mean_horizontal(DISTRICTS[1:])
    target = districts().with_columns(TOT=0.1 * pl.col("D0") + 0.9 * rest)
    run = backtest(target.with_columns(pl.exclude("date") / 100), unit="percent")
    assert bias(run, "pooled", ["TOT"]) == pytest.approx(1, abs=0.02)
    assert ratio_to_naive(run) < 0.7


def test_a_total_that_moves_apart_from_its_districts_is_no_worse_than_naive():
    own = (6000 + 4000 * np.cos(np.arange(len(districts())) * 2 * np.pi / 52)).round()
    run = backtest(districts().with_columns(TOT=own))
    assert ratio_to_naive(run) <= 1


@pytest.mark.parametrize("model", ["naive", "argo", "pooled"])
def test_a_total_does_not_drop_while_a_district_is_silent(model):
    truth = districts().drop("TOT")
    silent = pl.col("date") > date(2023, 5, 1)
    target = truth.with_columns(D0=pl.when(~silent).then("D0"))
    run = backtest(target, sources={"truth": truth}, models=model)
    assert bias(run, model, ["TOT"]) == pytest.approx(1, abs=0.08)


def test_the_national_constraint_does_not_push_unassigned_cases_into_the_districts():
    leading = districts().select(pl.col("date") - timedelta(7), location=pl.lit("TOT"), flu="TOT")
    settings = {"second_step.window": 30, "first_step.window": 26, "start": "2023-10-01"}
    run = backtest(districts(), sources={"search": leading}, models="argox-national", **settings)
    assert set(run.forecasts["status"]) == {"ok"}
    assert bias(run, "argox-national", DISTRICTS) == pytest.approx(1, abs=0.05)


def test_a_total_that_only_the_truth_has_is_pointed_out():
    run = backtest(districts().drop("TOT"), sources={"truth": districts()})
    assert any("TOT, and its states come to 71%" in note for note in run.info["warnings"])


def test_a_late_district_in_an_averaged_source_changes_no_earlier_forecast():
    origin, source = date(2023, 6, 7), pl.read_csv(CASES / "late-place.csv", try_parse_dates=True)
    settings = {
        "models": "argo",
        "start": origin,
        "end": origin,
        "sources.other": {"combine": "mean", "starts_at_zero": True},
        "predictors.other": {"source": "other", "places": "nation", "transform": "log1p"},
    }
    whole, cut = (
        backtest(districts(), sources={"other": frame}, **settings)
        for frame in (source, source.filter(pl.col("date") <= origin))
    )
    assert "other" in whole.coefficients["predictor"]
    assert whole.quantiles.equals(cut.quantiles)


@pytest.mark.long
def test_the_flu_nation_is_unbiased_with_nine_states_excluded(shared):
    settings = {"models": "pooled", "exclude": "TX,GA,LA,MS,AL,VA,NJ,OK,AZ", "start": "2018-10-06"}
    run = fastargo.backtest("flu-states", shared / "data", settings=settings)
    assert bias(run, "pooled", ["US"]) == pytest.approx(1, abs=0.03)


def test_a_total_that_the_truth_lacks_is_named():
    parts = districts().drop("TOT")
    run = backtest(districts(), sources={"truth": parts}, models="naive")
    (note,) = [note for note in run.info["warnings"] if "The truth has no series for TOT" in note]
    assert "140%" in note
