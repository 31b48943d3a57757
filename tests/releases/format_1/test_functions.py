"""A program written for the release: each public name, with each of its arguments."""

from datetime import date
from pathlib import Path

import pandas as pd
import polars as pl
import pytest

import fastargo
from tests.releases.format_1.support import (
    DAILY,
    DATA,
    HERE,
    ORIGINS,
    TABLES,
    VERSIONED,
    assert_pinned,
    assert_same_rows,
    assert_submits,
    pinned,
    values_of,
    write_tasks,
)

NAIVE = {"models": "naive"}
RUN, OUTSIDE = HERE / "run", DATA / "outside.csv"


def test_the_public_names():
    names = {"backtest", "forecast", "sweep", "compare", "load_run", "cv_lasso"}
    names |= {"Run", "Sweep", "Comparison", "LassoFit", "InputError"}
    assert names <= set(fastargo.__all__) <= set(dir(fastargo))
    assert issubclass(fastargo.InputError, ValueError)
    assert issubclass(fastargo.Comparison, fastargo.Run)
    assert fastargo.__version__[0].isdigit()


def test_backtest_by_position_and_by_keyword():
    by_position = fastargo.backtest(str(DAILY), str(DATA), "one", settings=NAIVE)
    by_keyword = fastargo.backtest(study=DAILY, data=DATA, out=Path("two"), settings=NAIVE)
    for run in (by_position, by_keyword, fastargo.load_run("one"), fastargo.load_run("two")):
        assert isinstance(run, fastargo.Run)
        assert values_of(run.forecasts, "model") == ["naive"]
        assert_pinned(run, "daily", model=["naive"])


@pytest.mark.parametrize("read", [pl.read_csv, pd.read_csv, Path, str])
def test_a_preset_takes_frames_or_paths(read):
    data = {"target": read(DATA / "daily.csv"), "geography": read(DATA / "places.csv")}
    settings = {
        "models": ["naive"],
        "sources.target.variables": ["deaths"],
        "hub_target": "wk inc covid death",
        "nation": "SIM",
        "locations": "all",
        "start": ORIGINS[0],
        "end": "2021-06-12",
        "horizons": 2,
        "quantiles.window": 4,
    }
    run = fastargo.backtest("daily-counts", data, settings=settings)
    assert_pinned(run, "daily", model=["naive"])
    assert not any(Path().iterdir())  # Without `out`, nothing is written.


def test_forecast_takes_the_newest_data_or_a_date():
    newest = fastargo.forecast(VERSIONED, DATA, "newest", settings=NAIVE)
    assert values_of(newest.forecasts, "origin") == [date(2022, 1, 5)]
    assert_same_rows(fastargo.load_run("newest").forecasts, newest.forecasts)
    for as_of in (date(2021, 11, 24), "2021-11-24"):
        run = fastargo.forecast(study=VERSIONED, data=DATA, as_of=as_of)
        assert isinstance(run, fastargo.Run)
        assert_pinned(run, "versioned", origin=[date(2021, 11, 24)])


def test_forecast_writes_a_hub_file():
    tasks = write_tasks(Path("tasks.json"), ["Ash", "SIM"])
    fastargo.forecast(
        DAILY, DATA, out="now", as_of=ORIGINS[1], hub="Lab-one", tasks=tasks, settings=NAIVE
    )
    path = Path("now/model-output/Lab-one/2021-06-05-Lab-one.csv")
    assert values_of(assert_submits(path, "naive", ORIGINS[1]), "location") == ["Ash", "SIM"]


def test_sweep_by_keyword_and_its_dry_run():
    arguments = {"vary": {"first_step.window": [20, 30]}, "settings": {"models": "argo"}}
    plan = fastargo.sweep(VERSIONED, DATA, "out", dry_run=True, cache=False, **arguments)
    assert plan.info["counts"]["fits"] > 0
    assert plan.info["seconds"] >= 0
    assert not Path("out").exists()
    result = fastargo.sweep(study=VERSIONED, data=DATA, out="out", dry_run=False, **arguments)
    assert values_of(result.points, "first_step.window") == ["20", "30"]
    assert len(pl.read_csv("out/sweep.csv")) == len(result.scores) == 16


