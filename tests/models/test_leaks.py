"""No forecast sees the future. These run for every registered model."""

from functools import cache

import polars as pl
import pytest

from fastargo.models.naive import Naive
from fastargo.models.registry import MODELS
from tests.scenarios import KEYS, SCENARIOS, altered, full_run, garbled, rows_of, same

EVERY_MODEL = pytest.mark.parametrize("model", MODELS)
EVERY_SCENARIO = pytest.mark.parametrize("name", SCENARIOS)


@cache
def with_garbage_after(name):
    scenario = SCENARIOS[name]()
    return altered(scenario, lambda frame, out: garbled(frame, out > scenario.origin)).run()


@cache
def with_nothing_after(name):
    scenario = SCENARIOS[name]()
    cut = altered(scenario, lambda frame, out: frame.filter(out <= scenario.origin))
    return cut.run({"end": scenario.origin})


def origins_until(name):
    origins = full_run(name).forecasts["origin"].unique()
    return origins.filter(origins <= SCENARIOS[name]().origin).to_list()


@EVERY_SCENARIO
@EVERY_MODEL
def test_garbage_released_later_changes_nothing(name, model):
    origins = origins_until(name)
    expected = rows_of(full_run(name), model, origins)
    assert SCENARIOS[name]().origin in origins
    assert expected[0].filter(status="ok")["value"].is_finite().sum() > 0
    assert same(rows_of(with_garbage_after(name), model, origins), expected)


@EVERY_SCENARIO
@EVERY_MODEL
def test_the_garbage_does_reach_later_origins(name, model):
    last = [full_run(name).forecasts["origin"].max()]
    clean, dirty = (
        rows_of(run, model, last)[0] for run in (full_run(name), with_garbage_after(name))
    )
    assert not clean["value"].equals(dirty["value"])


@pytest.mark.long
@EVERY_SCENARIO
@EVERY_MODEL
def test_removing_what_was_released_later_changes_nothing(name, model):
    origins = origins_until(name)
    expected = rows_of(full_run(name), model, origins)
    assert same(rows_of(with_nothing_after(name), model, origins), expected)


@cache
def with_and_without_latecomers():
    """A state and some search terms that begin after the origin, and the data cut there."""
    scenario = SCENARIOS["daily"]()
    later, target = pl.col("date") > scenario.origin, scenario.data["target"]
    nation = (
        target.group_by("date").agg(pl.col("deaths").sum()).with_columns(location=pl.lit("SIM"))
    )
    whole = scenario.with_data(
        target=pl.concat(
            [target.filter(later | (pl.col("location") != "Elm")), nation], how="diagonal"
        ),
        search=scenario.data["search"].with_columns(
            **{f"new {k}": pl.when(later).then(1.0) for k in range(4)}
        ),
    )
    cut = scenario.with_data(target=whole.data["target"].filter(~later))
    settings = {
        "start": scenario.origin,
        "end": scenario.origin,
        "sources.target.starts_at_zero": True,
    }
    return whole.run(settings), cut.run(settings)


@pytest.mark.long
@EVERY_MODEL
def test_a_location_or_term_that_starts_later_changes_nothing(model):
    whole, cut = (
        rows_of(run, model, [SCENARIOS["daily"]().origin]) for run in with_and_without_latecomers()
    )
    assert len(cut[0]) > 0
    for ours, theirs in zip(whole, cut, strict=True):
        assert ours.filter(~pl.col("location").is_in(["Elm", "Central"])).equals(theirs)


@pytest.mark.parametrize("name", ["weekly", "versioned"])
@pytest.mark.parametrize("layout", ["origin", "forecast_date", "cutoff"])
def test_a_tables_later_forecasts_reach_no_model_early(name, layout):
    scenario = SCENARIOS[name]()
    table = full_run(name).forecasts.filter(model="ar").drop("sd", "status")
    settings = {
        "models": ["argox", "argox-national", "blend", "ensemble"],
        "second_step.min_rows": 3,
        **dict.fromkeys(("second_step.local", "second_step.national"), "x"),
        **dict.fromkeys(("blend.members", "ensemble.members"), ("x", "naive")),
    }

    def run(rows):
        if layout == "cutoff":
            newest = pl.col("target_end_date") - pl.duration(weeks="horizon")
            rows = rows.with_columns(origin=newest).unique(KEYS, keep="first", maintain_order=True)
        return scenario.run(settings, forecasters={"x": rows.rename({"origin": layout})}, threads=1)

    clean, dirty = run(table), run(garbled(table, pl.col("origin") > scenario.origin))
    until, after = origins_until(name), [table["origin"].max()]
    for model in ("x", *settings["models"]):
        assert same(rows_of(dirty, model, until), rows_of(clean, model, until))
    for model in ("x", "argox", "argox-national", "blend"):
        assert not same(rows_of(dirty, model, after), rows_of(clean, model, after))


def test_a_model_that_looks_ahead_is_caught(monkeypatch):
    class Cheat(Naive):
        def forecast(self, snapshot, places, inputs, work):
            tomorrow = self.setup.knowledge.at(snapshot.origin + 1)
            return super().forecast(tomorrow, places, inputs, work)

    monkeypatch.setitem(MODELS, "cheat", Cheat)
    scenario = SCENARIOS["daily"]()
    dirty = altered(scenario, lambda frame, out: garbled(frame, out > scenario.origin))
    runs = (each.run({"models": "cheat"}) for each in (scenario, dirty))
    assert not same(*(rows_of(run, "cheat", [scenario.origin]) for run in runs))


@pytest.mark.long
def test_the_truth_is_used_only_for_scoring():
    scenario = SCENARIOS["daily"]()
    wrong = scenario.with_data(truth=garbled(scenario.data["target"], pl.lit(True)))
    run = wrong.run({"sources.truth.path": "given"})
    assert run.forecasts.equals(full_run("daily").forecasts)
    assert run.quantiles.equals(full_run("daily").quantiles)
    assert not run.scores.equals(full_run("daily").scores)
