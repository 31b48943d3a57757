"""Files that were once misread or refused: from the command, through its question, to the value."""

from datetime import date

import polars as pl
import pytest
from typer.testing import CliRunner

from fastargo import load_run
from fastargo.cli import app
from fastargo.support.errors import InputError
from tests.reading.samples import CASES

RARE = "models=pooled start=2024-03-01 end=2024-11-01"
REPORTS = "t.date_column=reference_date t.as_of_column=report_date start=2024-11-01"
DAILY = {"totals-weekdays.csv", "rolling-sum.csv", "blank-county.csv", "year-first.csv"}
DAILY |= {"swapped-days.xlsx"}


@pytest.fixture
def run(tmp_path, monkeypatch):
    """Runs `COMMAND FILE SETTING...`, in which `t.` stands for `sources.target.`."""
    monkeypatch.chdir(CASES)

    def run(line):
        command, file, *words = line.split()
        arguments = [command, "daily-counts" if file in DAILY else "weekly-counts"]
        for word in (f"t.path={file}", "models=naive", *words):
            setting = f"sources.target.{word[2:]}" if word.startswith("t.") else word
            arguments += [word] if word.startswith("--") else ["--set", setting]
        arguments += ["--threads", "1", "--out", str(tmp_path / "out")]
        assert CliRunner().invoke(app, arguments, catch_exceptions=False).exit_code == 0
        return load_run(tmp_path / "out")

    return run


def forecast(found, location, week, model="naive"):
    week = date.fromisoformat(week)
    return found.forecasts.filter(model=model, location=location, target_end_date=week)["value"][0]


def truth(found, location, week):
    return found.truth.filter(location=location, date=date.fromisoformat(week))["value"].item()


def mae(found):
    """As printed: the mean over locations."""
    own = (pl.col("mae") * pl.col("n")).sum() / pl.col("n").sum()
    return found.scores.filter(model="pooled").group_by("location").agg(own)["mae"].mean()


@pytest.mark.parametrize(
    ("line", "location", "week", "value"),
    [
        ("total-in-last-row.csv t.where=age_group=Total", "GA", "2025-02-01", 443),
        ("totals-weekdays.csv t.cumulative=true", "GA", "2025-01-31", 425),
        ("blank-county.csv t.variables=deaths", "OH", "2025-02-01", 814),
        ("city-apart.csv locations=HHS2,NY,NYC,NJ", "HHS2", "2025-02-01", 1785),
        ("partial-flag.csv", "GA", "2025-02-01", 496),
        (
            "geo-type.csv geography=geo-type-places.csv t.location_column=geo_value",
            "xx",
            "2025-02-01",
            971,
        ),
        ("anno-settimana.csv unit=rate", "US", "2025-01-26", 12.0),
        ("period-range.csv", "GA", "2025-02-02", 443),
        ("week-ending-sunday.csv", "GA", "2025-02-02", 443),
        ("week-53-with-dates.csv", "US", "2017-01-14", 30),
        ("by-week", "US", "2024-12-01", 470),
        ("merged-cells.xlsx", "GA", "2025-02-01", 443),
        ("years-across.csv", "US", "2025-02-01", 443),
        ("year-first.csv", "GA", "2025-02-01", 443),
    ],
)
def test_the_naive_forecast_is_the_files_newest_week(run, line, location, week, value):
    assert forecast(run(f"forecast {line}"), location, week) == pytest.approx(value)


@pytest.mark.parametrize(
    ("line", "answer", "location", "week", "value"),
    [
        ("utc-week-start.csv --as-of=2024-12-04", "t.timezone=UTC+08:00", "GA", "2024-12-07", 217),
        ("rolling-sum.csv", "t.combine=last", "GA", "2025-02-01", 443),
        ("dot-thousands.csv", "t.decimal=comma", "TX", "2025-02-01", 1628),
        (
            "whole-among-parts.csv geography=whole-among-parts-places.csv",
            "nation=Ruritania",
            "Ruritania",
            "2025-02-01",
            1785,
        ),
    ],
)
def test_a_question_names_the_answer_that_leads_to_the_value(
    run, line, answer, location, week, value
):
    with pytest.raises(InputError) as question:
        run(f"forecast {line}")
    name, text = answer.removeprefix("t.").split("=")
    assert name in str(question.value)
    assert text in str(question.value)
    assert forecast(run(f"forecast {line} {answer}"), location, week) == value


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("forecast country-and-regions.csv --hub=A-b", "Name a geography"),
        ("forecast mistyped-year.csv --hub=A-b", "row 485"),
        ("forecast calendar-year.csv", "where 2025-01-05 belongs"),
        ("backtest swapped-days.xlsx", "day and month change places"),
    ],
)
def test_a_file_that_must_be_corrected_is_refused(run, line, words):
    with pytest.raises(InputError, match=words):
        run(line)


def test_new_reports_add_up(run):
    with pytest.raises(InputError, match="rows=increments"):
        run(f"backtest increments.csv {REPORTS}")
    found = run(f"backtest increments.csv {REPORTS} t.rows=increments")
    assert truth(found, "GA", "2024-12-07") == 158 + 79 + 26


def test_a_code_for_missing_is_not_scored(run):
    line = "backtest sentinel.csv models=pooled start=2024-11-01"
    with pytest.raises(InputError, match="missing=-999999"):
        run(line)
    assert mae(run(f"{line} t.missing=-999999")) == pytest.approx(42.4, abs=0.05)


def test_absent_rows_and_dashes_are_zeros(run):
    full = run(f"backtest rare-full.csv {RARE}").scores
    assert full.filter(model="pooled")["n"].sum() == 420
    assert run(f"backtest rare-no-zero-rows.csv {RARE} t.absent=zero").scores.equals(full)
    dashes = run(f"backtest dash-zero.csv {RARE} t.absent=zero")
    assert mae(dashes) == pytest.approx(0.125, abs=0.0005)


def test_suppressed_counts_are_scored_as_the_middle_of_their_range(run):
    written = pl.read_csv(CASES / "suppressed.csv", infer_schema=False)
    week = written.filter(location="GA", cases="<5")["date"].max()
    assert truth(run("backtest suppressed.csv start=2024-03-01"), "GA", week) == 2.5
