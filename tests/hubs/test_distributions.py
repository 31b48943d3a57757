"""Trajectories and rate changes of normal forecasts, whose answers are known."""

from datetime import date, timedelta
from itertools import combinations, pairwise
from statistics import NormalDist
from types import SimpleNamespace

import numpy as np
import polars as pl
import pytest

from fastargo.hubs import CATEGORIES, category_edges, rate_changes, trajectories
from fastargo.study import HUB_LEVELS, load_study, preset_names

WEDNESDAY, NEWEST, ROUND = date(2025, 1, 8), date(2025, 1, 4), date(2025, 1, 11)
WEEKS = {h: NormalDist(1000 + 20 * h, 40 * h) for h in (1, 2, 3, 4)}


def normal_run(weeks=WEEKS, places=("GA",), known=(900.0, 1000.0), missed=0, **study):
    """Errors are correlated 0.8 from one week to the next."""
    fits = [{"model": "m", "location": place, "origin": WEDNESDAY} for place in places]

    def table(rows):
        return pl.DataFrame([fit | row for fit in fits for row in rows])

    return SimpleNamespace(
        quantiles=table(
            [
                {
                    "horizon": h,
                    "target_end_date": NEWEST + timedelta(7 * h),
                    "quantile": level,
                    "value": max(week.inv_cdf(level), 0.0) if week.stdev else week.mean,
                }
                for h, week in weeks.items()
                for level in HUB_LEVELS
            ]
        ),
        correlations=table(
            [
                {"horizon": a, "later_horizon": b, "correlation": 0.8 ** (b - a)}
                for a, b in combinations(weeks, 2)
            ]
        ),
        recent_weeks=table(
            [
                {"date": NEWEST - timedelta(7 * ago), "revised": revised}
                | {"value": None if ago < missed else revised}
                for ago, revised in zip((1, 0), known, strict=True)
            ]
        ),
        info={"study": {"horizons": 4, "seed": 0, "unit": "count", "hub_target": "t"} | study},
    )


def drawn(run, count=100, location="GA"):
    rows = trajectories(run, "m", count).filter(location=location)
    return rows.pivot("sample", index="horizon", values="value").drop("horizon").to_numpy()


def test_each_weeks_samples_are_its_evenly_spaced_quantiles():
    expected = [[week.inv_cdf(k / 200) for k in range(1, 200, 2)] for week in WEEKS.values()]
    assert np.sort(drawn(normal_run())) == pytest.approx(np.array(expected))


def test_the_samples_have_the_correlations():
    expected = 0.8 ** np.abs(np.subtract.outer(range(4), range(4)))
    assert np.corrcoef(drawn(normal_run(), 5000)) == pytest.approx(expected, abs=0.03)


def test_samples_stay_within_the_units_range():
    samples = drawn(normal_run(dict.fromkeys(WEEKS, NormalDist(0.5, 0.21)), unit="proportion"))
    assert (samples.min(), samples.max()) == (0, 1)


def test_draws_follow_the_seed_target_and_location_and_no_other_location():
    usual, both = drawn(normal_run()), normal_run(places=("AL", "GA"))
    assert (drawn(both) == usual).all()
    for other in (
        drawn(both, 100, "AL"),
        drawn(normal_run(seed=1)),
        drawn(normal_run(hub_target="u")),
    ):
        assert abs(np.corrcoef(other[0], usual[0])[0, 1]) < 0.3


def test_a_location_that_lacks_a_horizon_has_no_trajectories():
    run = normal_run(places=("AL", "GA"))
    run.quantiles = run.quantiles.remove(location="AL", horizon=3)
    assert set(trajectories(run, "m", 10)["location"]) == {"GA"}
    assert trajectories(run, "m", 10, [ROUND]).is_empty()


