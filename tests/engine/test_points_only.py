"""Point forecasts alone, and the notice of what a long run will cost."""

import re

import polars as pl
import pytest

import fastargo
from fastargo.engine import estimates
from tests.cli.processes import write_study
from tests.releases.format_1.support import command
from tests.scenarios import weekly

SMALL = {"models": "argo,pooled", "main_model": "argo", "horizons": 1, "end": "2022-04-16"}
POINTS = {**SMALL, "quantiles.method": "none"}


def test_the_points_are_the_same_and_no_earlier_origin_is_fitted(tmp_path):
    usual, points = weekly().run(SMALL), weekly().run(POINTS, out=tmp_path)
    assert points.forecasts.equals(usual.forecasts)
    assert points.quantiles.equals(usual.quantiles.filter(model="pooled"))
    origins, places = (points.forecasts[name].n_unique() for name in ("origin", "location"))
    assert points.info["counts"]["fits"] == origins * (places + 1) < usual.info["counts"]["fits"]
    scores = fastargo.load_run(tmp_path).scores
    assert scores["mae"].equals(usual.scores["mae"])
    assert set(scores.drop_nulls("wis")["model"]) == {"pooled"}


def test_a_run_with_no_quantiles_is_reported_compared_and_swept(tmp_path):
    settings = {**POINTS, "models": "argo"}
    run = weekly().run(settings, out=tmp_path / "run")
    assert run.quantiles.is_empty()
    assert fastargo.load_run(tmp_path / "run").quantiles.schema == run.quantiles.schema
    both = fastargo.compare([run, weekly().run({**SMALL, "name": "usual"})], out=tmp_path / "both")
    assert both.scores["mae"].count() > 0
    window = "first_step.window"
    swept = fastargo.sweep(
        "joint-flu",
        weekly().data,
        tmp_path / "sweep",
        settings={k: v for k, v in (weekly().settings | settings).items() if k != window},
        vary={window: [20, 30]},
        cache=False,
    )
    assert (swept.scores["mae"].count(), swept.scores["wis"].count()) == (4, 0)


def with_quantiles(known):
    cells = [(code, h) for code in known.locations for h in known.horizons]
    rows = [(*cell, level, level) for cell in cells for level in known.quantiles]
    return pl.DataFrame(rows, ["location", "horizon", "quantile", "value"], orient="row")


def without_quantiles(known):
    return with_quantiles(known).filter(quantile=0.5).drop("quantile")


@pytest.mark.long
def test_a_forecaster_keeps_its_own_quantiles():
    forecasters = {"own": with_quantiles, "bare": without_quantiles}
    run = weekly().run({**POINTS, "models": "naive", "main_model": "own"}, forecasters=forecasters)
    assert set(run.quantiles["model"]) == {"own"}
    assert run.info["counts"]["fits"] == 2 * run.forecasts["origin"].n_unique()


def test_a_forecast_prints_its_points_and_refuses_a_hub_file(tmp_path):
    study = write_study(weekly(), tmp_path, {**POINTS, "hub_target": "wk inc flu hosp"})
    assert "week to 2022" in command("forecast", study, "--out", tmp_path / "out").out
    refused = command("forecast", study, "--out", tmp_path / "hub", "--hub", "a-b", status=2)
    assert "needs quantiles" in refused.err


def test_samples_need_quantiles():
    with pytest.raises(fastargo.InputError, match="hub_samples=0"):
        weekly().plan({**POINTS, "hub_samples": 10})


def test_a_long_run_says_what_it_will_cost(capsys, monkeypatch):
    def notice(settings):
        run = weekly().run({**settings, "models": "argo"}, progress=True)
        found = re.search(r"To do: about ([\d,]+) fits.*", capsys.readouterr().err)
        return found, run.info["counts"]["fits"]

    assert notice(SMALL)[0] is None
    monkeypatch.setattr(estimates, "_LONG_SECONDS", 0)
    (usual, fits), (points, fewer) = notice(SMALL), notice(POINTS)
    assert (int(usual[1]), int(points[1])) == (fits, fewer)
    assert "quantiles.method=none" in usual[0]
    assert "precision" not in usual[0]  # Too little of this run is the LASSO's.
    mostly_lasso = {**POINTS, "predictors.own.lags": "0-25", "horizons": 8}
    assert "first_step.precision=single" in notice(mostly_lasso)[0][0]
    assert "precision" not in notice({**mostly_lasso, "first_step.precision": "single"})[0][0]
    assert "quantiles" not in points[0]
