"""How the same data are ordered, named, dated and scaled changes no model's forecasts."""

from dataclasses import replace
from datetime import date, timedelta
from functools import cache

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

from fastargo.models.registry import MODELS
from tests.models.random_studies import random_study
from tests.scenarios import KEYS, SCENARIOS, altered

QUICK = ["daily", 5]
MORE = ["weekly", "versioned", *(seed for seed in range(24) if seed not in QUICK)]
every_study = pytest.mark.parametrize(
    "name", [*QUICK, *(pytest.param(name, marks=pytest.mark.long) for name in MORE)]
)
# Only the study "daily" imputes. Its draws are seeded by the location's code and the week's date.
IMPUTING = {"daily": ("argo-joint", "argox-idv", "ensemble-joint", "blend")}
ON_THE_PANEL = ("pooled", "adaptive", "blend")


@cache
def study(name):
    """One of the scenarios at one origin, or the random study of this seed."""
    if name not in SCENARIOS:
        return random_study(name)
    scenario = SCENARIOS[name]()
    return with_settings(scenario, {"start": scenario.origin, "end": scenario.origin})


def with_settings(scenario, settings):
    return replace(scenario, settings=scenario.settings | settings)


def results(scenario):
    """Each forecast with its status and quantiles."""
    run = scenario.run(threads=1)
    assert set(run.forecasts["model"]) >= set(MODELS) - {"argo2"}
    points = run.forecasts.select(*KEYS, "target_end_date", "status", "sd", point="value")
    return points.join(run.quantiles.select(*KEYS, "quantile", "value"), on=KEYS, how="left")


@cache
def original(name):
    return results(study(name))


def assert_same(found, expected, *, but=(), tolerance=0.0):
    """A tolerance is for sums whose order or scale has changed."""
    found, expected = (
        table.filter(~pl.col("model").is_in(but)).sort(*KEYS, "quantile")
        for table in (found, expected)
    )
    least = tolerance * expected["point"].mean()
    assert_frame_equal(found, expected, rel_tol=tolerance, abs_tol=least)


def shuffled(frame):
    return frame.sample(fraction=1, shuffle=True, seed=1)


def each_value(value, change):
    """Settings, with `change` applied to every value at any depth."""
    if isinstance(value, dict):
        return {key: each_value(item, change) for key, item in value.items()}
    return [each_value(item, change) for item in value] if type(value) is list else change(value)


def scaled(frame, factor):
    return frame.with_columns(pl.col(pl.Float64) * factor)


@every_study
def test_the_order_of_rows(name):
    assert_same(results(altered(study(name), lambda frame, _: shuffled(frame))), original(name))


@every_study
def test_the_order_of_columns(name):
    backwards = altered(study(name), lambda frame, _: frame.select(frame.columns[::-1]))
    assert_same(results(backwards), original(name), tolerance=1e-6)


@every_study
def test_the_order_of_the_geographys_rows(name):
    backwards = study(name).with_data(geography=study(name).data["geography"].reverse())
    assert_same(results(backwards), original(name), tolerance=1e-6)


@every_study
def test_the_order_of_models(name):
    backwards = with_settings(study(name), {"models": list(MODELS)[::-1]})
    assert_same(results(backwards), original(name))


@pytest.mark.parametrize("name", QUICK)
def test_the_order_of_settings(name):
    """Not in every study: of collinear predictors, a LASSO takes the first."""
    backwards = replace(study(name), settings=dict(reversed(study(name).settings.items())))
    assert_same(results(backwards), original(name), tolerance=1e-6)


@every_study
def test_the_names_of_locations(name):
    # They sort the other way, and two are codes of US states.
    old = ["Alder", "Birch", "Cedar", "Elm", "Fir", "Central", "North", "South", "SIM"]
    new = ["Zoë", "TX", "Saint Mary's", "GA", "007", "r3", "r2", "r1", "Whole"]
    names = dict(zip(old, new, strict=True))
    texts = pl.col("^(location|region|neighbours)$").str.replace_many(names)
    data = {source: frame.with_columns(texts) for source, frame in study(name).data.items()}
    settings = each_value(study(name).settings, lambda value: names.get(value, value))
    found = results(replace(study(name), data=data, settings=settings))
    expected = original(name).with_columns(pl.col("location").replace(names))
    assert_same(found, expected, but=IMPUTING.get(name, ()), tolerance=1e-6)


