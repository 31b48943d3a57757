"""Whole studies on the real data, against the errors that they are known to reach."""

from datetime import date

import polars as pl
import pytest

import fastargo

pytestmark = pytest.mark.long


def states(run, model):
    return run.scores.filter(model=model).join(run.places.filter(level="state"), "location", "semi")


@pytest.fixture(scope="module")
def flu(shared):
    settings = {"models": "argox,pooled", "locations": "states"}
    return fastargo.backtest("flu-states", shared / "data", settings=settings)


def test_argox_reproduces_the_flu_paper(flu):
    scores = states(flu, "argox")
    assert len(scores) == 51
    assert scores["mse"].mean() <= 0.36
    assert 0.91 <= scores["sd_coverage_95"].mean() <= 0.95
    assert (scores["relative_mse"] < 1).sum() >= 50


def test_pooled_beats_the_flu_paper(flu):
    assert states(flu, "pooled")["mse"].mean() <= 0.340
    assert 0.90 <= states(flu, "pooled")["coverage_95"].mean() <= 0.98


def test_argo_reproduces_the_admissions_paper(shared):
    run = fastargo.backtest("covid-admissions", shared / "data", settings={"models": "argo"})
    assert states(run, "argo").filter(horizon=1)["mae"].mean() <= 126
    assert states(run, "argo").filter(horizon=2)["mae"].mean() <= 285


def test_pooled_matches_flusights_ensemble_in_both_seasons(shared):
    run = fastargo.backtest("flusight", shared / "data", settings={"models": "pooled"})
    assert run.forecasts["location"].n_unique() == 53
    assert not any("go without" in warning for warning in run.info["warnings"])
    for year in (2023, 2024):
        season = {"start": date(year, 10, 1), "end": date(year + 1, 7, 1)}
        both = fastargo.compare([run, shared / "reference/hub/flusight.parquet"], **season)
        ours, baseline = (
            states(both, model).select(pl.col("wis", "coverage_95").mean()).row(0)
            for model in ("pooled", "FluSight-baseline")
        )
        assert ours[0] / baseline[0] <= 0.67
        assert ours[1] >= 0.88
