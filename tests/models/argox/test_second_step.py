"""The second steps and ensembles, rebuilt by hand from the first step's forecasts."""

from datetime import date
from functools import cache

import numpy as np
import polars as pl
import pytest
from pytest import approx

from fastargo import InputError
from fastargo.models.imputation import imputed_days
from tests.kernels.second_step import reference
from tests.models.by_hand import days, series, value_of, week
from tests.scenarios import daily, full_run, weekly

STATES = ["Alder", "Birch", "Cedar", "Elm", "Fir"]
REGION = dict(zip(STATES, ["North", "North", "Central", "Central", "South"], strict=True))
ORIGIN = date(2021, 6, 12)
ONE_ORIGIN = {"start": ORIGIN, "end": ORIGIN, "second_step.alone_count": 0}


@cache
def first_step():
    settings = {
        "origins": "daily",
        "start": "2021-05-10",
        "end": ORIGIN,
        "models": "argo,argo-search",
    }
    forecasts = daily().run(settings).forecasts
    return {
        row[:4]: row[4]
        for row in forecasts.select("model", "location", "origin", "horizon", "value").iter_rows()
    }


def people(name):
    table = daily().data["geography"]
    rows = (
        table
        if name == "SIM"
        else table.filter((pl.col("location") == name) | (pl.col("region") == name))
    )
    return rows["population"].sum() / 1e5


@cache
def own_mean(name):
    members = [state for state in STATES if name in (state, REGION[state], "SIM")]
    y = series(daily().data["target"], "deaths", *members)
    return np.mean([week(y, ORIGIN - days(k)) for k in range(14)])


def training(names, horizon, unit=lambda name: 1.0):
    """Z, W, W at the origin, the count of rows, and the newest week; and the rows' origins."""
    origins = [ORIGIN - days(7 * horizon + k) for k in range(13, -1, -1)] + [ORIGIN]
    z, w, newest = np.zeros((15, len(names))), np.zeros((4, 15, len(names))), []
    for j, name in enumerate(names):
        members = [state for state in STATES if name in (state, REGION[state])]
        y = series(daily().data["target"], "deaths", *members)
        levels = [("argo-search", name), ("argo-search", REGION.get(name, name)), ("argo", "SIM")]
        for i, origin in enumerate(origins):
            before, now, after = (
                week(y, origin + days(7 * horizon * k)) / unit(name) for k in (-1, 0, 1)
            )
            z[i, j] = after - now
            w[:, i, j] = (
                now - before,
                *(first_step()[m, p, origin, horizon] / unit(p) - now for m, p in levels),
            )
        newest.append(now)
    return (z[None, :-1], w[None, :, :-1], w[None, :, -1], [14]), np.array(newest), origins


def without_block(batch, block):
    z, w, now, rows = batch
    return z, np.delete(w, block, axis=1), np.delete(now, block, axis=1), rows


def found(run, model, names, horizon, column="value"):
    return np.array([value_of(run, model, name, ORIGIN, horizon, column) for name in names])


@pytest.mark.parametrize("horizon", [1, 2])
@pytest.mark.parametrize("scale", ["raw", "per-capita", "own-mean"])
def test_argox_pools_the_states_except_those_that_stand_alone(horizon, scale):
    run = daily().run({**ONE_ORIGIN, "models": "argox", "second_step.scale": scale})
    unit = {"per-capita": people, "own-mean": own_mean}.get(scale, lambda name: 1.0)
    for names in (STATES[1:], STATES[:1]):
        batch, newest, _ = training(names, horizon, unit)
        if len(names) > 1:
            mean, variance = reference.joint(*batch, [False] * 4)
        else:
            mean, variance = reference.alone(*without_block(batch, 2))
        units = [unit(name) for name in names]
        assert found(run, "argox", names, horizon) == approx(
            np.maximum(newest + mean[0], 0) * units
        )
        assert found(run, "argox", names, horizon, "sd") == approx(np.sqrt(variance[0]) * units)


def test_argo2_pools_the_regions():
    names = ["North", "Central", "South"]
    batch, newest, _ = training(names, 2)
    mean, _ = reference.joint(*without_block(batch, 2), [False, True, False])
    assert found(daily().run({**ONE_ORIGIN, "models": "argo2"}), "argo2", names, 2) == approx(
        np.maximum(newest + mean[0], 0)
    )


@pytest.mark.parametrize("spread", ["equal", "volatility"])
def test_the_states_add_up_to_the_national_forecast(spread):
    run = daily().run({**ONE_ORIGIN, "models": "argox-national", "second_step.spread": spread})
    names = [name for name in STATES if name != "Birch"]
    batch, newest, _ = training(names, 1)
    free = newest + reference.joint(*batch, [False] * 4)[0][0]
    nation, birch = (first_step()["argo", name, ORIGIN, 1] for name in ("SIM", "Birch"))
    shares = batch[0][0].std(axis=0) if spread == "volatility" else np.ones(4)
    expected = free + (nation - birch - free.sum()) * shares / shares.sum()
    assert found(run, "argox-national", names, 1) == approx(expected)
    assert found(run, "argox-national", ["Birch"], 1) == [birch]


def test_some_of_the_states_add_up_to_their_recent_share():
    run = daily().run({**ONE_ORIGIN, "models": "argox-national", "locations": "Alder,Fir"})
    recent = daily().data["target"].filter(pl.col("date").is_between(ORIGIN - days(27), ORIGIN))
    share = (
        recent.filter(pl.col("location").is_in(["Alder", "Fir"]))["deaths"].sum()
        / recent["deaths"].sum()
    )
    total = sum(found(run, "argox-national", ["Alder", "Fir"], 1))
    assert total == approx(share * first_step()["argo", "SIM", ORIGIN, 1])


