"""A sweep's verdicts, against the backtests that they stand for."""

import json
import os
from datetime import date, timedelta
from pathlib import Path

import numpy as np
import polars as pl
import pytest
from pytest import approx

import fastargo
from fastargo import InputError
from fastargo.cli.sweep_table import print_sweep
from fastargo.study import load_study

BASE = pl.read_csv(Path(__file__).parents[2] / "cases" / "base.csv", try_parse_dates=True)
PERIOD = {"models": "naive", "start": "2024-03-01", "horizons": 2}
LAST_DAY, SCALE = date(2024, 8, 1), "forecasters.mine.options.scale"
MINE = """
import polars as pl

def scaled(known, scale=0.5, shift=0.0, idle=0, noise=0.0):
    import numpy as np

    newest = known.table("target").sort("date").group_by("location").last().sort("location")
    rows = newest.join(pl.DataFrame({"horizon": known.horizons}), how="cross")
    draws = noise * np.random.default_rng(known.seed).normal(size=len(rows))
    return rows.select("location", "horizon", pl.col("value") * scale + shift + draws)
"""


def sweep(vary, data=BASE, out=None, study="weekly-counts", settings=(), **options):
    settings = {k: v for k, v in (PERIOD | dict(settings)).items() if k not in vary}
    return fastargo.sweep(
        study,
        {"target": data},
        out,
        vary=vary,
        settings=settings,
        cache=False,
        threads=1,
        **options,
    )


def backtest(data=BASE, study="weekly-counts", **settings):
    return fastargo.backtest(study, {"target": data}, settings=settings, cache=False, threads=1)


def score_of(run, model, score="mae"):
    return run.summary().filter(model=model, level="state")[score].item()


def verdict(result):
    model, told = next(iter(result.info["verdicts"].items()))
    return model, told["headline"], " ".join(told["reasons"])


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    folder = tmp_path_factory.mktemp("study")
    (folder / "mine.py").write_text(MINE)
    (folder / "study.toml").write_text(
        'extends = "weekly-counts"\n[forecasters.mine]\nfunction = "mine.py:scaled"\n'
    )
    return folder / "study.toml"


@pytest.fixture(scope="module")
def tuned(study, tmp_path_factory):
    out = tmp_path_factory.mktemp("tuned")
    return sweep({SCALE: [0.2, 1, 2]}, out=out, study=study, tune_until=LAST_DAY), out


def test_the_winner_is_judged_on_later_origins_as_two_backtests_would_be(tuned, study):
    result, out = tuned
    later = {"start": LAST_DAY + timedelta(1)}
    winner = score_of(backtest(study=out / "best.toml", **later), "mine")
    unchanged = score_of(backtest(study=study, **PERIOD | later), "mine")
    row = pl.read_csv(out / "holdout.csv").row(0, named=True)
    assert (row["model"], row["point"]) == ("mine", 2)
    assert (row["score"], row["ratio"]) == approx((winner, winner / unchanged))
    assert row["low"] < row["ratio"] < row["high"] < 1
    assert verdict(result)[:2] == ("mine", "Tuning helped mine")


def test_the_unchanged_study_is_shown_beside_the_points_overall_and_by_season(tuned, study, capsys):
    result, out = tuned
    run = backtest(study=study, **PERIOD)
    rows = pl.read_csv(out / "sweep-summary.csv").filter(model="mine")
    assert rows["point"].to_list() == [2, 0, 1, 3]
    assert rows["in_best_set"].to_list() == [True, False, False, False]
    assert rows.filter("unchanged")["score"].item() == approx(score_of(run, "mine"))
    seasons = pl.read_csv(out / "sweep-by-season.csv").filter("unchanged", model="mine")
    expected = run.summary("season").filter(model="mine", level="state").sort("season")
    assert seasons["season"].to_list() == expected["season"].to_list() == ["2023-24", "2024-25"]
    assert seasons["score"].to_list() == approx(expected["mae"])
    assert result.points["point"].to_list() == [1, 2, 3]
    print_sweep(result)
    assert "\nunchanged " in capsys.readouterr().out


def revised(factor):
    """First reports that are `factor` times the final values, which come out in 2025."""
    first = BASE.with_columns(pl.col("value") * float(factor), as_of=pl.col("date") + timedelta(4))
    last = BASE.with_columns(
        pl.col("value") * 1.0, as_of=pl.lit(first["as_of"].max() + timedelta(7))
    )
    return pl.concat([first, last])


