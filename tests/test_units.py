"""Counts, percentages, proportions and rates: all that follows from the setting `unit`."""

import json
from datetime import date, timedelta
from functools import cache
from pathlib import Path

import numpy as np
import polars as pl
import pytest
from numpy.testing import assert_allclose

import fastargo
from fastargo import InputError
from fastargo.cli.tables import print_scores
from fastargo.study import annotated_toml, load_study
from tests.scenarios import full_run, weekly

CASES = Path(__file__).parent / "cases"
WEEKS = [date(2024, 1, 6) + timedelta(weeks=week) for week in range(12)]


def series(values, name="value", locations=("GA",)):
    return pl.concat(
        pl.DataFrame({"date": WEEKS, "location": code, name: np.resize(values, 12)})
        for code in locations
    )


def forecast(frame, out=None, hub=None, tasks=None, **settings):
    settings = {"models": "naive", **settings}
    return fastargo.forecast(
        "weekly-counts", {"target": frame}, out, hub=hub, tasks=tasks, settings=settings
    )


@cache
def proportions():
    target = weekly().data["target"].with_columns(pl.col("ili") / 100)
    return weekly().with_data(target=target).run({"unit": "proportion"})


def test_every_model_forecasts_proportions_as_it_does_the_same_percentages():
    percentages = full_run("weekly")
    assert proportions().forecasts["status"].equals(percentages.forecasts["status"])
    for table in ("forecasts", "quantiles"):
        ours, theirs = (getattr(run, table)["value"] for run in (proportions(), percentages))
        assert_allclose(100 * ours, theirs, rtol=1e-5, atol=1e-8)


def test_the_log_score_of_proportions_adds_a_ten_thousandth():
    key = {"model": "naive", "location": "Fir", "horizon": 1}
    truth = proportions().truth.rename({"date": "target_end_date", "value": "truth"})
    rows = proportions().quantiles.filter(**key).join(truth, ["location", "target_end_date"])
    error = np.log(rows["truth"].to_numpy() + 1e-4) - np.log(rows["value"].to_numpy() + 1e-4)
    pinball = error * (rows["quantile"].to_numpy() - (error < 0))
    assert proportions().scores.filter(**key)["log_wis"].item() == pytest.approx(2 * pinball.mean())


def test_small_scores_are_printed_with_their_digits(capsys):
    print_scores(proportions())
    cells = capsys.readouterr().out.split()
    assert "0.000" not in cells
    assert any(cell.endswith(("e-06", "e-07")) for cell in cells)


def test_proportions_reach_one_and_no_more():
    run = forecast(series([0.7, 0.99, 0.8, 1.0]), unit="proportion", models="pooled")
    assert run.quantiles["value"].max() == 1


def test_rates_are_unbounded_and_averaged_by_population():
    data = {"target": CASES / "rates.csv", "geography": CASES / "districts.csv"}
    settings = {"unit": "rate", "nation": "TOT", "horizons": 1, "start": "2023-06-01"}
    run = fastargo.backtest("weekly-counts", data, settings=settings)
    assert set(run.forecasts["status"]) == {"ok"}
    shares = np.array([15, 1, 1, 1, 1, 1]) / 20
    districts = [f"D{number}" for number in range(6)]
    for rows, index in ((run.truth, "date"), (run.forecasts.filter(model="pooled"), "origin")):
        wide = rows.pivot("location", index=index, values="value")
        assert_allclose(wide["TOT"], wide[districts].to_numpy() @ shares)


@pytest.mark.parametrize(("combine", "week"), [(None, 17.5), ("mean", 2.5)])
def test_daily_rates_add_up_to_a_week_unless_told_otherwise(combine, week):
    days = [date(2024, 1, 7) + timedelta(day) for day in range(28)]
    frame = pl.DataFrame({"date": days, "location": "GA", "value": 2.5})
    run = forecast(frame, unit="rate", **({"sources.target.combine": combine} if combine else {}))
    assert set(run.forecasts["value"]) == set(run.truth["value"]) == {week}
    assert any("sum of its daily rates" in n for n in run.info["warnings"]) == (combine is None)


def test_the_unit_alone_converts_a_study_file(tmp_path):
    text = annotated_toml(load_study("weekly-counts"))
    (tmp_path / "study.toml").write_text(text.replace('unit = "count"', 'unit = "rate"'), "utf-8")
    assert load_study(tmp_path / "study.toml").sources["target"].combine == "rate"
    study = load_study("daily-counts", {"unit": "proportion"})
    assert (study.sources["target"].combine, study.first_step.transform) == ("mean", "logit")


def with_nation(states, nation):
    return pl.concat(
        [series([states], locations=("GA", "AL", "OH")), series([nation], locations=["US"])]
    )


