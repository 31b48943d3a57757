"""Inputs with holes in them give the right number, or a note, or an error."""

from datetime import date, timedelta

import numpy as np
import polars as pl
import pytest
from numpy.testing import assert_allclose
from polars.testing import assert_frame_equal

import fastargo
from fastargo.support.notes import Routine
from tests.scenarios import Scenario, with_versions

DAY, PLACE, VALUE = pl.col("date"), pl.col("location"), pl.col("value")
LAST = date(2024, 12, 28)
SIZES = {"GA": 1.0, "TX": 2.5, "OH": 1.1, "NY": 1.8, "FL": 2.0}
PANEL = ["pooled", "adaptive"]
ARGO = {"models": "argo", "predictors.x.source": "x", "quantiles.method": "none"}
NATIONAL = ARGO | {"predictors.x.places": "nation"}


def counts(step=7, periods=90, lead=0):
    """Waves in five states, which come `lead` days early."""
    ago = step * np.arange(periods)[::-1]
    wave = 60 + 75 * np.exp(1.5 * np.sin((lead - ago) / 58) + np.sin((lead - ago) / 17) / 2)
    days, rng = [LAST - timedelta(int(n)) for n in ago], np.random.default_rng(lead)
    return pl.concat(
        pl.DataFrame({"date": days, "location": code, "value": 1.0 * rng.poisson(size * wave)})
        for code, size in SIZES.items()
    )


def written(frame, rows, value):
    return frame.with_columns(value=pl.when(rows).then(value).otherwise(VALUE))


def study(target, settings, preset="weekly-counts", **sides):
    origin = LAST + timedelta(4 if preset == "weekly-counts" else 0)
    usual = {"start": origin, "end": origin, "models": PANEL}
    usual |= {f"sources.{name}": {"path": "given", "delay": 4} for name in sides}
    return Scenario(preset, {"target": target, **sides}, usual | settings, origin)


def run(*arguments, **sides):
    return study(*arguments, **sides).run(threads=1)


def notes(result, words):
    shown = (note for note in result.info["warnings"] if not isinstance(note, Routine))
    return [note for note in shown if words in note]


def assert_same_weeks(one, other):
    """The panel models' points and quantiles agree, for each week that both forecast."""
    for table, levels in (("forecasts", []), ("quantiles", ["quantile"])):
        key = ["model", "location", "target_end_date", *levels]
        left, right = (getattr(r, table).filter(pl.col("model") != "naive") for r in (one, other))
        both = left.join(right, on=key)
        assert len(both) >= len(left) / 2
        assert_allclose(both["value"], both["value_right"], rtol=1e-9)