@pytest.mark.parametrize("score", ["mae", "mse"])
def test_the_choice_ignores_later_revisions_that_hindsight_sees(study, score):
    result = sweep(
        {SCALE: [1, 2]}, revised(0.5), study=study, settings={"score": score}, tune_until=LAST_DAY
    )
    chosen = dict(result.tuning.filter(model="mine")["chosen_by", "point"].rows())
    assert (result.holdout["point"][0], chosen["hindsight"]) == (1, 2)


def test_the_choice_ignores_a_week_that_had_ended_but_was_not_yet_out(study):
    week, settings = date(2024, 7, 27), {"score": "mse", "start": "2024-07-01"}
    spike = BASE.with_columns(value=pl.col("value") * pl.when(date=week).then(20).otherwise(1))
    winners = [
        sweep({SCALE: [1, 2]}, spike, study=study, settings=settings, tune_until=day)
        for day in (week + timedelta(3), week + timedelta(4))
    ]
    assert [result.holdout["point"][0] for result in winners] == [1, 2]


@pytest.mark.parametrize("score", ["mae", "mse", "wis", "log_wis"])
def test_choosing_from_past_errors_equals_rescoring_each_version(score):
    rng = np.random.default_rng(0)
    versions = pl.concat(
        BASE.with_columns(
            pl.col("value") * pl.Series(rng.lognormal(0, 0.3, len(BASE))),
            as_of=pl.col("date") + timedelta(days),
        )
        for days in (4, 11, 25)
    )
    settings = PERIOD | {"models": "ar", "start": "2024-09-01", "end": "2024-11-30", "score": score}
    orders = [3, 1, 12]  # The first is the unchanged study.
    result = sweep({"first_step.ar_order": orders}, versions, settings=settings)
    runs = [backtest(versions, **settings, **{"first_step.ar_order": n}) for n in orders]
    loss = {"mae": "absolute_error", "mse": "squared_error"}.get(score, score)

    def losses(run, truth):
        parts = {name: getattr(run, name) for name in ("forecasts", "quantiles", "places", "terms")}
        parts |= {"coefficients": run.coefficients, "choices": run.choices, "info": run.info}
        return fastargo.Run(**parts, truth=truth).losses.filter(model="ar", level="state")

    picks, picked = set(), []
    for origin in runs[0].forecasts["origin"].unique().sort():
        known = versions.filter(pl.col("as_of") <= origin).sort("as_of")
        known = known.unique(["location", "date"], keep="last").drop("as_of")
        pick = int(np.argmin([losses(run, known)[loss].mean() or 0 for run in runs]))
        picked += runs[pick].losses.filter(model="ar", level="state", origin=origin)[loss].to_list()
        picks.add(pick)
    assert len(picks) > 1
    row = result.tuning.filter(model="ar", chosen_by="past errors").row(0, named=True)
    assert row["score"] == approx(np.mean(picked))
    assert row["ratio"] == approx(np.mean(picked) / score_of(runs[0], "ar", score))


@pytest.mark.parametrize(("target_has_versions", "winner"), [(False, 2), (True, 1)])
def test_a_separate_truth_chooses_unless_it_would_bring_revisions(
    study, target_has_versions, winner
):
    half = revised(0.5).filter(pl.col("as_of") < pl.col("as_of").max())
    result = fastargo.sweep(
        study,
        {"target": half if target_has_versions else half.drop("as_of"), "truth": BASE},
        vary={SCALE: [1, 2]},
        settings=PERIOD | {"start": "2024-06-01", "end": "2024-09-01"},
        tune_until=LAST_DAY,
        cache=False,
    )
    assert result.holdout["point"][0] == winner
    assert any("would be a leak" in n for n in result.info["warnings"]) == target_has_versions


def test_a_main_model_that_is_affected_only_later_does_not_choose():
    def late(known, scale=1.0):
        import polars as pl

        rows = pl.DataFrame({"location": known.locations})
        value = 100.0 * (scale if str(known.origin) > "2024-09-01" else 1)
        return rows.join(pl.DataFrame({"horizon": known.horizons, "value": value}), how="cross")

    vary, settings = {SCALE: [2], "first_step.ar_order": [1]}, {"first_step.window": 15}
    chosen = [
        sweep(
            vary,
            settings=settings | {"models": "ar", "start": "2024-06-01", "end": end},
            forecasters={"mine": late},
            tune_until=LAST_DAY,
        ).holdout.row(0, named=True)
        for end in ("2024-08-31", "2024-10-01")
    ]
    assert [row["model"] for row in chosen] == ["ar", "ar"]
    assert chosen[0]["point"] == chosen[1]["point"]


