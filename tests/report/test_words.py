"""What a page says, on runs whose answers are known."""

from dataclasses import replace

import polars as pl
import pytest

import fastargo
from fastargo.report import write_report, write_sweep_report
from fastargo.report.formats import amount, change
from fastargo.support.errors import InputError
from tests.report.made_up import make_sweep, scaled_run, without, words
from tests.runs.made_up import SATURDAY, make_run, weekly


@pytest.fixture
def said(tmp_path):
    def text(result, write=write_report):
        write(result, tmp_path / "report.html")
        return words(tmp_path / "report.html")

    return text


def test_a_clear_winner_is_named_with_a_caveat_about_hindsight(said):
    text = said(scaled_run({"argo": 0.8, "argox": 0.6}))
    assert "argox is best, with 40% lower error than naive" in text
    assert "over 3 states and 20 forecast dates. It does better than naive in all of those" in text
    assert "The gain is more than noise. The 95% interval runs from 40% lower to 40% lower" in text
    assert (
        "Its lead over the next model, argo, is more than noise: from 25% lower to 25% lower"
        in text
    )
    assert "picked from 2 models with hindsight" in text
    assert "main model is argo (20% lower)" in text
    assert "Simulated data." in text


def test_a_gain_in_half_the_period_could_be_noise(said):
    early = pl.col("origin") < weekly(20)[10]
    text = said(scaled_run({"argo": pl.when(early).then(0.1).otherwise(1.5)}))
    assert "The gain could be noise." in text
    assert "hindsight" not in text


def test_the_baseline_can_win(said):
    text = said(scaled_run({"argo": 2.0, "ar": 1.25}))
    assert "No model beats naive The closest is ar, whose mean absolute error is 25% higher" in text
    assert "The loss is more than noise." in text
    assert "is best" not in text


def test_the_best_set_is_named(said):
    early = pl.col("origin") < weekly(20)[10]
    text = said(scaled_run({"argo": 0.3, "ar": pl.when(early).then(0.25).otherwise(0.4), "var": 2}))
    assert (
        "2 of the 4 models are in the best set, and cannot be told from the best: argo, ar." in text
    )
    assert "Its lead over the next model, ar, could be noise" in text
    assert "argo is alone in the best set" in said(scaled_run({"argo": 0.3}))


def test_a_lead_that_comes_from_other_forecasts_is_not_claimed(said):
    early = pl.col("origin") < weekly(40)[20]
    run = scaled_run({"argo": pl.when(early).then(0.01).otherwise(0.75), "ar": 0.6}, weekly(40))
    text = said(without(run, early & (pl.col("model") == "ar")))
    assert "It trails the next model, ar, on the forecasts that both made" in text
    assert "ar is alone in the best set" in text


def test_models_that_only_rounding_parts_are_tied(said):
    text = said(scaled_run({"argo": 0.5, "copy": 0.5 + 1e-13}))
    assert "argo, copy tie for best, with 50% lower error" in text
    assert "Its lead" not in text
    text = said(scaled_run({"argo": 1 - 1e-13}))
    assert "No model beats naive argo has the same mean absolute error" in text
    assert "No model can be told from the best" in text


@pytest.mark.parametrize("score", ["wis", "log_wis"])
def test_the_studys_score_ranks_the_models_that_have_quantiles(said, score):
    run = make_run({"argo": 5.0, "points": 1.0, "naive": 20.0}, score=score)
    text = said(replace(run, quantiles=run.quantiles.remove(model="points")))
    assert "argo is best, with 7" in text
    assert "That is by weighted interval score" + " on the log scale" * (score != "wis") in text
    assert "argo is alone in the best set" in text
    assert "Without quantiles, and so not ranked by this score: points." in text
    text = said(replace(run, quantiles=run.quantiles.remove(model="naive")))
    assert "There is no ranking" in text
    assert "not ranked by this score: naive." in text
    assert "by this score: argo, naive, points." in said(
        replace(run, quantiles=run.quantiles.clear())
    )


def test_a_short_run_claims_nothing_about_noise(said):
    text = said(scaled_run({"argo": 0.5}, weekly(11)))
    assert "Whether that is more than noise is not known." in text
    assert "The gain" not in text


