"""The ARGO models and the baselines, against design matrices written out by hand."""

from datetime import date

import numpy as np
import polars as pl
import pytest
from pytest import approx

from fastargo.models.imputation import imputed_days
from tests.models.by_hand import days, lasso, series, value_of, week
from tests.scenarios import daily, versioned, weekly

PLAIN_SEARCH = {
    "search.lags": {"fever": 9, "cough": 3},
    "search.own_share": 1,
    "search.filter_outliers": False,
    "sources.search.delay": 0,
}


def at_origin(scenario, **settings):
    return scenario.run({"start": scenario.origin, "end": scenario.origin, **settings})


def daily_by_hand(columns, horizon, origin, target):
    """Three days' coefficients averaged for each lead, and the leads of one week."""
    leads = []
    for lead in range(7 * horizon - 6, 7 * horizon + 1):

        def row(day, lead=lead):
            return [*columns(day, lead), *(day.weekday() == k for k in range(6))]

        windows = [[origin - days(back + k) for k in range(27, -1, -1)] for back in range(3)]
        mean = np.mean([lasso(row, target.get, window, 0.8) for window in windows], axis=0)
        leads.append(mean @ [1, *row(origin + days(lead))])
    return np.array(leads)


def paper_columns(place, own=True, search=True):
    data = daily().data
    y, cases = series(data["target"], "deaths", place), series(data["cases"], "cases", place)
    terms = [
        (series(data["search"], t, place), lag) for t, lag in PLAIN_SEARCH["search.lags"].items()
    ]

    def columns(day, lead):
        lags = [y[day - days(lead + j)] for j in range(7)]
        lags += [cases[day - days(max(j, lead))] for j in (7, 14, 21, 28)]
        return lags * own + [x[day - days(max(lag, lead))] for x, lag in terms] * search

    return columns, y


@pytest.mark.parametrize(
    ("model", "own", "search"),
    [("argo", True, True), ("argo-ar", True, False), ("argo-search", False, True)],
)
def test_daily_argo(model, own, search):
    origin = daily().origin
    run = at_origin(daily(), models=model, locations="Cedar", **PLAIN_SEARCH)
    columns, y = paper_columns("Cedar", own, search)
    for horizon in (1, 2):
        expected = daily_by_hand(columns, horizon, origin, y).sum()
        assert value_of(run, model, "Cedar", origin, horizon) == approx(expected, rel=1e-6)
        assert value_of(run, model, "Cedar", origin, horizon, "target_end_date") == origin + days(
            7 * horizon
        )


def test_argo_joint_is_the_daily_median_over_the_imputations():
    scenario, origin = daily(), daily().origin
    settings = {"models": "argo-joint", "locations": "Cedar", **PLAIN_SEARCH}
    setup = scenario.plan(settings).setup
    first = origin - days(100)
    now = (origin - date(1970, 1, 1)).days
    draws = imputed_days(
        setup,
        setup.knowledge.at(now),
        setup.places,
        now - 100,
        now,
        carry_days=14,
    )[0]
    run = at_origin(scenario, **settings, **{"first_step.average": 1})
    columns, y = paper_columns("Cedar")
    window = [origin - days(k) for k in range(27, -1, -1)]
    total = 0
    for lead in range(8, 15):
        forecasts = []
        for draw in draws:

            def row(day, lead=lead, draw=draw):
                ili = [draw[(day - first).days - lead - max(j, lead)] for j in (7, 14, 21, 28)]
                return [*columns(day, lead), *(day.weekday() == k for k in range(6)), *ili]

            forecasts.append(lasso(row, y.get, window, 0.8) @ [1, *row(origin + days(lead))])
        total += np.median(forecasts)
    assert value_of(run, "argo-joint", "Cedar", origin, 2) == approx(total, rel=1e-6)