@pytest.mark.parametrize("delays", [[0, 1], [0, 11], [11, 0]])
def test_no_value_of_the_delay_makes_an_outcome_known_sooner(delays):
    with pytest.raises(InputError, match="No forecast's outcome was known"):
        sweep({"sources.target.delay": delays}, tune_until="2024-03-10")


def test_a_gain_from_seeing_revisions_is_told_with_its_caveat():
    late = Path(__file__).parents[2] / "cases" / "half-reported.csv"
    result = sweep({"versions": ["final"]}, late, settings={"start": "2024-06-01"})
    final = result.summary().filter(point=1)["caveats"].item()
    assert verdict(result)[1].endswith("with caveats")
    assert final in verdict(result)[2]


def test_a_model_that_the_unchanged_study_lacks_has_no_holdout_of_its_own():
    settings = {"start": "2024-11-01", "end": "2024-12-20"}
    result = sweep({"models": "pooled,adaptive"}, settings=settings, tune_until="2024-11-25")
    assert result.holdout["model"].to_list() == ["the main model", "naive"]


def test_tuning_that_beats_naive_but_not_the_unchanged_study_did_not_help(tmp_path):
    result = sweep(
        {"pooled.ridge": [0.3, 1]}, out=tmp_path, settings={"models": "pooled"}, tune_until=LAST_DAY
    )
    assert result.selection.filter(model="pooled")["ratio"].max() < 1
    assert verdict(result)[1] == "Tuning did not help pooled"
    assert result.holdout["ratio"][0] == 1
    assert load_study(tmp_path / "best.toml").pooled.ridge == 0.002


def test_a_sweep_of_the_models_names_the_better_model():
    settings = {"start": "2024-11-01", "end": "2024-12-20", "horizons": 4}
    result = sweep({"models": "pooled,adaptive"}, settings=settings)
    best = result.summary().row(0, named=True)
    assert (best["models"], round(best["score"], 1)) == ("adaptive", 22.3)
    assert "best with hindsight is point 2 (models=adaptive)" in verdict(result)[2]


def test_the_verdict_is_of_the_model_that_the_setting_affects():
    settings = {"models": "ar,pooled", "start": "2024-10-01"}
    result = sweep({"first_step.ar_order": [12, 2]}, settings=settings)
    assert result.info["main_model"] == "pooled"
    assert list(result.info["verdicts"]) == ["ar"]


def test_points_that_tie_on_the_score_are_told_apart_by_another():
    vary = {"quantiles.window": [5, 26]}
    _, headline, reasons = verdict(sweep(vary))
    assert headline == "All the points tie on naive's MAE"
    assert reasons == "They differ on WIS and log WIS. To rank them by that, set score=wis."
    by_wis = sweep(vary, settings={"score": "wis"}).totals["score"]
    expected = [backtest(**PERIOD, **{"quantiles.window": n}) for n in (5, 26)]
    assert by_wis.to_list() == approx([score_of(run, "naive", "wis") for run in expected])


def test_a_setting_that_nothing_reads_is_a_tie_and_tunes_nothing():
    result = sweep({"pooled.ridge": [0.3, 1]}, tune_until=LAST_DAY)
    assert verdict(result)[1:] == (
        "All the points tie on naive's MAE",
        "They tie on every other score too.",
    )
    assert result.holdout.select("point", "ratio").rows() == [(0, 1)]


def test_an_unchanged_study_with_fewer_origins_takes_none_from_the_points():
    settings = {"models": "ar", "start": None, "end": "2023-06-01"}
    result = sweep({"first_step.window": [20, 30]}, settings=settings)
    first = [
        backtest(**PERIOD | settings, **{"first_step.window": n}).forecasts["origin"].min()
        for n in (30, 52)
    ]
    for table, start in zip((result.totals, result.summary()), first, strict=True):
        run = backtest(**PERIOD | settings | {"start": start, "first_step.window": 20})
        assert table.filter(model="ar", point=1)["score"].item() == approx(score_of(run, "ar"))
    assert any("lacks some of the points' forecasts" in note for note in result.info["warnings"])


