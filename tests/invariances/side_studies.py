"""Seeded studies of every model at one origin, with a leading source, a history and searches."""

from datetime import date, timedelta
from functools import cache

import polars as pl
from polars.testing import assert_frame_equal

from fastargo.data.simulator import NATION, simulate
from fastargo.models.registry import MODELS
from tests.scenarios import Scenario

LAST_DAY = date(2021, 11, 6)  # A Saturday, and the origin.
PANEL = ["pooled", "adaptive"]
TABLES = ("forecasts", "quantiles", "correlations", "recent_weeks")


def weeks(frame):
    saturday = pl.col("date").dt.offset_by("1d").dt.truncate("1w") + timedelta(days=5)
    summed = frame.group_by("location", date=saturday).agg(pl.col(pl.Float64).sum())
    return summed.sort("location", "date")


@cache
def side_study(seed, *, daily=False, unit="count"):
    now, past = simulate(seed, 5, 308), simulate(seed + 100, 5, 728)
    counts = now["target"]["deaths"] + now["cases"]["cases"] // 30  # So that no week is empty.
    factor = {"count": 1, "rate": 0.037, "proportion": 1e-4}[unit]
    data = {
        "target": now["target"].select("date", "location", value=counts * factor),
        "lead": now["cases"].rename({"cases": "value"}),
        "search": now["search"].select("date", "location", "fever", "cough"),
    }
    data = data if daily else {name: weeks(frame) for name, frame in data.items()}
    data["past"] = weeks(past["cases"]).select(
        pl.col("date") - timedelta(weeks=156), "location", value="cases"
    )
    settings = {
        "models": list(MODELS),
        "unit": unit,
        "nation": NATION,
        "locations": "all",
        "origins": "saturday",
        "start": LAST_DAY,
        "end": LAST_DAY,
        "horizons": 2,
        "hub_samples": 20,
        "sources.target.delay": 0,
        **{f"sources.{name}.path": "given" for name in data},
        "predictors.own.lags": "0-1",
        "predictors.lead": {"source": "lead", "lags": [0, 1]},
        "predictors.joint": {"source": "lead", "lags": [2], "joint": True},
        "first_step.window": 21 if daily else 16,
        "first_step.folds": 3,
        "first_step.average": 1,
        "search.terms": "fever,cough",
        "second_step.window": 10,
        "second_step.min_rows": 6,
        "second_step.other_disease": "lead",
        "pooled.leading": "lead",
        "pooled.history": "past",
        "pooled.history_likeness": -1,
        "ensemble.window": 2,
        "blend.window": 2,
        "quantiles.window": 4,
    }
    preset = "daily-counts" if daily else "weekly-counts"
    return Scenario(preset, data | {"geography": now["geography"]}, settings, LAST_DAY)


def run(study, settings=None):
    return study.run(settings, threads=1)


def differing(one, other, tolerance=1e-7, tables=TABLES):
    """The models whose points, statuses, quantiles or inputs to samples are not the same."""
    found = set()
    for table in tables:
        left, right = getattr(one, table), getattr(other, table)
        for model in {*left["model"], *right["model"]}:
            rows = left.filter(model=model), right.filter(model=model)
            try:
                assert_frame_equal(*rows, rel_tol=tolerance, abs_tol=tolerance / 100)
            except AssertionError:
                found.add(model)
    return found
