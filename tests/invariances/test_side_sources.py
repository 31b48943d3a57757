"""A side source's unit does not matter, nor whether it stopped for a location or never had it."""

from datetime import date, timedelta
from functools import cache
from pathlib import Path

import numpy as np
import polars as pl
import pytest

import fastargo
from fastargo.models.panel.cases import size_of_one_case
from fastargo.models.panel.signed_sources import signed_variables
from fastargo.support.notes import Routine
from tests.invariances.side_studies import LAST_DAY, PANEL, differing, run, side_study
from tests.scenarios import with_versions

SIDES = ("lead", "past", "search")
VALUES, VALUE = pl.col(pl.Float64), pl.col("value")
LEADER = pl.read_csv(Path(__file__).parents[1] / "cases" / "leader.csv", try_parse_dates=True)
COUNT = pl.col("lead_count")


def changed(study, change, sources=SIDES):
    return study.with_data(**{name: study.data[name].with_columns(change) for name in sources})


def notes(result, *words):
    return [note for note in result.info["warnings"] if all(word in note for word in words)]


@pytest.mark.parametrize(
    ("seed", "daily", "combine"), [(0, False, "sum"), (1, False, "mean"), (2, True, "sum")]
)
def test_no_model_depends_on_a_side_sources_unit(seed, daily, combine):
    study = side_study(seed, daily=daily)
    settings = {f"sources.{name}.combine": combine for name in ("lead", "past")}
    usual = run(study, settings)
    for factor in (1e-9, 1e6, np.random.default_rng(seed).lognormal(-8, 2)):
        assert differing(run(changed(study, VALUES * factor), settings), usual, 1e-6) == set()


def test_nor_on_the_unit_of_measurements_that_are_not_counts():
    def noise(values):
        return values * np.random.default_rng(0).lognormal(0, 0.05, len(values))

    study = changed(side_study(3), VALUES.map_batches(noise, pl.Float64))
    assert differing(run(changed(study, VALUES * 1e-12)), run(study), 1e-6) == set()


@pytest.mark.parametrize("source", SIDES)
def test_the_panel_models_do_read_each_source(source):
    study, settings = side_study(0), {"models": "pooled"}
    squared = changed(study, VALUES**2, [source])
    assert differing(run(squared, settings), run(study, settings), 1e-3) == {"pooled"}


@pytest.mark.parametrize(("seed", "daily"), [(4, False), (5, True)])
def test_no_model_depends_on_a_logarithms_base_or_on_the_unit_under_it(seed, daily):
    study = side_study(seed, daily=daily)
    settings = {"sources.lead.signed": True, "sources.lead.combine": "mean"}
    one = run(changed(study, (VALUES * 1e-5).log()), settings)
    other = run(changed(study, (VALUES * 1e-9).log10()), settings)
    assert differing(one, other, 1e-6) == set()


@cache
def leader_errors(source):
    """The MAE of each panel model, when `source` is the target two weeks early."""
    data = {"target": LEADER.select("date", "location", "cases")}
    data["x"] = LEADER.select("date", "location", SOURCES[source])
    settings = {"models": PANEL, "sources.x.delay": 4, "pooled.leading": "x", "horizons": 2}
    settings |= {"start": "2024-11-01", "end": "2025-01-20"}
    scores = fastargo.backtest("weekly-counts", data, settings=settings, cache=False).scores
    return {model: scores.filter(model=model)["mae"].mean() for model in ("naive", *PANEL)}


SOURCES = {
    "count": COUNT,
    "share": pl.col("lead_share"),
    "log of the share": pl.col("lead_log").alias("x"),
    "log that is never negative": COUNT.log10(),
    "log by its name": (COUNT / 100).log().alias("log_x"),
    "log of small numbers": (COUNT / 100).log(),
    "standard score": (COUNT - COUNT.mean()) / COUNT.std(),
    "negated": -COUNT,
    "index with a large base": COUNT + 1e5,
}


@pytest.mark.parametrize("source", SOURCES)
def test_a_perfect_leader_is_as_good_in_any_form(source):
    errors = leader_errors(source)
    assert errors["naive"] > 60
    assert errors["adaptive"] < 4.5
    assert errors["pooled"] < 1.7


