"""A sweep's report in Chromium."""

import pytest

from fastargo.report import write_sweep_report
from tests.report.made_up import HOSTILE, make_sweep

pytestmark = pytest.mark.long

MODEL, RULE = "<b>argo</b>", "<i>min</i>&lt;"


@pytest.fixture(scope="module")
def opened(open_report):
    return open_report(write_sweep_report, make_sweep(MODEL, RULE, HOSTILE))


@pytest.fixture
def report(opened):
    yield opened
    opened.assert_quiet()


def test_the_ways_to_choose_are_drawn_against_no_tuning(report):
    assert report.rows_of("selection") == ["hindsight", "past errors"]
    assert report.traces("selection")[-1]["x"] == [0.6, 0.85]


def test_the_indices_and_the_score_against_each_setting_are_drawn_largest_first(report):
    assert report.rows_of("indices") == ["window", "rule", "decay"]
    assert report.trace("indices", "Total")["x"] == [0.7, 0.29, 0.01]
    points, unchanged = report.traces("scores-1")
    assert (points["x"], points["y"]) == ([1, 0, 1, 0, 1, 0, 1], list(range(12, 19)))
    assert (unchanged["x"], unchanged["y"]) == ([1], [14])


def test_effects_have_intervals_where_there_are_any(report):
    *bars, dots = report.traces("effects")
    ratios = dict(zip(report.rows_of("effects"), dots["x"], strict=True))
    assert (ratios["28 (first)"], ratios["56"], ratios[RULE]) == (1, 1.3, 1.07)
    assert [bar["x"] for bar in bars] == [[1, 1], [1.1, 1.5], [1, 1]]


def test_the_heat_map_takes_any_two_settings(report):
    report.pick(across="window", down="decay", others="averaged")
    assert report.traces("grid")[0]["text"] == [["12*", "15.5"], ["13.5", "17.5"]]
    report.pick(across="decay", down="rule", others="at their best")
    assert report.options("down") == ["window", "rule"]
    assert report.traces("grid")[0]["z"] == [[15, 13], [12, 14]]
    assert report.rows_of("grid") == ["1se", RULE]


def test_hostile_names_stay_text(report):
    assert report.shown("#verdict h2:visible") == f"Tuning did not clearly help {MODEL}"
    assert HOSTILE in report.shown("#failed")
    assert report.page.locator("img, i").count() == 0
