"""The tutorial's commands, exactly as it prints them."""

import re
import shlex
from pathlib import Path

import polars as pl
import pytest

from fastargo import load_run
from fastargo.data.simulator import simulate
from tests.cli.processes import fastargo

PAGE = (Path(__file__).parents[2] / "docs/tutorial.md").read_text(encoding="utf-8")
STATES = {"Alder": "Georgia", "Birch": "Alabama", "Cedar": "Ohio"}


def blocks(language):
    return re.findall(rf"```{language}\n(.*?)```", PAGE, re.DOTALL)


@pytest.mark.long
def test_it_leads_from_a_csv_to_a_report_and_a_hub_file(tmp_path, monkeypatch):
    weeks = simulate(0, 3, 7 * 75)["ili"]
    counts = weeks.select(
        "date", pl.col("location").replace(STATES), value=(80 * pl.col("ili")).round()
    )
    counts.write_csv(tmp_path / "admissions.csv")
    for command in blocks("sh"):
        program, *arguments = shlex.split(command)
        assert program == "fastargo"
        fastargo(*arguments, cwd=tmp_path)

    assert (tmp_path / "backtest/report.html").exists()
    assert load_run(tmp_path / "backtest").info["study"]["main_model"] == "adaptive"
    assert weeks["date"].max().isoformat() == "2022-06-11"
    submission = pl.read_csv(
        tmp_path / "this-week/model-output/MyLab-first/2022-06-18-MyLab-first.csv",
        infer_schema=False,
    )
    assert set(submission["location"]) == {"01", "13", "39"}
    assert set(submission["horizon"]) == set("0123")
    assert len(submission) == 3 * 4 * 23
    rounds = sorted((tmp_path / "backtest/model-output/MyLab-first").iterdir())
    assert len(rounds) == load_run(tmp_path / "backtest").info["counts"]["origins"]
    assert pl.read_csv(rounds[-1], infer_schema=False).equals(submission)

    monkeypatch.chdir(tmp_path)
    names = {}
    exec(*blocks("python"), names)
    assert names["run"].scores["horizon"].max() == 2