def test_any_source_is_a_group_for_neighbours_or_the_nation_and_can_be_smoothed():
    scenario, origin = daily(), daily().origin
    run = at_origin(
        scenario,
        models="argo-ar",
        locations="Birch",
        **{
            "predictors.own.lags": "0",
            "predictors.cases": {"places": "nation", "lags": "10", "smooth": 7},
            "predictors.next": {"places": "neighbours"},
        },
    )
    deaths = [
        series(scenario.data["target"], "deaths", name) for name in ("Birch", "Alder", "Cedar")
    ]
    cases = series(scenario.data["cases"], "cases")

    def columns(day, lead):
        own, *others = (y[day - days(lead)] for y in deaths)
        return [own, week(cases, day - days(max(10, lead))) / 7, *others]

    expected = daily_by_hand(columns, 2, origin, deaths[0]).sum()
    assert value_of(run, "argo-ar", "Birch", origin, 2) == approx(expected, rel=1e-6)
    assert set(run.coefficients["predictor"]) & {"next Alder", "next Cedar"}


@pytest.mark.parametrize("horizon", [1, 2])
@pytest.mark.parametrize("options", [{}, {"rule": "min", "l1_ratio": 0.5}])
def test_weekly_percentages_are_a_nowcast_on_the_logit_scale(horizon, options):
    scenario, origin = weekly(), weekly().origin
    settings = {f"first_step.{key}": value for key, value in options.items()}
    settings |= {"search.terms": "fever", "search.own_share": 1}
    run = at_origin(scenario, models="argo-joint", locations="Cedar", **settings)
    ili = series(scenario.data["target"], "ili", "Cedar")
    fever = series(scenario.data["search"], "fever", "Cedar")
    cases = series(scenario.data["cases"], "cases", "Cedar")

    def logit(day):
        return np.log((ili[day] + 0.1) / (100 - ili[day] - 0.1))

    def row(day):
        newest = day - days(7 * (horizon - 1))  # Searches and cases are a week ahead of the ILI.
        own = [logit(day - days(7 * (horizon + j))) for j in range(4)]
        others = [week(cases, newest), week(cases, newest - days(7)), week(fever, newest) / 7]
        return [*own, *np.log1p(others)]

    window = [origin - days(7 * k) for k in range(30, 0, -1)]
    target_week = origin + days(7 * (horizon - 1))
    fitted = lasso(row, logit, window, **options) @ [1, *row(target_week)]
    assert value_of(run, "argo-joint", "Cedar", origin, horizon) == approx(
        100 / (1 + np.exp(-fitted)) - 0.1, rel=1e-5
    )
    assert value_of(run, "argo-joint", "Cedar", origin, horizon, "target_end_date") == target_week


def test_an_expanding_window_trains_on_the_whole_version_of_its_origin():
    scenario, origin = versioned(), versioned().origin
    run = at_origin(scenario, models="argo-ar", locations="Cedar", horizons=1)
    y = series(scenario.data["target"].filter(as_of=origin), "deaths", "Cedar")
    dates = sorted(y)

    def row(day):
        return np.log1p([y[day - days(7 * k)] for k in range(1, 5)])

    coefficients = lasso(row, lambda day: np.log1p(y[day]), dates[4:], dropped=4)
    expected = np.expm1(coefficients @ [1, *row(dates[-1] + days(7))])
    assert len(dates) > 45
    assert value_of(run, "argo-ar", "Cedar", origin) == approx(expected, rel=1e-6)


def test_ar_is_least_squares_iterated():
    origin = daily().origin
    run = at_origin(daily(), models="ar", locations="North")
    y = series(daily().data["target"], "deaths", "Alder", "Birch")
    window = [origin - days(k) for k in range(28)]

    def row(day):
        return [1, *(y[day - days(k)] for k in range(1, 8))]

    beta = np.linalg.lstsq([row(day) for day in window], [y[day] for day in window])[0]
    for lead in range(1, 15):
        y[origin + days(lead)] = beta @ row(origin + days(lead))
    assert value_of(run, "ar", "North", origin, 2) == approx(week(y, origin + days(14)))


