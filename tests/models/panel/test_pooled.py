"""`pooled` through the engine."""

from datetime import date, timedelta
from functools import cache, partial

import numpy as np
import polars as pl
import pytest
from numpy.testing import assert_allclose

import fastargo
from fastargo.api.demo import SIMULATED
from fastargo.data.simulator import NATION, simulate
from fastargo_kernels.regression import fit_absolute
from tests.scenarios import KEYS, daily, garbled, weekly

SHORT = {"models": "pooled", "start": "2021-10-02", "end": "2021-10-16"}
SPARSE = [
    {"US": np.arange(30) + 50},
    {"GA": np.arange(30) % 3},
    {"GA": np.zeros(30), "NY": np.zeros(30)},
    {"GA": [*range(20), *[np.nan] * 10], "NY": np.arange(30), "TX": [7, 9]},
    {"GA": [*[5] * 29, 1e6], "NY": [*[500] * 29, 0]},
]


@cache
def epidemic():
    return {name: frame for name, frame in simulate(0).items() if name != "ili"}


def deaths(settings=None, **frames):
    data = {name: frame for name, frame in (epidemic() | frames).items() if frame is not None}
    settings = {**SIMULATED, **SHORT, **(settings or {})}
    return fastargo.backtest("covid-deaths", data, settings=settings, cache=False)


def counts(frame, preset="weekly-counts", history=None, **settings):
    data = {"target": frame} | ({} if history is None else {"ili": history})
    if history is not None:
        settings |= {"sources.ili.combine": "mean", "pooled.history": "ili"}
    return fastargo.backtest(preset, data, settings={"models": "pooled", **settings}, cache=False)


def table(**series):
    """Weeks that end on Saturdays, up to 2023-12-30."""
    return pl.concat(
        pl.DataFrame(
            {
                "location": location,
                "date": [date(2023, 12, 30) - timedelta(weeks=k) for k in range(len(values))][::-1],
                "value": np.array(values, float),
            }
        ).drop_nans()
        for location, values in series.items()
    )


def pooled(run):
    return run.forecasts.filter(model="pooled")


def error(run, model="pooled"):
    return run.scores.filter(model=model)["mae"].mean()


@pytest.mark.parametrize("scenario", [daily, weekly])
def test_states_add_up_to_regions_and_the_nation(scenario):
    run = scenario().run({"models": "pooled"})
    values = pooled(run).pivot("location", index=["origin", "horizon"], values="value")
    # A state that has been silent for three weeks is no longer a part of its totals.
    values = values.filter(~pl.col("origin").is_between(date(2022, 4, 22), date(2022, 5, 13)))
    states = run.places.filter(level="state")
    for total in run.places.filter(pl.col("level") != "state")["location"]:
        members = states if total == NATION else states.filter(region=total)
        people = members["population"].to_numpy()
        shares = people / people.sum() if scenario is weekly else np.ones(len(people))
        assert_allclose(values[total], values[members["location"].to_list()].to_numpy() @ shares)


def test_a_location_within_another_is_not_counted_twice():
    rng = np.random.default_rng(0)
    frame = table(NY=rng.poisson(200, 30), NJ=rng.poisson(200, 30), NYC=rng.poisson(90, 30))
    run = counts(frame, locations="HHS2,NY,NJ,NYC", start="2024-01-03", horizons=1)
    value = dict(pooled(run).select("location", "value").iter_rows())
    assert value["HHS2"] == pytest.approx(value["NY"] + value["NJ"])


def test_a_nation_is_not_the_sum_of_a_few_of_its_states():
    run = counts(table(US=[9000] * 30, GA=[300] * 30, NY=[500] * 30), start="2024-01-03")
    assert_allclose(pooled(run).filter(location="US")["value"], 9000)


def test_a_forecast_does_not_depend_on_the_locations_asked_for():
    everywhere, few = deaths(), deaths({"locations": ["Oak", "nation"]})
    for name in ("forecasts", "quantiles", "coefficients"):
        part = getattr(few, name).filter(model="pooled")
        whole = getattr(everywhere, name).filter(pl.col("location").is_in(["Oak", NATION]))
        assert len(part)
        assert part.equals(whole.filter(model="pooled"))


def test_pooled_beats_persistence_is_calibrated_and_gains_from_leading_sources():
    period = {"start": "2021-06-05", "end": "2021-11-27"}
    full = deaths(period)
    alone = deaths({**period, "search.use": False, "pooled.leading": []})
    assert error(full) < 0.8 * error(alone) < 0.8 * error(full, "naive")
    assert 0.88 < full.scores.filter(model="pooled")["coverage_95"].mean() < 0.995
    assert full.info["counts"]["fits"] == 26 * 4
    assert set(alone.info["inputs"]) == {"target"}
    medians = full.quantiles.filter(model="pooled", quantile=0.5).join(pooled(full), on=KEYS)
    assert medians["value"].equals(medians["value_right"], check_names=False)


def test_steady_growth_is_continued():
    growth = 1.1 ** np.arange(40)
    frame = table(**{code: size * growth for code, size in (("GA", 900), ("NY", 2000))})
    run = counts(frame, start="2024-01-03", **{"pooled.transform": "log", "pooled.ridge": 1e-6})
    assert_allclose(pooled(run).filter(location="GA")["value"], 900 * 1.1 ** np.arange(40, 44), 0.1)


