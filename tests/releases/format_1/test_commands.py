"""The release's commands and flags. Those for threads, the cache and Dask are in test_running."""

import io
import subprocess
import sys
from datetime import date
from pathlib import Path

import polars as pl
import pytest

import fastargo
from tests.releases.format_1.support import (
    DAILY,
    DATA,
    HERE,
    ORIGINS,
    STATES,
    VERSIONED,
    assert_pinned,
    assert_same_rows,
    assert_submits,
    command,
    set_flags,
    values_of,
    write_tasks,
)

COMMANDS = [
    "demo", "init", "fetch", "inspect", "backtest", "sweep", "forecast", "compare", "export",
    "cache",
]  # fmt: skip
RUN, OUTSIDE = HERE / "run", DATA / "outside.csv"


def test_the_package_runs_as_a_program(monkeypatch):
    monkeypatch.chdir(HERE.parents[2])
    program = [sys.executable, "-m", "fastargo"]
    assert fastargo.__version__ in subprocess.check_output([*program, "--version"], text=True)
    assert subprocess.run([*program, "no-such-command"], capture_output=True).returncode == 2


@pytest.mark.parametrize("name", COMMANDS)
def test_help(name):
    assert name in command("--help").out
    assert name in command(name, "--help").out


def test_demo():
    assert "pooled" in command("demo", "--out", "shown", "--threads", 2).out
    run = fastargo.load_run("shown")
    assert run.info["simulated"]
    assert {"naive", "argo", "pooled"} <= set(run.scores["model"])
    assert Path("shown/report.html").is_file()


def test_init_writes_a_study_that_runs():
    command("init", "weekly-counts")
    assert Path("weekly-counts.toml").is_file()
    command("init", "weekly-counts", status=2)  # It does not overwrite.
    command("init", "weekly-counts", "--out", "mine.toml", "--set", "horizons=1")

    # US states, so that the default geography and its FIPS codes are used too.
    weeks = pl.read_csv(DATA / "versions.csv").filter(as_of="2021-07-07").drop("as_of")
    states = pl.col("location").replace(STATES, ["Georgia", "NY", "06", "US-TX"])
    weeks.with_columns(states).write_csv("counts.csv")
    command("forecast", "mine.toml", "--out", "now", "--set", "models=naive", "--hub", "Lab-one")
    rows = pl.read_csv("now/model-output/Lab-one/2021-07-10-Lab-one.csv", infer_schema=False)
    assert {"06", "13", "36", "48"} <= set(rows["location"])
    assert values_of(rows, "horizon") == ["0"]
    assert values_of(rows, "target") == ["wk inc flu hosp"]


def test_inspect_reads_several_files_as_one():
    daily = pl.read_csv(DATA / "daily.csv")
    daily.filter(location="Ash").write_csv("one.csv")
    daily.filter(location="Oak").write_csv("two.csv")
    arguments = ["inspect", "one.csv", "two.csv", "--geography", DATA / "places.csv"]
    assert "deaths" in command(*arguments).out
    table = pl.read_csv(io.StringIO(command(*arguments, "--tidy").out))
    both = daily.filter(pl.col("location").is_in(["Ash", "Oak"]))
    assert_same_rows(table, both.unpivot(index=["date", "location"]))


def test_inspect_shows_a_geography():
    assert "Ash" in command("inspect", DATA / "places.csv", "--tidy").out


def test_forecast():
    tasks = write_tasks(Path("tasks.json"), ["Elm"])
    printed = command(
        *("forecast", DAILY, "--data", DATA, "--out", "now", "--set", "models=pooled"),
        *("--as-of", "2021-06-05", "--hub", "Lab-one", "--tasks", tasks),
    )
    assert "pooled" in printed.out
    assert_pinned(fastargo.load_run("now"), "daily", model=["pooled"], origin=[ORIGINS[1]])
    rows = assert_submits(
        Path("now/model-output/Lab-one/2021-06-05-Lab-one.csv"), "pooled", ORIGINS[1]
    )
    assert values_of(rows, "location") == ["Elm"]


def test_sweep():
    arguments = [
        *("sweep", VERSIONED, "--data", DATA, "--out", "out"),
        *set_flags({"models": "argo", "start": "2021-08-04", "first_step.window": 20}),
        *("--vary", "first_step.rule=min", "--vary", "predictors.own.lags=[0,1,2,3],[0]"),
    ]
    assert command(*arguments, "--dry-run").out
    assert not Path("out").exists()
    command(*arguments)
    new, old = pl.read_csv("out/sweep.csv"), pl.read_csv(HERE / "sweep" / "sweep.csv")
    assert values_of(new, "point") == [1, 2]
    same = old.filter(point=3).drop("point", "first_step.window")
    assert_same_rows(new.filter(point=1), same)
    assert new.filter(point=2)["mae"].sum() != pytest.approx(same["mae"].sum())


