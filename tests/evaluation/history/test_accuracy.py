"""Worse, moved and less."""

import py_compile
import sys
from datetime import date
from importlib import import_module

import polars as pl
import pytest

import fastargo
from tests.evaluation.history.project import counts, kinds


def verdicts(tracking, model="mine"):
    rows = tracking.scores.filter(model=model).select("level", "score", "verdict").rows()
    return {(level, score): verdict for level, score, verdict in rows}


def test_the_scores_are_those_of_two_backtests(tracked):
    def summary():
        run = fastargo.backtest(tracked.study, tracked.data, cache=False, threads=1)
        return run.scores.filter(pl.col("location") != "US", model="mine")

    before = summary()
    tracked.edit(TIMES="1.3 if place == 'OH' and horizon == 2 else 1")
    after, tracking = summary(), tracked.track()
    for score in ("mae", "wis"):
        row = tracking.scores.filter(model="mine", level="state", score=score).row(0, named=True)
        means = [(side[score] * side["n"]).sum() / side["n"].sum() for side in (before, after)]
        assert [row["baseline"], row["now"]] == pytest.approx(means, rel=1e-5)
        assert 1 < row["low"] < row["ratio"] < row["high"]
    assert (tracking.status, bool(tracking), kinds(tracking)) == (3, False, {("worse", "mine")})
    lost = tracking.info["studies"][0]["findings"][0]["lost_most"]
    assert lost["locations"] == [{"name": "OH", "share": 1.0}]
    assert lost["horizons"] == [{"name": "2", "share": 1.0}]
    assert len(lost["weeks"]) == 3
    assert verdicts(tracking)["nation", "mae"] == "about the same"


def test_worse_intervals_are_caught_though_the_points_are_the_same(tracked):
    tracked.edit(WIDTH=1.9)
    found = verdicts(tracked.track())
    assert (found["state", "mae"], found["state", "wis"]) == ("about the same", "worse")


def test_a_gain_for_the_nation_hides_no_loss_in_the_states(tracked):
    tracked.edit(BIAS=1.0, STATES_BIAS=1.2)
    tracking = tracked.track()
    assert (verdicts(tracking)["nation", "mae"], tracking.status) == ("better", 3)


def test_small_losses_add_up_and_a_failure_never_becomes_the_baseline(tracked):
    statuses = []
    for bias in (1.101, 1.103, 1.103):  # The MAE rises by about 1% for each 0.001.
        tracked.edit(BIAS=bias)
        statuses.append(tracked.track().status)
    assert statuses == [0, 3, 3]
    assert tracked.track(tolerance=0.05).passed


@pytest.mark.parametrize(
    ("change", "status"),
    [({"BIAS": 1.1 * (1 + 5e-7)}, 0), ({"BIAS": 1.1 * (1 - 2e-6)}, 3), ({"WIDTH": 0.49999}, 3)],
)
def test_exact_allows_a_millionth(tracked, change, status):
    tracked.edit(**change)
    tracking = tracked.track(exact=True, tolerance=0 if status == 0 else 0.02)
    assert (tracking.status, kinds(tracking)) == (status, {("moved", "mine")} if status else set())


@pytest.mark.parametrize("number", ["np.nan", "np.inf", "1e40"])
def test_a_forecast_that_is_no_number_is_less(tracked, number):
    tracked.edit(TIMES=f"{number} if known.origin.month == 4 else 1")
    assert kinds(tracked.track(tolerance=10)) == {("less", "mine")}


@pytest.mark.parametrize(
    ("settings", "models"),
    [
        ({"locations": "GA,US"}, ["naive", "mine"]),
        ({"horizons": 1}, ["naive", "mine"]),
        ({"quantiles.method": "none"}, ["naive"]),
        ({"start": "2023-02-01", "end": "2023-02-22"}, ["naive", "mine"]),
    ],
)
def test_fewer_forecasts_or_quantiles_are_less(tracked, settings, models):
    tracking = tracked.track(settings=settings)
    assert kinds(tracking) == {("less", model) for model in models}
    assert tracking.info["studies"][0]["changed"]["settings"] == sorted(settings)


def test_failing_over_to_naive_is_less_although_naive_is_better(tracked):
    tracked.edit(TIMES="1 / (known.origin.month != 4)")
    tracking = tracked.track(settings={"forecasters.mine.on_error": "naive"})
    assert kinds(tracking) == {("less", "mine")}
    assert verdicts(tracking)["state", "mae"] == "better"


def test_a_renamed_model_is_less_and_an_added_one_is_not(tracked):
    assert tracked.track(settings={"forecasters.added.function": "mine.py:forecast"}).passed
    tracked.study.write_text(tracked.study.read_text().replace(".mine]", ".ours]"))
    assert kinds(tracked.track()) == {("less", "mine")}