def test_listed_terms_are_used_and_the_studys_terms_replace_absent_ones():
    listed = deaths({"pooled.terms": ["Loss of smell", "anosmia"]})
    terms = listed.coefficients.filter(pl.col("predictor").str.starts_with("search for"))
    assert set(terms["predictor"]) == {"search for loss of smell: change"}
    absent = deaths({"pooled.terms": ["anosmia"]})
    assert absent.forecasts.equals(deaths().forecasts)
    assert any("lack anosmia" in warning for warning in absent.info["warnings"])


def test_the_terms_that_best_predict_the_target_are_kept():
    run = deaths({"search.terms": ["headache", "test near me", "allergy"], "pooled.max_terms": 1})
    terms = run.coefficients.filter(pl.col("predictor").str.starts_with("search for"))
    assert set(terms["predictor"]) == {"search for test near me: change"}


def test_a_source_that_stops_is_left_out_of_the_fit():
    old = pl.col("date") < date(2021, 8, 1)
    stopped = deaths(**{name: epidemic()[name].filter(old) for name in ("search", "cases")})
    without = deaths({"pooled.groups": "changes,jumps,days,region,relative"})
    assert set(pooled(stopped)["status"]) == {"predictor-left-out"}
    # The longer lags of cases stay available for some weeks after the newest is missing.
    last = pl.col("origin") == date(2021, 10, 16)
    assert_allclose(pooled(stopped).filter(last)["value"], pooled(without).filter(last)["value"])


def seasons(weeks, size, seed, shift=0.0):
    rng = np.random.default_rng(seed)
    year = np.arange(-weeks, 0) * 7 / 365.25 + shift
    curve = size * (0.1 + np.exp(6 * (np.cos(2 * np.pi * year) - 1)))
    return table(**{code: curve * rng.lognormal(0, 0.1, weeks) for code in ("GA", "NY", "TX")})


@pytest.mark.long
def test_a_similar_history_supplies_the_season_and_a_dissimilar_one_is_left_out():
    forecast = partial(counts, seasons(90, 500, 0), start="2023-08-02")
    alone = forecast()
    like, unlike = (forecast(history=seasons(400, 5, 1, shift)) for shift in (0, 0.5))
    assert error(like) < 0.7 * error(alone)
    assert "season" in like.coefficients["predictor"]
    assert set(pooled(unlike)["status"]) == {"predictor-left-out"}
    assert pooled(unlike)["value"].equals(pooled(alone)["value"])


def test_a_history_is_seen_only_as_far_as_it_was_released():
    origin, history = date(2023, 8, 2), seasons(400, 5, 1)
    settings = {"start": origin, "end": origin, "sources.ili.delay": 6}
    forecast = partial(counts, seasons(90, 500, 0), **settings)
    clean, later, released = (
        forecast(history=garbled(history, pl.col("date") >= first)).quantiles
        for first in (date.max, date(2023, 7, 29), date(2023, 7, 22))
    )
    assert later.equals(clean)
    assert not released.equals(clean)


def test_flusight_does_without_its_history_and_says_so():
    frame = seasons(60, 500, 0).with_columns(as_of=date(2024, 1, 3))
    run = counts(frame.rename({"value": "wk inc flu hosp"}), "flusight")
    assert set(pooled(run)["status"]) == {"ok"}
    assert any("without its history 'ili'" in warning for warning in run.info["warnings"])


@pytest.mark.parametrize("transform", ["log", "fourth-root"])
@pytest.mark.parametrize("series", SPARSE)
def test_sparse_data_still_give_complete_forecasts(series, transform):
    run = counts(table(**series), start="2023-07-19", **{"pooled.transform": transform})
    forecasts = pooled(run)
    assert forecasts["value"].is_null().equals(forecasts["status"] == "no-data", check_names=False)
    assert forecasts.filter(origin=date(2023, 7, 19), horizon=4)["status"][0] == "persistence"
    quantiles = run.quantiles.filter(model="pooled")["value"].to_numpy().reshape(-1, 23)
    assert len(quantiles) == forecasts["value"].count()
    assert np.isfinite(quantiles).all()
    assert (quantiles[:, -1] > quantiles[:, 0]).all()
    assert run.info["counts"]["not_converged"] == 0


def test_a_missed_report_is_filled_from_the_week_before():
    run = counts(table(GA=[*[500] * 29, 0], NY=[500] * 30), start="2024-01-03")
    assert set(pooled(run).filter(location="GA")["status"]) == {"stale"}
    assert_allclose(pooled(run)["value"], 500, 0.02)


def test_a_geography_needs_no_regions_or_populations():
    run = deaths(geography=epidemic()["geography"].select("location"))
    assert set(pooled(run)["status"]) == {"ok"}
    assert error(run) < 0.6 * error(run, "naive")


def test_fits_that_do_not_converge_are_counted(monkeypatch):
    one_step = partial(fit_absolute, max_steps=1)
    monkeypatch.setattr("fastargo_kernels.regression.fit_absolute", one_step)
    run = deaths()
    assert run.info["counts"]["not_converged"] == 3 * 4
    assert set(pooled(run)["status"]) == {"not-converged"}


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"pooled.leading": "truth"}, "is only for scoring"),
        ({"pooled.leading": "search"}, "takes one variable"),
        ({"pooled.groups": "seasons"}, "should be 'changes'"),
        ({"blend.members": "blend"}, "member of itself"),
        ({"start": "2021-01-16", "search.use": False}, "too little history"),
    ],
)
def test_faults_in_the_settings_are_explained(settings, message):
    with pytest.raises(fastargo.InputError, match=message):
        deaths(settings)
