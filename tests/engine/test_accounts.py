"""A run accounts for every source and setting, and says what is surprising."""

import json
from datetime import date, timedelta
from pathlib import Path

import numpy as np
import polars as pl
import pytest

import fastargo
from fastargo.study import annotated_toml, departures_of, load_study, preset_names
from fastargo.support.notes import surprises

CASES = Path(__file__).parents[1] / "cases"
BASE = pl.read_csv(CASES / "base.csv", try_parse_dates=True)
DATE, LOCATION, VALUE = BASE.columns
SHORT = {"start": "2024-11-01", "end": "2024-12-20", "models": "pooled"}
LEADING = {"pooled.leading": "x", "sources.x.delay": 4}


def run(settings, study="weekly-counts", cache=True, **sources):
    data = {"target": BASE, **sources}
    return fastargo.backtest(study, data, settings=SHORT | settings, threads=1, cache=cache)


def said(result, words):
    return [note for note in surprises(result.info["warnings"]) if words in note]


def noisy(frame=BASE, seed=0):
    noise = np.random.default_rng(seed).lognormal(0, 0.2, len(frame))
    return frame.with_columns((pl.col(VALUE) * noise).round())


def test_a_clean_source_is_accounted_for_in_run_json_without_a_note(tmp_path):
    data = {"target": BASE, "x": noisy()}
    fastargo.backtest("weekly-counts", data, tmp_path, settings=SHORT | LEADING)
    info = json.loads((tmp_path / "run.json").read_text())
    assert info["sources"]["x"] == {
        "status": "read",
        "frequency": "weekly",
        "first": "2022-01-01",
        "last": "2025-01-25",
        "variables": 1,
        "locations": 3,
        "values": len(BASE),
        "missing": 0,
        "negatives_taken_for_zero": 0,
        "notes": [],
        "versions": 0,
        "delay": 4,
        "delay_from": "study",
        "used_by": {"pooled": 1.0},
    }
    assert info["sources"]["target"]["delay_from"] == "preset"
    assert info["sources"]["target"]["used_by"] == {"naive": 1.0, "pooled": 1.0}
    assert not [note for note in info["warnings"] if "'x'" in note]


@pytest.mark.parametrize("model", ["pooled", "adaptive", "argo", "ensemble", "blend"])
def test_the_share_counts_the_locations_that_a_source_covers_even_from_the_cache(model, tmp_path):
    settings = LEADING | {"models": model, "predictors.x.source": "x", "locations": "states"}
    settings |= {"ensemble.members": "argo,naive", "ensemble.window": 2, "quantiles.window": 4}
    only_georgia = noisy().filter(pl.col(LOCATION) == "GA")
    first, again = (run(settings, cache=tmp_path, x=only_georgia) for _ in range(2))
    assert again.info["counts"]["fits"] == 0
    for result in (first, again):
        assert result.info["sources"]["x"]["used_by"] == {model: 0.3333}
        assert said(
            result, f"used in 33% of the forecasts of {model}. It lacks 2 locations: OH, TX"
        )


@pytest.mark.parametrize("model", ["pooled", "adaptive", "argo"])
def test_a_source_that_ends_serves_only_until_its_last_value_is_too_old(model):
    settings = LEADING | {"models": model, "predictors.x.source": "x"}
    result = run(settings, x=noisy().filter(pl.col(DATE) <= date(2024, 11, 2)))
    # Of seven origins, those of 6, 13 and 20 November have it, or carry it for two weeks.
    assert result.info["sources"]["x"]["used_by"] == {model: round(3 / 7, 4)}
    assert said(result, "It ends on 2024-11-02")


def test_a_history_with_other_seasons_is_not_used():
    past = BASE.with_columns(pl.col(DATE) - timedelta(weeks=156))
    settings = {"pooled.history": "x", "sources.x.delay": 4, "models": "pooled,adaptive"}
    alike = run(settings, x=past)
    assert alike.info["sources"]["x"]["used_by"] == {"pooled": 1.0, "adaptive": 1.0}
    unlike = run(settings, x=past.with_columns(pl.col(DATE) - timedelta(weeks=26)))
    assert said(unlike, "used in none of the forecasts of pooled, adaptive. A history is used only")


def reads_only_the_target(known):
    last = known.table("target").sort("date").group_by("location").agg(pl.last("value"))
    return last.join(pl.DataFrame({"horizon": known.horizons}), how="cross")


