"""Searches on a user's own weekly data: leaving them out, choosing lags, and weekly-searches."""

from datetime import date, timedelta
from pathlib import Path

import numpy as np
import polars as pl
import pytest
from pytest import approx

import fastargo
from fastargo.runs.run import losses_of
from fastargo.scoring import ratio_table
from fastargo.study import annotated_toml, load_study
from fastargo.support.notes import surprises
from tests.scenarios import garbled

CASES = Path(__file__).parents[2] / "cases"
GROUP = {"predictors.s.source": "search", "predictors.s.lags": "0-2"}
SELECTION = {"search.selection_start": "2021-01-01", "search.selection_end": "2023-06-01"}
WEEKS = [date(2021, 1, 2) + timedelta(weeks=week) for week in range(150)]
QUICK = {"horizons": 1, "quantiles.method": "none", "start": WEEKS[125]}
PLACES = pl.DataFrame({"location": ["Ayr", "Bude", "Cork"]})


def case(settings, study=CASES / "search.toml"):
    return fastargo.backtest(study, CASES, settings=settings, threads=1)


def mae(run, model):
    return run.scores.filter(model=model)["mae"].item()


def notes_with(run, words):
    return [note for note in surprises(run.info["warnings"]) if words in note]


def test_a_model_without_searches_drops_the_groups_that_read_them():
    plain, grouped, off = case({}), case(GROUP), case({**GROUP, "search.use": False})
    assert mae(plain, "argo-ar") == approx(50.1, abs=0.05)
    assert mae(grouped, "argo-ar") == mae(off, "argo") == mae(plain, "argo-ar")
    assert mae(grouped, "argo") == approx(3.8, abs=0.05)
    assert "s lag 1" in grouped.coefficients["predictor"].str.replace("fever ", "")
    assert list(grouped.info["sources"]["search"]["used_by"]) == ["argo"]
    assert off.info["sources"]["search"]["status"] == "not needed"


def test_a_weekly_study_chooses_among_lags_that_suit_weeks():
    run = case(SELECTION)
    assert run.terms.row(0)[:2] == ("fever", 1)
    assert mae(run, "argo") == approx(3.8, abs=0.05)
    assert not notes_with(run, "lag")


@pytest.mark.parametrize(
    ("settings", "edge"),
    [
        ({"search.max_lag": 1}, "search.max_lag"),
        ({"search.min_lag": 1}, "search.min_lag"),
        ({"search.min_lag": 1, "search.max_lag": 1}, None),
        ({"search.max_lag": 1, "search.lags.fever": 1, "search.terms": "decoy"}, None),
    ],
)
def test_a_lag_that_was_chosen_at_the_edge_of_its_range_is_noted(settings, edge):
    notes = notes_with(case({**SELECTION, **settings, "end": "2024-01-03"}), "'fever'")
    assert [edge in note for note in notes] == ([True] if edge else [])


def test_a_file_that_spells_out_the_daily_range_keeps_it_and_is_told(tmp_path):
    path = tmp_path / "whole.toml"
    path.write_text(annotated_toml(load_study(CASES / "search.toml")), encoding="utf-8")
    run = case(SELECTION, path)
    assert run.terms["term"][0] == "decoy"
    assert notes_with(run, "Search lags of 4 to 35 weeks")
    run = case({**SELECTION, "search.min_lag": "none", "search.max_lag": "none"}, path)
    assert run.terms["term"][0] == "fever"


def test_a_long_shortest_lag_keeps_its_longest():
    search = load_study(CASES / "search.toml", {**SELECTION, "search.min_lag": 8}).search
    assert (search.min_lag, search.max_lag) == (8, 35)


def made_up(locations, unit="count", searched=None):
    """Seasons with weekly shocks that the locations share, and that searches show at once."""
    rng = np.random.default_rng(0)
    shared = np.sin(np.arange(150) * 2 * np.pi / 52) + rng.normal(0, 0.25, 150)
    size = {"count": 400, "percent": 2, "proportion": 0.02, "rate": 7}[unit]

    def rows(location, **columns):
        return pl.DataFrame({"date": WEEKS, "location": location, **columns})

    def near(size):
        return size * np.exp(shared + rng.normal(0, 0.05, 150))

    target = pl.concat(rows(code, value=near(size)) for code in locations)
    search = (
        rows(code, fever=near(20), taxes=rng.uniform(10, 30, 150)) for code in searched or locations
    )
    rounded = pl.col("value").round(0 if unit == "count" else 6)
    return {"target": target.with_columns(rounded), "search": pl.concat(search)}


