"""The folders that the release wrote still open, whole, and the same work gives the same files."""

import polars as pl
import pytest
from polars.testing import assert_frame_equal

import fastargo
from tests.releases.format_1.support import (
    DAILY,
    DATA,
    HERE,
    TABLES,
    VERSIONED,
    assert_holds,
    assert_same_rows,
    command,
    read_json,
)

SWEEP_TABLES = ("points", "totals", "effects", "selection")


def assert_same_folder(new, old):
    for path in old.iterdir():
        assert (new / path.name).is_file()
        read = {".parquet": pl.read_parquet, ".csv": pl.read_csv}.get(path.suffix)
        if read and read(path).is_empty():
            assert set(read(path).columns) <= set(read(new / path.name).columns)
        elif read:
            assert_same_rows(read(new / path.name), read(path))
    assert "<html" in (new / "report.html").read_text(encoding="utf-8")


def assert_same_info(new, old):
    """Run times, counts of work, versions and notes may differ, but each keeps its place."""
    assert old.keys() <= new.keys()
    study = {key: value for key, value in old["study"].items() if key != "format_version"}
    assert_holds(new["study"], study)


@pytest.mark.parametrize("name", ["run", "comparison"])
def test_a_folder_loads_whole(old, name):
    run = fastargo.load_run(old / name)
    assert isinstance(run, fastargo.Run)
    for table in TABLES:
        saved = pl.read_parquet(old / name / f"{table}.parquet")
        assert_frame_equal(getattr(run, table).select(saved.columns), saved)
    assert_same_rows(run.scores, pl.read_csv(old / name / "scores.csv"), tolerance=1e-9)
    info = read_json(old / name / "run.json")
    del info["format_version"]
    assert_holds(run.info, info)


def test_a_copy_without_its_hidden_files_loads(old):
    (old / "run" / ".fastargo").unlink()
    assert len(fastargo.load_run(path=str(old / "run")).forecasts) == 168


def test_the_same_backtest_replaces_the_run_with_the_same_files(old):
    (old / "run" / "forecasts.parquet").unlink()
    models = "models=argo,ensemble,pooled"
    printed = command("backtest", DAILY, "--data", DATA, "--out", old / "run", "--set", models)
    assert "pooled" in printed.out
    assert_same_folder(old / "run", HERE / "run")
    new, saved = read_json(old / "run" / "run.json"), read_json(HERE / "run" / "run.json")
    assert_same_info(new, saved)
    assert_holds(new["counts"], {"origins": 3, "forecasts": 168})
    assert_holds(new["inputs"]["target"]["files"], saved["inputs"]["target"]["files"])


def test_the_same_comparison_replaces_it_with_the_same_files(old):
    (old / "comparison" / "forecasts.parquet").unlink()
    printed = command("compare", old / "run", DATA / "outside.csv", "--out", old / "comparison")
    assert "flat" in printed.out
    assert_same_folder(old / "comparison", HERE / "comparison")
    new, saved = (read_json(folder / "comparison" / "run.json") for folder in (old, HERE))
    assert new["kind"] == "comparison"
    assert saved["study"].keys() <= new["study"].keys()
    counts = {key: saved["comparison"][key] for key in ("made", "common", "scored", "levels")}
    assert_holds(new["comparison"], counts)


def test_the_same_sweep_replaces_it_with_the_same_files(old):
    (old / "sweep" / "sweep.csv").unlink()
    result = fastargo.sweep(
        VERSIONED,  # Its own [vary] adds first_step.rule.
        DATA,
        old / "sweep",
        vary={"first_step.window": [20, 30]},
        settings={"models": "argo", "start": "2021-08-04"},
    )
    assert isinstance(result, fastargo.Sweep)
    assert_same_folder(old / "sweep", HERE / "sweep")
    new, saved = (read_json(folder / "sweep" / "sweep.json") for folder in (old, HERE))
    assert_same_info(new, saved)
    corrected = read_json(HERE / "expected" / "sweep-intervals.json")
    for name in SWEEP_TABLES:
        pinned = pl.DataFrame(saved[name]).with_columns(pl.DataFrame(corrected.get(name)))
        assert_same_rows(pl.DataFrame(new[name]), pinned)
        assert_same_rows(getattr(result, name), pinned)
    as_text = {"first_step.window": pl.String}
    scores = pl.read_csv(HERE / "sweep" / "sweep.csv", schema_overrides=as_text)
    assert_same_rows(result.scores, scores)
    facts = {key: saved[key] for key in ("name", "vary", "score", "main_model", "baseline")}
    assert_holds(result.info, {**facts, "counts": {"points": 4, "failed": 0}})
    assert {"seconds", "warnings", "levels", "study"} <= result.info.keys()


@pytest.mark.parametrize(
    ("name", "arguments"),
    [
        ("sweep", ["backtest", DAILY, "--data", DATA]),
        ("comparison", ["backtest", DAILY, "--data", DATA]),
        ("run", ["sweep", VERSIONED, "--data", DATA]),
        ("run", ["compare", HERE / "run", DATA / "outside.csv"]),
    ],
)
def test_a_folder_is_not_replaced_by_another_kind(old, name, arguments):
    command(*arguments, "--out", old / name, status=2)
    for path in (HERE / name).iterdir():
        assert (old / name / path.name).read_bytes() == path.read_bytes()