def reads_x(known):
    known.table("x")
    return reads_only_the_target(known)


def test_a_forecaster_uses_the_sources_that_it_asks_for():
    result = fastargo.backtest(
        "weekly-counts",
        {"target": BASE, "x": noisy()},
        settings=SHORT | {"models": "naive", "sources.x.delay": 4, "quantiles.method": "none"},
        forecasters={"blind": reads_only_the_target, "sighted": reads_x},
        threads=1,
    )
    assert result.info["sources"]["x"]["used_by"] == {"blind": 0.0, "sighted": 1.0}
    assert said(result, "'x' was used in none of the forecasts of blind.")


def test_a_source_that_no_model_reads_is_named():
    result = run(LEADING | {"models": "naive"}, x=noisy())
    assert result.info["sources"]["x"] == {"status": "not needed", "used_by": {}}
    assert said(result, "No model reads the source 'x'")


def test_a_presets_own_spare_source_is_only_routine():
    result = fastargo.backtest("hub-flu", {"target": BASE}, settings=SHORT | {"models": "naive"})
    assert [note for note in result.info["warnings"] if "reads the source 'current_ili'" in note]
    assert not said(result, "current_ili")


WASTEWATER = pl.read_csv(CASES / "wastewater.csv", try_parse_dates=True)


@pytest.mark.parametrize("model", ["pooled", "adaptive", "argo"])
def test_two_samples_a_week_give_the_forecasts_of_their_weekly_means(model):
    # With a delay of four days, Wednesday's newest window is the week that ends on Saturday.
    settings = LEADING | {"sources.x.combine": "mean", "models": model, "predictors.x.source": "x"}
    week = pl.col("sample_date").dt.offset_by("1d").dt.truncate("1w").dt.offset_by("5d")
    means = WASTEWATER.group_by("location", date=week).agg(pl.mean("concentration"))
    settings |= {"locations": "states", "pooled.groups": "changes,leading"}
    samples, weekly, without = (
        run(settings, x=WASTEWATER),
        run(settings, x=means),
        run({"models": model, "locations": "states", "pooled.groups": "changes,leading"}),
    )
    assert samples.info["sources"]["x"]["used_by"] == {model: 1.0}
    values = [result.forecasts["value"].to_numpy() for result in (samples, weekly, without)]
    np.testing.assert_allclose(values[0], values[1], rtol=1e-6)
    assert not np.allclose(values[0], values[2], rtol=1e-6)


def test_samples_that_are_summed_get_a_note_that_names_combine():
    result = run(LEADING, x=WASTEWATER)
    assert said(
        result, "used in none of the forecasts of pooled. Its days seldom make a whole week"
    )


@pytest.mark.parametrize(("delay", "is_noted"), [(0, True), (3, False)])
def test_a_side_source_without_a_delay_is_a_caveat_of_its_readers(delay, is_noted):
    result = run(LEADING | {"sources.x.delay": delay, "origins": "monday"}, x=BASE)
    caveats = [caveat for caveat in result.caveats if caveat.kind.key == "known-first"]
    assert [caveat.models for caveat in caveats] == [["pooled"]] * is_noted
    assert bool(said(result, "sources.x.delay is 0")) == is_noted


def test_no_delay_is_no_surprise_if_the_target_has_none():
    result = run({"pooled.leading": "x", "sources.target.delay": 0}, x=noisy())
    assert not said(result, "sources.x.delay")


@pytest.mark.parametrize(
    ("models", "setting", "value", "is_read"),
    [
        ("adaptive", "second_step.window", 50, False),
        ("adaptive", "pooled.ridge", 0.5, False),
        ("pooled", "pooled.ridge", 0.5, True),
        ("pooled", "pooled.history_weight", 0.5, False),
        ("pooled", "adaptive.without", "season", False),
        ("pooled", "seed", 5, False),
        ("ar", "first_step.rule", "min", False),
        ("ar", "first_step.window", 30, True),
        ("argo", "first_step.ar_order", 5, False),
        ("argo", "search.threshold", 0.1, False),
        ("argo", "imputations", 5, False),
        ("blend", "first_step.rule", "min", True),
    ],
)
def test_a_changed_setting_is_named_exactly_if_it_changes_no_forecast(
    models, setting, value, is_read
):
    plain, changed = run({"models": models}), run({"models": models, setting: value})
    assert changed.forecasts.equals(plain.forecasts) != is_read
    assert bool(said(changed, f"{setting} changes no forecast")) != is_read
    assert not said(plain, "no forecast")


