"""Whole studies, start-up, and how time grows with the work."""

import json
import subprocess
from datetime import date, timedelta
from statistics import fmean, median

import numpy as np
import polars as pl
import pytest

import fastargo
from benchmarks.measuring import cost_of
from fastargo.api.demo import SIMULATED
from fastargo.data.simulator import simulate
from fastargo.study.loading import load_study, preset_names
from tests.cli.processes import COMMAND
from tests.scenarios import SCENARIOS

FIRST_WEEK = date(1985, 1, 5)
REAL_PRESETS = [
    name for name in preset_names() if load_study(name).sources["target"].path != ("counts.csv",)
]


def command(*arguments, memory=False):
    return cost_of([*COMMAND, *arguments], memory=memory)


def backtest(shared, out, preset, *flags, memory=False):
    flags = ("--data", shared / "data", "--out", out, "--no-cache", *flags)
    seconds, megabytes = command("backtest", preset, *flags, memory=memory)
    info = json.loads((out / "run.json").read_text())
    in_kernels = info["seconds"]["kernels"] / info["seconds"]["workers"]
    return {
        "seconds": seconds,
        **({"peak_megabytes": megabytes} if memory else {}),
        "fits": info["counts"]["fits"],
        "not_converged": info["counts"]["not_converged"],
        "share_outside_kernels": 1 - in_kernels / seconds,
        "report_megabytes": (out / "report.html").stat().st_size / 1e6,
    }


@pytest.fixture(scope="module")
def compiled():
    for scenario in SCENARIOS.values():
        scenario().run({"start": scenario().origin, "end": scenario().origin})


@pytest.mark.quick
def test_start_up(benchmark):
    benchmark(subprocess.check_output, [*COMMAND, "--help"])


@pytest.mark.quick
@pytest.mark.parametrize("name", SCENARIOS)
def test_simulated_study(benchmark, compiled, name):
    run = benchmark.pedantic(SCENARIOS[name]().run, kwargs={"threads": 1}, rounds=2)
    benchmark.extra_info["fits"] = run.info["counts"]["fits"]


@pytest.mark.study
@pytest.mark.parametrize("preset", REAL_PRESETS)
def test_preset(benchmark, compiled, shared, tmp_path, preset):
    figures = benchmark.pedantic(backtest, [shared, tmp_path, preset, "--threads", 2], rounds=1)
    benchmark.extra_info.update(figures)


@pytest.mark.study
def test_imputations(benchmark, compiled, shared, tmp_path):
    """The national argo-joint over its whole period, by the time of that stage alone."""

    def run(count):
        flags = ("--set", "models=argo-joint", "--set", f"imputations={count}", "--threads", 1)
        figures = backtest(shared, tmp_path, "joint-deaths", *flags, memory=True)
        stages = json.loads((tmp_path / "run.json").read_text())["seconds"]["stages"]
        return stages["argo-joint"], figures["peak_megabytes"]

    one, hundred = run(1), benchmark.pedantic(run, [100], rounds=1)
    benchmark.extra_info.update(
        times_one=hundred[0] / one[0], peak_megabytes=hundred[1], peak_megabytes_of_one=one[1]
    )


@pytest.mark.study
def test_sweep_of_ten_second_steps(benchmark, compiled, shared, tmp_path):
    one = backtest(shared, tmp_path / "one", "flu-states")["seconds"]
    vary = (
        "--vary",
        "second_step.window=52,104",
        "--vary",
        "second_step.shrinkage=0.1,0.3,0.5,0.7,0.9",
    )
    flags = ("--data", shared / "data", "--out", tmp_path / "ten", "--cache", tmp_path / "cache")
    seconds, _ = benchmark.pedantic(command, ["sweep", "flu-states", *flags, *vary], rounds=1)
    benchmark.extra_info["times_one_backtest"] = seconds / one


@pytest.mark.study
@pytest.mark.parametrize("axis", ["locations", "origins"])
def test_ten_times_the_work(benchmark, compiled, axis):
    """The first step's own time, on one thread. Ten small runs take turns with a large one."""

    def seconds_per_fit(factor):
        states, weeks = (12 * factor, 16) if axis == "locations" else (12, 16 * factor)
        data, start = simulate(0, states, 400 + 7 * weeks), date(2022, 1, 1)
        del data["ili"]
        settings = {**SIMULATED, "models": "argo", "locations": "states", "quantiles.window": 4}
        settings |= {"horizons": 1, "start": start, "end": start + timedelta(weeks=weeks - 1)}
        info = fastargo.backtest(
            "covid-deaths", data, settings=settings, threads=1, cache=False
        ).info
        return info["seconds"]["stages"]["argo"] / info["counts"]["fits"]

    def ratio():
        # Per fit, since both also fit a few origins to learn from.
        return 10 * seconds_per_fit(10) / fmean(seconds_per_fit(1) for _ in range(10))

    ratios = []
    benchmark.pedantic(lambda: ratios.append(ratio()), rounds=5)
    benchmark.extra_info.update(time_for_ten_times_the_fits=median(ratios), worst=max(ratios))


@pytest.mark.study
@pytest.mark.parametrize("window", [156, 1040])
def test_ten_times_the_history(benchmark, compiled, window):
    """`pooled`'s time for each origin, over all the origins of 40 years and of 4."""

    def seconds_per_origin(years):
        weeks, states = 52 * years, [f"State {number}" for number in range(50)]
        rng, days = (
            np.random.default_rng(0),
            pl.date_range(FIRST_WEEK, date(2030, 1, 1), "1w", eager=True),
        )
        counts = rng.poisson(200 * np.exp(1.5 * np.cos(np.arange(weeks) / 8.3)), (50, weeks))
        target = {"date": pl.concat([days[:weeks]] * 50), "location": np.repeat(states, weeks)}
        data = {"target": pl.DataFrame({**target, "value": counts.ravel()})}
        data["geography"] = pl.DataFrame({"location": states})
        settings = {"models": "pooled", "pooled.window": window}
        info = fastargo.backtest(
            "weekly-counts", data, settings=settings, threads=1, cache=False
        ).info
        return info["seconds"]["fitting"] / info["counts"]["origins"]

    long = benchmark.pedantic(seconds_per_origin, [40], rounds=1)
    benchmark.extra_info["time_per_origin_over_4_years"] = long / seconds_per_origin(4)
