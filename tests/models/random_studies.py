"""Seeded random studies with awkward data, for properties that must hold in every study."""

from datetime import date, timedelta
from random import Random

import polars as pl

from fastargo.data.simulator import NATION, simulate
from fastargo.models.registry import MODELS
from tests.scenarios import Scenario, with_versions

UNITS = ("count", "percent", "proportion", "rate")
# Each unit's values, from simulated counts.
_FACTORS = {"count": 1.0, "percent": 0.01, "proportion": 0.0001, "rate": 3.7}


def random_study(seed):
    """The seed sets the unit and the frequencies in turn, and draws everything else."""
    rng, unit, daily = Random(seed), UNITS[seed % 4], seed // 4 % 3 == 0
    origin = (date(2021, 5, 20) if daily else date(2021, 11, 10)) + timedelta(rng.randrange(14))
    simulated = simulate(seed, 5, 190 if daily else 364)
    states = simulated["geography"]["location"].to_list()
    data, settings = {"geography": simulated["geography"]}, {}
    if rng.random() < 0.2:
        data["geography"] = data["geography"].drop("population")
    for name in ("target", "cases", "search"):
        frame = simulated[name]
        weekly = (not daily and seed // 4 % 3 == 1) if name == "target" else rng.random() < 0.4
        frame = _weeks(frame) if weekly else frame
        if rng.random() < 0.5:
            frame = _with_nation(frame, adds_up=name != "target" or unit == "count")
        if name == "target":
            frame = frame.with_columns(pl.col("deaths") * _FACTORS[unit])
        frame = _with_gaps(frame, rng, states, origin)
        data[name], options = _with_options(frame, rng, name, unit, origin)
        settings |= {f"sources.{name}.{key}": value for key, value in options.items()}
    for whose in rng.sample(["own", "nation", "region", "neighbours"], 2):
        group = {"source": "cases", "places": whose, "lags": [0, 2], "joint": whose == "region"}
        group |= {"transform": rng.choice(["none", "log1p"]), "smooth": rng.choice([1, 3])}
        settings[f"predictors.{whose} cases"] = group
    settings |= {
        "models": list(MODELS),
        "unit": unit,
        "nation": NATION,
        "locations": "all",
        "origins": "daily",
        "start": origin,
        "end": origin,
        "horizons": 2,
        "predictors.own.lags": "0-2",
        "predictors.joint": {"source": "cases", "joint": True},
        "first_step.window": 21 if daily else 14,
        "first_step.folds": 3,
        "first_step.average": rng.choice([1, 2]),
        "first_step.transform": rng.choice(["none", "log1p"]),
        "search.terms": "fever,cough",
        "search.regions": rng.choice(["sum", "mean"]),
        "search.filter_outliers": rng.random() < 0.5,
        "second_step.window": 10,
        "second_step.min_rows": 6,
        "second_step.other_disease": "cases",
        "second_step.local": "argo-search" if seed % 3 else ("ar", "var", "pooled")[seed // 3 % 3],
        "second_step.scale": rng.choice(["raw", "per-capita"]),
        "pooled.leading": "cases",
        "ensemble.window": 2,
        "blend.window": 2,
        "quantiles.window": 4,
    }
    return Scenario("daily-counts" if daily else "weekly-counts", data, settings, origin)


def _weeks(frame):
    saturday = pl.col("date").dt.offset_by("1d").dt.truncate("1w") + timedelta(days=5)
    return (
        frame.group_by("location", date=saturday)
        .agg(pl.col(pl.Float64).sum())
        .sort("date", "location")
    )


def _with_nation(frame, adds_up):
    values = pl.col(pl.Float64)
    total = frame.group_by("date", maintain_order=True).agg(
        (values.sum() * 1.2 if adds_up else values.mean()).round()
    )
    return pl.concat([frame, total.with_columns(location=pl.lit(NATION))], how="diagonal")


def _with_gaps(frame, rng, states, origin):
    """Two locations start late, stop or pause, near the origin. Sometimes all of them pause."""
    day = pl.col("date")
    for location in rng.sample([*states, NATION], 2):
        turn = origin + timedelta(rng.choice([-60, -25, -9, -3, 2, 10, 10]))
        gone = rng.choice(
            [day < turn, day < turn, day >= turn, day.is_between(turn - timedelta(30), turn)]
        )
        frame = frame.filter(~(gone & (pl.col("location") == location)))
    if rng.random() < 0.25:
        frame = frame.filter(~day.is_between(origin - timedelta(12), origin + timedelta(2)))
    return frame


def _with_options(frame, rng, name, unit, origin):
    options = {"path": "given", "delay": rng.choice([0, 2, 5]), "signed": rng.random() < 0.3}
    options |= {"starts_at_zero": rng.random() < 0.5, "blank_is_zero": rng.random() < 0.3}
    if name != "target":
        options["combine"] = rng.choice(["sum", "mean", "rate"])
    if name == "search":
        return frame, options
    column = frame.select(pl.col(pl.Float64)).columns[0]
    if rng.random() < 0.3:
        options["corrections"] = [{"location": "Birch", "date": origin, "subtract": 1}]
    if rng.random() < 0.3 and (name != "target" or unit == "count"):
        options["cumulative"] = True
        frame = frame.sort("date").with_columns(pl.col(column).cum_sum().over("location"))
    elif rng.random() < 0.3:
        releases = [origin + timedelta(days) for days in (-30, -16, -8, -1, 5, 20)]
        options["as_of_shift"] = 0
        frame = with_versions(frame, column, releases, late=1, whole=unit == "count")
    return frame, options
