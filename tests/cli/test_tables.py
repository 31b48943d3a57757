from dataclasses import replace

import polars as pl
import pytest

from fastargo.cli.tables import print_scores
from tests.runs.made_up import PLACES, make_run


@pytest.fixture
def printed(capsys, monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")

    def lines(run):
        print_scores(run)
        return capsys.readouterr().out.splitlines()

    return lines


def test_the_best_model_comes_first_with_its_ratio(printed):
    run = make_run({"naive": 20.0, "quick": 5.0})
    lines = printed(run)
    states = run.scores.filter(pl.col("location").is_in(["AL", "GA", "NYC"]))
    quick, naive = (states.filter(model=model)["mae"].mean() for model in ("quick", "naive"))
    assert lines[2].strip() == "States (3)"
    assert lines[3].split()[:4] == ["quick", f"{quick:.3f}", f"{quick / naive:.3f}", "3/3"]
    assert [line.strip() for line in lines[5:9:3]] == ["Regions (1)", "Nation"]


def test_large_numbers_and_odd_names_fit_and_stay_text(printed):
    lines = printed(make_run({"[/b]\x1b[2J": 3e6, "long-" * 10: 1e9}, places=PLACES[:1]))
    text = "\n".join(lines)
    assert max(map(len, lines)) <= 80
    assert "[/b]?[2J" in text
    assert "…" not in text
    assert "States" not in text


def test_percentages_show_the_mse(printed):
    assert printed(make_run(unit="percent"))[0].split()[1] == "MSE"


def test_no_truth_yet(printed):
    run = make_run()
    assert "No scores yet" in printed(replace(run, truth=run.truth.clear()))[0]
