"""Study files written for the release give the release's numbers."""

from datetime import date, timedelta

import polars as pl
import pytest

import fastargo
from tests.releases.format_1.support import (
    DAILY,
    DATA,
    STATES,
    STUDIES,
    VERSIONED,
    assert_pinned,
    assert_same_rows,
    pinned,
    values_of,
)

NAIVE = {"models": "naive"}


@pytest.mark.parametrize("study", ["daily", "percent", "versioned", "changed", "elastic"])
def test_a_study_gives_its_pinned_numbers(study):
    run = fastargo.backtest(STUDIES / f"{study}.toml", DATA)
    assert values_of(run.forecasts, "model") == values_of(pinned(study), "model")
    assert_pinned(run, study)


def test_the_daily_study_pins_every_model_of_the_release():
    assert pinned("daily")["model"].n_unique() == 15


def test_paths_are_found_beside_the_study_file(tmp_path):
    folder = tmp_path / "beside"
    folder.mkdir()
    for path in (VERSIONED, DATA / "versions.csv", DATA / "places.csv"):
        (folder / path.name).write_bytes(path.read_bytes())
    run = fastargo.backtest(folder / VERSIONED.name, settings=NAIVE)  # Its ILI is optional.
    assert_pinned(run, "versioned", model=["naive"])


def test_final_versions_show_the_revised_values():
    run = fastargo.backtest(VERSIONED, DATA, settings={**NAIVE, "versions": "final"})
    newest_week = run.forecasts.filter(horizon=1).select(
        "location", "value", date=pl.col("target_end_date") - timedelta(days=7)
    )
    assert_same_rows(run.truth.join(newest_week, on=["location", "date"], how="semi"), newest_week)


def test_truth_as_of_chooses_the_version_that_scores():
    day = date(2021, 12, 8)
    run = fastargo.backtest(VERSIONED, DATA, settings={**NAIVE, "truth_as_of": day})
    rows = pl.read_csv(DATA / "versions.csv", try_parse_dates=True).filter(as_of=day)
    rows = rows.select("location", "date", value="admissions")
    assert_same_rows(run.truth.join(rows, on=["location", "date"], how="semi"), rows)


def test_a_source_named_truth_scores_and_corrections_change_the_inputs():
    pl.read_csv(DATA / "daily.csv").with_columns(pl.col("deaths") * 2).write_csv("twice.csv")
    settings = {
        **NAIVE,
        "locations": "Ash",
        "sources.truth.path": "twice.csv",
        "sources.truth.variables": "deaths",
        "sources.target.corrections": [{"location": "Ash", "date": "2021-05-28", "subtract": 50}],
    }
    run = fastargo.backtest(DAILY, DATA, settings=settings)
    day = date(2021, 5, 29)
    week = pinned("daily", model=["naive"], location=["Ash"], origin=[day])["value"][0]
    assert run.forecasts.filter(origin=day, horizon=1)["value"].item() == week - 50
    assert run.truth.filter(location="Ash", date=day)["value"].item() == 2 * week


def test_places_and_models_can_be_left_out():
    run = fastargo.backtest(DAILY, DATA, settings={**NAIVE, "locations": [], "exclude": ["Oak"]})
    assert set(STATES) - set(run.forecasts["location"]) == {"Oak"}
    run = fastargo.backtest(
        DAILY, DATA, settings={"models": "ar", "locations": [], "nation_only": "ar"}
    )
    assert values_of(run.forecasts.filter(model="ar"), "location") == ["SIM"]


@pytest.mark.parametrize(
    ("settings", "terms"),
    [
        ({"search.terms": "cough,fever"}, ["cough", "fever"]),
        ({"search.lags.chills": 9}, ["chills"]),
        ({"search.use": False}, []),
    ],
)
def test_search_terms_can_be_given(settings, terms):
    few = {"models": "argo", "locations": "Ash", "horizons": 1, "start": "2021-06-12"}
    run = fastargo.backtest(DAILY, DATA, settings={**few, **settings})
    assert values_of(run.terms, "term") == terms
