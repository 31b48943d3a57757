"""The intervals and the best set, as `compare` and `leaderboard` give them."""

from datetime import timedelta

import numpy as np
import polars as pl
import pytest

from fastargo import compare, leaderboard
from fastargo.cli.ranking import print_leaderboard
from fastargo.runs import losses_of
from fastargo.scoring import ratio_table
from scripts.simulated_losses import simulated
from tests.report.made_up import words
from tests.runs.made_up import SATURDAY

TRUTH = 1000.0
TRUTHS = pl.DataFrame(
    {
        "location": "GA",
        "date": [SATURDAY + timedelta(weeks=week) for week in range(60)],
        "value": TRUTH,
    }
)


def table_of(losses, days, path):
    """Forecasts whose absolute error and WIS are the `losses` of each model."""
    rows = [
        (model, SATURDAY + timedelta(int(day)), "GA", level, TRUTH + loss)
        for model, own in losses.items()
        for day, loss in zip(days, own, strict=True)
        for level in (0.25, 0.5, 0.75)
        if np.isfinite(loss)
    ]
    table = pl.DataFrame(
        rows, ["model", "reference_date", "location", "quantile", "value"], orient="row"
    )
    table.with_columns(target_end_date="reference_date").write_parquet(path)
    return path


def compared(path):
    table = ratio_table(losses_of(compare(path, truth=TRUTHS)), [], "Hub-baseline")
    return {model: ends for model, *ends in table["model", "low", "high"].rows()}


def ranked(path):
    table = leaderboard(path, truth=TRUTHS).table
    return {m: ends for m, *ends in table["model", "relative_wis_low", "relative_wis_high"].rows()}


@pytest.mark.long
@pytest.mark.parametrize("intervals_of", [compared, ranked])
@pytest.mark.parametrize("weeks", [18, 28])
def test_intervals_hold_and_most_gains_of_a_quarter_are_found(tmp_path, intervals_of, weeks):
    rng, held, found = np.random.default_rng(weeks), [], []
    for _ in range(20):  # The models of one table share their baseline's luck.
        (base, *others), days = simulated(rng, 11, weeks)
        truths = {f"m-{i}": 0.75 if i % 2 else 1 for i in range(10)}
        losses = {m: ratio * own for (m, ratio), own in zip(truths.items(), others, strict=True)}
        path = table_of(losses | {"Hub-baseline": base}, days, tmp_path / "t.parquet")
        ends = intervals_of(path)
        held += [ends[m][0] < ratio < ends[m][1] for m, ratio in truths.items()]
        found += [ends[m][1] < 1 for m, ratio in truths.items() if ratio < 1]
    assert np.mean(held) >= 0.9
    assert np.mean(found) > 0.5


def test_a_leaderboard_shows_its_best_set_and_its_ties(tmp_path, capsys):
    (one, other, base), days = simulated(np.random.default_rng(0), 3, 28)
    losses = {
        "A-one": one,
        "A-copy": one,
        "B-near": other * 1.02 * one.sum() / other.sum(),
        "Hub-baseline": 3 * base,
        "C-rare": np.where(days < 35, one / 9, np.nan),
    }
    path = table_of(losses, days, tmp_path / "t.parquet")
    print_leaderboard(leaderboard(path, truth=TRUTHS, out=tmp_path / "out"))
    table = pl.read_csv(tmp_path / "out/leaderboard.csv")
    assert table["in_best_set"].to_list() == [True, True, True, False, None]
    assert table["relative_wis_low"].to_list()[3:] == [1, None]
    marked = [line.split()[1] for line in capsys.readouterr().out.splitlines() if " yes" in line]
    assert marked == ["A-copy", "A-one", "B-near"]
    text = words(tmp_path / "out/report.html")
    assert "A-copy ties for first of 4 It ties with A-one." in text
    assert "3 of the 4 models are in the best set" in text
