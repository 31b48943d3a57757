"""Any program as a model, and the commands that must never run one."""

import json
import os
import re
import signal
import sys
from pathlib import Path

import polars as pl
import pytest

import fastargo
from fastargo import InputError
from tests.cli.processes import COMMAND, assert_all_end, started, wait_until
from tests.forecasters.helpers import (
    PERSISTENCE_FILE,
    RELEASES,
    TARGET,
    equals_naive,
    needs_r,
    write_study,
)

PAGE = (Path(__file__).parents[2] / "docs/your-own-model.md").read_text(encoding="utf-8")
R_PERSISTENCE = re.search(r"```r\n(.*?)```", PAGE, re.DOTALL)[1]


def python_program(folder, script, more=""):
    (folder / "model.py").write_text(script)
    return write_study(
        folder, f"command = {json.dumps([sys.executable, 'model.py', '$HOME; x'])}\n{more}"
    )


@pytest.mark.long
@needs_r
def test_persistence_in_r_is_naive(tmp_path):
    (tmp_path / "model.R").write_text(R_PERSISTENCE)
    run = fastargo.backtest(write_study(tmp_path, 'command = ["Rscript", "model.R"]'))
    assert equals_naive(run)


@needs_r
@pytest.mark.long
def test_persistence_in_r_is_naive_on_flusights_versions(shared, tmp_path):
    (tmp_path / "model.R").write_text(R_PERSISTENCE)
    mine = {"mine": {"command": ["Rscript", tmp_path / "model.R"], "sources": ["target"]}}
    settings = {"models": "naive"}
    assert equals_naive(
        fastargo.backtest("flusight", shared / "data", settings=settings, forecasters=mine)
    )


def test_a_program_gets_its_arguments_as_written_and_only_known_data(tmp_path):
    script = "import shutil, sys\nshutil.copytree(sys.argv[2], 'given')\nsys.exit(sys.argv[1])"
    study = python_program(tmp_path, script, "options = { weeks = 4, kind = 'log' }")
    with pytest.raises(InputError, match=r"exited with status 1. It printed:\n\$HOME; x"):
        fastargo.backtest(study, threads=1)  # Two origins at once would both write to "given".
    request = json.loads((tmp_path / "given/request.json").read_text())
    assert request["origin"] == str(RELEASES[5])
    assert request["options"] == {"weeks": 4, "kind": "log"}
    assert (request["locations"], request["horizons"]) == (["AL", "GA", "OH"], [1, 2])
    given = pl.read_csv(tmp_path / "given" / request["sources"]["target"], try_parse_dates=True)
    version = TARGET.filter(as_of=RELEASES[5]).select("location", "date", "value")
    assert given.drop("variable").equals(version.sort("location", "date"))
    assert pl.read_csv(tmp_path / "given/options.csv").rows() == [("weeks", "4"), ("kind", "log")]


@pytest.mark.long
@pytest.mark.parametrize(
    ("script", "message"),
    [
        ("pass", "wrote no file of forecasts"),
        ("import sys\nopen(sys.argv[3], 'w')", "its file is empty"),
        ("import sys\nopen(sys.argv[3], 'w').write('location,horizon,value\\nAL,1,NA')", "NaN"),
        ("import sys\nopen('model.py', 'a').write('#')\nopen(sys.argv[3], 'w')", "not as it was"),
    ],
)
def test_a_programs_faults_are_explained(script, message, tmp_path):
    with pytest.raises(InputError, match=f"'mine' failed at origin {RELEASES[5]}: .*{message}"):
        fastargo.backtest(python_program(tmp_path, script))


HANGS = """
import os, subprocess, sys, time
child = subprocess.Popen([sys.executable, "-c", "import time; time.sleep(600)"])
with open("pids.partial", "w") as file:
    print(os.getpid(), child.pid, file=file)
os.rename("pids.partial", "pids")
time.sleep(600)
"""


@pytest.mark.long
def test_the_time_limit_ends_the_program_and_its_children(tmp_path):
    with pytest.raises(InputError, match="time limit of 2 seconds"):
        fastargo.backtest(python_program(tmp_path, HANGS, "timeout = 2"))
    assert_all_end((tmp_path / "pids").read_text().split())


@pytest.mark.long
@pytest.mark.parametrize(("kind", "status"), [(signal.SIGINT, 130), (signal.SIGKILL, -9)])
def test_stopping_the_run_ends_the_program_and_its_children(kind, status, tmp_path):
    command = (*COMMAND, "backtest", python_program(tmp_path, HANGS), "--out", tmp_path / "out")
    environment = {**os.environ, "TMPDIR": str(tmp_path)}
    with started(
        *command, env=environment, preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)
    ) as process:
        wait_until((tmp_path / "pids").exists, process)
        os.kill(process.pid, kind)
        assert process.wait(60) == status
    assert_all_end((tmp_path / "pids").read_text().split())


def test_only_running_a_study_runs_its_forecaster(tmp_path, monkeypatch):
    from typer.testing import CliRunner

    from fastargo.cli import app

    monkeypatch.chdir(tmp_path)
    (tmp_path / "mine.py").write_text("open('ran', 'w').close()" + PERSISTENCE_FILE)
    study = write_study(tmp_path, 'function = "mine.py:forecast"')
    fastargo.backtest(study, out="run")
    (tmp_path / "ran").unlink()
    (tmp_path / "run/mine.py").write_text("open('ran', 'w').close()")
    assert "mine" in fastargo.load_run("run").scores["model"]
    for command in (
        "compare run --out compared",
        "export run --hub A-b",
        "inspect counts.csv",
        "fetch study.toml --data .",
    ):
        assert CliRunner().invoke(app, command.split()).exit_code == 0
    assert not (tmp_path / "ran").exists()
