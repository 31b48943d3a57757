"""The second steps on other models' forecasts, against dense solves of the papers' formulas."""

import os
from dataclasses import replace
from datetime import date

import numpy as np
import polars as pl
import pytest
from pytest import approx

from fastargo import InputError
from fastargo.models.argox.first_steps import usable_part
from fastargo.models.naive import Naive
from fastargo.models.registry import MODELS
from fastargo.periods import to_day
from fastargo.support.notes import surprises
from tests.kernels.second_step import reference
from tests.models.argox.test_second_step import ONE_ORIGIN, ORIGIN, REGION, STATES, found
from tests.models.by_hand import days, series, value_of, week
from tests.scenarios import altered, daily, garbled, rows_of, same, versioned, weekly

SETTINGS = {**ONE_ORIGIN, "quantiles.method": "none", "second_step.alone": [], "locations": []}
ORIGINS = [ORIGIN - days(14 + k) for k in range(13, -1, -1)] + [ORIGIN]  # For horizon 2.


def drift(known):
    """The newest week, plus half of its change for each horizon."""
    weeks = known.table(weekly=True).filter(pl.col("location").is_in(known.locations))
    value = pl.col("value")
    newest = weeks.group_by("location").agg(value.last(), change=value.diff().last())
    rows = newest.join(pl.DataFrame({"horizon": known.horizons}), how="cross")
    return rows.select("location", "horizon", value + pl.col("change") * pl.col("horizon") / 2)


def drift_by_hand(name, origin):
    members = [state for state in STATES if name in (state, REGION[state], "SIM")]
    y = series(daily().data["target"], "deaths", *members)
    return max(2 * week(y, origin) - week(y, origin - days(7)), 0)


@pytest.fixture
def lacking(monkeypatch):
    """Registers `drift` as a model that has no forecast where `lacks(code, origin)`."""

    def register(lacks):
        class Drift(Naive):
            def forecast(self, snapshot, places, inputs, work):
                before, now = snapshot.weeks().at(places, snapshot.horizon_ends(np.array([-1, 0])))
                value = np.maximum(now[:, None] + np.outer(now - before, [0.5, 1]), 0)
                codes = self.setup.geography.codes
                value[[lacks(codes[place], snapshot.origin) for place in places]] = np.nan
                return {"value": value, "status": 9 * np.isnan(value).astype(np.uint8)}

        monkeypatch.setitem(MODELS, "drift", Drift)
        return {**SETTINGS, "second_step.local": "drift", "second_step.national": "drift"}

    return register


def blocks_by_hand(forecast, origins=ORIGINS):
    """Z [row, state], W [block, row, state] with today's row last, and the newest week."""
    z, w, newest = np.zeros((len(origins), 5)), np.zeros((4, len(origins), 5)), np.zeros(5)
    for j, name in enumerate(STATES):
        y = series(daily().data["target"], "deaths", name)
        for i, origin in enumerate(origins):
            before, newest[j], after = (week(y, origin + days(14 * k)) for k in (-1, 0, 1))
            estimates = [forecast(place, origin) for place in (name, REGION[name], "SIM")]
            z[i, j] = after - newest[j]
            w[:, i, j] = newest[j] - before, *(estimates - newest[j])
    return z[:-1], w, newest


def pooled_by_hand(forecast, without=lambda block, state: False, origins=ORIGINS):
    """The joint predictor, with the columns of W that it goes `without` cut from its matrices."""
    z, w, newest = blocks_by_hand(forecast, origins)
    zw, ww = reference.structured_covariances(z, w[:, :-1], [False] * 4)
    kept = [not without(block, state) for block in range(4) for state in STATES]
    flat = np.hstack(w)[:, kept]
    mean, _ = reference.predict(z, flat[:-1], flat[-1], zw[:, kept], ww[np.ix_(kept, kept)])
    return np.maximum(newest + mean, 0)


def notes_with(run, words):
    return [note for note in surprises(run.info["warnings"]) if words in note]


def test_the_step_starts_from_the_models_that_are_named():
    settings = {**SETTINGS, "origins": "daily", "start": ORIGINS[0], "locations": "all"}
    first = daily().run({**settings, "models": "ar,pooled"})
    chosen = {"second_step.local": "pooled", "second_step.national": "ar"}
    run = daily().run({**SETTINGS, **chosen, "models": "argox,pooled"})

    def forecast(name, origin):
        return value_of(first, "ar" if name == "SIM" else "pooled", name, origin, 2)

    assert found(run, "argox", STATES, 2) == approx(pooled_by_hand(forecast))
    # The regions were forecast for the step alone, and the states as they are without it.
    assert set(run.forecasts["location"]) == {*STATES, "SIM"}
    assert (found(run, "pooled", STATES, 2) == found(first, "pooled", STATES, 2)).all()
    assert not notes_with(run, "second_step.local")


