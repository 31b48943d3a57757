"""What is known at an origin, for sources with and without versions."""

from datetime import date, timedelta

import numpy as np
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st

import fastargo
from fastargo.data.archive import Archive
from fastargo.geography.us import us_geography
from fastargo.models.registry import MODELS
from fastargo.periods import WEEKLY, to_day
from fastargo.reading.table import Table
from tests.models.by_hand import days, value_of
from tests.scenarios import garbled, rows_of, same, versioned

WEEK = date(2024, 1, 6)
FIRST, SECOND = WEEK + days(4), WEEK + days(11)


def revised():
    """Georgia's last week is released as 420, then revised to 446. Versions list only changes."""
    rng = np.random.default_rng(0)
    level = 400 + 150 * np.sin(np.arange(60) / 5) + rng.normal(0, 10, 60)
    rows = [(FIRST, "13", WEEK - days(7 * k), round(level[k])) for k in range(1, 60)]
    rows += [
        (FIRST, "13", WEEK, 420),
        (SECOND, "13", WEEK, 446),
        (SECOND, "13", WEEK + days(7), 500),
    ]
    return pl.DataFrame(rows, ["as_of", "location", "target_end_date", "observation"], orient="row")


def flusight(frame, **settings):
    settings = {"models": "naive,ar,argo", "horizons": 1, **settings}
    return fastargo.backtest("flusight", {"target": frame}, settings=settings, cache=False)


def test_a_value_trains_as_first_released_and_scores_as_revised():
    run = flusight(revised())
    assert value_of(run, "naive", "GA", FIRST) == 420
    assert run.truth.filter(date=WEEK)["value"].to_list() == [446]
    unrevised = flusight(revised().filter(as_of=FIRST))
    final = flusight(revised(), versions="final")
    assert value_of(final, "naive", "GA", FIRST) == 446
    assert value_of(final, "naive", "GA", FIRST, column="target_end_date") == WEEK + days(7)
    for model in ("ar", "argo"):
        assert value_of(run, model, "GA", FIRST) == value_of(unrevised, model, "GA", FIRST)
        assert value_of(run, model, "GA", FIRST) != value_of(final, model, "GA", FIRST)
    assert any("saw revisions" in warning for warning in final.info["warnings"])


def test_the_truth_can_be_a_named_version():
    run = flusight(revised(), truth_as_of=SECOND - days(1))
    assert run.truth.filter(pl.col("date") >= WEEK)["value"].to_list() == [420]


def test_no_origin_precedes_the_first_version():
    with pytest.raises(
        fastargo.InputError, match="first version of 'target' came out on 2024-01-10"
    ):
        flusight(revised(), origins="tuesday", start=FIRST - days(1))


@given(
    st.dictionaries(
        st.tuples(st.integers(0, 5), st.sampled_from(["GA", "NY"]), st.integers(0, 3)),
        st.none() | st.integers(0, 3),
        min_size=1,
    )
)
def test_each_version_is_the_newest_row_of_each_cell_by_then(cells):
    rows = [
        (FIRST + days(v), "x", place, WEEK - days(7 * w), value)
        for (v, place, w), value in cells.items()
    ]
    schema = {
        "as_of": pl.Date,
        "variable": pl.Categorical,
        "location": pl.Categorical,
        "date": pl.Date,
        "value": pl.Float64,
    }
    archive = Archive.from_table(
        Table(pl.DataFrame(rows, schema, orient="row"), "", WEEKLY), us_geography()
    )
    for day in {row[0] for row in rows}:
        panel = archive.panel(archive.version_on(to_day(day)))
        expected = np.full_like(panel.values, np.nan)
        for as_of, _, place, week, value in sorted(rows, key=lambda row: row[0]):
            if as_of <= day:
                expected[0, panel.locations.index(place), panel.period(to_day(week))] = value
        assert np.array_equal(panel.values, expected, equal_nan=True)


def test_versions_that_repeat_every_row_store_only_the_changes():
    first = revised().filter(as_of=FIRST)
    repeats = [first.with_columns(as_of=FIRST + timedelta(weeks=k)) for k in range(50)]
    frame = pl.concat(repeats).select(
        "as_of",
        variable=pl.lit("x"),
        location=pl.lit("GA"),
        date="target_end_date",
        value=pl.col("observation").cast(float),
    )
    assert len(Archive.from_table(Table(frame, "", WEEKLY), us_geography()).cells) == len(first)