def weekly_searches(data, **settings):
    return fastargo.backtest("weekly-searches", data, settings=QUICK | settings, threads=1)


def errors(run, location):
    return dict(run.scores.filter(location=location).select("model", "mae").rows())


@pytest.mark.parametrize(
    ("unit", "locations", "searched", "geography"),
    [
        ("count", ["GA"], None, None),
        ("count", ["FL", "PR", "TX"], ["US"], None),
        ("percent", ["FL", "GA", "US"], ["FL", "US"], None),
        ("proportion", ["FL", "TX"], None, None),
        ("rate", PLACES["location"], None, PLACES),
        (
            "count",
            PLACES["location"],
            None,
            PLACES.with_columns(population=pl.Series([1, 2, 3]) * 9e4),
        ),
        ("count", PLACES["location"], None, PLACES),
    ],
)
def test_the_preset_suits_any_unit_and_locations(unit, locations, searched, geography):
    data = made_up(locations, unit, searched) | (
        {} if geography is None else {"geography": geography}
    )
    run = weekly_searches(data, unit=unit)
    assert set(run.forecasts["location"]) >= set(locations)
    assert set(run.forecasts.filter(model="argox")["status"]) == {"ok"}
    found = errors(run, locations[0])
    assert max(found["argox"], found["argo"]) < 0.7 * min(found["naive"], found["argo-ar"])
    assert bool(notes_with(run, "search data lack GA")) == (unit == "percent")
    assert not notes_with(run, "change no forecast")


def test_searches_that_are_noise_gain_nothing():
    found = errors(weekly_searches(made_up(["FL", "TX"]), **{"search.terms": "taxes"}), "FL")
    assert min(found["argox"], found["argo"]) > 0.9 * found["argo-ar"]


def test_a_nation_alone_gets_argo_and_a_note():
    run = weekly_searches(made_up(["US"]))
    assert run.info["study"]["main_model"] == "argo"
    assert notes_with(run, "argox: left out")


@pytest.mark.parametrize(("unit", "transform"), [("count", "log1p"), ("percent", "logit")])
def test_the_transform_follows_the_unit(unit, transform):
    data, settings = made_up(["GA"], unit), {"unit": unit, "models": "argo"}
    named = weekly_searches(data, **settings, **{"first_step.transform": transform})
    assert weekly_searches(data, **settings).forecasts.equals(named.forecasts)


def test_the_preset_sees_nothing_that_came_out_after_its_origin():
    data, origin = made_up(["FL", "TX"]), WEEKS[130] + timedelta(3)
    dirty = {
        name: garbled(data[name], pl.col("date") + timedelta(delay) > origin)
        for name, delay in (("target", 4), ("search", 3))
    }
    clean, garbage = (weekly_searches(each).forecasts for each in (data, dirty))
    assert clean.filter(pl.col("origin") <= origin).equals(
        garbage.filter(pl.col("origin") <= origin)
    )
    assert not clean.equals(garbage)


@pytest.mark.long
def test_argox_beats_naive_on_rsv_visits_and_placebos_do_less(shared):
    def ratio(terms):
        settings = {
            "sources.target.path": "respiratory/ed-visits.parquet",
            "sources.target.variables": "wk inc rsv prop ed visits",
            "sources.search.path": "signals/trends-rsv.csv.gz",
            "sources.search.variables": terms,
            "unit": "proportion",
            "versions": "final",
            "start": "2024-10-01",
            "end": "2025-08-05",
            "models": "argox",
            "quantiles.method": "none",
        }
        run = fastargo.backtest("weekly-searches", shared / "data", settings=settings)
        ratios = ratio_table(losses_of(run), [], "naive", "mse")
        return ratios.filter(model="argox", level="state")["ratio"].item()

    assert ratio("gtrends_rsv") < min(1, ratio("gtrends_naloxone,gtrends_overdose"))
