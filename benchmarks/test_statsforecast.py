"""A statsforecast model through fastargo, against statsforecast's own `cross_validation`.

The job is in cross_validation.py. The sides take turns, and the ratio is that of their medians.
"""

import sys
import time
from functools import partial
from statistics import median

import numpy as np
import polars as pl
import pytest

from benchmarks import cross_validation
from benchmarks.cross_validation import DELAY, HORIZONS, ORIGINS, SIDES, WIDTHS
from benchmarks.measuring import cost_of
from fastargo.geography import us_geography

pytestmark = [pytest.mark.peer, pytest.mark.parametrize("model", ["Naive", "AutoETS"])]


@pytest.fixture
def file(shared, tmp_path):
    """FluSight's newest version, with 0 for its few gaps, which statsforecast does not take."""
    pytest.importorskip("statsforecast")
    versions = pl.read_parquet(shared / "data/flusight/admissions-versions.parquet")
    codes = {place.fips: place.code for place in us_geography().places if place.fips}
    weeks = versions.filter(target="wk inc flu hosp", as_of=pl.col("as_of").max()).select(
        location=pl.col("location").replace(codes),
        date="target_end_date",
        value=pl.col("observation").fill_null(0),
    )
    weeks.sort("location", "date").write_parquet(path := tmp_path / "weeks.parquet")
    return path


def race(benchmark, jobs, rounds):
    seconds = {side: [] for side in jobs}

    def one_round():
        for side, job in jobs.items():
            began = time.perf_counter()
            job()
            seconds[side].append(time.perf_counter() - began)

    benchmark.pedantic(one_round, rounds=rounds)
    for side, times in seconds.items():
        benchmark.extra_info[f"{side}_seconds"] = median(times)
        if side != "statsforecast":
            benchmark.extra_info[f"{side}_ratio"] = median(times) / median(seconds["statsforecast"])


def assert_same_forecasts(ours, theirs):
    ours = ours.filter(model="mine").sort("location", "origin", "horizon", "quantile")
    theirs = theirs.sort("location", "cutoff", "date")
    assert len(theirs) == 53 * ORIGINS * HORIZONS
    keys = ours.filter(quantile=0.5).select("location", pl.col("origin") - DELAY, "target_end_date")
    assert keys.rows() == theirs.select("location", "cutoff", "date").rows()
    lows, highs = ([f"mine-{end}-{width}" for width in WIDTHS] for end in ("lo", "hi"))
    expected = theirs.select(*reversed(lows), "mine", *highs).to_numpy()
    np.testing.assert_allclose(ours["value"], np.maximum(expected, 0).ravel(), rtol=1e-12)


def test_a_repeated_call(benchmark, file, model):
    """In a Python that has made each call once before. No fit is cached."""
    jobs = {side: partial(SIDES[side], model, file) for side in ("fastargo", "statsforecast")}
    assert_same_forecasts(*(job() for job in jobs.values()))
    race(benchmark, jobs, rounds=9 if model == "Naive" else 3)


def test_a_whole_script(benchmark, file, model):
    """From Python's start to its end, with all imports."""
    script = [sys.executable, "-P", cross_validation.__file__]
    jobs = {side: partial(cost_of, [*script, side, model, file]) for side in SIDES}
    race(benchmark, jobs, rounds=5 if model == "Naive" else 3)
