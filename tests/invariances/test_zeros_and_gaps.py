"""Real zeros are believed, missed ones are discarded at every stage, and gaps are told."""

from datetime import date, timedelta

import numpy as np
import polars as pl
import pytest
from numpy.testing import assert_allclose

import fastargo
from fastargo.hubs.submitting.rate_changes import rate_changes
from tests.invariances.side_studies import differing
from tests.invariances.test_odd_inputs import (
    DAY,
    LAST,
    MARCH,
    NATIONAL,
    PANEL,
    PLACE,
    SIZES,
    VALUE,
    assert_same_weeks,
    counts,
    notes,
    run,
    study,
    written,
)


def ending_with(weeks, before=0.4, step=7):
    """Georgia has `before` cases a week, and then these weeks. The other states have waves."""
    values = np.append(np.random.default_rng(0).poisson(before, 90 - len(weeks)), weeks)
    if step == 1:  # The cases of a week are spread over its days.
        values = ((values[:, None] + np.arange(7)) // 7).ravel()
    frame = counts(step, len(values))
    georgia = frame.filter(location="GA").with_columns(value=1.0 * values)
    return pl.concat([georgia, frame.remove(location="GA")])


@pytest.mark.parametrize("step", [7, 1])
@pytest.mark.parametrize("weeks", [[20, 90, 200, 70, 20, 5, 1, 0], [1, 60, 0], [0, 300, 0, 0]])
def test_zeros_after_an_outbreaks_tail_or_a_lone_spike_are_believed(weeks, step):
    result = run(ending_with(weeks, step=step), {}, f"{'weekly' if step == 7 else 'daily'}-counts")
    assert not notes(result, "missed reports")
    for model in PANEL:
        assert result.forecasts.filter(model=model, location="GA", horizon=1)["value"].item() < 5


def test_so_they_are_in_a_rate():
    frame = ending_with([70, 20, 5, 1, 0], before=100).with_columns(value=VALUE / 37)
    result = run(frame, {"unit": "rate", "models": "adaptive"})
    assert not notes(result, "missed reports")


@pytest.mark.parametrize("weeks", [[50, 45, 3, 0], [90, 70, 50, 30, 0], [*[np.nan] * 14, 60, 0]])
def test_a_zero_after_a_sudden_drop_a_slow_fall_or_a_long_gap_is_missed(weeks):
    frame = ending_with(weeks, before=50).fill_nan(None)
    assert notes(run(frame, {}), "missed reports, for GA (week to 2024-12-28)")


def test_zeros_are_judged_after_corrections():
    fix = {"location": "GA", "date": LAST - timedelta(7), "subtract": 200}
    corrected = run(ending_with([203, 0], before=3), {"sources.target.corrections": [fix]})
    assert differing(corrected, run(ending_with([3, 0], before=3), {}), 0) == set()


@pytest.mark.parametrize("form", [VALUE, VALUE + 5000, VALUE / 100 - 0.9])
def test_a_side_source_is_corrected_before_it_is_rescaled(form):
    side = counts(lead=14).with_columns(form.round(1))
    day, peak = side.filter(location="GA").sort("value").select("date", "value").row(-1)
    faulty = written(side, (PLACE == "GA") & (day == DAY), peak + 64)
    fix = {"sources.x.corrections": [{"location": "GA", "date": day, "subtract": 64}]}
    leading = {"pooled.leading": "x"}
    assert_same_weeks(run(counts(), leading | fix, x=faulty), run(counts(), leading, x=side))


SOME = (PLACE == "GA") & DAY.is_in([LAST, LAST - timedelta(weeks=6), LAST - timedelta(weeks=7)])


def with_ridge(frame, settings, predictors="pooled"):
    ridge = pytest.importorskip("sklearn.linear_model").Ridge()
    mine = {"mine": fastargo.from_estimator(ridge, predictors)}
    return study(frame, {"quantiles.window": 8} | settings).run(threads=1, forecasters=mine)


@pytest.mark.parametrize(("predictors", "others"), [("pooled", set()), ("lags", {"mine", "blend"})])
def test_a_regression_on_pooleds_rows_discards_zeros_in_its_quantiles_too(predictors, others):
    settings = {"models": "blend", "blend.members": "mine", "blend.window": 3, "hub_samples": 10}
    frames = written(counts(), SOME, 0.0), counts().remove(SOME)
    assert differing(*(with_ridge(f, settings, predictors) for f in frames)) == {"naive", *others}


def test_and_forecasts_across_a_week_that_every_location_missed():
    settings = {"models": "naive", "quantiles.method": "none"}
    frames = written(counts(), DAY == LAST, 0.0), counts().remove(DAY == LAST)
    zero, absent = (with_ridge(frame, settings).forecasts.filter(model="mine") for frame in frames)
    both = zero.join(absent, on=["location", "target_end_date"])
    assert len(both) == 15
    assert_allclose(both["value"], both["value_right"], rtol=1e-9)


def test_the_order_of_a_blends_members_does_not_decide_which_zeros_it_discards():
    frame = written(counts(), SOME, 0.0).with_columns(value=VALUE / 37)
    settings = {"models": "blend", "unit": "rate", "blend.window": 8}
    assert_same_weeks(*(run(frame, settings | {"blend.members": m}) for m in (PANEL, PANEL[::-1])))


def test_rate_changes_count_from_a_week_that_every_location_missed():
    missed = DAY == LAST
    settings = {"models": [*PANEL, "blend"], "blend.members": PANEL, "hub_rate_change": True}
    settings |= {"quantiles.window": 12, "blend.window": 4}
    runs = [run(f, settings) for f in (written(counts(), missed, 0.0), counts().remove(missed))]
    rounds, people = {LAST + timedelta(4): LAST + timedelta(7)}, dict.fromkeys(SIZES, 5e6)
    for model in (*PANEL, "blend"):
        zero, absent = (rate_changes(result, model, rounds, people) for result in runs)
        both = zero.join(absent, on=["location", "target_end_date", "category"])
        assert (len(zero), len(both)) == (100, 75)
        assert_allclose(both["value"], both["value_right"], atol=0.05)


@pytest.mark.parametrize("combine", ["sum", "mean"])
def test_a_signed_sources_total_goes_on_as_if_a_stopped_state_had_not(combine):
    level = PLACE.replace_strict(SIZES, return_dtype=pl.Float64)
    side = counts().with_columns(value=(DAY.cast(pl.Int32) / 50).sin() - 3 * level)
    settings = NATIONAL | {"sources.x.combine": combine, "sources.x.signed": True}
    stopped = side.remove(PLACE == "TX", date(2024, 9, 1) < DAY)
    plans = (study(counts(), settings, x=x).plan() for x in (stopped, side))
    assert_allclose(*(p.setup.knowledge.at(p.origins[-1]).native("x").values[0, 0] for p in plans))


REGION = {"models": "ar", "locations": "HHS5"}


def great_lakes(gone):
    states = {"GA": "IL", "TX": "OH", "OH": "MI", "NY": "IN", "FL": "WI"}
    frame = counts().remove(gone).with_columns(PLACE.replace(states))
    return pl.concat([frame, counts().filter(location="GA").with_columns(location=pl.lit("MN"))])


@pytest.mark.parametrize(
    ("gone", "settings", "count"),
    [
        (MARCH, REGION, 1),
        (MARCH & (DAY.dt.day() < 7), REGION, 0),
        (MARCH, REGION | {"first_step.window": 20}, 0),
        (MARCH, REGION | {"models": "pooled"}, 0),
        (MARCH, REGION | {"locations": "OH"}, 0),
    ],
)
def test_a_large_states_gap_in_a_total_is_told(gone, settings, count):
    told = notes(run(great_lakes(gone), settings), "hold estimates")
    assert ["for OH (3 weeks to 2024-03-16)" in note for note in told] == [True] * count


@pytest.mark.parametrize(("window", "count"), [(52, 1), (20, 0)])
def test_a_long_gap_that_var_takes_as_flat_is_told(window, count):
    result = run(counts().remove(MARCH), {"models": "var", "second_step.window": window})
    assert len(notes(result, "long gaps, for TX (3 weeks to 2024-03-16)")) == count


def test_so_is_a_stop_in_the_other_disease():
    settings = {"models": "argox-idv", "second_step.other_disease": "x"}
    side = counts(lead=14).remove(PLACE == "TX", date(2024, 11, 20) < DAY)
    told = study(counts(), settings, x=side).plan().warnings
    assert [note for note in told if "'x' has long gaps, for TX (6 weeks to 2024-12-28)" in note]


@pytest.mark.parametrize(
    ("models", "setting", "count"),
    [
        ("pooled", {"search.lags": {"value": 2}}, 1),
        ("pooled,argo", {"search.lags": {"value": 2}}, 0),
        ("ar", {"search.lags": {"value": 2}}, 1),
        ("argo-ar", {"search.use": False}, 1),
        ("argo", {"search.use": False}, 0),
    ],
)
def test_search_settings_that_no_model_reads_are_named(models, setting, count):
    settings = {"models": models, "quantiles.method": "none"} | setting
    told = notes(run(counts(), settings, search=counts(lead=14)), "no forecast")
    assert len([note for note in told if next(iter(setting)) in note]) == count