@pytest.mark.parametrize("source", ["past", "search"])
def test_a_history_or_searches_in_logs_come_near_the_amounts(source):
    study, settings = side_study(0), {"models": "pooled", "start": "2021-09-01", "hub_samples": 0}
    without = {"past": {"pooled.history": "none"}, "search": {"search.use": False}}[source]
    usual, logged, absent = (
        run(variant, settings | more).forecasts.filter(model="pooled")["value"].log()
        for variant, more in (
            (study, {}),
            (changed(study, (VALUES * 1e-9).log(), [source]), {}),
            (study, without),
        )
    )
    assert (logged - usual).abs().mean() < 0.6 * (absent - usual).abs().mean()


def test_flat_noise_is_not_taken_for_a_logarithm():
    study = side_study(0)
    noise = np.random.default_rng(0).normal(100, 1, len(study.data["lead"]))
    flat = changed(study, pl.Series("value", noise), ["lead"])
    assert not notes(run(flat, {"models": PANEL}), "logarithm")
    (note,) = notes(run(changed(study, VALUE.log(), ["lead"]), {"models": PANEL}), "logarithm")
    assert isinstance(note, Routine)


@pytest.mark.parametrize("amount", [COUNT, COUNT**0.8, COUNT + 300, (COUNT / 200).floor()])
def test_amounts_that_vary_enough_are_not_taken_for_a_logarithm(amount):
    data = {"target": LEADER.select("date", "location", "cases")}
    data["x"] = LEADER.select("date", "location", amount)
    settings = {"models": "pooled", "sources.x.delay": 4, "pooled.leading": "x"}
    assert not notes(fastargo.forecast("weekly-counts", data, settings=settings), "logarithm")


def test_a_model_that_loses_negative_values_says_so():
    study, argo = changed(side_study(0), (VALUE * 1e-5).log(), ["lead"]), {"models": "argo,pooled"}
    (note,) = notes(run(study, argo), "sources.lead.signed=true")
    assert "0 to argo." in note
    assert not isinstance(note, Routine)
    assert not notes(run(study, argo | {"sources.lead.signed": True}), "negative")
    assert not notes(run(study, {"models": "pooled"}), "negative")


@pytest.mark.parametrize(
    ("change", "expected"), [(VALUE, None), (VALUE * 1e-9, "below 1"), (-VALUE, "negative")]
)
def test_a_log1p_that_cannot_suit_the_source_is_named(change, expected):
    group = {"source": "lead", "transform": "log1p"}
    settings = {"models": "argo", "predictors.lead": group, "sources.lead.signed": True}
    found = notes(run(changed(side_study(0), change, ["lead"]), settings), "lead.transform")
    assert [expected in note for note in found] == [True] * bool(expected)


@pytest.mark.parametrize(
    ("values", "expected"),
    [
        ([0, 6, 10, 15, np.nan], 1),
        ([*range(1, 20), 2.5], 1),
        ([6e6, 10e6, 15e6], 1e6),
        ([0.00498, 0.00566, 0.00571], 1e-5),
        (np.array([700, 1100, 1301]) / 77, 1 / 77),
        (np.random.default_rng(0).random(20), None),
        ([0, 0], 1),
    ],
)
def test_the_size_of_one_case(values, expected):
    assert size_of_one_case(np.array(values, float)) == pytest.approx(expected)


def test_corrections_do_not_make_a_count_signed():
    rng = np.random.default_rng(0)
    counts = rng.poisson(50, (5, 400)) * np.where(rng.random((5, 400)) < 0.03, -1.0, 1.0)
    dipping_log = np.tile(0.95 + np.sin(np.arange(400) / 8), (5, 1))  # A tenth is negative.
    values = np.stack([counts, dipping_log, rng.normal(size=(5, 400))])
    assert signed_variables(values).tolist() == [False, True, True]


