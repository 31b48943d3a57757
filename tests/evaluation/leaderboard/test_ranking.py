"""The ranking of a hub's teams, from folders and from tables."""

import json
import math
import os
from datetime import timedelta

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal
from typer.testing import CliRunner

from fastargo import InputError, leaderboard
from fastargo.cli import app
from fastargo.hubs import find_baseline, find_target_data
from fastargo.runs import save_run
from fastargo.scoring import Pairwise
from tests.cli.processes import fastargo
from tests.evaluation.leaderboard.made_up import (
    BASELINE,
    ROUNDS,
    TARGET,
    file_of,
    slow_skills,
    truth_frame,
    wednesday_run,
    write_teams,
)

RANKED = [BASELINE, "Good-model", "Late-model"]


def column(table, name):
    return dict(table.select("model", name).rows())


def test_skill_is_as_the_slow_version_has_it(board, teams):
    assert column(board.table, "relative_wis") == pytest.approx(slow_skills(teams, RANKED))
    logged = slow_skills(teams, RANKED, math.log1p)
    assert column(board.table, "relative_log_wis") == pytest.approx(logged)


def test_a_model_under_three_quarters_is_listed_but_not_ranked(board):
    assert board.table.select("model", "rank", "share", "n").rows() == [
        ("Good-model", 1, 1.0, 16),
        ("Late-model", 2, 0.75, 12),
        (BASELINE, 3, 1.0, 16),
        ("Rare-model", None, 0.5, 8),
    ]


def test_skill_by_horizon_is_the_skill_on_that_horizon_alone(board, teams):
    alone = {model: rows.filter(horizon=1) for model, rows in teams.items()}
    found = column(board.by_horizon.filter(horizon=1), "relative_wis")
    assert found == pytest.approx(slow_skills(alone, RANKED))


def test_the_nation_and_the_past_week_count_if_they_are_named(hub):
    scores = leaderboard(hub, locations=["US", "Georgia"], horizons=[-1], end=ROUNDS[0]).scores
    assert scores.filter(model=BASELINE).select("location", "horizon").rows() == [
        ("GA", -1),
        ("US", -1),
    ]


def test_a_model_without_error_leaves_the_others_their_skill():
    losses = np.array([[4.0, 4], [2, 2], [0, 0], [np.nan, np.nan]])
    skill = Pairwise(losses, np.arange(2), np.arange(3), 0).overall()
    assert skill == pytest.approx([1, 0.5, 0, np.nan], nan_ok=True)


@pytest.mark.parametrize("name", ["teams.parquet", "teams.csv"])
def test_a_table_of_two_targets_gives_the_same_board(board, teams, tmp_path, name):
    rows = pl.concat(rows.with_columns(model=pl.lit(model)) for model, rows in teams.items())
    rows = rows.drop("horizon", "output_type").rename({"output_type_id": "quantile"})
    rows = pl.concat([rows, rows.with_columns(target=pl.lit("wk inc flu prop ed visits"))])
    (rows.write_csv if name.endswith("csv") else rows.write_parquet)(tmp_path / name)
    found = leaderboard(tmp_path / name, target=TARGET, truth=truth_frame())
    assert_frame_equal(found.table, board.table)
    with pytest.raises(InputError, match="Choose with --target"):
        leaderboard(tmp_path / name, truth=truth_frame())
    with pytest.raises(InputError, match="No observations"):
        leaderboard(tmp_path / name, target=TARGET)


def test_files_as_people_save_them_give_the_same_board(board, own_hub, teams):
    def part(number):
        return teams["Good-model"].filter(reference_date=ROUNDS[number])

    files = [file_of(own_hub, "Good-model", day) for day in ROUNDS]
    excel = part(0).with_columns(pl.col("location").str.strip_chars_start("0"))
    excel.write_csv(files[0], date_format="%-m/%-d/%Y", include_bom=True, line_terminator="\r\n")
    german = part(1).with_columns(pl.col("output_type_id").str.replace(".", ",", literal=True))
    german.write_csv(files[1], separator=";", decimal_comma=True, date_format="%d.%m.%Y")
    files[2].unlink()
    part(2).write_parquet(files[2].with_suffix(".parquet"))
    others = part(3).head(2).with_columns(output_type=pl.Series(["sample", "pmf"]), value=-1.0)
    pl.concat([others, part(3).reverse()]).write_csv(files[3], quote_style="always")
    found = leaderboard([own_hub, files[0]])
    assert found.info["passed_over"] == {}
    assert_frame_equal(found.table, board.table)


DAMAGE = {
    "is empty": lambda text: "",
    "no rows": lambda text: text.partition("\n")[0],
    "cut short": lambda text: text[:-20],
    "damaged": lambda text: "PAR1" + text,
    "not a table of forecasts": lambda text: text.replace("value", "v"),
    "a finite number": lambda text: text.rstrip() + "x",
    "without its location": lambda text: text.replace(",13,", ",,"),
    "unlike its name": lambda text: text.replace(f"\n{ROUNDS[1]}", f"\n{ROUNDS[0]}"),
    "two values": lambda text: text + text.splitlines()[-1] + "1\n",
    "fall as the level rises": lambda text: text.rpartition(",")[0] + ",1\n",
}