@pytest.mark.parametrize(("places", "weeks"), [(["GA"], 1), (list(SIZES), 2)])
@pytest.mark.parametrize("step", [7, 1])
def test_weeks_that_every_location_missed_are_as_if_absent(places, weeks, step):
    frame, missed = (
        counts(step, 420 // step).filter(PLACE.is_in(places)),
        LAST - timedelta(7 * weeks) < DAY,
    )
    preset = "weekly-counts" if step == 7 else "daily-counts"
    zeros = run(written(frame, missed, 0.0), {}, preset)
    assert_same_weeks(zeros, run(frame.remove(missed), {}, preset))
    assert zeros.forecasts["target_end_date"].min() == LAST + timedelta(7)
    assert "ok" not in zeros.forecasts.filter(model="adaptive")["status"].cast(pl.String)


@pytest.mark.parametrize("preset", ["weekly-counts", "daily-counts"])
def test_where_a_week_is_its_last_day_one_zero_is_a_missed_report(preset):
    frame, missed = counts(1, 300), (PLACE == "GA") & (DAY == LAST)
    settings = {"sources.target.combine": "last"}
    zero, blank = (run(written(frame, missed, v), settings, preset) for v in (0.0, None))
    assert_same_weeks(zero, blank)
    (note,) = notes(zero, "missed reports")
    assert "GA (week to 2024-12-28)" in note


def test_a_high_day_is_no_backlog_where_the_week_is_another_day():
    frame = written(counts(1, 300), (PLACE == "GA") & (LAST - timedelta(3) == DAY), 3000.0)
    for combine, count in (("sum", 1), ("last", 0)):
        result = run(frame, {"sources.target.combine": combine, "models": "naive"}, "daily-counts")
        assert len(notes(result, "may hold a backlog")) == count


def test_a_location_whose_only_week_ends_on_another_weekday_gets_persistence():
    frame = counts(1, 300).filter(
        (PLACE != "GA") | DAY.is_between(LAST - timedelta(9), LAST - timedelta(3))
    )
    result, week = run(frame, {}, "daily-counts"), frame.filter(location="GA")["value"].sum()
    for model in PANEL:
        own = result.forecasts.filter(model=model, location="GA")
        assert own.select("value", "status").rows() == [(week, "persistence")] * 4
        low, *_, high = result.quantiles.filter(model=model, location="GA", horizon=1)["value"]
        assert week / 4 < low < 0.8 * week < 1.2 * week < high < 4 * week


@pytest.mark.parametrize("preset", ["weekly-counts", "daily-counts"])
def test_days_that_never_make_a_week_are_refused_or_named(preset):
    frame, is_sampled = counts(1, 300), DAY.dt.weekday().is_in([1, 4])
    settings = {"sources.target.combine": "mean", "models": "naive"}
    with pytest.raises(fastargo.InputError, match="never make a week"):
        run(frame.filter(is_sampled), settings, preset)
    (note,) = notes(run(frame.filter(is_sampled | (PLACE != "GA")), settings, preset), "never make")
    assert "for GA," in note
    assert not notes(run(frame, settings, preset), "never make")


@pytest.mark.parametrize("combine", ["sum", "mean"])
def test_a_side_sources_total_does_not_move_when_a_state_stops(combine):
    side = counts().with_columns(value=100.0 * PLACE.replace_strict(SIZES, return_dtype=pl.Float64))
    side = side.filter((PLACE != "TX") | (date(2024, 9, 1) > DAY))
    plan = study(counts(), NATIONAL | {"sources.x.combine": combine}, x=side).plan()
    nation = plan.setup.knowledge.at(plan.origins[-1]).native("x").values[0, 0]
    assert_allclose(nation, 840 if combine == "sum" else nation[0])


def test_a_leading_source_is_read_the_same_when_it_is_also_the_history():
    # The inverse of a logarithm is found from the same weeks, which a history does not have.
    side = counts(lead=14).with_columns(value=-VALUE.log())
    side = side.filter((PLACE != "TX") | (date(2024, 9, 1) > DAY))
    settings = {"models": "pooled", "pooled.leading": "x", "pooled.history_likeness": 1}
    both = run(counts(), settings | {"pooled.history": "x"}, x=side)
    assert_same_weeks(both, run(counts(), settings, x=side))


MARCH = (PLACE == "TX") & DAY.is_between(date(2024, 3, 1), date(2024, 3, 22))


@pytest.mark.parametrize(
    ("change", "settings", "said"),
    [
        (lambda x: x, NATIONAL, None),
        (lambda x: x.remove(MARCH), ARGO, "gaps of over 14 days, for TX (3 weeks to 2024-03-16)"),
        (lambda x: x.remove(MARCH), ARGO | {"first_step.carry_days": 21}, None),
        (lambda x: x.remove(MARCH), ARGO | {"first_step.window": 20}, None),
        (lambda x: x.remove(MARCH), NATIONAL, "hold estimates for TX (3 weeks to 2024-03-16)"),
        (
            lambda x: written(x, MARCH, 0.0),
            NATIONAL,
            "missed reports, for TX (3 weeks to 2024-03-16)",
        ),
        (lambda x: x.remove(PLACE == "TX", date(2024, 6, 1) > DAY), NATIONAL, "begins late for TX"),
        (lambda x: x.remove(PLACE == "TX", date(2024, 6, 1) > DAY), ARGO, None),
    ],
)
def test_what_spoils_a_column_of_argo_is_told(change, settings, said):
    told = notes(run(counts(), settings, x=change(counts(lead=14))), "source 'x'")
    assert [said in note for note in told] == [True] if said else not told


def late_versions(frame):
    releases = [date(2024, 11, 6) + timedelta(weeks=n) for n in range(9)]
    return with_versions(frame, "value", releases, late=18)


EARLY = {"versions": "final", "origins": "releases", "start": "2024-10-01", "end": "2024-11-20"}


def test_before_the_first_version_final_data_are_as_late_as_the_versions_are():
    result = run(late_versions(counts()), EARLY | {"models": "naive"})
    weeks = result.forecasts.filter(location="GA", horizon=1).select("origin", "target_end_date")
    origins = [date(2024, 10, 2) + timedelta(weeks=n) for n in range(8)]
    assert weeks.rows() == [(origin, origin - timedelta(11)) for origin in origins]


def test_and_so_are_a_side_sources():
    settings = EARLY | {"pooled.leading": "x", "end": "2024-10-09"}
    side, target = late_versions(counts(lead=14)), late_versions(counts())
    unreleased = written(side, date(2024, 10, 9) - timedelta(18) < DAY, VALUE * 2)
    assert_frame_equal(*(run(target, settings, x=x).forecasts for x in (side, unreleased)))


@pytest.mark.parametrize(("settings", "count"), [({}, 1), (EARLY, 0)])
def test_a_new_sources_delay_is_overruled_unless_it_dates_some_origins(settings, count):
    settings = settings | {"models": "pooled", "pooled.leading": "x", "sources.x.delay": 25}
    result = run(late_versions(counts()), settings, x=late_versions(counts(lead=14)))
    assert len(notes(result, "sources.x.delay changes no forecast")) == count


def test_a_forecast_that_fell_back_to_persistence_used_no_source():
    target = counts().filter((PLACE != "GA") | (LAST - timedelta(weeks=5) < DAY))
    result = run(target, ARGO, x=counts(lead=14))
    assert result.info["sources"]["x"]["used_by"] == {"argo": 0.8}


@pytest.mark.parametrize(("step", "count"), [(7, 1), (1, 0)])
def test_weekly_searches_have_no_outlier_filter(step, count):
    settings = {"models": "argo", "quantiles.method": "none", "search.filter_outliers": True}
    result = run(counts(), settings, search=counts(step, 630 // step, lead=14))
    assert len(notes(result, "search.filter_outliers changes no forecast")) == count