def test_a_sweep_goes_on_past_a_failed_point_and_exits_with_1():
    command(
        *("sweep", VERSIONED, "--data", DATA, "--out", "out", "--set", "models=argo"),
        *("--vary", "first_step.rule=1se", "--vary", "first_step.window=30,3000"),
        status=1,
    )
    scores = pl.read_csv("out/sweep.csv")
    assert values_of(scores.drop_nulls("error"), "point") == [2]
    assert values_of(scores.drop_nulls("mae"), "point") == [1]


def test_compare():
    twice = pl.read_csv(DATA / "daily.csv").with_columns(pl.col("deaths") * 2)
    twice.filter(location="Ash").write_csv("one.csv")
    twice.filter(location="Fir").write_csv("two.csv")
    command(
        *("compare", RUN, OUTSIDE, "--out", "out", "--target", "wk inc covid death"),
        *("--truth", "one.csv", "--truth", "two.csv", "--truth-variable", "deaths"),
        *("--models", "pooled,argo,flat", "--baseline", "flat", "--locations", "Ash,Fir"),
        *("--horizons", "2", "--start", "2021-06-05", "--end", "2021-06-05"),
    )
    comparison = fastargo.load_run("out")
    assert values_of(comparison.forecasts, "model") == ["argo", "flat", "pooled"]
    assert values_of(comparison.forecasts, "location") == ["Ash", "Fir"]
    assert values_of(comparison.forecasts, "horizon") == [2]
    assert values_of(comparison.forecasts, "origin") == [ORIGINS[1]]
    assert values_of(comparison.scores.filter(model="flat"), "relative_mae") == [1]
    week = (pl.col("date") == date(2021, 6, 19)) & pl.col("location").is_in(["Ash", "Fir"])
    truth = pl.read_parquet(RUN / "truth.parquet").with_columns(pl.col("value") * 2)
    assert_same_rows(comparison.truth.filter(week), truth.filter(week))


def test_export_writes_each_round_of_an_old_run_and_compare_reads_them(old):
    command("export", old / "run", "--hub", "Lab-one")
    folder = old / "run" / "model-output" / "Lab-one"
    for origin in ORIGINS:
        rows = assert_submits(folder / f"{origin}-Lab-one.csv", "pooled", origin)
        assert len(rows) == 5 * 2 * 23  # The states and the nation, horizons, levels.
    scores = fastargo.compare([RUN, folder], locations=STATES).scores
    wis = dict(scores.group_by("model").agg(pl.col("wis").mean()).rows())
    assert wis["Lab-one"] == pytest.approx(wis["pooled"], abs=0.5)


def test_export_with_every_flag(old):
    command(
        *("export", old / "run", "--hub", "Lab-two", "--model", "argo", "--out", "hub"),
        *("--format", "parquet", "--tasks", write_tasks(Path("tasks.json"), ["Oak"])),
    )
    path = Path("hub/model-output/Lab-two/2021-06-12-Lab-two.parquet")
    rows = assert_submits(path, "argo", ORIGINS[2])
    assert values_of(rows, "location") == ["Oak"]
    assert values_of(rows, "quantile") == [0.25, 0.5, 0.75]


@pytest.mark.parametrize(
    "arguments",
    [
        ["demo", "--threads", "0"],
        ["init", "no-such-preset"],
        ["init", "flusight", "--set", "horizons=many"],
        ["inspect", "no-such-file.csv"],
        ["backtest", DAILY, "--out", "out", "--data", "no-such-folder"],
        ["backtest", DAILY, "--out", "out", "--no-such-flag"],
        ["forecast", DAILY, "--out", "out", "--data", DATA, "--as-of", "not a date"],
        ["sweep", DAILY, "--out", "out", "--data", DATA, "--vary", "no_such_setting=1,2"],
        ["compare", RUN, OUTSIDE, "--out", "out", "--target", "no such target"],
        ["export", RUN, "--out", "out", "--hub", "not a name"],
    ],
    ids=lambda arguments: arguments[0],
)
def test_bad_input_exits_with_2_and_a_message(arguments):
    assert command(*arguments, status=2).err
