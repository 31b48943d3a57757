"""Benchmarks of reading files into panels."""

from datetime import date, timedelta

import numpy as np
import polars as pl
import pytest

from fastargo.data.archive import Archive
from fastargo.geography.us import us_geography
from fastargo.reading.options import ReadOptions
from fastargo.reading.read import read_table

STATES = [state for state in us_geography().states if state not in ("NYC", "PR")]


def read(path):
    return Archive.from_table(read_table([path], ReadOptions(), us_geography()), us_geography())


def counts(days, step=1):
    dates = pl.Series([date(2020, 1, 4) + timedelta(days=k) for k in range(0, days, step)])
    grid = pl.DataFrame({"date": dates}).join(pl.DataFrame({"location": STATES}), how="cross")
    return grid.with_columns(value=np.random.default_rng(0).poisson(50, len(grid)))


def write_trends(folder, terms):
    """Write a file of 938 weeks for each location and term, as the Trends API's client does."""
    rng = np.random.default_rng(0)
    weeks = pl.Series([date(2004, 1, 4) + timedelta(weeks=k) for k in range(938)])
    for place in ["US", "501", *(f"US-{state}" for state in STATES)]:
        for term in map("term {}".format, range(terms)):
            values = rng.lognormal(8, 1, len(weeks)) * (rng.random(len(weeks)) < 0.6)
            table = pl.DataFrame({"date": weeks, term: values}).with_row_index("")
            table.write_csv(folder / f"{place}_{term}.csv", quote_style="never")


@pytest.mark.quick
def test_long_csv(benchmark, tmp_path):
    counts(2000).write_csv(tmp_path / "long.csv")
    assert benchmark(read, tmp_path / "long.csv").newest.values.shape == (1, 51, 2000)


@pytest.mark.quick
def test_versions(benchmark, tmp_path):
    weeks, releases = counts(1050, 7), [date(2022, 1, 5) + timedelta(weeks=k) for k in range(40)]
    versions = [weeks.filter(pl.col("date") < day).with_columns(as_of=day) for day in releases]
    pl.concat(versions).write_parquet(tmp_path / "versions.parquet")
    assert len(benchmark(read, tmp_path / "versions.parquet").releases) == 40


@pytest.mark.parametrize(
    "terms", [pytest.param(2, marks=pytest.mark.quick), pytest.param(161, marks=pytest.mark.study)]
)
def test_folder_of_search_files(benchmark, tmp_path, terms):
    write_trends(tmp_path, terms)
    archive = benchmark.pedantic(read, [tmp_path], rounds=3)
    benchmark.extra_info["megabytes"] = sum(f.stat().st_size for f in tmp_path.iterdir()) / 1e6
    assert archive.newest.values.shape == (terms, 53, 938)


@pytest.mark.study
@pytest.mark.parametrize(
    "name", ["covid/us-states.csv", "covid/search-us.csv", "flu/search.parquet"]
)
def test_real_file(benchmark, shared, name):
    archive = benchmark.pedantic(read, [shared / "data" / name], rounds=3)
    benchmark.extra_info["values"] = int(np.isfinite(archive.newest.values).sum())
