"""Frames, labels and other layouts on a leaderboard."""

import polars as pl
import pytest

from fastargo import leaderboard
from tests.evaluation.test_tables import NIXTLA, SCORINGUTILS, pinball_wis, run_with, with_intervals


def test_tables_that_carry_their_truth():
    table = with_intervals(NIXTLA)
    board = leaderboard({"base": SCORINGUTILS, "ets": table}, baseline="base")
    nearest = table.filter(pl.col("ds") - pl.col("cutoff") == pl.duration(weeks=1))
    levels = [0.25, 0.5, 0.75]
    ours = pinball_wis(nearest["y"], nearest["AutoETS-lo-50", "AutoETS", "AutoETS-hi-50"], levels)
    values = SCORINGUTILS["predicted"].to_numpy().reshape(-1, 3)
    theirs = pinball_wis(SCORINGUTILS["observed"].gather_every(3), values, levels)
    assert board.table.filter(model="ets")["relative_wis"].item() == pytest.approx(ours / theirs)


@pytest.mark.parametrize(("origins", "delay"), [("saturday", 0), ("wednesday", 11)])
@pytest.mark.parametrize("baseline", ["team", "table"])
def test_a_runs_table_ties_with_the_run(origins, delay, baseline):
    run = run_with(origins, delay)
    sources = {"run": run, "table": run.quantiles}
    board = leaderboard(
        sources | {"team": SCORINGUTILS} if baseline == "team" else sources, baseline=baseline
    )
    rows = board.table.filter(pl.col("model") != "team").select("share", "relative_wis").rows()
    assert rows[0] == pytest.approx(rows[1])
    assert rows[0][0] == 1
