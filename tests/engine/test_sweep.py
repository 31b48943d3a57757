"""Sweeps, against the backtests that they stand for."""

import itertools
import json
from datetime import date
from types import SimpleNamespace

import numpy as np
import polars as pl
import pytest
from pytest import approx

import fastargo
from fastargo.data import Archive
from fastargo.engine import progress
from fastargo.evaluation.sweep.choosing import effects, selection
from fastargo.evaluation.sweep.contests import Record
from fastargo.models.autoregression import Autoregression
from fastargo.study import Point
from tests.scenarios import garbled, versioned, weekly

SETTINGS = {k: v for k, v in weekly().settings.items() if k != "second_step.window"}


def sweep(vary, settings=None, scenario=None, **options):
    options.setdefault("cache", False)
    settings = {**SETTINGS, "models": "ar", **(settings or {})}
    settings = {key: value for key, value in settings.items() if key not in vary}
    return fastargo.sweep(
        "joint-flu", (scenario or weekly()).data, vary=vary, settings=settings, **options
    )


def test_each_row_is_that_points_backtest(tmp_path):
    result = sweep({"first_step.ar_order": [1, 3], "first_step.window": "20,30"}, out=tmp_path)
    table = pl.read_csv(tmp_path / "sweep.csv")
    assert len(table) == 4 * 2 * 2
    scores = weekly().run({"models": "ar", "first_step.ar_order": 1}).scores
    states = scores.filter(
        pl.col("location").is_in(weekly().data["geography"]["location"].to_list()),
        model="ar",
        horizon=2,
    )
    row = table.filter(point=2, model="ar", horizon=2).row(0, named=True)
    assert (row["first_step.ar_order"], row["first_step.window"]) == (1, 30)
    assert (row["mae"], row["wis"]) == approx((states["mae"].mean(), states["wis"].mean()))
    assert json.loads((tmp_path / "sweep.json").read_text())["effects"] == result.effects.to_dicts()
    assert (tmp_path / "report.html").stat().st_size > 0


@pytest.mark.parametrize(
    "vary",
    [
        {"versions": ["final", "as-known"]},
        {"first_step.transform": ["none", "log1p"]},
    ],
)
def test_a_point_takes_over_prepared_data_only_if_they_are_its_own(vary):
    scenario = versioned()
    result = sweep(vary, {**scenario.settings, "models": "ar"}, scenario)
    for point, values in enumerate(itertools.product(*vary.values()), 1):
        alone = {key: [value] for key, value in zip(vary, values, strict=True)}
        expected = sweep(alone, {**scenario.settings, "models": "ar"}, scenario).scores
        assert result.scores.filter(point=point)["wis"].equals(expected["wis"])


def test_a_point_with_another_delay_does_not_take_over_the_newest_weeks():
    both, later = (sweep({"sources.target.delay": delays}).scores for delays in ([0, 14], [14]))
    assert both.filter(point=2)["mae"].equals(later["mae"])
    assert not both.filter(point=1)["mae"].equals(later["mae"])


def test_second_step_points_fit_each_lasso_once_and_the_dry_run_counts_them(tmp_path):
    vary = {"second_step.window": [10, 14, 12], "second_step.shrinkage": [0.3, 0.5]}
    settings = {"models": "argox", "horizons": 1}
    planned = sweep(vary, settings, dry_run=True, out=tmp_path / "unwritten").info
    done = sweep(vary, settings).info
    longest = weekly().run({**settings, "second_step.window": 14})
    assert planned["counts"]["fits"] == done["counts"]["fits"] == longest.info["counts"]["fits"]
    assert planned["seconds"] > 0
    assert not (tmp_path / "unwritten").exists()


def test_points_share_their_fits_though_the_cache_cannot_be_written(tmp_path):
    (tmp_path / "file").touch()
    vary, settings = {"second_step.shrinkage": [0.2, 0.4]}, {"models": "argox", "horizons": 1}
    settings["end"] = "2022-04-16"
    result = sweep(vary, settings, cache=tmp_path / "file" / "cache")
    assert result.info["counts"] == sweep(vary, settings).info["counts"]
    alone = sweep({"second_step.shrinkage": [0.2]}, settings)
    assert result.info["counts"]["fits"] == alone.info["counts"]["fits"] > 0
    assert any("cache could not be written" in note for note in result.info["warnings"])


