"""The commands, as a new user runs them."""

import json
import subprocess
import sys

import polars as pl
import pytest

from fastargo import load_run
from tests.cli.processes import fastargo, write_study
from tests.scenarios import weekly


@pytest.mark.long
def test_the_demo_needs_nothing_and_says_that_it_is_simulated(tmp_path):
    result = fastargo("demo", cwd=tmp_path)
    run = load_run(tmp_path / "fastargo-demo")
    assert "simulated" in result.stderr
    assert run.info["simulated"]
    assert (tmp_path / "fastargo-demo/report.html").stat().st_size > 0
    mae = dict(run.scores.group_by("model").agg(pl.col("relative_mae").mean()).iter_rows())
    assert {"argo", "argox", "argox-national", "ensemble"} < set(mae)
    assert all(model in result.stdout for model in mae)
    # The simulated searches lead the deaths, and the models should find that out.
    assert mae["argo"] < mae["argo-ar"] < mae["naive"]


def test_help_imports_nothing_heavy():
    command = [sys.executable, "-X", "importtime", "-m", "fastargo", "backtest", "--help"]
    result = subprocess.run(command, capture_output=True, text=True, check=True)
    imported = {line.rpartition("|")[2].strip() for line in result.stderr.splitlines()}
    assert "--threads" in result.stdout
    assert "typer" in imported
    assert not imported & {"numba", "polars", "numpy"}


def test_a_backtest_writes_the_run_folder(tmp_path):
    study = write_study(weekly(), tmp_path, {"models": "argox"})
    (tmp_path / "out").mkdir()
    (tmp_path / "out/notes.txt").write_text("mine")
    fastargo(
        "backtest",
        study,
        "--out",
        tmp_path / "out",
        "--set",
        "horizons=1",
        "--set",
        "locations=Elm,Fir",
    )
    forecasts = pl.read_parquet(tmp_path / "out/forecasts.parquet")
    assert forecasts.columns == [
        "model",
        "location",
        "origin",
        "horizon",
        "target_end_date",
        "value",
        "sd",
        "status",
    ]
    assert forecasts.equals(
        weekly().run({"models": "argox", "horizons": 1, "locations": "Elm,Fir"}).forecasts
    )
    info = json.loads((tmp_path / "out/run.json").read_text())
    assert {"format_version", "study", "inputs", "versions", "counts", "seconds"} < set(info)
    assert len(info["inputs"]["target"]["files"][0]["sha256"]) == 64
    assert (tmp_path / "out/notes.txt").read_text() == "mine"


def test_init_never_replaces_a_file(tmp_path):
    fastargo("init", "flu-states", cwd=tmp_path)
    assert "window = 104" in (tmp_path / "flu-states.toml").read_text(encoding="utf-8")
    (tmp_path / "flu-states.toml").write_text("mine")
    assert "exists" in fastargo("init", "flu-states", cwd=tmp_path, status=2).stderr
    assert (tmp_path / "flu-states.toml").read_text() == "mine"


@pytest.mark.long
@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("backtest flu-state --out o", "Did you mean 'flu-states'"),
        ("backtest flusight --out o --set horizons", "--set takes KEY=VALUE"),
        ("backtest flusight --out o --threads 0", "threads is 0"),
        ("backtest flusight --out o", "fastargo fetch"),
        ("forecast flusight --out o --hub no", "TEAM-MODEL"),
        ("sweep flusight --out o", "needs settings to vary"),
    ],
)
def test_a_fault_in_the_input_exits_with_2_and_a_message(tmp_path, arguments, message):
    result = fastargo(*arguments.split(), cwd=tmp_path, status=2)
    assert message in result.stderr
    assert not result.stdout


@pytest.mark.long
def test_a_sweep_with_a_failing_point_writes_the_rest_and_exits_with_1(tmp_path):
    study, cache = (
        write_study(weekly(), tmp_path, {"models": "ar"}),
        ("--cache", tmp_path / "cache"),
    )
    sweep = ("sweep", study, "--vary", "first_step.window=20,500", *cache)
    fastargo(*sweep, "--out", tmp_path / "out", status=1)
    table = pl.read_csv(tmp_path / "out/sweep.csv")
    assert table.drop_nulls("mae")["first_step.window"].unique().to_list() == [20]
    assert "too little history" in table["error"].drop_nulls().item()
    assert "Holds:  0 chunks" not in fastargo("cache", *cache).stdout
    assert "Holds:  0 chunks" in fastargo("cache", "--clear", *cache).stdout