def test_grown_data_are_compared_on_shared_forecasts(tracked):
    rise = pl.when(pl.col("date") > date(2023, 8, 1)).then(pl.col("value") * 2).otherwise("value")
    tracked.write_data(counts(36).with_columns(value=rise))
    tracking = tracked.track(exact=True)
    assert tracking.passed
    assert set(tracking.scores["ratio"]) == {1.0}
    changed = {"code": False, "data": ["target"], "settings": []}
    assert tracking.info["studies"][0]["changed"] == changed


def test_the_baseline_is_rescored_on_a_revised_truth(project):
    settings = {"sources.truth.path": "truth.csv"}
    counts(30).write_csv(project.data / "truth.csv")
    project.track(settings=settings)
    counts(30).with_columns(pl.col("value") * 1.2).write_csv(project.data / "truth.csv")
    project.edit(BIAS=1.05)  # Better on the old truth.
    tracking = project.track(settings=settings)
    assert kinds(tracking) == {("worse", "mine")}
    assert "the code and the data (truth) changed" in tracking.to_markdown()


def test_nothing_to_compare_is_no_pass(project):
    unscored = {"start": "2023-08-02"}
    assert project.track(settings=unscored).status == 0
    assert project.track(settings=unscored, exact=True).status == 2
    assert project.track(accept=True).status == 0
    assert project.track(settings={"unit": "rate"}).status == 2
    assert project.track(settings={"name": "another"}).status == 2


def test_studies_are_accepted_one_by_one(tracked):
    other = tracked.root / "other.toml"
    other.write_text(tracked.study.read_text())
    tracked.edit(BIAS=1.5)
    accepted = tracked.track(other, accept=True)
    assert accepted.passed
    assert "Not run, and so not judged: study." in accepted.to_markdown()
    both = tracked.track([tracked.study, other])
    assert [study["outcome"] for study in both.info["studies"]] == ["regressed", "passed"]


@pytest.mark.parametrize("kind", ["file", "module", "program"])
def test_neither_the_cache_nor_bytecode_hides_an_edit_to_a_helper(project, kind):
    program = """
import json, sys, polars as pl, helper
wanted = pl.read_csv(sys.argv[1] + "/wanted.csv")
wanted.select("location", "horizon", value=1e5 * helper.BIAS).write_csv(sys.argv[2])
"""
    (project.root / "program.py").write_text(program)
    declared = {
        "file": 'function = "mine.py:forecast"',
        "module": 'function = "mine:forecast"',
        "program": f"command = ['{sys.executable}', 'program.py']",
    }
    study = project.study.read_text().replace(declared["file"], declared[kind])
    project.study.write_text(study)
    settings = {"end": "2023-03-01", "quantiles.method": "none"}
    py_compile.compile(project.root / "helper.py")
    fastargo.backtest(project.study, project.data, settings=settings, threads=1)
    project.track(settings=settings)
    project.edit(BIAS=1.9)
    assert kinds(project.track(settings=settings)) == {("worse", "mine")}


@pytest.mark.parametrize("importing", ["import helper", "from helper import scaled"])
def test_a_function_from_python_is_never_judged_by_an_outdated_helper(
    project, monkeypatch, importing
):
    helper = project.root / "helper.py"
    helper.write_text("def scaled(x): return 2e5 * x")
    (project.root / "passed.py").write_text(
        f"{importing}\n"
        "def forecast(known):\n"
        f"    value = {'helper.' * (importing == 'import helper')}scaled(1)\n"
        "    return known.places.select('location', horizon=1, value=value)\n"
    )
    monkeypatch.syspath_prepend(project.root)
    options = {
        "forecasters": {"mine": import_module("passed").forecast},
        "settings": {"horizons": 1},
    }
    try:
        project.track(**options)
        helper.write_text("def scaled(x): return 3e5 * x")
        if importing == "import helper":
            assert kinds(project.track(**options)) == {("worse", "mine")}
        else:
            with pytest.raises(fastargo.InputError, match="edited since it was imported"):
                project.track(**options)
    finally:
        del sys.modules["passed"], sys.modules["helper"]


def test_forecasts_that_the_baseline_lacks_are_counted(tracked):
    tracked.write_data(counts(32))
    (note,) = tracked.track().info["studies"][0]["notes"]
    assert "24 forecasts" in note  # Of two models, weeks and horizons, and three locations.


def test_a_new_model_that_gives_no_number_is_an_error(tracked):
    def empty(known):
        import polars as pl

        rows = pl.DataFrame({"location": known.locations, "value": float("nan")})
        return rows.join(pl.DataFrame({"horizon": known.horizons}), how="cross")

    with pytest.raises(fastargo.InputError, match="NaN"):
        tracked.track(forecasters={"new": empty})
