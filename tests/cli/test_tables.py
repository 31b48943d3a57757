from dataclasses import replace

import polars as pl
import pytest

from fastargo.cli.tables import print_scores
from fastargo.figures import amount
from tests.runs.made_up import PLACES, make_run, weekly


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


def test_the_gaps_narrow_before_a_name_is_folded(printed):
    lines = printed(make_run({"naive": 2e5, "a-name-of-twenty-two-x": 1e5}))
    assert lines[3].split()[0] == "a-name-of-twenty-two-x"
    assert len(lines[3].split()) == 9


def test_percentages_show_the_mse(printed):
    assert printed(make_run(unit="percent"))[0].split()[1] == "MSE"


def test_no_truth_yet(printed):
    run = make_run()
    assert "No scores yet" in printed(replace(run, truth=run.truth.clear()))[0]


@pytest.mark.parametrize(("score", "heading"), [("wis", "WIS"), ("log_wis", "log WIS")])
def test_the_studys_score_ranks_and_a_model_without_quantiles_is_last(printed, score, heading):
    run = make_run({"naive": 20.0, "wide": 2.0, "sharp": 5.0, "points": 1.0}, score=score)
    widened = pl.col("value") + 300 * (pl.col("quantile") - 0.5) * (pl.col("model") == "wide")
    quantiles = run.quantiles.filter(pl.col("model") != "points").with_columns(widened)
    run = replace(run, quantiles=quantiles)
    lines, summary = printed(run), run.summary().filter(level="state")
    rows = [line.split() for line in lines[3:7]]
    assert lines[0].removeprefix("Model").strip().startswith(heading)
    assert [row[0] for row in rows] == ["sharp", "naive", "wide", "points"] == [*summary["model"]]
    assert rows[0][1:3] == [amount(summary[score][0]), f"{summary[f'relative_{score}'][0]:.3f}"]
    assert rows[3][1:6] == ["-", "-", "-", "-", amount(summary["mae"][3])]
    assert "without quantiles" in lines[-1]
    assert max(map(len, lines)) <= 80


def test_the_models_that_cannot_be_told_from_the_best_are_marked(printed):
    noise = {"naive": 20.0, "quick": 5.0, "twin": 5.0}
    lines = printed(make_run(noise, origins=weekly(40)))
    assert {line.split()[0] for line in lines[3:6] if "yes" in line} == {"quick", "twin"}
    assert "best" not in "".join(printed(make_run(noise, origins=weekly(5))))
