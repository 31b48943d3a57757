"""Threads, the cache, Dask and progress: what `backtest`, `forecast` and `sweep` have in common."""

from pathlib import Path

import distributed
import polars as pl
import pytest

import fastargo
from tests.releases.format_1.support import (
    DATA,
    VERSIONED,
    bytes_in,
    command,
    pinned,
    read_json,
    set_flags,
)

DAY = "2021-11-24"
SMALL = {"models": "argo", "locations": "Ash", "start": DAY, "end": DAY}
each_function = pytest.mark.parametrize("name", ["backtest", "forecast", "sweep"])


@pytest.fixture(autouse=True)
def default_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("FASTARGO_CACHE", str(tmp_path / "default"))
    monkeypatch.delenv("FASTARGO_CACHE_GB", raising=False)
    return tmp_path / "default"


@pytest.fixture(scope="module")
def cluster():
    with distributed.LocalCluster(
        n_workers=1,
        threads_per_worker=1,
        processes=False,
        protocol="tcp://",
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
    ) as cluster:
        yield cluster


def assert_right(scores):
    """argo's error in the first week is that of the pinned forecast."""
    old = pinned("versioned", model=["argo"], location=["Ash"], horizon=[1])
    forecast = old.filter(pl.col("origin").cast(pl.String) == DAY)["value"].item()
    versions = pl.read_csv(DATA / "versions.csv").filter(location="Ash", date="2021-11-27")
    error = abs(forecast - versions.sort("as_of")["admissions"][-1])
    assert scores.filter(model="argo", horizon=1)["mae"][0] == pytest.approx(error, abs=0.01)


def call(name, **arguments):
    own = {"forecast": {"as_of": DAY}, "sweep": {"vary": {"first_step.rule": ["1se"]}}}
    function = getattr(fastargo, name)
    result = function(VERSIONED, DATA, settings=SMALL, **own.get(name, {}), **arguments)
    assert_right(result.scores)
    return result


def run(name, *flags, status=0):
    own = {"forecast": ["--as-of", DAY], "sweep": ["--vary", "first_step.rule=1se"]}
    study = [VERSIONED, "--data", DATA, "--out", "out", *set_flags(SMALL)]
    command(name, *study, *own.get(name, []), *flags, status=status)
    if status == 0:
        assert_right(pl.read_csv("out/sweep.csv" if name == "sweep" else "out/scores.csv"))


@each_function
def test_the_arguments_cache_threads_and_progress(name, default_cache, capfd):
    result = call(name, cache="mine", threads=1, progress=True)
    assert capfd.readouterr().err
    assert bytes_in(Path("mine")) > 0
    assert name == "sweep" or result.info["seconds"]["workers"] == 1
    call(name, cache=False, progress=False)
    assert capfd.readouterr().out == ""
    assert bytes_in(default_cache) == 0
    call(name, cache=True)
    assert bytes_in(default_cache) > 0
    with pytest.raises(fastargo.InputError):
        call(name, threads=0)


@each_function
def test_the_flags_cache_and_threads(name, default_cache):
    run(name, "--cache", "mine", "--threads", 1)
    assert bytes_in(Path("mine")) > 0
    assert bytes_in(default_cache) == 0
    assert name == "sweep" or read_json(Path("out/run.json"))["seconds"]["workers"] == 1
    run(name, "--threads", 0, status=2)


@each_function
def test_the_flags_scheduler_and_no_cache(name, cluster, default_cache):
    before = cluster.scheduler.n_tasks
    run(name, "--scheduler", cluster.scheduler_address, "--no-cache")
    assert cluster.scheduler.n_tasks > before
    assert bytes_in(default_cache) == 0


@each_function
def test_the_argument_scheduler(name, cluster):
    with distributed.Client(cluster, set_as_default=False) as client:
        for scheduler in (client, cluster.scheduler_address):
            before = cluster.scheduler.n_tasks
            call(name, scheduler=scheduler, cache=False)
            assert cluster.scheduler.n_tasks > before
        assert client.status == "running"


def test_the_cache_command_shows_and_clears(default_cache):
    call("backtest")
    call("backtest", cache=Path("mine"))
    sizes = bytes_in(default_cache), bytes_in(Path("mine"))
    assert str(default_cache) in command("cache").out
    command("cache", "--clear", "--cache", "mine")
    assert bytes_in(default_cache) == sizes[0]
    assert bytes_in(Path("mine")) < sizes[1] / 2
    command("cache", "--clear")
    assert bytes_in(default_cache) < sizes[0] / 2


def test_the_cache_keeps_to_its_limit(monkeypatch):
    call("backtest", cache="free")
    monkeypatch.setenv("FASTARGO_CACHE_GB", str(bytes_in(Path("free")) / 2e9))
    call("backtest", cache="limited")
    assert bytes_in(Path("limited")) < bytes_in(Path("free")) * 0.75
    monkeypatch.setenv("FASTARGO_CACHE_GB", "plenty")
    command("cache", status=2)
