"""A history's page in Chromium."""

import pytest

from tests.evaluation.history.project import Project
from tests.report.browser import Report

pytestmark = pytest.mark.long


def test_it_plots_each_record_and_marks_regressions_and_accepted_changes(browser, tmp_path):
    project, name = Project(tmp_path), "<b>flu</b>"
    options = {"settings": {"name": name}}
    project.track(**options, timed=True)
    project.edit(BIAS=1.5)
    worse = project.track(**options).scores.filter(model="mine", level="state", score="mae")
    project.track(**options, accept=True)
    report = Report(browser, project.history / "report.html")
    assert report.options("study") == [name]
    mine = report.trace("scores", "mine")
    assert mine["y"] == pytest.approx([worse["baseline"][0], *[worse["now"][0]] * 2])
    assert mine["marker"]["symbol"] == ["circle", "x", "x"]
    bands = report.page.evaluate("document.getElementById('scores').layout.shapes")
    assert len({band["fillcolor"] for band in bands}) == len(bands) == 2
    assert report.trace("times", "mine")["x"] == [0]
    report.pick(view="a ratio to the baseline")
    assert report.trace("scores", "mine")["y"][:2] == pytest.approx([1, worse["ratio"][0]])
    report.assert_quiet()