def counts(values, **settings):
    dates = [WEEK - days(k) for k in range(len(values) - 1, -1, -1)]
    frame = pl.DataFrame({"date": dates, "location": "NJ", "value": values})
    settings = {"models": "naive", "horizons": 1, **settings}
    return fastargo.backtest("daily-counts", {"target": frame}, settings=settings, cache=False)


def test_corrections_and_clipping_at_zero_change_the_inputs_but_not_the_truth():
    fix = [{"location": "New Jersey", "date": WEEK - days(1), "subtract": 1000}]
    run = counts([10] * 25 + [-5, 1010, 10], **{"sources.target.corrections": fix})
    assert value_of(run, "naive", "NJ", WEEK) == 60
    assert run.truth.filter(date=WEEK)["value"].item() == 1055


def test_a_delay_hides_the_newest_days_and_horizons_count_from_the_last_known_day():
    run = counts(list(range(28)), **{"sources.target.delay": 2})
    assert value_of(run, "naive", "NJ", WEEK) == sum(range(19, 26))
    assert value_of(run, "naive", "NJ", WEEK, column="target_end_date") == WEEK + days(5)


def test_a_weekly_study_sums_days_into_whole_weeks_that_end_on_saturday():
    run = counts(list(range(28)), frequency="weekly", origins="thursday")
    assert value_of(run, "naive", "NJ", WEEK - days(2)) == sum(range(14, 21))


@pytest.mark.long
def test_flusight_is_the_same_without_its_later_versions(shared):
    frame = pl.read_parquet(shared / "data/flusight/admissions-versions.parquet")
    origin = date(2024, 1, 3)
    settings = {"start": "2023-12-20", "end": origin}
    whole = fastargo.backtest("flusight", shared / "data", settings=settings, cache=False)
    path = {"sources.target.path": "given"}
    cut = {"target": frame.filter(pl.col("as_of") <= origin)}
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(shared / "data")  # For the preset's other files.
        early = fastargo.backtest("flusight", cut, settings=settings | path, cache=False)
    assert whole.forecasts["location"].n_unique() == 53
    for model in whole.info["study"]["models"]:
        assert same(rows_of(whole, model, [origin]), rows_of(early, model, [origin]))


def test_a_correction_is_not_taken_from_a_value_that_lacks_the_artefact():
    fix = [{"location": "NJ", "date": WEEK, "subtract": 1000}]
    assert (
        value_of(counts([10] * 28, **{"sources.target.corrections": fix}), "naive", "NJ", WEEK)
        == 70
    )


def test_a_comparison_also_warns_that_a_run_saw_revisions():
    comparison = fastargo.compare(flusight(revised(), versions="final"), truth=revised())
    assert any("saw revisions" in warning for warning in comparison.info["warnings"])


@pytest.mark.parametrize("source", ["cases", "search"])
def test_a_source_whose_versions_begin_late_is_left_out_until_then(source):
    scenario, first = versioned(), date(2022, 2, 16)
    frame = scenario.data[source]
    late = frame.filter(pl.col("as_of") >= first) if source == "cases" else None
    if late is None:
        late = frame.filter(pl.col("date") < first).with_columns(as_of=first)
    settings = {"pooled.leading": "cases", "end": "2022-02-23"}
    run, other = (
        scenario.with_data(**{source: rows}).run(settings)
        for rows in (late, garbled(late, pl.lit(True)))
    )
    origins = run.forecasts["origin"].unique().sort().to_list()
    assert origins[0] == date(2022, 1, 5)
    (note,) = (note for note in run.info["warnings"] if "is left out until" in note)
    assert f"'{source}' was used in" in note
    assert "6 of 7" in note
    for model in MODELS:
        assert same(rows_of(run, model, origins[:6]), rows_of(other, model, origins[:6]))
    assert not same(rows_of(run, "pooled", origins[6:]), rows_of(other, "pooled", origins[6:]))
    assert run.forecasts["value"].is_finite().all()