# The argo models leave out a column that has ended, but give the nation's searches only to a state
# that never had its own. Second steps and blends learn from totals and from earlier origins,
# where the state still had the source.
LEARNERS = {"argox", "argox-national", "argox-idv", "ensemble", "ensemble-joint", "blend"}
KEEP_A_STOPPED_SERIES = {
    "lead": LEARNERS,
    "search": LEARNERS | {"argo", "argo-search", "argo-joint"},
}


def stopped_and_never(study, source, days, where=pl.col("location") == "Birch"):  # noqa: B008
    frame, is_late = study.data[source], pl.col("date") > LAST_DAY - timedelta(days)
    return (study.with_data(**{source: frame.remove(gone)}) for gone in (where & is_late, where))


@pytest.mark.parametrize("source", ["lead", "search"])
@pytest.mark.parametrize(("seed", "daily"), [(6, False), (7, True)])
def test_a_source_that_stopped_for_a_state_is_as_one_that_never_had_it(seed, daily, source):
    stopped, never = map(run, stopped_and_never(side_study(seed, daily=daily), source, 70))
    for model in set(stopped.forecasts["model"]) - KEEP_A_STOPPED_SERIES[source]:
        own = (r.forecasts.filter(model=model, location="Birch")["value"] for r in (stopped, never))
        np.testing.assert_allclose(*own, rtol=1e-7, err_msg=model)
    assert differing(stopped, never).isdisjoint(PANEL)
    assert notes(stopped, f"'{source}' has stopped for Birch,")


@pytest.mark.parametrize("settings", [{}, {"sources.lead.starts_at_zero": True}])
def test_that_holds_for_the_panel_models_from_the_third_week(settings):
    settings = {"models": PANEL, "sources.lead.combine": "mean", **settings}
    runs = (run(study, settings) for study in stopped_and_never(side_study(6), "lead", 21))
    assert differing(*runs, tables=("forecasts", "quantiles")) == set()


def test_a_stop_that_is_written_as_zeros_is_a_stop():
    study, settings = side_study(6), {"models": PANEL}
    _, never = stopped_and_never(study, "lead", 70)
    is_over = (pl.col("location") == "Birch") & (pl.col("date") > LAST_DAY - timedelta(70))
    zeros = changed(study, pl.when(is_over).then(0.0).otherwise(VALUE).alias("value"), ["lead"])
    assert differing(run(zeros, settings), run(never, settings)) == set()


@pytest.mark.parametrize("versions", [False, True])
def test_a_whole_source_that_stopped_is_as_none(versions):
    study, last = side_study(6), date(2021, 9, 4)
    lead = study.data["lead"].filter(pl.col("date") <= last)
    lead = with_versions(lead, "value", [last - timedelta(7), last], late=0) if versions else lead
    stopped = run(study.with_data(lead=lead), {"models": PANEL, "sources.lead.as_of_shift": 0})
    none = run(study, {"models": PANEL, "pooled.leading": []})
    np.testing.assert_allclose(stopped.quantiles["value"], none.quantiles["value"], rtol=1e-7)


def test_a_source_that_is_a_week_late_is_not_taken_as_flat():
    """All states grow by a fifth a week. So does the source, which is less noisy."""
    rng, days = (
        np.random.default_rng(0),
        pl.date_range(date(2020, 1, 4), LAST_DAY, "1w", eager=True),
    )
    curve = 2000 * np.exp(2 * np.sin((np.arange(len(days)) - len(days)) / 10))
    states = ("AL", "CA", "GA", "NY", "OH", "TX")
    target, lead = (
        pl.DataFrame({"date": days, **{s: rng.poisson(curve * size) for s in states}})
        for size in (0.1, 10)
    )
    target = target.with_columns(
        GA=pl.when(pl.col("date") > days[-9]).then(curve / 10).otherwise("GA")
    )
    late = lead.with_columns(GA=pl.when(pl.col("date") < LAST_DAY).then("GA"))
    settings = {"models": "adaptive", "pooled.leading": "x", "sources.x.delay": 4}
    whole, lacking = (
        fastargo.forecast(
            "weekly-counts", {"target": target, "x": x}, settings=settings
        ).forecasts.filter(model="adaptive", location="GA")["value"]
        for x in (lead, late)
    )
    np.testing.assert_allclose(lacking, whole, rtol=0.06)
