"""The parts of the panel model, against values worked by hand and slow versions."""

from math import log

import numpy as np
import pytest
from numpy.testing import assert_allclose

from fastargo.data.panel import Panel
from fastargo.geography import us_geography
from fastargo.geography.places import Geography, Place
from fastargo.models.panel.faults import Capped, bridged
from fastargo.models.panel.means import StateMeans
from fastargo.models.panel.recipes import adaptive, pooled
from fastargo.models.panel.scale import Scale, Series
from fastargo.models.panel.seasons import season_columns, seasonal_correlation, usual_changes
from fastargo.models.panel.weeks import Reports, newest_day, trailing_mean, weekly
from fastargo.periods import DAILY, WEEKLY
from fastargo.study import load_study

GEOGRAPHY = Geography(
    [
        Place("N", "N", "nation", 14e6),
        Place("R", "R", "region", 5e6),
        Place("A", "A", "state", 1e6, "R"),
        Place("B", "B", "state", 4e6, "R"),
        Place("C", "C", "state", 9e6),
    ]
)
PEERS = StateMeans(GEOGRAPHY)


def days(*values):
    return Panel(np.array([[values]], float), ("x",), ("A",), 100, DAILY)


def reports(values, last_day=0):
    return Reports(values, None, values, values, values > 0, last_day, WEEKLY, counts=True)


def recipe(model, **settings):
    return model(load_study("weekly-counts", {f"pooled.{k}": v for k, v in settings.items()}))


def series(logs, last_day=0):
    """A series whose values on the log scale are these."""
    ones = np.ones(5)
    return Series(reports(np.exp(logs), last_day), Scale("log", 0 * ones, ones, 4 * ones), PEERS)


@pytest.mark.parametrize(
    ("values", "expected"),
    [
        ([10] * 12 + [20, 500, 900], 45),  # One earlier backlog does not raise the cap.
        ([10] * 14 + [24], 24),
        ([10] * 14 + [0] * 6 + [70], 70),  # A state switches to weekly reports.
        ([0, 0, 0, 0, 0, 0, 70] * 2 + [0] * 13 + [140], 70),  # It then misses a report.
        ([10] * 13 + [np.nan, 900], 900),
        ([1, 900], 900),
    ],
)
def test_backlogs_are_capped(values, expected):
    assert Capped()(days(*values), GEOGRAPHY).values[0, 0, -1] == pytest.approx(expected)


def test_weeks_count_back_from_the_newest_day():
    panel = days(*range(17), np.nan, np.nan)
    assert (newest_day(panel, 14), newest_day(panel, 1)) == (116, 118)
    np.testing.assert_array_equal(weekly(panel, WEEKLY, 116, 4)[:, 0], [np.nan, 2, 9, 16])
    np.testing.assert_array_equal(weekly(panel, WEEKLY, 116, 2)[:, 0], [9, 16])
    assert np.isnan(weekly(panel, WEEKLY, 90, 2)).all()


def test_the_scales():
    weeks = np.tile(np.arange(101.0)[:, None], 5)
    logs = recipe(pooled, transform="log").scale.of(reports(weeks), PEERS).scale
    roots = recipe(pooled, transform="fourth-root").scale.of(reports(weeks), PEERS).scale
    assert logs.forward(weeks)[15, 3] == pytest.approx(log((15 + 1 + 4) / 4e6))
    assert roots.forward(weeks)[15, 3] == pytest.approx(4 * (15 / 95 + 0.01) ** 0.25)
    for scale in (logs, roots):
        assert_allclose(scale.inverse(scale.forward(weeks)), weeks, atol=1e-9)
        rise = (scale.forward(weeks + 1e-6) - scale.forward(weeks)) / 1e-6
        a, b = scale.rise
        assert_allclose((a + b * scale.forward(weeks)) / (weeks + scale.offset), rise, rtol=1e-4)


def test_the_targets_columns():
    logs = np.zeros((7, 5))
    logs[:, 2] = [0.0, 0.1, 0.2, 0.4, 0.5, 0.8, 0.6]
    logs[-1, 3:] = 0.1, 2.0
    groups = ("changes", "jumps", "region", "nation", "relative", "level")
    columns = recipe(pooled, groups=groups).predictors.of(series(logs), seasons=False)
    now = {name: x[-1] for name, x in columns.items()}
    assert [now[f"change lag {lag}"][2] for lag in range(3)] == pytest.approx([-0.2, 0.3, 0.1])
    assert now["earlier"][2] == pytest.approx(0.2)
    assert now["change lag 0"][4] == 0.7
    # The roots of the populations are as 1 : 2 : 3.
    nation = (-0.2 + 2 * 0.1 + 3 * 0.7) / 6
    assert now["nation's change lag 0"] == pytest.approx(nation)
    assert now["region's change"] == pytest.approx([nation, 0, 0, 0, nation])
    assert now["jump up"] == pytest.approx([0, 0, 0, 0, 2 - (0.1 + 0.2 + 6) / 6 - 0.7])
    assert now["level against the nation"][2] == pytest.approx(0.3 * (0.6 - (0.6 + 0.2 + 6) / 6))
    assert now["level"][2] == pytest.approx(0.3 * 0.6)


def test_the_seasons_curve_passes_between_two_knots():
    columns = season_columns(series(np.full((1, 5), 0.5), last_day=1461 - 7))
    share = 7 / (365.25 / 26)
    assert {name: x[0] for name, x in columns.items() if x[0]} == pytest.approx(
        {
            "season 25": share,
            "season 0": 1 - share,
            "season 25 × nation's level": share / 2,
            "season 0 × nation's level": (1 - share) / 2,
        }
    )


def test_the_seasonal_correlation_compares_times_of_year():
    def waves(weeks, last_day, shift):
        year = (last_day - 7 * np.arange(weeks)[::-1]) / 365.25 + shift
        return series(np.tile(np.sin(2 * np.pi * year)[:, None], 5), last_day)

    history = usual_changes(waves(200, 5000, 0))
    assert seasonal_correlation(history, waves(105, 9000, 0)) > 0.98
    assert seasonal_correlation(history, waves(105, 9000, 0.5)) < -0.98
    assert seasonal_correlation(history, waves(40, 9000, 0.5)) == 1


@pytest.mark.parametrize("weeks", [1, 3, 50])
def test_a_trailing_mean_passes_over_gaps(weeks):
    values = np.random.default_rng(0).normal(size=(20, 2))
    values[[0, 5, 6, 7, 12], 0] = np.nan
    windows = [values[max(week + 1 - weeks, 0) : week + 1] for week in range(20)]
    slow = [np.ma.masked_invalid(window).mean(axis=0).filled(np.nan) for window in windows]
    assert_allclose(trailing_mean(values, weeks), slow)


def test_no_predictor_of_a_week_uses_a_later_week():
    means, stages = StateMeans(us_geography()), recipe(adaptive)
    counts = np.random.default_rng(0).poisson(50, (130, len(means.people))).astype(float)
    scale = stages.scale.of(reports(counts), means).scale

    def columns(weeks):
        known = Series(reports(counts[:weeks], 7 * weeks), scale, means)
        return stages.predictors.of(known, seasons=True)

    whole = columns(130)
    for name, column in columns(110).items():
        assert_allclose(column, whole[name][:110], err_msg=name)


def test_gaps_are_bridged_and_the_ends_are_not():
    observed = np.array([[np.nan, 2, np.nan, np.nan, 8, np.nan]]).T
    carried = np.array([[np.nan, 2, 2, 2, 8, 8]]).T
    assert_allclose(bridged(carried, observed)[:, 0], [np.nan, 2, 4, 6, 8, 8])
