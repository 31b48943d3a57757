"""What a cache costs once it holds a great deal. `extra_info` gives medians over pairs of runs."""

import os
import time
from datetime import date

import numpy as np
import polars as pl
import pytest

import fastargo
from fastargo.engine import Cache
from fastargo.engine.cache_files import CHUNKS

WEEKS = pl.date_range(date(2021, 1, 2), date(2023, 12, 30), "1w", eager=True)
PLACES = ["GA", "OH", "TX", "CA", "NY"]
SETTINGS = {"models": "ar", "start": "2023-07-01"}
FILLERS, CHUNKS_IN_A_STAGE, FILLER_BYTES = 50_000, 10, 4000


def counts(seed):
    rng, rows = np.random.default_rng(seed), len(WEEKS) * len(PLACES)
    grid = WEEKS.to_frame("date").join(pl.DataFrame({"location": PLACES}), how="cross")
    wave = 300 + 200 * np.sin(np.arange(rows) / len(PLACES) / 8)
    return {"target": grid.with_columns(value=rng.poisson(wave))}


def seconds_of(function, *arguments, **options):
    """The time by the clock, and the CPU time. With one thread, no other process does any work."""
    began = np.array([time.perf_counter(), time.process_time()])
    function("weekly-counts", *arguments, settings=SETTINGS, threads=1, **options)
    return np.array([time.perf_counter(), time.process_time()]) - began


def ratios(pairs):
    """From the `seconds_of` [pair, with much in the cache or not, clock or CPU]."""
    much, little = np.transpose(pairs, (1, 0, 2))
    ratio, cpu_ratio = np.median(much / little, axis=0).tolist()
    return {"seconds": float(np.median(little[:, 0])), "ratio": ratio, "cpu_ratio": cpu_ratio}


def fill(folder):
    """Add small chunks of other stages, and return the limit at which the cache is then full."""
    for number in range(FILLERS):
        home = folder / CHUNKS / f"stage-{number // CHUNKS_IN_A_STAGE:032x}" / "0_7" / "00"
        home.mkdir(parents=True, exist_ok=True)
        (home / f"{number:x}.npz").touch()
        os.truncate(home / f"{number:x}.npz", FILLER_BYTES)
    return FILLERS * FILLER_BYTES


@pytest.mark.study
def test_a_sweep_with_a_full_cache(benchmark, tmp_path, monkeypatch):
    monkeypatch.setenv("FASTARGO_CACHE_GB", str(fill(full := tmp_path / "full") / 1e9))
    Cache(full).trim()  # As the runs that filled it would have.
    before = {entry.name for entry in Cache(full).entries()}
    vary, pairs = {"first_step.window": range(60, 70)}, []

    def pair():
        data, folders = counts(len(pairs)), (full, tmp_path / f"empty-{len(pairs)}")
        pairs.append([seconds_of(fastargo.sweep, data, vary=vary, cache=c) for c in folders])

    benchmark.pedantic(pair, rounds=5, warmup_rounds=1)
    evicted = before - {entry.name for entry in Cache(full).entries()}
    assert evicted
    benchmark.extra_info.update(ratios(pairs[1:]), chunks=len(before), evicted=len(evicted))


@pytest.mark.study
def test_the_180th_backtest_of_different_data(benchmark, tmp_path):
    for seed in range(179):
        seconds_of(fastargo.backtest, counts(seed), cache=tmp_path)
    pairs = []

    def pair():
        data = counts(179 + len(pairs))
        pairs.append([seconds_of(fastargo.backtest, data, cache=c) for c in (tmp_path, False)])

    benchmark.pedantic(pair, rounds=41)
    benchmark.extra_info.update(ratios(pairs), chunks=len(Cache(tmp_path).entries()))
