"""A leaderboard's page, in a browser."""

import pytest

from fastargo import leaderboard
from fastargo.report.leaderboard_report import write_leaderboard_report
from tests.evaluation.leaderboard.made_up import file_of, make_teams, wednesday_run, write_hub
from tests.runs.made_up import weekly

pytestmark = pytest.mark.long

ROUNDS = weekly(18)
MARKUP = "<img src=x onerror=alert(1)>"


@pytest.fixture(scope="module")
def hub(tmp_path_factory):
    folder = write_hub(tmp_path_factory.mktemp("hub"), make_teams(ROUNDS))
    file_of(folder, "Late-model", ROUNDS[3]).write_text("")
    return folder


def test_the_page_of_two_backtests(hub, open_report):
    run = wednesday_run(ROUNDS, noise={MARKUP: 6.0, "naive": 40.0})
    board = leaderboard([run, hub], models="all")
    report = open_report(write_leaderboard_report, board)
    assert report.shown("#verdict h2:visible") == f"{MARKUP} would have ranked 2nd of 4"
    assert "The loss is more than noise" in report.shown("#verdict .noise:visible")
    assert "not made under a deadline" in report.shown("#deadline")
    assert report.rows_of("ranking")[:2] == ["1. Good-model", f"2. {MARKUP}"]
    assert f"{ROUNDS[3]}-Late-model.csv is empty" in report.shown("#warnings")

    report.pick(scale="Natural", model="Late-model", ours="naive")
    late = board.by_horizon.filter(model="Late-model")["relative_wis"].to_list()
    assert report.trace("by-horizon", "Late-model")["y"][:2] == pytest.approx(late)
    assert report.shown("#duel h2:visible") == "Where naive loses to Good-model"
    first = board.scores.filter(round=ROUNDS[0])
    naive, good = (first.filter(model=m)["log_wis"].mean() for m in ("naive", "Good-model"))
    assert report.traces("lost-rounds")[0]["y"][0] == pytest.approx(naive - good)
    report.assert_quiet()


def test_the_page_of_one_round_without_a_run(hub, open_report):
    report = open_report(write_leaderboard_report, leaderboard(hub, end=ROUNDS[0]))
    assert report.shown("#verdict h2") == "Rare-model ranks first of 3"
    assert "need errors in 12 rounds or more" in report.shown("#verdict")
    assert report.texts("#deadline, #duel") == []
    report.assert_quiet()
