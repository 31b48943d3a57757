"""What runs and comparisons do with doubts, and that real files raise no false alarm."""

import pickle
from datetime import date

import numpy as np
import polars as pl
import pytest

import fastargo
from fastargo.engine.library import Library
from fastargo.reading import Doubt, ReadOptions, Use, draw_series, read_table
from fastargo.study.loading import load_study
from fastargo.support.errors import InputError
from tests.reading.audit.made_up import STATES, doubts, frame_of, wave
from tests.reading.samples import CASES


def run(target, settings=None, **data):
    settings = {"models": "naive", "horizons": 1, **(settings or {})}
    data = {"target": target, **data}
    return fastargo.backtest("weekly-counts", data, settings=settings, cache=False, threads=1)


def at(table, location, **keys):
    return table.filter(location=location, **keys)["value"].item()


def test_a_firm_doubt_stops_a_run_until_it_is_settled_or_overruled():
    path, start = CASES / "sentinel.csv", {"start": "2024-11-01"}
    with pytest.raises(InputError, match=r"In sources.target: .*overrule=missing-code"):
        run(path, start)
    assert run(path, start | {"sources.target.missing": "-999999"}).truth["value"].min() > 0
    assert run(path, start | {"sources.target.overrule": "missing-code"}).truth["value"].min() < 0


def test_other_sources_are_audited_too():
    with pytest.raises(InputError, match=r"In sources.truth: .*-999999"):
        run(CASES / "base.csv", {"sources.truth.path": "given"}, truth=CASES / "sentinel.csv")


def test_the_truth_of_a_comparison_is_audited():
    one = run(CASES / "base.csv", {"start": "2024-11-01", "models": "ar"})
    with pytest.raises(InputError, match="-999999"):
        fastargo.compare([one], truth=CASES / "sentinel.csv")


def test_an_unknown_check_is_refused():
    with pytest.raises(InputError, match="Did you mean 'smooth'"):
        doubts(CASES / "base.csv", overrule=["smoth"])
    assert not doubts(CASES / "base.csv", overrule=["incomplete"])


def test_a_doubt_is_a_note_and_is_recorded_without_the_files_folder():
    study = load_study("weekly-counts")
    loaded = Library({"target": CASES / "rare-no-zero-rows.csv"}).load(study, "target")
    (doubt,), (saved,) = loaded.doubts, loaded.record["doubts"]
    assert doubt in loaded.notes
    assert saved["text"].startswith("rare-no-zero-rows.csv: 'cases' has small counts")
    assert (saved["check"], saved["locations"]) == ("no-zeros", ["GA", "OH", "TX"])
    copy = pickle.loads(pickle.dumps(doubt))
    assert isinstance(copy, Doubt)
    assert copy.as_json() == saved


def test_a_country_among_its_parts_is_stopped_and_then_counted_once():
    path, places = CASES / "whole-among-parts.csv", CASES / "whole-among-parts-places.csv"
    with pytest.raises(InputError, match="nation=Ruritania"):
        run(path, geography=places)
    found = run(path, {"nation": "Ruritania", "start": "2025-01-01"}, geography=places)
    assert at(found.forecasts, "Ruritania", origin=date(2025, 1, 29)) == 1785


def test_a_city_that_its_state_leaves_out_is_added_to_the_totals():
    found = run(CASES / "city-apart.csv", {"locations": "HHS2,NY,NYC", "start": "2025-01-01"})
    assert at(found.forecasts, "HHS2", origin=date(2025, 1, 29)) == 443 + 814 + 528
    assert at(found.forecasts, "NY", origin=date(2025, 1, 29)) == 443
    assert at(found.truth, "HHS2", date=date(2025, 1, 25)) == 1785


def test_the_nation_gains_the_city_only_from_the_week_that_shows_it_to_be_apart():
    counts = wave(0, len(STATES) + 1, 60, 500)
    counts[-1] = counts[STATES.index("NY")] + np.where(np.arange(60) < 50, -5, 5)
    frame = frame_of(counts, names=[*STATES, "NYC"])
    found = run(frame, {"locations": "US", "start": "2022-12-01"})
    forecasts = found.forecasts.filter(pl.col("origin") >= date(2022, 12, 7)).sort("origin")
    expected = counts[:-1].sum(axis=0) + np.where(np.arange(60) < 52, 0, counts[-1])
    assert forecasts["value"].to_list() == expected[48:].tolist()
    assert found.truth.sort("date")["value"].to_list()[-10:] == expected[-10:].tolist()


@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_any_table_that_can_be_read_can_be_audited_and_drawn():
    pool = np.array([np.nan, 0, 1, 2, -1, -99, 0.5, 1.628, 886, 9999, 1e15])
    for seed in range(150):
        rng = np.random.default_rng(seed)
        shape = rng.choice([1, 2, 4]), rng.choice([1, 2, 5, 6, 31, 120])
        values = rng.choice(rng.choice(pool, rng.integers(1, 5)), shape)
        frame = frame_of(values, days=int(rng.choice([1, 7])), names=["NY", "NYC", "US", "NJ"])
        if seed % 3 == 0:
            frame = frame.with_columns(as_of=date(2025, 1, 1))
        if seed % 4 == 0:
            frame = frame.with_columns(location="Town " + pl.col("location"))
        are_totals = seed % 5 == 0 and not np.isnan(values).all()
        options = ReadOptions(cumulative=are_totals or None, location_column="location")
        table = read_table([frame], options, None, Use())
        assert len(list(draw_series(table, "ascii"))) > table.frame["location"].n_unique()


@pytest.mark.long
def test_no_real_file_raises_a_firm_doubt(shared):
    patterns = ("data/*/*", "hubs/*/target-data/*", "boards/*/versions.parquet", "formats/*.csv")
    read = 0
    for path in (path for pattern in patterns for path in shared.glob(pattern)):
        try:
            table = read_table([path], ReadOptions(), None, Use())
        except InputError:  # It needs an option, or holds no observations.
            continue
        read += 1
        assert not [doubt for doubt in table.doubts if doubt.firm]
    assert read > 40


def test_a_doubt_about_a_comparisons_truth_is_settled_by_its_options():
    ours, truth = run(CASES / "base.csv", {"start": "2024-11-01"}), CASES / "sentinel.csv"
    with pytest.raises(InputError, match="--truth-set OPTION=VALUE"):
        fastargo.compare(ours, truth=truth)
    for option, value, is_left_out in (
        ("missing", "-999999", True),
        ("overrule", "missing-code", False),
    ):
        scored = fastargo.compare(ours, truth=truth, truth_options={option: value}).truth
        assert (scored["value"].min() > 0) == is_left_out
    with pytest.raises(InputError, match="Did you mean 'missing'"):
        fastargo.compare(ours, truth=truth, truth_options={"mising": "-9"})
    with pytest.raises(InputError, match="Give --truth FILE"):
        fastargo.compare(ours, truth_options={"missing": "-9"})


def test_an_error_says_how_a_run_takes_its_option():
    with pytest.raises(InputError, match=r"--set sources\.target\.OPTION=VALUE"):
        run(CASES / "sentinel.csv")
    with pytest.raises(InputError, match=r"Did you mean 'sources\.target\.missing'"):
        run(CASES / "sentinel.csv", {"missing": "-999999"})