@pytest.mark.parametrize(
    ("frame", "unit", "message"),
    [
        (series([0.012, 0.034]), "count", "all from 0 to 1. Set unit=proportion"),
        (series([0.5, 3.2]), "proportion", "above 1, first 3.2 for GA on 2024-01-13.*unit=percent"),
        (series([50.5, 320.1]), "percent", "above 100.*unit=rate"),
        (series([0.012], "wk inc flu prop ed visits"), "percent", "Set unit=proportion"),
        (series([0.4], "pct_ed_visits_rsv"), "proportion", "Set unit=percent"),
        (series([2.5], "weekly_rate"), "count", "unit=rate"),
        (series([25], "wk inc flu hosp"), "rate", "Set unit=count"),
        (with_nation(2.5, 2.6), "count", "a mean of its states"),
        (with_nation(20, 60), "rate", "the sum of its states. Set unit=count"),
    ],
)
def test_a_unit_that_the_data_contradict_is_refused(frame, unit, message):
    with pytest.raises(InputError, match=message):
        forecast(frame, unit=unit)


@pytest.mark.parametrize(
    ("frame", "unit", "note"),
    [
        (series([20.5, 31.2]), "count", "not whole numbers"),
        (series([0.012, 0.034]), "percent", "If they are proportions"),
        (series([12.5], "positivity_rate"), "percent", ""),
        (series([12.5], "proportion_positive"), "percent", ""),
        (series([0.0, 1.0]), "count", ""),
    ],
)
def test_a_unit_that_is_possible_runs_with_a_note_if_in_doubt(frame, unit, note):
    notes = [line for line in forecast(frame, unit=unit).info["warnings"] if "study is of" in line]
    assert [note in line for line in notes] == [True] * bool(note)


@pytest.mark.parametrize(
    ("variable", "settings", "message"),
    [
        ("wk inc rsv hosp", {"hub_target": "wk inc covid hosp"}, r"\(RSV\).*\(COVID-19\)"),
        ("totalconfc19newadm", {}, r"\(COVID-19\).*\(flu\)"),
        ("wk inc rsv hosp", {"sources.target.variables": "wk inc flu hosp"}, r"\(RSV\)"),
        ("deaths", {}, r"\(deaths\).*\(hospital admissions\)"),
        ("value", {"unit": "rate"}, "takes counts, but the study is of rates"),
        ("value", {"hub_target": "wk inc flu prop ed visits"}, "set unit=proportion"),
    ],
)
def test_a_hub_target_that_is_not_the_data_is_refused(tmp_path, variable, settings, message):
    with pytest.raises(InputError, match=message):
        forecast(series([20, 30], variable), tmp_path, "A-b", **settings)
    assert not list(tmp_path.rglob("*.csv"))


def test_the_hubs_target_units_decide_where_the_name_does_not(tmp_path):
    levels = [0.01, 0.025, *(step / 20 for step in range(1, 20)), 0.975, 0.99]
    choices = {
        "reference_date": ["2024-03-30"],
        "target": ["ILI incidence"],
        "horizon": [0],
        "target_end_date": ["2024-03-30"],
        "location": ["13"],
    }
    task = {
        "task_ids": {name: {"optional": values} for name, values in choices.items()},
        "output_type": {"quantile": {"output_type_id": {"required": levels}}},
        "target_metadata": [
            {"target_id": "ILI incidence", "target_units": "cases per 100,000 population"}
        ],
    }
    (tmp_path / "tasks.json").write_text(json.dumps({"rounds": [{"model_tasks": [task]}]}))
    arguments = (series([20.25]), tmp_path / "out", "A-b", tmp_path / "tasks.json")
    with pytest.raises(InputError, match=r"takes rates per 100,000.*set unit=rate"):
        forecast(*arguments, hub_target="ILI incidence", unit="percent")
    forecast(*arguments, hub_target="ILI incidence", unit="rate")
    submission = pl.read_csv(tmp_path / "out/model-output/A-b/2024-03-30-A-b.csv")
    assert submission.filter(output_type_id=0.5)["value"].to_list() == [20.25]


@pytest.mark.parametrize("name", ["cases_per_100k", "totalconfflunewadmper100k", "pct_positive"])
def test_rounding_does_not_make_a_rate_a_count(name):
    with pytest.raises(InputError, match=r"Set unit=(rate|percent)"):
        forecast(series([3, 8, 12], name))


def test_whole_numbers_are_no_counts_if_the_nation_is_their_mean():
    with pytest.raises(InputError, match="the nation is a mean of its states"):
        forecast(series([3, 8, 12], locations=("GA", "AL", "OH", "US")))