def test_the_first_point_stands_in_for_an_unchanged_study_that_cannot_run():
    two = BASE.select("date", "location", a="value", b=pl.col("value") + 1)
    result = sweep({"sources.target.variables": ["a", "b"]}, two)
    assert result.info["counts"]["failed"] == 0
    assert not result.summary()["unchanged"].any()
    assert any(note.startswith("Point 1 stands in") for note in result.info["warnings"])


@pytest.mark.parametrize(
    ("day", "message"),
    [
        ("2024-03-08", "No forecast's outcome was known"),
        ("2030-01-01", "No origin after"),
        ("x", "x"),
    ],
)
def test_a_last_day_outside_the_period_is_refused_before_any_run(day, message, tmp_path):
    with pytest.raises(InputError, match=message):
        sweep({"horizons": [1, 2]}, out=tmp_path, tune_until=day)
    assert not (tmp_path / "sweep.json").exists()


def test_a_function_from_python_keeps_the_winners_options_when_it_is_passed_again(tmp_path):
    scope = {}
    exec(MINE, scope)
    mine = {"mine": scope["scaled"]}
    result = sweep({SCALE: [1, 2]}, out=tmp_path, forecasters=mine, tune_until=LAST_DAY)
    run = fastargo.backtest(tmp_path / "best.toml", {"target": BASE}, forecasters=mine, cache=False)
    assert score_of(run, "mine") == approx(result.totals.filter(model="mine")["score"][0])


def test_a_users_own_best_toml_is_never_lost_but_an_outdated_one_of_ours_goes(tmp_path):
    vary = {"horizons": [1, 2]}
    sweep(vary, out=tmp_path, tune_until=LAST_DAY)
    with pytest.raises(InputError, match="its own study"):
        sweep(vary, out=tmp_path, study=tmp_path / "best.toml")
    sweep(vary, out=tmp_path)
    assert not {"best.toml", "holdout.csv"} & {path.name for path in tmp_path.iterdir()}
    (tmp_path / "best.toml").write_text("mine")
    sweep(vary, out=tmp_path)
    with pytest.raises(InputError, match=r"best\.toml, which fastargo did not write"):
        sweep(vary, out=tmp_path, tune_until=LAST_DAY)
    assert (tmp_path / "best.toml").read_text() == "mine"


@pytest.mark.long
def test_a_dominant_and_an_idle_option_come_out_above_and_below_the_seeds_noise(study, tmp_path):
    key = "forecasters.mine.options."
    vary = {SCALE: "1.5..3.0", key + "shift": "0.0..40", key + "idle": "1..5"}
    settings = {"start": "2024-11-01", "quantiles.method": "none", key + "noise": 20.0}
    result = sweep(vary, out=tmp_path, study=study, settings=settings, points=64)
    assert pl.read_csv(tmp_path / "sweep.csv")["point"].n_unique() == 64
    rows = pl.read_csv(tmp_path / "sensitivity.csv")
    (scale, shift, idle), floor = rows["total"], rows["seed_floor"][0]
    assert set(rows["model"]) == {"mine"}
    assert scale > 0.9 > shift > idle
    assert idle < min(floor, 1e-4)
    scores = [
        score_of(backtest(study=study, **PERIOD | settings, seed=seed), "mine") for seed in range(5)
    ]
    spread = result.totals.filter(model="mine")["score"].var(ddof=0)
    assert floor == approx(np.var(scores, ddof=1) / spread)
    assert "The seed alone moves the MAE" in verdict(result)[2]
    json.loads((tmp_path / "sweep.json").read_text(), parse_constant=pytest.fail)
    labels = {axes.get_xlabel() for axes in result.plot().axes}
    assert {"scale", "shift", "idle", "Share of the score's variance"} == labels


@pytest.mark.long
@pytest.mark.skipif(not os.environ.get("FASTARGO_SHARED"), reason="needs FASTARGO_SHARED")
def test_leaving_out_parts_of_adaptive_did_not_help_on_real_data():
    result = fastargo.sweep(
        "hub-flu",
        Path(os.environ["FASTARGO_SHARED"], "data"),
        vary={"adaptive.without": "[],[revisions],[leading],[season],[wave],[short-memory]"},
        settings={"start": "2024-11-20", "end": "2025-04-30", "models": "adaptive"},
        cache=False,
    )
    assert verdict(result)[1] == "Tuning did not help adaptive"
    assert result.tuning["ratio"][1] == approx(139.3 / 136.0, abs=0.01)
