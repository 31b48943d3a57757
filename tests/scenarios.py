"""Small studies on simulated data that together cover every model and kind of source."""

from dataclasses import dataclass, replace
from datetime import date, timedelta
from functools import cache

import numpy as np
import polars as pl

import fastargo
from fastargo.api.demo import SIMULATED
from fastargo.data.simulator import NATION, simulate
from fastargo.engine.library import Library
from fastargo.engine.plan import Plan
from fastargo.models.registry import MODELS
from fastargo.study.loading import load_study

KEYS = ["model", "location", "origin", "horizon"]


@dataclass(frozen=True)
class Scenario:
    preset: str
    data: dict
    settings: dict
    origin: date  # An origin in the middle of the study.

    def run(self, settings=None, **options):
        options.setdefault("cache", False)
        settings = {**self.settings, **(settings or {})}
        return fastargo.backtest(self.preset, self.data, settings=settings, **options)

    def plan(self, settings=None):
        study = load_study(self.preset, {**self.settings, **(settings or {})})
        plan = Plan(study, Library(self.data))
        plan.note_doubtful_data()
        return plan

    def with_data(self, **frames):
        return replace(self, data={**self.data, **frames})

    def release_days(self, source):
        """An expression for the day on which each of a source's rows came out."""
        if "as_of" in self.data[source].columns:
            return pl.col("as_of")
        delay = load_study(self.preset, self.settings).sources[source].delay
        return pl.col("date") + timedelta(days=delay)


EVERYTHING = {
    "models": list(MODELS),
    "locations": ["nation", "regions", "states"],
    "nation": NATION,
    "horizons": 2,
    "imputations": 3,
    "second_step.min_rows": 8,
    "ensemble.window": 3,
    "quantiles.window": 4,
}


@cache
def daily():
    """Daily counts with no delay, imputed weekly ILI, selected terms and stand-alone state."""
    settings = {
        **SIMULATED,
        **EVERYTHING,
        "start": "2021-05-08",
        "end": "2021-06-19",
        "search.selection_end": "2021-04-30",
        "search.drop_low_volume": True,
        "imputation.start": "2021-01-10",
        "first_step.window": 28,
        "second_step.window": 14,
        "second_step.alone": ["Alder"],
        "second_step.alone_count": 1,
        "second_step.alone_start": "2021-02-01",
        "second_step.alone_end": "2021-04-30",
        "second_step.unconstrained": ["Birch"],
        "sources.search.delay": 2,
    }
    return Scenario("joint-deaths", simulate(1, 5, 190), settings, date(2021, 5, 29))


@cache
def weekly():
    """Weekly percentages six days late, with gaps, and daily searches and cases."""
    data = simulate(2, 5, 600)
    gap = (pl.col("location") == "Elm") & pl.col("date").is_between(
        date(2022, 4, 1), date(2022, 4, 30)
    )
    data["target"] = data.pop("ili").filter(~gap)
    settings = {
        **EVERYTHING,
        "start": "2022-04-02",
        "end": "2022-06-25",
        "first_step.window": 30,
        "first_step.windows": "none",
        "predictors.own.lags": "0-3",
        "second_step.window": 12,
        "second_step.idv_window": 10,
        "second_step.alone": ["Alder"],
    }
    return Scenario("joint-flu", data, settings, date(2022, 5, 14))


@cache
def versioned():
    """Weekly counts that are released on Wednesdays or a day late, and later revised upward."""
    data = simulate(3, 5, 600)
    week = pl.col("date").dt.offset_by("1d").dt.truncate("1w") + timedelta(days=5)
    weeks = data["target"].group_by("location", date=week).agg(pl.col("deaths").sum())
    releases = [date(2022, 1, 5) + timedelta(days=7 * k + (k % 5 == 2)) for k in range(32)]
    data["target"] = with_versions(weeks, "deaths", releases, late=4)
    # The first weeks are published only later.
    unpublished = (pl.col("date") < date(2021, 1, 20)) & (pl.col("as_of") <= releases[4])
    data["target"] = data["target"].filter(~unpublished)
    data["cases"] = with_versions(data["cases"], "cases", releases, late=1)
    del data["ili"]
    settings = {
        **weekly().settings,
        "unit": "count",
        "origins": "releases",
        "start": "2022-01-05",
        "end": "2022-03-30",
        "first_step.transform": "log1p",
        "first_step.expanding": True,
        "sources.target.combine": "sum",
        "sources.target.delay": 0,
    }
    return Scenario("joint-flu", data, settings, releases[2])


def with_versions(frame, column, releases, late, whole=True):
    """Each release repeats all rows, with the newest three weeks under-reported."""
    versions = []
    for release in releases:
        age = (pl.lit(release) - pl.col("date")).dt.total_days()
        known = frame.filter(age >= late)
        share = (0.7 + age / 70).clip(upper_bound=1)
        value = pl.col(column) * share
        versions.append(known.with_columns(value.round() if whole else value, as_of=release))
    return pl.concat(versions)


SCENARIOS = {"daily": daily, "weekly": weekly, "versioned": versioned}


@cache
def full_run(name):
    return SCENARIOS[name]().run(threads=2)


def garbled(frame, rows, seed=0):
    """The frame with random values in these rows."""
    rng = np.random.default_rng(seed)
    columns = [name for name, kind in frame.schema.items() if kind.is_float()]
    return frame.with_columns(
        pl.when(rows).then(pl.Series(rng.uniform(0, 90, len(frame)))).otherwise(name).alias(name)
        for name in columns
    )


def rows_of(run, model, origins):
    """A model's rows at these origins, from each of a run's four tables of results."""
    kept = (pl.col("model") == model) & pl.col("origin").is_in(origins)
    return [
        table.filter(kept)
        for table in (run.forecasts, run.quantiles, run.coefficients, run.choices)
    ]


def same(left, right):
    return all(one.equals(other) for one, other in zip(left, right, strict=True))


def altered(scenario, change):
    """The scenario with `change(frame, release_days)` in place of each source's frame."""
    frames = {
        source: change(frame, scenario.release_days(source))
        for source, frame in scenario.data.items()
        if source != "geography"
    }
    return scenario.with_data(**frames)
