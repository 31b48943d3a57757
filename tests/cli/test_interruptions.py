"""Real processes that are killed, interrupted, run side by side or spread over a cluster."""

import json
import signal
import sys
from contextlib import ExitStack

import pytest

from fastargo import backtest, load_run
from tests.cli.processes import COMMAND, fastargo, started, wait_until, write_study
from tests.scenarios import daily

VARY = ("--vary", "first_step.decay=0.8,0.9,1")


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    settings = {"models": "argo-joint,ensemble-joint", "locations": "none"}
    return write_study(daily(), tmp_path_factory.mktemp("study"), settings)


@pytest.fixture(scope="module")
def undisturbed(study):
    return backtest(study, cache=False)


def has_fits(cache):
    """Whether a chunk of regressions is finished: only those files name coefficients."""
    return any(b"coefficients" in file.read_bytes() for file in cache.rglob("*.npz"))


def fits(folder, name="run.json"):
    return json.loads((folder / name).read_text())["counts"]["fits"]


@pytest.mark.long
def test_a_killed_sweep_resumes_to_identical_results(study, tmp_path):
    whole, out, cache = tmp_path / "whole", tmp_path / "out", tmp_path / "cache"
    quick = ("sweep", study, *VARY, "--set", "models=argo")
    fastargo(*quick, "--out", whole, "--no-cache")
    command = (*quick, "--out", out, "--cache", cache, "--threads", 1)
    with started(*COMMAND, *command) as process:
        wait_until(lambda: has_fits(cache), process)
        process.kill()
    assert not (out / "sweep.csv").exists()
    fastargo(*command)
    assert (out / "sweep.csv").read_bytes() == (whole / "sweep.csv").read_bytes()
    assert 0 < fits(out, "sweep.json") < fits(whole, "sweep.json")
    fastargo(*command)
    assert fits(out, "sweep.json") == 0


@pytest.mark.long
def test_ctrl_c_stops_cleanly_and_the_same_command_goes_on(study, undisturbed, tmp_path):
    out, cache = tmp_path / "out", tmp_path / "cache"
    command = ("backtest", study, "--out", out, "--cache", cache, "--threads", 1)

    def hear_interrupts():  # A shell's background job ignores them, and so would its children.
        signal.signal(signal.SIGINT, signal.SIG_DFL)

    with started(*COMMAND, *command, preexec_fn=hear_interrupts) as process:
        wait_until(lambda: has_fits(cache), process)
        process.send_signal(signal.SIGINT)
        assert "Traceback" not in process.communicate(timeout=300)[1]
        assert process.returncode == 130
    assert not (out / "run.json").exists()
    fastargo(*command)
    assert load_run(out).quantiles.equals(undisturbed.quantiles)
    assert fits(out) < undisturbed.info["counts"]["fits"]


@pytest.mark.long
def test_two_runs_share_a_cache_but_not_a_folder(study, undisturbed, tmp_path):
    command = ("backtest", study, "--cache", tmp_path / "cache", "--out")
    with started(*COMMAND, *command, tmp_path / "a", "--threads", 1) as process:
        wait_until(lambda: has_fits(tmp_path / "cache"), process)
        process.send_signal(signal.SIGSTOP)
        refused = fastargo(*command, tmp_path / "a", status=2)
        process.send_signal(signal.SIGCONT)
        fastargo(*command, tmp_path / "b")
        assert process.wait(300) == 0
    assert "Another fastargo run is writing" in refused.stderr
    for name in "ab":
        assert load_run(tmp_path / name).forecasts.equals(undisturbed.forecasts)


@pytest.mark.long
def test_a_cluster_gives_the_local_numbers_also_when_a_worker_is_killed(
    study, undisturbed, tmp_path
):
    distributed = pytest.importorskip("distributed")
    dask, details = (sys.executable, "-m", "dask"), tmp_path / "scheduler.json"
    local = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")
    with ExitStack() as stack:

        def start(*arguments):
            log = stack.enter_context((tmp_path / "log").open("a"))
            return stack.enter_context(started(*dask, *arguments, *local, stderr=log, cwd=tmp_path))

        scheduler = start("scheduler", "--port", 0, "--scheduler-file", details)
        wait_until(lambda: details.exists() and details.read_text().endswith("}"), scheduler)
        address = json.loads(details.read_text())["address"]
        workers = [
            start("worker", address, "--no-nanny", "--nthreads", 1, "--name", n) for n in "ab"
        ]
        client = stack.enter_context(distributed.Client(address, set_as_default=False))
        client.wait_for_workers(2, timeout=300)

        by_client = backtest(study, scheduler=client, cache=False)
        assert by_client.forecasts.equals(undisturbed.forecasts)
        assert by_client.info["seconds"]["workers"] == 2

        out, cache = tmp_path / "out", tmp_path / "cache"
        command = ("backtest", study, "--out", out, "--cache", cache, "--scheduler", address)
        with started(*COMMAND, *command) as process:
            wait_until(lambda: has_fits(cache) and all(client.processing().values()), process)
            workers[0].kill()
            assert process.wait(300) == 0, process.stderr.read()
        assert len(client.nthreads()) == 1
    assert load_run(out).forecasts.equals(undisturbed.forecasts)
    assert load_run(out).quantiles.equals(undisturbed.quantiles)