@pytest.mark.parametrize("preset", preset_names())
@pytest.mark.parametrize("renamed", [False, True])
def test_a_file_from_init_departs_from_its_preset_only_where_it_is_edited(
    preset, renamed, tmp_path
):
    labels = {"name": "mine", "description": "Mine"} if renamed else {}
    file = tmp_path / "study.toml"
    file.write_text(annotated_toml(load_study(preset, labels)), encoding="utf-8")
    assert set(departures_of(load_study(file)).settings) == set(labels)
    edited = load_study(file, {"second_step.shrinkage": 0.3})
    assert set(departures_of(edited).settings) == {*labels, "second_step.shrinkage"}


def test_what_a_unit_or_a_frequency_implies_is_no_change():
    study = load_study("daily-counts", {"frequency": "weekly", "unit": "proportion"})
    assert departures_of(study).settings == ()


def test_a_sweep_names_a_varied_setting_only_if_no_point_reads_it():
    vary = {"models": ["naive", "pooled"], "pooled.ridge": [0.1, 1], "second_step.window": [20, 30]}
    settings = {key: SHORT[key] for key in ("start", "end")}
    result = fastargo.sweep("weekly-counts", {"target": BASE}, vary=vary, settings=settings)
    (note,) = said(result, "no forecast")
    assert note.startswith("second_step.window changes no forecast")


def test_a_sweep_with_and_without_a_source_does_not_call_it_unread():
    result = fastargo.sweep(
        "weekly-counts",
        {"target": BASE, "x": noisy()},
        vary={"pooled.leading": [[], ["x"]]},
        settings=SHORT | {"sources.x.delay": 4},
    )
    assert not said(result, "source 'x'")


FIRST_VERSION = date(2024, 11, 29)  # A Friday, though the delay of four days makes it Wednesday.
VERSIONS = pl.concat(
    BASE.filter(pl.col(DATE) < day).with_columns(as_of=day)
    for day in (FIRST_VERSION, date(2024, 12, 4), date(2024, 12, 11))
)


def origins(result):
    return [f"{day:%m-%d}" for day in result.forecasts["origin"].unique().sort()]


def test_a_start_before_the_first_version_gets_a_note():
    result = run({"origins": "releases", "models": "naive"}, target=VERSIONS)
    assert origins(result) == ["11-29", "12-04", "12-11"]
    assert said(result, "start is 2024-11-01, but the backtest begins on 2024-11-29")
    on_time = run(
        {"origins": "releases", "models": "naive", "start": "2024-11-25"}, target=VERSIONS
    )
    assert not said(on_time, "start is")


@pytest.mark.parametrize("cadence", ["releases", "wednesday"])
def test_final_data_allow_a_start_before_the_first_version(cadence):
    result = run({"origins": cadence, "versions": "final"}, target=VERSIONS)
    assert origins(result)[:3] == ["11-06", "11-13", "11-20"]
    assert len(origins(result)) == 6
    early = pl.col("origin") <= date(2024, 11, 20)
    assert result.forecasts.filter(early).equals(run({}).forecasts.filter(early))


def test_a_single_forecast_says_that_it_ignores_start():
    settings = {"models": "naive", "start": "2024-11-01"}
    result = fastargo.forecast("weekly-counts", {"target": BASE}, settings=settings)
    assert said(result, "A single forecast ignores start")


def test_a_correction_that_changes_nothing_is_named():
    fixes = [
        {"location": "GA", "date": "2024-11-30", "subtract": 5},
        {"location": "OH", "date": "2019-11-30", "subtract": 5},
    ]
    result = run({"models": "naive", "sources.target.corrections": fixes})
    assert said(result, "corrections changes nothing for OH on 2019-11-30:")


def test_a_delay_has_no_say_over_versions():
    settings = {"origins": "releases", "models": "naive", "start": "2024-11-29"}
    result = run(settings | {"sources.target.delay": 11}, target=VERSIONS)
    assert said(result, "sources.target.delay changes no forecast date")
    assert not said(run(settings, target=VERSIONS), "sources.target.delay")
    account = result.info["sources"]["target"]
    assert (account["delay"], account["delay_from"], account["versions"]) == (4, "versions", 3)
