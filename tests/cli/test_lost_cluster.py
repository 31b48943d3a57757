"""A real Dask cluster on this machine, whose workers or scheduler are lost during a run."""

import json
import os
import signal
import sys
from contextlib import ExitStack
from types import SimpleNamespace

import pytest

import fastargo
from tests.cli.processes import COMMAND, started, wait_until
from tests.forecasters.helpers import PERSISTENCE_FILE, write_study

pytestmark = pytest.mark.long
pytest.importorskip("distributed")

WAITING = f"""{PERSISTENCE_FILE}
import os, time

def waiting(known):
    os.close(os.open("waiting", os.O_CREAT))
    while not os.path.exists("go"):
        time.sleep(0.05)
    return forecast(known)
"""


@pytest.fixture
def cluster(tmp_path):
    """A scheduler with one worker, and a study whose forecaster waits for the file `go`."""
    (tmp_path / "mine.py").write_text(WAITING)
    write_study(tmp_path, 'function = "mine.py:waiting"')
    details = tmp_path / "scheduler.json"
    local = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")
    with ExitStack() as stack:

        def start(*arguments):
            log = stack.enter_context((tmp_path / "log").open("a"))
            command = (sys.executable, "-m", "dask", *arguments, *local)
            return stack.enter_context(started(*command, stderr=log, cwd=tmp_path))

        def new_worker():
            return start("worker", address, "--no-nanny", "--nthreads", 1)

        def run(*command, patience):
            setting = {"DASK_DISTRIBUTED__SCHEDULER__NO_WORKERS_TIMEOUT": patience}
            flags = ("study.toml", "--out", "out", "--no-cache", "--scheduler", address)
            options = {"cwd": tmp_path, "env": os.environ | setting}
            process = stack.enter_context(started(*COMMAND, *command, *flags, **options))
            wait_until((tmp_path / "waiting").exists, process)
            return process

        scheduler = start("scheduler", "--port", 0, "--scheduler-file", details)
        wait_until(lambda: details.exists() and details.read_text().endswith("}"), scheduler)
        address = json.loads(details.read_text())["address"]
        yield SimpleNamespace(
            scheduler=scheduler, address=address, worker=new_worker(), new=new_worker, run=run
        )


def last_words(process):
    said = process.communicate(timeout=300)[1]
    assert process.returncode == 1 and "Traceback" not in said, said
    return said.splitlines()[-1]


def test_a_sweep_whose_workers_have_all_died_says_so(cluster):
    process = cluster.run("sweep", "--vary", "seed=1,2", patience="1s")
    cluster.worker.kill()
    assert last_words(process).startswith("Error: All the Dask workers have died")


def test_a_worker_that_comes_in_time_takes_over(cluster, tmp_path):
    process = cluster.run("backtest", patience="5m")
    cluster.worker.kill()
    assert any("No Dask worker is left" in line for line in process.stderr)
    (tmp_path / "go").touch()
    cluster.new()
    assert process.wait(300) == 0, process.stderr.read()


@pytest.mark.parametrize("end", ["kill", "terminate"])
def test_a_lost_scheduler_gives_a_message(cluster, end):
    process = cluster.run("backtest", patience="5m")
    getattr(cluster.scheduler, end)()
    assert last_words(process).startswith("Error: The Dask scheduler is gone")


def test_a_scheduler_that_falls_silent_counts_as_lost(cluster, tmp_path, monkeypatch):
    def freeze(*_):
        monkeypatch.setattr("fastargo.engine.cluster._SECONDS_TO_ANSWER", 0.5)
        cluster.scheduler.send_signal(signal.SIGSTOP)

    monkeypatch.setattr("fastargo.engine.plan.Plan.summary", freeze)
    with pytest.raises(ConnectionError, match="no longer answers"):
        fastargo.backtest(tmp_path / "study.toml", scheduler=cluster.address, cache=False)