def test_a_forecaster_is_asked_for_the_totals_and_the_earlier_origins_in_order(tmp_path):
    def recorded(known):
        with (tmp_path / str(os.getpid())).open("a") as file:
            print(known.origin, *known.locations, file=file)
        return drift(known)

    chosen = {"second_step.local": "mine", "second_step.national": "mine", "locations": "states"}
    run = daily().run({**SETTINGS, **chosen, "models": "argox"}, forecasters={"mine": recorded})
    assert found(run, "argox", STATES, 2) == approx(pooled_by_hand(drift_by_hand))
    assert set(run.forecasts["location"]) == set(STATES)
    processes = [[row.split() for row in f.read_text().splitlines()] for f in tmp_path.iterdir()]
    for calls in processes:
        assert calls == sorted(calls)
        assert all({*call[1:]} == {*STATES, *REGION.values(), "SIM"} for call in calls)
    assert {call[0] for calls in processes for call in calls} >= set(map(str, ORIGINS))


@pytest.mark.parametrize("absent", [["North", "Central", "South"], ["Central"], ["SIM"]])
def test_the_step_goes_without_the_totals_that_a_model_lacks(lacking, absent):
    run = daily().run({**lacking(lambda code, _: code in absent), "models": "argox"})

    def without(block, state):
        return block > 1 and (REGION[state], "SIM")[block - 2] in absent

    assert found(run, "argox", STATES, 2) == approx(pooled_by_hand(drift_by_hand, without))
    assert found(run, "argox", STATES, 2) != approx(pooled_by_hand(drift_by_hand))
    assert set(run.forecasts["status"]) == {"ok"}
    (note,) = notes_with(run, "goes without")
    assert ("national" if "SIM" in absent else "regional") in note
    assert ("Alder" in note) == (absent != ["Central"])


def test_a_stand_alone_state_goes_without_the_nation(lacking):
    settings = {**lacking(lambda code, _: code == "SIM"), "second_step.alone": "Fir"}
    z, w, newest = blocks_by_hand(drift_by_hand)
    mean, _ = reference.predict_from_sample(z[:, 4:], w[:2, :-1, 4].T, w[:2, -1, 4], 0.5)
    run = daily().run({**settings, "models": "argox"})
    assert found(run, "argox", ["Fir"], 2) == approx(newest[4] + mean)


def test_argox_idv_goes_without_regions():
    scenario, origin = weekly(), date(2022, 3, 26)
    settings = {"start": "2022-01-15", "end": origin, "quantiles.method": "none"}
    run = scenario.run({**settings, "models": "var,argo,argox-idv", "second_step.local": "var"})
    ili = series(scenario.data["target"], "ili", "Fir")
    cases = series(scenario.data["cases"], "cases", "Fir")
    origins = [origin - days(7 * k) for k in range(10, -1, -1)]
    now, before, after = (np.array([ili[t + days(k)] for t in origins]) for k in (-7, -14, 0))
    own, nation = (
        [value_of(run, *first, t) for t in origins] - now
        for first in (("var", "Fir"), ("argo", "SIM"))
    )
    f = np.array([week(cases, t) - week(cases, t - days(7)) for t in origins])
    w, z = np.column_stack([now - before, own, nation, f]), (after - now)[:-1]
    s, c = z.var(ddof=1), np.cov(z, f[:-1])[0, 1]
    lag, sample = np.corrcoef(z, w[:-1, 0])[0, 1] * s, np.cov(w[:-1].T)
    errors = [(estimate[:-1] - z).var(ddof=1) for estimate in (own, nation)]
    ww = [
        [s, lag, lag, sample[0, 3]],
        [lag, s + errors[0], s, c],
        [lag, s, s + errors[1], c],
        [sample[0, 3], c, c, sample[3, 3]],
    ]
    mean, _ = reference.predict(z[:, None], w[:-1], w[-1], np.array([[lag, s, s, c]]), np.array(ww))
    assert value_of(run, "argox-idv", "Fir", origin) == approx(now[-1] + mean[0])
    assert notes_with(run, "without regional forecasts")


def test_a_round_that_was_missed_costs_a_row_and_todays_costs_a_predictor(lacking):
    def run_without(day):
        settings = lacking(lambda code, origin: code == "SIM" and origin == to_day(day))
        return daily().run({**settings, "models": "argox,argox-national"})

    run, rest = run_without(ORIGINS[3]), ORIGINS[:3] + ORIGINS[4:]
    assert found(run, "argox", STATES, 2) == approx(pooled_by_hand(drift_by_hand, origins=rest))
    assert set(run.forecasts["status"]) == {"ok"}
    run = run_without(ORIGIN)
    expected = pooled_by_hand(drift_by_hand, lambda block, _: block == 3)
    assert found(run, "argox", STATES, 2) == approx(expected)
    assert set(found(run, "argox-national", ["Fir"], 2, "status")) == {"predictor-left-out"}
    assert notes_with(run, "argox-national does not add up")