def test_broken_files_are_named_and_passed_over(own_hub, teams, caplog):
    text = file_of(own_hub, "Good-model", ROUNDS[1]).read_text()
    files = {}
    for number, (fault, damage) in enumerate(DAMAGE.items()):
        write_teams(own_hub, {f"Bad-{number}": teams["Good-model"]})
        files[fault] = file_of(own_hub, f"Bad-{number}", ROUNDS[1])
        files[fault].write_text(damage(text))
    found = leaderboard(own_hub)
    for fault, file in files.items():
        assert any(str(file) in line and fault in line for line in caplog.messages), fault
    assert len(found.info["passed_over"]) == len(DAMAGE)
    bad = found.table.filter(pl.col("model").str.starts_with("Bad"))
    assert bad.select("share", "rank").rows() == [(0.75, bad["rank"][0])] * len(DAMAGE)


def test_a_forecast_that_lacks_a_level_is_not_scored(own_hub):
    file = file_of(own_hub, "Good-model", ROUNDS[0])
    file.write_text(file.read_text().rpartition(",")[0] + ",NA\n")
    found = leaderboard(own_hub)
    assert column(found.table, "n")["Good-model"] == 15
    assert sum(str(file) in note for note in found.info["warnings"]) == 1


def test_the_older_covid_hub_has_rounds_from_its_forecast_dates(board, teams, tmp_path):
    def older(rows, days_before):
        return rows.filter(pl.col("horizon") >= 0).select(
            "location",
            "target_end_date",
            "value",
            forecast_date=pl.col("reference_date") - timedelta(days_before),
            target=pl.format("{} wk ahead inc death", pl.col("horizon") + 1),
            quantile="output_type_id",
        )

    files = {model: older(rows, 5) for model, rows in teams.items()}
    files["Good-model"] = pl.concat([files["Good-model"], older(teams[BASELINE], 6)])
    write_teams(tmp_path, files, "forecast_date")
    found = leaderboard(tmp_path, truth=truth_frame().drop("target"))
    assert found.info["target"] == "inc death"
    assert_frame_equal(found.table, board.table)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"target": "wk inc rsv hosp"}, "Their targets are: wk inc flu hosp"),
        ({"baseline": "Hub-baselin"}, "Did you mean 'Hub-baseline'"),
        ({"start": "2030-01-01"}, "are from 2024-06-01 to 2024-06-22"),
        ({"horizons": [9]}, "horizons -1, 0, 1"),
        ({"truth": truth_frame().with_columns(pl.col("observation") / 100)}, "another unit"),
        (
            {"truth": truth_frame().with_columns(target=pl.lit("wk inc rsv hosp"))},
            "holds 'wk inc r",
        ),
        ({"truth": truth_frame().tail(3)}, "has none of those"),
    ],
)
def test_wrong_options(hub, options, message):
    with pytest.raises(InputError, match=message):
        leaderboard(hub, **options)


def test_the_hubs_own_baseline_is_found():
    models = ["CMU-climate_baseline", "Hub-baseline_cat", "Lab-baseline", "Hub-baseline"]
    assert find_baseline([*models, "Hub-ensemble"]) == "Hub-baseline"
    with pytest.raises(InputError, match="Several models"):
        find_baseline(models)
    with pytest.raises(InputError, match="No model"):
        find_baseline(["A-b"])


def test_target_data_that_are_not_standard_are_found_by_name(tmp_path):
    (tmp_path / "target-data").mkdir()
    for name in ("target-hospital-admissions", "latest-ILI_incidence", "latest-ARI_incidence"):
        (tmp_path / "target-data" / f"{name}.csv").touch()
    assert find_target_data(tmp_path, TARGET).stem == "target-hospital-admissions"
    assert find_target_data(tmp_path, "ARI incidence").stem == "latest-ARI_incidence"
    assert find_target_data(tmp_path, "wk inc flu prop ed visits") is None


def test_the_command(hub, tmp_path):
    save_run(wednesday_run(noise={"=mine": 0.5, "naive": 20.0}), tmp_path)
    out = tmp_path / "board"
    arguments = ["leaderboard", str(tmp_path), str(hub), "--out", str(out), "--horizons", "0"]
    printed = CliRunner().invoke(app, arguments, catch_exceptions=False).output
    assert "=mine would have ranked 1 of 4" in printed
    assert "not made under a deadline" in (out / "report.html").read_text("utf-8")
    table = pl.read_csv(out / "leaderboard.csv")
    assert table.columns[:7] == [
        *("model", "rank", "share", "relative_wis", "relative_log_wis"),
        *("coverage_50", "coverage_95"),
    ]
    assert table["model"][0] == "'=mine"
    assert json.loads((out / "leaderboard.json").read_text())["horizons"] == [0]
    with pytest.raises(InputError, match="holds a run"):
        leaderboard(hub, out=tmp_path)
    with pytest.raises(InputError, match="holds a leaderboard"):
        leaderboard([out, hub])


def test_a_terminal_that_lacks_a_names_letters_still_gets_the_ranking(own_hub, tmp_path):
    for day in ROUNDS:
        (copy := file_of(own_hub, "Zoë-model", day)).parent.mkdir(exist_ok=True)
        copy.write_bytes(file_of(own_hub, "Good-model", day).read_bytes())
    ascii_only = {**os.environ, "PYTHONIOENCODING": "ascii"}
    printed = fastargo("leaderboard", own_hub, "--out", tmp_path / "board", env=ascii_only).stdout
    assert r"Zo\xeb-model" in printed
