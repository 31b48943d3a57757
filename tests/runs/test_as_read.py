"""The series that a run keeps for its report."""

from datetime import date

import polars as pl

import fastargo
from tests.runs.test_caveats import BASE, backtest, versions

WEEKS = BASE["date"].n_unique()
WITH_X = {"models": "pooled", "pooled.leading": "x", "sources.x.delay": 11}


def series(run, source):
    return run.as_read.filter(source=source).select("location", "date", "value")


def as_rows(frame):
    return sorted(frame.select("location", "date", "value").drop_nulls().rows())


def test_a_backtest_keeps_the_newest_version_with_its_gaps(tmp_path):
    gap = (pl.col("location") == "GA") & (pl.col("date") == date(2023, 3, 4))
    backtest({"target": versions(0.9).remove(gap)}, out=tmp_path)
    kept = series(fastargo.load_run(tmp_path), "target")
    assert as_rows(kept) == as_rows(BASE.remove(gap))
    assert kept.filter(gap)["value"].to_list() == [None]


def test_a_single_forecast_keeps_only_what_was_known_but_all_the_truth():
    day, target = date(2024, 11, 6), versions(0.9)
    data = {"target": target, "x": BASE, "truth": BASE}
    run = fastargo.forecast("weekly-counts", data, as_of=day, settings=WITH_X, threads=1)
    released = target.filter(pl.col("as_of") <= day).sort("as_of")
    assert as_rows(series(run, "target")) == as_rows(released.group_by("location", "date").last())
    assert as_rows(series(run, "x")) == as_rows(BASE.filter(pl.col("date") <= date(2024, 10, 26)))
    assert as_rows(series(run, "truth")) == as_rows(BASE)


def test_sources_share_the_room_and_the_most_populous_locations_stay(monkeypatch):
    monkeypatch.setattr("fastargo.runs.as_read._MOST_VALUES", 3 * WEEKS)
    run = backtest({"target": BASE, "x": BASE.filter(location="GA")}, **WITH_X)
    kept = run.as_read.select("source", "location").unique(maintain_order=True)
    assert kept.rows() == [("target", "TX"), ("target", "OH"), ("x", "GA")]


def test_a_doubted_series_comes_first_however_few_are_kept(monkeypatch):
    monkeypatch.setattr("fastargo.runs.as_read._MOST_SERIES", 1)
    slip = (pl.col("location") == "GA") & (pl.col("date") == date(2023, 1, 7))
    run = backtest({"target": BASE.with_columns(pl.col("value") * (1 + 999 * slip))})
    assert set(run.as_read["location"]) == {"GA"}
