"""Each layout, and each read option, gives the expected values."""

import io
import shutil
from datetime import date, datetime, timedelta

import pandas as pd
import polars as pl
import pytest

from fastargo.periods import WEEKLY
from fastargo.reading.containers.grids import read_cells
from fastargo.reading.options import ReadOptions
from fastargo.reading.read import read_table
from tests.reading.samples import SAMPLES, read, values, write


@pytest.mark.parametrize("name", SAMPLES)
def test_each_layout_gives_the_values_worked_by_hand(tmp_path, name):
    sample = SAMPLES[name]
    table = read(sample.write(tmp_path))
    assert (table.layout, table.frequency.days) == (sample.layout, sample.step)
    assert values(table) == sample.expected
    assert table.zero_before == (name in ("nyt", "jhu"))
    assert table.frame.dtypes[:4] == [pl.Categorical, pl.Categorical, pl.Date, pl.Float64]


@pytest.mark.parametrize("name", ["long", "wide", "nyt", "jhu", "ilinet", "hubverse", "delphi"])
@pytest.mark.parametrize("library", [pl, pd])
def test_frames_are_read_like_files(name, library):
    sample = SAMPLES[name]
    assert values(read(library.read_csv(io.StringIO(sample.text)))) == sample.expected


def test_a_pandas_index_time_zone_and_nullable_numbers():
    days = pd.date_range("2021-03-14 23:00", periods=2, tz="America/New_York")
    frame = pd.DataFrame({"GA": pd.array([1, None], "Int64"), "OH": [3, "4"]}, index=days)
    assert values(read(frame)) == {
        "value GA 2021-03-14": 1,
        "value GA 2021-03-15": None,
        "value OH 2021-03-14": 3,
        "value OH 2021-03-15": 4,
    }


def test_files_are_joined_and_one_with_no_location_is_the_nation(tmp_path):
    nation = write(tmp_path, "date,cases,deaths\n2020-04-14,9,2\n2020-04-15,20,7\n", "us.csv")
    found = values(read(nation, SAMPLES["nyt"].write(tmp_path), variables=["deaths"]))
    states = {k: v for k, v in SAMPLES["nyt"].expected.items() if k.startswith("deaths")}
    assert found == states | {"deaths US 2020-04-14": 2, "deaths US 2020-04-15": 5}


def test_new_counts_under_new_york_times_headings_are_not_differenced(tmp_path):
    counts = [5, 3, 8, 2, 9, 4, 6, 1]
    rows = "".join(f"2021-01-0{i + 1},{n},{n}\n" for i, n in enumerate(counts))
    table = read(write(tmp_path, "date,cases,deaths\n" + rows), variables=["cases"])
    assert table.frame.sort("date")["value"].to_list() == counts
    assert "new counts" in " ".join(table.notes)


def test_the_option_cumulative_overrules_the_layout(tmp_path):
    table = read(SAMPLES["nyt"].write(tmp_path), cumulative=False)
    assert values(table)["deaths OH 2020-04-15"] == 3
    assert not table.zero_before


def test_a_total_after_a_gap_is_not_passed_off_as_one_day(tmp_path):
    text = "date,value\n2021-01-01,2\n2021-01-02,5\n2021-01-03,\n2021-01-04,15\n2021-01-05,16\n"
    table = read(write(tmp_path, text), cumulative=True)
    assert table.frame.sort("date")["value"].to_list() == [2, 3, 5, 5, 1]
    table = read(write(tmp_path, text), cumulative=True, absent="missing")
    assert table.frame.sort("date")["value"].to_list() == [2, 3, None, None, 1]
    assert "follow a gap" in " ".join(table.notes)


def test_running_totals_that_start_mid_series_are_pointed_out(tmp_path):
    text = "date,value\n2021-01-01,90000\n2021-01-02,90020\n"
    assert "starts at 90,000" in " ".join(read(write(tmp_path, text), cumulative=True).notes)


def test_new_york_times_counties_are_summed(tmp_path):
    text = (
        "date,county,state,fips,cases,deaths\n2020-04-13,Adams,Ohio,39001,1,0\n"
        "2020-04-14,Adams,Ohio,39001,3,0\n2020-04-14,Unknown,Ohio,,4,0\n"
    )
    found = values(read(write(tmp_path, text), variables=["cases"]))
    assert found == {"cases OH 2020-04-13": 1, "cases OH 2020-04-14": 6}


def test_columns_that_are_not_selected_are_not_parsed(tmp_path):
    text = "date,state,Sore Throat,cough\n2021-01-01,GA,1,2\n2021-01-02,GA,3,oops\n"
    found = values(read(write(tmp_path, text), variables=["sore_throat"]))
    assert found == {"sore_throat GA 2021-01-01": 1, "sore_throat GA 2021-01-02": 3}


def test_an_only_variable_is_used_under_the_wanted_name_with_a_note(tmp_path):
    table = read(SAMPLES["long"].write(tmp_path), variables=["deaths"])
    assert values(table)["deaths AL 2021-03-15"] == -3
    assert "its only variable, 'value'" in table.notes[0]


def test_columns_can_be_named(tmp_path):
    text = (
        "seen,sent,where,what,n,m,age\n02/01/2021,03/01/2021,Ohio,a,1,7,all\n"
        "02/01/2021,03/01/2021,Ohio,a,2,8,young\n03/01/2021,04/01/2021,Ohio,b,3,9,all\n"
    )
    names = {"date": "Seen", "as_of": "sent", "location": "where", "variable": "what", "value": "m"}
    options = {f"{role}_column": name for role, name in names.items()}
    table = read(write(tmp_path, text), date_order="dmy", where=["age=All"], **options)
    assert values(table) == {"a OH 2021-01-02 2021-01-03": 7, "b OH 2021-01-03 2021-01-04": 9}


