"""What the engine costs a user's forecaster, and how a pure-Python one gains from a second core."""

import time
from statistics import median

import polars as pl
import pytest

import fastargo


def nothing(known):
    rows = [(code, horizon, 1.0) for code in known.locations for horizon in known.horizons]
    return pl.DataFrame(rows, ["location", "horizon", "value"], orient="row")


def busy(known):
    sum(number * number for number in range(5_000_000))
    return nothing(known)


def timed(shared, forecasters, threads):
    """The whole call on FluSight's versions, with reading and the workers' start."""
    began, settings = time.perf_counter(), {"models": "naive"}
    options = {"forecasters": forecasters, "threads": threads, "cache": False}
    run = fastargo.backtest("flusight", shared / "data", settings=settings, **options)
    return time.perf_counter() - began, run.info["counts"]["fits"]


@pytest.mark.study
def test_a_function_that_does_nothing(benchmark, shared):
    """The time that it adds to a backtest of naive, its quantiles and scores included."""
    costs = []

    def cost():
        (without, _), (seconds, calls) = timed(shared, {}, 2), timed(shared, {"mine": nothing}, 2)
        costs.append((seconds - without) / calls)

    benchmark.pedantic(cost, rounds=5, warmup_rounds=1)
    benchmark.extra_info["milliseconds_an_origin"] = 1e3 * median(costs)


@pytest.mark.study
def test_a_busy_function_on_two_cores(benchmark, shared):
    ratios = []

    def ratio():
        one, two = (timed(shared, {"mine": busy}, threads)[0] for threads in (1, 2))
        ratios.append(one / two)

    benchmark.pedantic(ratio, rounds=3)
    benchmark.extra_info["two_cores_against_one"] = median(ratios)