def test_one_regions_gap_costs_only_its_own_column():
    predictors = np.ones((4, 6, 3))
    predictors[2, 1, 0] = np.nan
    rows, places, totals, has_gap = usable_part(predictors, np.ones(3, bool), 3)
    assert rows.tolist() == [0, 1, 2, 3, 4]
    assert places.all()
    assert totals.tolist() == [[False, True, True], [True, True, True]]
    assert has_gap.tolist() == [True, False, False]


def test_states_add_up_to_their_share_if_one_has_no_forecast(lacking):
    run = daily().run({**lacking(lambda code, _: code == "Elm"), "models": "argox-national"})
    recent = daily().data["target"].filter(pl.col("date").is_between(ORIGIN - days(27), ORIGIN))
    share = recent.filter(pl.col("location") != "Elm")["deaths"].sum() / recent["deaths"].sum()
    total = sum(found(run, "argox-national", ["Alder", "Birch", "Cedar", "Fir"], 2))
    assert total == approx(share * drift_by_hand("SIM", ORIGIN))
    assert found(run, "argox-national", ["Birch"], 2) == [drift_by_hand("Birch", ORIGIN)]


def test_the_chosen_model_stands_in_and_its_failures_show():
    def failing(known):
        return drift(known) if known.origin < ORIGIN else None

    settings = {**SETTINGS, "models": "argox", "second_step.window": 500}
    settings |= {"second_step.min_rows": 400}
    run = daily().run({**settings, "models": "ar,argox", "second_step.local": "ar"})
    assert (found(run, "argox", STATES, 1) == found(run, "ar", STATES, 1)).all()
    assert set(run.forecasts.filter(model="argox")["status"]) == {"first-step"}
    settings |= {"second_step.local": "mine", "forecasters.mine.on_error": "naive"}
    settings |= {"second_step.national": "naive", "first_step.window": 190}
    run = daily().run(settings, forecasters={"mine": failing})
    assert set(run.forecasts.filter(model="argox")["status"]) == {"failed"}


def test_the_cache_and_the_notes_follow_the_chosen_models(tmp_path):
    def run(local, national, cache=tmp_path):
        chosen = {"second_step.local": local, "second_step.national": national}
        settings = {**SETTINGS, **chosen, "models": "ensemble", "ensemble.members": "argox"}
        return daily().run(settings, cache=cache)

    one, other, again = run("var", "ar"), run("ar", "var"), run("var", "ar")
    assert other.forecasts.equals(run("ar", "var", cache=False).forecasts)
    assert not other.forecasts.equals(one.forecasts)
    assert again.info["counts"]["chunks"] == 0
    assert notes_with(again, "goes without") == notes_with(one, "without regional") != []
    assert list(one.info["sources"]["search"]["used_by"]) == []


def test_only_local_need_be_set_in_a_study_without_searches():
    settings = {**SETTINGS, "models": "argox", "sources.search": "none"}
    run = daily().run({**settings, "second_step.local": "ar"})
    assert set(run.forecasts["status"]) == {"ok"}
    assert not notes_with(run, "second_step.local")
    assert notes_with(daily().run(settings), "Set second_step.local")


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"second_step.local": "argox"}, "local names 'argox', which is itself a second step"),
        ({"second_step.national": "ensemble"}, "'ensemble', which is built on argox"),
        ({"second_step.local": "blend"}, "'blend', which is built on argox"),
        ({"second_step.local": "poled"}, "local names 'poled', which is not a model.*'pooled'"),
        ({"second_step.national": "var"}, "national names 'var', which makes none"),
    ],
)
def test_a_first_step_that_cannot_serve_is_refused(settings, message):
    with pytest.raises(InputError, match=message):
        daily().plan(settings)


@pytest.mark.parametrize(
    "scenario", [weekly, *(pytest.param(s, marks=pytest.mark.long) for s in (daily, versioned))]
)
@pytest.mark.parametrize("local", ["mine", "var", "pooled"])
def test_no_first_step_lets_the_second_see_the_future(scenario, local):
    steps, scenario = ["argox", "argox-national", "argox-idv"], scenario()
    chosen = {"models": steps, "second_step.local": local, "second_step.national": "ar"}
    chosen |= {"start": scenario.origin, "end": scenario.origin + days(14), "locations": []}
    scenario = replace(scenario, settings={**scenario.settings, **chosen})
    dirty = altered(scenario, lambda frame, out: garbled(frame, out > scenario.origin))
    mine = {"mine": drift} if local == "mine" else {}
    runs = [each.run(forecasters=mine, threads=1) for each in (scenario, dirty)]
    last = runs[0].forecasts["origin"].max()
    for model in steps:
        clean, garbage = (rows_of(run, model, [scenario.origin]) for run in runs)
        assert clean[0]["sd"].is_not_null().any()
        assert same(clean, garbage)
        assert not same(*(rows_of(run, model, [last]) for run in runs))