def test_columns_are_found_by_their_content(tmp_path):
    text = "wann,status,wo,n\n2021-01-01,ok,Ohio,1\n2021-01-02,ok,Utah,2\n"
    assert values(read(write(tmp_path, text))) == {"n OH 2021-01-01": 1, "n UT 2021-01-02": 2}


def test_a_region_number_is_not_a_fips_code(tmp_path):
    text = "date,region,value\n2021-01-02,1,5\n2021-01-02,4,6\n"
    assert list(values(read(write(tmp_path, text)))) == [
        "value HHS1 2021-01-02",
        "value HHS4 2021-01-02",
    ]


def test_a_column_a_date(tmp_path):
    found = values(read(write(tmp_path, "state,2021-01-02,2021-01-09\nOhio,5,3\n")))
    assert found == {"value OH 2021-01-02": 5, "value OH 2021-01-09": 3}


@pytest.mark.parametrize(
    ("header", "first", "second", "options", "end"),
    [
        ("date", "2021-01-03", "2021-01-10", {}, "2021-01-09"),
        ("date", "2021-01-04", "2021-01-11", {}, "2021-01-10"),
        ("date", "2021-01-03", "2021-01-10", {"week_label": "end"}, "2021-01-03"),
        ("week ending", "2021-01-03", "2021-01-10", {}, "2021-01-03"),
        ("week_start", "2021-01-06", "2021-01-13", {}, "2021-01-12"),
        ("epiweek", "202053", "202101", {}, "2021-01-02"),
        ("date", "2014-W53", "2015w1", {}, "2015-01-03"),
        ("year,week", "2025,53", "2026,1", {}, "2026-01-03"),
        ("year,iso_week", "2020,53", "2021,1", {}, "2021-01-03"),
    ],
)
def test_weeks_are_dated_by_their_last_day(tmp_path, header, first, second, options, end):
    table = read(write(tmp_path, f"{header},value\n{first},1\n{second},2\n"), **options)
    following = date.fromisoformat(end) + timedelta(7)
    assert values(table) == {f"value US {end}": 1, f"value US {following}": 2}
    assert table.frequency is WEEKLY


def test_left_out_locations_are_counted_in_one_line(tmp_path):
    rows = "".join(f"2021-01-02,{name},1\n" for name in ("Ohio", "Guam", "Gorgia", "39001"))
    (note,) = read(write(tmp_path, "date,location,value\n" + rows)).notes
    assert "3 values of 3 location(s)" in note
    assert "'Gorgia' for 'Georgia'" in note


def test_a_row_that_is_simply_repeated_counts_once(tmp_path):
    sample = SAMPLES["long"]
    table = read(write(tmp_path, sample.text + "2021-03-15,AL,Alabama,-3\n"))
    assert values(table) == sample.expected
    assert "1 row(s) that repeat" in table.notes[0]


def test_without_a_geography_foreign_locations_stay_as_written(tmp_path):
    rows = "".join(f"2021-01-02,{code},1\n" for code in ("WA", "NSW", "VIC"))
    table = read_table([write(tmp_path, "date,state,value\n" + rows)], ReadOptions(), None)
    assert sorted(table.frame["location"]) == ["NSW", "VIC", "WA"]


@pytest.mark.parametrize("form", ["folder", "zip", "one saved another way"])
def test_a_folder_of_search_files(tmp_path, form):
    folder, expected = tmp_path / "pulled 2023-01-15", {}
    for i, (geo, code) in enumerate({"US": "US", "US-GA": "GA", "501": "NYC"}.items()):
        for j, (stem, term) in enumerate({"flu shot": "flu shot", "(TOPIC)0a": "/m/0a"}.items()):
            text = f",date,{term}\n0,2021-03-14,{i}.5\n1,2021-03-21,{j}\n"
            if form == "one saved another way" and i == j == 1:
                text = text.replace(",", ";").replace(".", ",").encode("utf-16")
            write(folder, text, f"{geo}_{stem}.csv")
            expected |= {f"{term} {code} 2021-03-20": i + 0.5, f"{term} {code} 2021-03-27": j}
    for clutter in ("README.txt", ".hidden.csv", "__MACOSX/US_x.csv", "notes.pdf"):
        write(folder, "not a table", clutter)
    if form == "zip":
        folder = shutil.make_archive(tmp_path / "search", "zip", tmp_path, folder.name)
    assert values(read(folder)) == expected
    one_term = {key: value for key, value in expected.items() if key.startswith("flu")}
    assert values(read(folder, variables=["flu shot"])) == one_term


def test_read_cells_tidies_names_and_text_and_keeps_types(tmp_path):
    path = write(tmp_path, "A title\n\n Location ;VALUE\n 01 ;1,5\n;\n02; \n".encode("utf-16"))
    assert read_cells(path).to_dicts() == [
        {"location": "01", "value": "1,5"},
        {"location": "02", "value": None},
    ]
    typed = pl.DataFrame({"location": ["01"], "When": [datetime(2021, 1, 2)], "n": [3]})
    typed.write_parquet(path)
    assert read_cells(path).equals(typed.rename({"When": "when"}))
    assert read_cells(path).dtypes == typed.dtypes