@pytest.mark.parametrize("people", [600_000, 3_333_334, 10_000_000, 39_431_263])
def test_the_edges_follow_the_hubs_wording(people):
    for horizon, (stable, large) in enumerate([(3, 17), (5, 30), (7, 40), (10, 50)]):
        edges = category_edges(np.array([float(people)]), np.array([horizon]))[0]
        for change in range(-2100, 2100):
            per_million = abs(change) * 1_000_000  # Times the population, to stay in whole numbers.
            name = "increase" if change > 0 else "decrease"
            if abs(change) < 10 or per_million < stable * people:
                name = "stable"
            elif per_million >= large * people:
                name = f"large_{name}"
            assert CATEGORIES[np.searchsorted(edges, change)] == name


def chances(run, reference=ROUND, people=5e6):
    rows = rate_changes(run, "m", {WEDNESDAY: reference}, {"GA": people})
    assert rows["category"].to_list() == list(CATEGORIES) * rows["horizon"].n_unique()
    return {h: part["value"].to_list() for (h,), part in rows.group_by("horizon")}


def between(change, stable, large):
    edges = (-np.inf, 0.5 - large, 0.5 - stable, stable - 0.5, large - 0.5, np.inf)
    return [change.cdf(high) - change.cdf(low) for low, high in pairwise(edges)]


def test_the_change_is_from_the_newest_week():
    found = chances(normal_run())
    assert found[1] == pytest.approx(between(NormalDist(20, 40), 15, 85))
    assert found[4] == pytest.approx(between(NormalDist(80, 160), 50, 250))


def test_with_early_data_the_change_is_from_the_week_before():
    found = chances(normal_run(), NEWEST)
    assert found.keys() == {1, 2, 3}
    assert found[1] == pytest.approx(between(NormalDist(120, 40), 25, 150), abs=1e-9)


def test_with_late_data_the_change_is_between_two_forecasts():
    found = chances(normal_run(), ROUND + timedelta(7))
    assert found.keys() == {2, 3, 4}
    change = NormalDist(40, (40**2 + 120**2 - 2 * 0.64 * 40 * 120) ** 0.5)
    assert found[3] == pytest.approx(between(change, 25, 150), abs=0.002)


@pytest.mark.parametrize(
    ("missed", "horizon", "share"), [(1, 1, 1 - 0.8**2), (1, 4, 4 / 5), (2, 1, 0.36), (2, 3, 3 / 5)]
)
def test_after_missed_weeks_the_doubt_about_the_start_is_no_change(missed, horizon, share):
    change = NormalDist(20 * horizon, 40 * horizon * share**0.5)
    limits = {1: (15, 85), 3: (35, 200), 4: (50, 250)}[horizon]
    assert chances(normal_run(missed=missed))[horizon] == pytest.approx(between(change, *limits))


def test_admissions_cannot_fall_below_zero_and_a_certain_forecast_is_certain():
    found = chances(
        normal_run(dict.fromkeys(WEEKS, NormalDist(5, 30)), known=(9.0, 9.0)), people=6e5
    )
    assert found[1][:2] == [0, 0] and sum(found[1]) == pytest.approx(1)
    assert chances(normal_run(dict.fromkeys(WEEKS, NormalDist(1015, 0))))[1] == [0, 0, 0, 1, 0]


def test_no_rate_change_without_the_starting_week_or_a_population(caplog):
    assert not chances(normal_run(known=(900.0, None)))
    assert "left out, for GA" in caplog.text
    assert rate_changes(normal_run(), "m", {WEDNESDAY: ROUND}, {}).is_empty()


def test_only_the_hubs_presets_ask_for_more_than_quantiles():
    studies = [load_study(name) for name in preset_names()]
    assert {study.name: study.hub_samples for study in studies if study.hub_samples} == {
        **dict.fromkeys(("hub-flu", "hub-flu-ed"), 100),
        **dict.fromkeys(("hub-covid", "hub-covid-ed", "hub-rsv", "hub-rsv-ed"), 200),
    }
    assert [study.name for study in studies if study.hub_rate_change] == ["hub-flu"]