def test_results_can_be_built_from_their_parts():
    run = fastargo.load_run(RUN)
    parts = {name: getattr(run, name) for name in (*TABLES, "info")}
    for kind in (fastargo.Run, fastargo.Comparison):
        assert_same_rows(kind(**parts).scores, run.scores)
    frames = dict.fromkeys(("points", "scores", "totals", "effects", "selection"), run.places)
    assert fastargo.Sweep(**frames, info={"name": "mine"}).points.equals(run.places)


def test_compare_takes_runs_and_paths():
    saved = pl.read_csv(HERE / "comparison" / "scores.csv")
    comparison = fastargo.compare([fastargo.load_run(RUN), OUTSIDE], out="compared")
    assert isinstance(comparison, fastargo.Comparison)
    assert comparison.info["comparison"]["common"] == 42
    assert_same_rows(comparison.scores, saved)
    for name in TABLES:
        new, old = getattr(comparison, name), pl.read_parquet(HERE / f"comparison/{name}.parquet")
        assert len(new) == len(old)
        assert set(old.columns) <= set(new.columns)
    assert_same_rows(fastargo.load_run("compared").scores, saved)
    assert_same_rows(fastargo.compare(sources=str(RUN)).scores, pl.read_csv(RUN / "scores.csv"))


def test_compare_keeps_what_is_asked_for():
    comparison = fastargo.compare(
        [RUN, OUTSIDE],
        models=["pooled", "flat"],
        baseline="flat",
        locations=["Ash", "Fir"],
        horizons=[2],
        start=ORIGINS[1],
        end="2021-06-05",
    )
    assert values_of(comparison.forecasts, "model") == ["flat", "pooled"]
    assert_same_rows(
        comparison.forecasts.filter(model="pooled"),
        pinned("daily", model=["pooled"], location=["Ash", "Fir"], horizon=[2])
        .filter(origin=ORIGINS[1])
        .select("location", "origin", "horizon", "value"),
    )
    assert values_of(comparison.scores.filter(model="flat"), "relative_mae") == [1]


@pytest.mark.parametrize("given", [Path, lambda path: [str(path)], pl.read_csv])
def test_compare_scores_on_another_truth(given):
    pl.read_csv(DATA / "daily.csv").with_columns(pl.col("deaths") * 2).write_csv("twice.csv")
    comparison = fastargo.compare(RUN, truth=given("twice.csv"), truth_variable="deaths")
    twice = pl.read_parquet(RUN / "truth.parquet").with_columns(pl.col("value") * 2)
    scored = pl.col("date").is_in(comparison.forecasts["target_end_date"].to_list())
    assert_same_rows(comparison.truth.filter(scored), twice.filter(scored))


def test_compare_takes_the_target_that_is_named():
    outside = pl.read_csv(OUTSIDE).filter(target="wk inc covid death", quantile=0.5)
    comparison = fastargo.compare([RUN, OUTSIDE], target="wk inc covid death")
    assert comparison.forecasts.filter(model="flat")["value"].sum() == outside["value"].sum()
    with pytest.raises(fastargo.InputError):
        fastargo.compare([RUN, OUTSIDE], target="no such target")


@pytest.mark.parametrize(
    "call",
    [
        lambda: fastargo.backtest("no-such-preset"),
        lambda: fastargo.backtest(DAILY, DATA, settings={"no_such_setting": 1}),
        lambda: fastargo.forecast(DAILY, DATA, as_of="not a date"),
        lambda: fastargo.sweep(DAILY, DATA, vary={"first_step.rule": ["no such rule"]}),
        lambda: fastargo.compare(RUN, models=["no such model"]),
        lambda: fastargo.load_run("no-such-folder"),
        lambda: fastargo.cv_lasso([[1], [2], [3]], [1, 2]),
    ],
)
def test_bad_input_raises_input_error(call):
    with pytest.raises(fastargo.InputError):
        call()