@every_study
def test_the_names_of_variables(name):
    names = {"deaths": "y", "cases": "x", "ili": "w", "fever": "aches", "cough": "wheeze"}
    renamed = altered(study(name), lambda frame, _: frame.rename(names, strict=False))
    if "search.terms" in renamed.settings:
        renamed = with_settings(renamed, {"search.terms": "aches,wheeze"})
    assert_same(results(renamed), original(name), tolerance=1e-6)


@pytest.mark.parametrize("name", [name for name in QUICK + MORE if name not in SCENARIOS][:4])
def test_the_names_of_sources_and_groups(name):
    """`target`, `truth` and `search` have their roles by name."""
    settings = {
        key.replace("cases", "a signal"): value for key, value in study(name).settings.items()
    }
    settings = each_value(settings, lambda value: "a signal" if value == "cases" else value)
    data = {key.replace("cases", "a signal"): frame for key, frame in study(name).data.items()}
    assert_same(results(replace(study(name), data=data, settings=settings)), original(name))


@every_study
def test_a_shift_by_years_of_whole_weeks(name):
    """Whole years, because the panel models have seasons."""
    shift = timedelta(weeks=-3 * 52)

    def moved(value):
        if isinstance(value, str) and value.startswith("202"):
            value = date.fromisoformat(value)
        return value + shift if isinstance(value, date) else value

    earlier = altered(study(name), lambda frame, _: frame.with_columns(pl.col(pl.Date) + shift))
    found = results(replace(earlier, settings=each_value(earlier.settings, moved)))
    expected = original(name).with_columns(pl.col(pl.Date) + shift)
    assert_same(found, expected, but=IMPUTING.get(name, ()))


@pytest.mark.parametrize(
    "name", [5, *(pytest.param(name, marks=pytest.mark.long) for name in ("weekly", 1, 9, 13, 17))]
)
def test_proportions_for_percentages(name):
    settings = {"unit": "proportion"}
    if corrections := study(name).settings.get("sources.target.corrections"):
        settings["sources.target.corrections"] = [corrections[0] | {"subtract": 0.01}]
    shares = study(name).with_data(target=scaled(study(name).data["target"], 0.01))
    found = results(with_settings(shares, settings))
    found = found.with_columns(pl.col("point", "sd", "value") * 100)
    assert_same(found, original(name), tolerance=1e-5)


@every_study
def test_a_source_and_a_variable_that_no_model_reads(name):
    data, rng = study(name).data, np.random.default_rng(0)
    # The source begins earlier and ends later than any other.
    days = pl.date_range(date(2019, 1, 1), date(2024, 1, 1), eager=True)
    extra = pl.DataFrame({"date": days, "location": "Elm", "rain": rng.uniform(size=len(days))})
    (variable,) = data["target"].select(pl.col(pl.Float64)).columns
    target = data["target"].with_columns(births=rng.uniform(size=len(data["target"])))
    settings = {"sources.weather.path": "given", "sources.target.variables": variable}
    more = with_settings(study(name).with_data(target=target, weather=extra), settings)
    assert_same(results(more), original(name))


def test_a_version_that_repeats_the_one_before():
    """Unless the origins are the releases: then each release is an origin to learn from."""
    scenario = with_settings(study("versioned"), {"origins": "friday", "end": "2022-01-28"})

    def repeated(frame, _):
        if "as_of" not in frame.columns:
            return frame
        return pl.concat([frame, frame.with_columns(pl.col("as_of") + timedelta(1))])

    assert_same(results(altered(scenario, repeated)), results(scenario))


@every_study
@pytest.mark.parametrize("factor", [1e-9, 1e6])
def test_the_unit_of_predictors_that_are_not_transformed(name, factor):
    """The panel models have tests of their own, in test_side_sources.py."""
    plain = {"search.transform": "none", "sources.cases.corrections": []}
    for key, value in study(name).settings.items():
        if key.startswith("predictors.") and isinstance(value, dict):
            plain[key] = value | {"transform": "none"}
    if name in SCENARIOS:
        plain["predictors.cases.transform"] = "none"
    scenario = with_settings(study(name), plain)
    sides = [source for source in ("cases", "search", "ili") if source in scenario.data]
    other = scenario.with_data(**{side: scaled(scenario.data[side], factor) for side in sides})
    assert_same(results(other), results(scenario), but=ON_THE_PANEL, tolerance=1e-5)