def test_percentages_are_ranked_by_squared_error(said):
    run = scaled_run({"argo": 0.5})
    run.info["study"]["unit"], run.info["simulated"] = "percent", False
    text = said(run)
    assert "with 75% lower error than naive That is by mean squared error" in text
    assert "Simulated" not in text


def test_a_model_of_the_nation_alone_is_judged_there(said):
    run = without(
        scaled_run({"argo": 0.5}), (pl.col("model") == "argo") & (pl.col("location") != "US")
    )
    assert "50% lower error than naive That is by mean absolute error, for the nation" in said(run)


def test_unequal_sets_of_forecasts_and_unscored_locations_are_mentioned(said):
    run = scaled_run({"argo": 0.5, "argox": 0.7})
    run = without(run, (pl.col("model") == "argo") & (pl.col("location") == "AL"))
    text = said(replace(run, truth=run.truth.remove(location="GA")))
    assert "The models did not all make the same forecasts." in text
    assert "No model has a score for 1 state, for lack of forecasts or of a truth: GA." in text


@pytest.mark.parametrize(
    "run",
    [
        lambda: scaled_run({}),
        lambda: without(make_run(), pl.col("model") == "naive"),
        lambda: make_run({"argo": 5.0, "naive": 0.0}),
    ],
    ids=["only the baseline", "no baseline", "a flawless baseline"],
)
def test_without_ratios_there_is_no_ranking(said, run):
    assert "There is no ranking" in said(run())


def test_warnings_fall_backs_and_settings_are_listed(said):
    run = make_run(first_step={"window": 56, "expanding": False})
    stale = (
        (pl.col("location") == "GA") & (pl.col("origin") == SATURDAY) & (pl.col("model") == "argo")
    )
    status = pl.when(stale).then(pl.lit("stale")).otherwise("status")
    run.info["warnings"] = ["A file has a name that is not Unicode: \udcff."]
    text = said(replace(run, forecasts=run.forecasts.with_columns(status=status)))
    assert "not Unicode: ?." in text
    assert "an older one stood in. argo21.0%GA" in text  # 2 of 200 forecasts.
    assert "first_step.window56 first_step.expandingfalse" in text


def test_compare_writes_a_report(tmp_path):
    fastargo.compare(scaled_run({"argo": 0.5}), out=tmp_path / "out")
    text = words(tmp_path / "out" / "report.html")
    assert "scored on 200 forecasts that all the models made" in text
    assert "argo is best, with 50% lower error" in text


def test_a_sweep_sets_hindsight_beside_past_errors(said):
    text = said(make_sweep(), write_sweep_report)
    assert "Tuning did not clearly help argo" in text
    assert "point 2 (window=28, decay=0.8, rule=min), with 40.0% lower MAE than the unch" in text
    assert "15.0% lower MAE than the unchanged study (95%: -30.0% to +10.0%), which could" in text
    assert "2 of the 7 runs cannot be told from the best. The unchanged study is clearly" in text
    assert "these matter: window (70%), rule (29%). The other has under 5%" in text
    assert "The window is too long. Point 1: window = 28, decay = 0.8, rule = 1se" in text


def test_a_sweep_whose_points_all_failed(said):
    sweep = make_sweep()
    sweep.info["counts"]["failed"] = 8
    sweep.info["verdicts"] = {}
    points = sweep.points.with_columns(error=pl.lit("No data."))
    text = said(replace(sweep, points=points, totals=sweep.totals.clear()), write_sweep_report)
    assert "Every point failed. 8 points failed No data." in text


def test_an_unwritable_path_is_an_input_error(tmp_path):
    with pytest.raises(InputError, match="Cannot write to"):
        write_report(scaled_run({}), tmp_path / "missing" / "report.html")


def test_numbers_in_words():
    assert [amount(x) for x in (0, 0.04567, 12.34, 12345.6, None)] == [
        *("0", "0.0457", "12.3", "12,346", "–")
    ]
    assert [change(x) for x in (0.004, 0.969, 0.9999, 1.5, 12)] == [
        *("99.6% lower", "3.1% lower", "under 0.1% lower", "50% higher", "12.0 times as high")
    ]
