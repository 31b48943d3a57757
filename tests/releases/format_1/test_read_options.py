"""Each option for reading a file, given to `inspect` and in a study."""

import io
from datetime import date
from pathlib import Path

import polars as pl
import pytest

import fastargo
from tests.releases.format_1.support import DAILY, DATA, assert_pinned, command, set_flags

# In each case, the options make the file read as these rows.
ROWS = [("GA", date(2021, 1, 9), 300), ("GA", date(2021, 1, 16), 310)]
CASES = {
    "variables": (
        {"variables": "deaths"},
        "date,location,deaths,cases\n2021-01-09,GA,300,900\n2021-01-16,GA,310,910",
    ),
    "date_column": (
        {"date_column": "b"},
        "a,b,location,value\n2020-01-04,2021-01-09,GA,300\n2020-01-11,2021-01-16,GA,310",
    ),
    "location_column": (
        {"location_column": "b"},
        "date,location,b,value\n2021-01-09,NY,GA,300\n2021-01-16,NY,GA,310",
    ),
    "variable_column": (
        {"variable_column": "b", "variables": "deaths"},
        "date,location,b,value\n2021-01-09,GA,deaths,300\n2021-01-16,GA,deaths,310\n"
        "2021-01-09,GA,cases,900\n2021-01-16,GA,cases,910",
    ),
    "value_column": (
        {"value_column": "b"},
        "date,location,value,b\n2021-01-09,GA,900,300\n2021-01-16,GA,910,310",
    ),
    "location": ({"location": "GA"}, "date,value\n2021-01-09,300\n2021-01-16,310"),
    "where": (
        {"where": "age=all"},
        "date,location,age,value\n2021-01-09,GA,all,300\n2021-01-16,GA,all,310\n"
        "2021-01-09,GA,old,200\n2021-01-16,GA,old,210",
    ),
    "wide": ({"wide": "true"}, "date,GA\n2021-01-09,300\n2021-01-16,310"),
    "cumulative": (
        {"cumulative": "true"},
        "date,location,value\n2021-01-09,GA,300\n2021-01-16,GA,610",
    ),
    "decimal": (
        {"decimal": "comma"},
        "date;location;value\n2021-01-09;GA;300,000\n2021-01-16;GA;310,000",
    ),
    "missing": (
        {"missing": "-99,?"},
        "date,location,value\n2021-01-09,GA,300\n2021-01-16,GA,310\n2021-01-23,GA,-99",
    ),
}


def tidy(path, options):
    text = command("inspect", path, "--tidy", *set_flags(options)).out
    return pl.read_csv(io.StringIO(text), try_parse_dates=True).drop_nulls("value")


def tidy_text(text, options, encoding="utf-8"):
    Path("file.csv").write_text(text + "\n", encoding=encoding)
    return tidy("file.csv", options)


def rows(table):
    return table.select("location", "date", "value").rows()


@pytest.mark.parametrize("name", CASES)
def test_an_option_decides_how_a_file_is_read(name):
    options, text = CASES[name]
    assert rows(tidy_text(text, options)) == ROWS


def test_date_order():
    text = "date,location,value\n01/02/2021,GA,300\n02/02/2021,GA,310\n03/02/2021,GA,320"
    assert tidy_text(text, {"date_order": "dmy"})["date"].max() == date(2021, 2, 3)
    text = "date,location,value\n02/01/2021,GA,300\n02/02/2021,GA,310\n02/03/2021,GA,320"
    assert tidy_text(text, {"date_order": "mdy"})["date"].max() == date(2021, 2, 3)


def test_week_label():
    text = "date,location,value\n2021-01-06,GA,300\n2021-01-13,GA,310"  # Wednesdays.
    assert tidy_text(text, {"week_label": "end"})["date"].min() == date(2021, 1, 6)
    assert tidy_text(text, {"week_label": "start"})["date"].min() == date(2021, 1, 12)


def test_encoding():
    text = "date,location,kašeľ\n2021-01-09,GA,300\n2021-01-16,GA,310"
    assert set(tidy_text(text, {"encoding": "cp852"}, "cp852")["variable"]) == {"kašeľ"}


def test_sheet():
    assert rows(tidy(DATA / "sheets.xlsx", {"sheet": "second"})) == ROWS


def test_as_of_column_and_shift():
    text = "date,location,b,value\n2021-01-09,GA,2021-01-13,300\n2021-01-16,GA,2021-01-20,310"
    table = tidy_text(text, {"as_of_column": "b", "as_of_shift": 1})
    assert rows(table) == ROWS
    assert table["as_of"].to_list() == [date(2021, 1, 14), date(2021, 1, 21)]


def test_a_study_passes_its_options_to_the_reader():
    pl.read_csv(DATA / "daily.csv", try_parse_dates=True).select(
        a=pl.col("date").dt.strftime("%d/%m/%Y"),
        b="location",
        deaths=pl.col("deaths").cum_sum().over("location"),
    ).write_csv("totals.csv")
    options = {
        "path": "totals.csv",
        "date_column": "a",
        "date_order": "dmy",
        "location_column": "b",
        "cumulative": True,
    }
    settings = {f"sources.target.{name}": value for name, value in options.items()}
    run = fastargo.backtest(DAILY, DATA, settings={"models": "naive", **settings})
    assert_pinned(run, "daily", model=["naive"])