def test_a_dry_run_prepares_no_more_versions_for_more_points(monkeypatch):
    scenario, real, calls, counts = versioned(), Archive.panel, [], []
    monkeypatch.setattr(Archive, "panel", lambda *given: calls.append(1) or real(*given))
    for points in (2, 6):
        calls.clear()
        vary = {"first_step.decay": np.linspace(0.8, 0.9, points)}
        sweep(vary, {**scenario.settings, "models": "naive"}, scenario, dry_run=True)
        counts.append(len(calls))
    assert counts[0] == counts[1] > 0


def test_a_slow_dry_run_says_how_far_it_is(monkeypatch, capsys):
    clock = itertools.count(step=0.5)
    monkeypatch.setattr(progress, "time", SimpleNamespace(monotonic=lambda: next(clock)))
    sweep({"seed": range(8)}, {"models": "naive"}, dry_run=True, progress=True)
    assert capsys.readouterr().err == "Checked 2 of 8 points.\nChecked 6 of 8 points.\n"


def test_a_wrong_setting_anywhere_stops_the_sweep_before_it_starts(tmp_path):
    with pytest.raises(fastargo.InputError, match=r"At first_step\.decay=7: "):
        sweep({"first_step.decay": [0.9, 7]}, out=tmp_path / "out", cache=tmp_path / "cache")
    assert not list(tmp_path.iterdir())


def test_failing_points_do_not_stop_the_other_points(monkeypatch):
    def fragile(self, *arguments, real=Autoregression.forecast):
        if self.setup.study.first_step.window == 20:
            raise ZeroDivisionError("on purpose")
        return real(self, *arguments)

    monkeypatch.setattr(Autoregression, "forecast", fragile)
    result = sweep({"first_step.window": [20, 30, 500]})
    first, second, third = result.points["error"]
    assert (first, second) == ("ZeroDivisionError: on purpose", None)
    assert "too little history" in third
    assert result.info["counts"]["failed"] == 2
    assert result.scores.drop_nulls("mae")["point"].unique().to_list() == [2]


def test_choosing_from_past_errors_does_not_see_later_errors():
    vary, last = {"first_step.ar_order": [12, 1, 2]}, date(2022, 6, 25)
    clean = sweep(vary)
    unreleased = garbled(weekly().data["target"], pl.col("date") >= last)
    dirty = sweep(vary, scenario=weekly().with_data(target=unreleased))
    picks = [
        r.selection.filter(model="ar", chosen_by="past errors")["point"].item()
        for r in (clean, dirty)
    ]
    assert picks[0] == picks[1] != 1
    assert not clean.totals.equals(dirty.totals)


def test_selection_and_effects_by_hand():
    def record(number, value, losses, past):
        parts = np.array(losses) / 4
        point = Point(number, {"a": value}, None)
        return Record(point, parts, np.full(4, 0.5), np.array(past), np.nan, parts, {}, {})

    rounds = np.arange(0, 28, 7)
    records = [
        record(1, "x", [1, 1, 5, 5], [np.nan, 1, 1, 7 / 3]),
        record(2, "y", [2, 2, 2, 2], [np.nan, 2, 2, 2]),
    ]
    picks = {
        row["chosen_by"]: (row["point"], row["score"], row["ratio"])
        for row in selection(records, rounds)
    }
    assert picks == {
        "hindsight": (2, 2, 1),
        "past errors": (2, 2.25, 1.125),
        "first point": (1, 3, 1.5),
    }
    assert [(row["value"], row["ratio"]) for row in effects(records, rounds)] == [
        ("x", 1),
        ("y", approx(2 / 3)),
    ]


def test_points_that_start_on_different_days_are_scored_on_the_same_weeks():
    result = sweep({"first_step.window": [20, 40]}, {"start": None})
    naive = result.scores.filter(model="naive", horizon=1)
    assert naive["mae"][0] == naive["mae"][1]