def test_argox_idv_adds_the_imputed_weeks_that_end_a_week_before():
    settings = {**ONE_ORIGIN, "models": "argox-idv"}
    setup, now = daily().plan(settings).setup, (ORIGIN - date(1970, 1, 1)).days
    draws = imputed_days(
        setup,
        setup.knowledge.at(now),
        setup.states,
        now - 80,
        now,
        carry_days=None,
    )
    weeks = np.stack([draws[..., max(t - 6, 0) : t + 1].sum(axis=2) for t in range(81)], axis=2)
    batch, newest, origins = training(STATES, 2, people)
    ends = np.array([80 - (ORIGIN - origin).days - 7 for origin in origins])
    times = np.stack([ends, ends - 14, ends + 14, ends], axis=1)[None]
    mean, _, _ = reference.one_state(
        *batch, np.array([0, 0, 1, 1, 2]), weeks.swapaxes(0, 1), times, False
    )
    expected = np.maximum(newest + mean[0], 0) * [people(name) for name in STATES]
    assert found(daily().run(settings), "argox-idv", STATES, 2) == approx(expected)


def test_argox_idv_takes_the_change_in_cases_into_the_target_week():
    scenario, origin = weekly(), date(2022, 3, 26)
    run = scenario.run(
        {"start": "2022-01-15", "end": origin, "models": "argo,argo-search,argox-idv"}
    )
    ili, cases = (
        series(scenario.data[s], c, "Fir") for s, c in (("target", "ili"), ("cases", "cases"))
    )
    origins = [origin - days(7 * k) for k in range(10, -1, -1)]
    now, before, after = (np.array([ili[t + days(k)] for t in origins]) for k in (-7, -14, 0))
    levels = [("argo-search", "Fir"), ("argo-search", "South"), ("argo", "SIM")]
    w = np.array(
        [now - before, *([value_of(run, *level, t) for t in origins] - now for level in levels)]
    )
    f = np.array([[week(cases, t) - week(cases, t - days(7))] for t in origins])
    z = (after - now)[:-1, None]
    mean, *_ = reference.one_solve(
        z, w[:, :-1, None], w[:, -1, None], 0, f[:-1], f[:-1], f[-1], True, 0.5
    )
    assert value_of(run, "argox-idv", "Fir", origin) == approx(now[-1] + mean)


def test_the_first_step_stands_in_until_there_are_enough_rows():
    run = daily().run(
        {
            "start": "2021-01-30",
            "end": "2021-02-20",
            "models": "argo,argox",
            "search.use": False,
            "second_step.alone_count": 0,
        }
    )
    argo, argox = (
        run.forecasts.filter(model=m, location="Elm", horizon=1) for m in ("argo", "argox")
    )
    assert argox["status"].to_list() == ["first-step", "ok", "ok", "ok"]
    assert argox["value"][0] == argo["value"][0]
    assert argox["sd"].is_null().to_list() == [True, False, False, False]


@pytest.mark.parametrize("model", ["ensemble", "ensemble-joint"])
def test_an_ensemble_takes_the_member_with_the_least_known_error(model):
    run, origin = full_run("daily"), date(2021, 6, 19)
    members = ["argo", "argox", "argox-national", *["argox-idv"] * (model == "ensemble-joint")]
    for name in STATES:
        y = series(daily().data["target"], "deaths", name)
        for horizon in (1, 2):
            past = [origin - days(7 * (horizon + k)) for k in range(3)]
            losses = {
                member: np.mean(
                    [
                        (value_of(run, member, name, t, horizon) - week(y, t + days(7 * horizon)))
                        ** 2
                        for t in past
                    ]
                )
                for member in members
            }
            best, cell = min(losses, key=losses.get), (name, origin, horizon)
            assert value_of(run, model, *cell) == value_of(run, best, *cell)
            sd = value_of(run, best, *cell, "sd") or np.sqrt(losses[best])
            assert value_of(run, model, *cell, "sd") == approx(sd)
            chosen = run.choices.filter(model=model, location=name, origin=origin, horizon=horizon)
            assert chosen["member"].to_list() == [best]


def test_too_many_locations_for_a_joint_model_are_refused(monkeypatch):
    monkeypatch.setattr("fastargo.models.study_setup.MAX_JOINT_PLACES", 4)
    with pytest.raises(
        InputError, match="argox models its 5 locations jointly, and the limit is 4"
    ):
        daily().plan({"models": "argox"})


def test_only_the_location_with_a_short_history_falls_back_to_the_first_step():
    late = (pl.col("location") == "Elm") & (pl.col("date") < date(2021, 4, 25))
    scenario = daily().with_data(target=daily().data["target"].filter(~late))
    run = scenario.run({**ONE_ORIGIN, "models": "argo,argox", "second_step.window": 60})
    assert found(run, "argox", ["Elm", "Fir"], 1, "status").tolist() == ["first-step", "ok"]
    assert found(run, "argox", ["Elm"], 1) == found(run, "argo", ["Elm"], 1)


def test_with_only_unconstrained_states_there_is_nothing_to_constrain():
    run = daily().run({**ONE_ORIGIN, "models": "argox-national", "locations": "Birch"})
    assert found(run, "argox-national", ["Birch"], 1) == first_step()["argo", "Birch", ORIGIN, 1]