def test_var_regresses_each_state_on_all_states_a_week_before():
    scenario, origin = weekly(), date(2022, 4, 2)
    run = scenario.run({"models": "var", "end": origin})
    table = scenario.data["target"].filter(pl.col("date") < origin).pivot("location", index="date")
    y = table.sort("date").drop("date").to_numpy()[-13:]
    beta = np.linalg.lstsq(np.c_[np.ones(12), y[:-1]], y[1:])[0]
    expected = np.append(1, np.append(1, y[-1]) @ beta) @ beta
    found = [value_of(run, "var", name, origin, 2) for name in table.columns[1:]]
    assert found == approx(np.maximum(expected, 0))


def test_missing_values_fall_back_and_say_so():
    scenario = weekly()
    run = scenario.run({"models": "argo", "locations": "Elm", "first_step.min_share": 0.85})
    ili = series(scenario.data["target"], "ili", "Elm")
    statuses = dict(
        run.forecasts.filter(model="argo", horizon=1).select("origin", "status").iter_rows()
    )
    # Elm has no reports for the five weeks to 30 April. Its last value is carried for two weeks.
    assert (statuses[date(2022, 4, 2)], statuses[date(2022, 4, 16)]) == ("ok", "stale")
    assert statuses[date(2022, 4, 23)] == "predictor-left-out"
    assert statuses[date(2022, 5, 7)] == "persistence"
    for model in ("naive", "argo"):
        assert value_of(run, model, "Elm", date(2022, 5, 7)) == ili[date(2022, 3, 26)]
    assert value_of(run, "naive", "Elm", date(2022, 5, 7), column="status") == "stale"
    assert run.info["counts"]["fall_backs"]["persistence"] > 0
    assert run.scores.filter(model="naive", horizon=1)["n"].item() == len(statuses) - 5


def test_fits_that_do_not_converge_are_counted_and_reported_once(monkeypatch):
    from fastargo_kernels import lasso as kernels

    def failing(*arguments, real=kernels.fit_lagged, **options):
        fits = real(*arguments, **options)
        fits.status[:, 0] = kernels.NOT_CONVERGED
        return fits

    monkeypatch.setattr(kernels, "fit_lagged", failing)
    run = at_origin(weekly(), models="argo", locations="Cedar")
    assert run.forecasts.filter(model="argo")["status"].to_list() == ["not-converged", "ok"]
    assert run.info["counts"]["not_converged"] == run.info["counts"]["fits"] / 2
    assert sum("did not converge" in warning for warning in run.info["warnings"]) == 1


def test_argo_joint_says_when_ili_is_missing():
    gap = pl.col("date").is_between(date(2021, 4, 20), date(2021, 5, 20))
    scenario = daily().with_data(ili=daily().data["ili"].filter(~gap))
    run = at_origin(scenario, models="argo-joint", locations="Cedar")
    assert set(run.forecasts.filter(model="argo-joint")["status"]) == {"predictor-left-out"}
    expanding = {"first_step.expanding": True, "horizons": 4, "search.use": False}
    run = at_origin(daily(), models="argo-joint", locations="Cedar", **expanding)
    assert set(run.forecasts["status"]) == {"ok"}


def test_smoothing_the_inputs_is_the_same_as_giving_smoothed_files():
    def smoothed(frame):
        return frame.with_columns(
            pl.col(pl.Float64).rolling_mean(7, min_samples=1).over("location")
        )

    files = daily().with_data(
        **{name: smoothed(daily().data[name]) for name in ("target", "cases", "search")}
    )
    settings = {"models": "argo", "locations": "Cedar", **PLAIN_SEARCH}
    settings["sources.target.overrule"] = "smooth"
    runs = at_origin(files, **settings), at_origin(daily(), **settings, **{"first_step.smooth": 7})
    expected, found = (value_of(run, "argo", "Cedar", daily().origin) for run in runs)
    assert found == approx(expected, rel=1e-6)
