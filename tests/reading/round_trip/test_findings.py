"""Small cases of what the round trip found. Seeds would not last: they change with the writers."""

import pytest

from fastargo.support.errors import InputError
from tests.reading.samples import read, values, write

DAYS = {"value GA 2024-01-13": 5, "value GA 2024-01-20": 7}
ISO_WEEKS = {"value GA 2024-01-14": 5, "value GA 2024-01-21": 7}
VERSIONS = {"value GA 2024-01-13 2024-01-24": 5, "value GA 2024-01-13 2024-01-31": 7}
TWO = {"flu GA 2024-01-13": 5, "rsv GA 2024-01-13": 7}

# Lines end at a bar.
READ = {
    "rows that begin like prose, with spaces in their numbers": (
        "when;GA|Week ending 13 Jan 2024;1 005|Week ending 20 Jan 2024;1 007",
        {"value GA 2024-01-13": 1005, "value GA 2024-01-20": 1007},
    ),
    "rows that begin like prose, with words for numbers": (
        "when,GA|Week ending 13 Jan 2024,5|Week ending 20 Jan 2024,less than 14",
        DAYS,
    ),
    "a comma after a space between thousands": (
        'date,GA|2024-01-13,"1 023,456"|2024-01-20,"502,694"',
        {"value GA 2024-01-13": 1023.456, "value GA 2024-01-20": 502.694},
    ),
    "a season's few weeks in no order": (
        "season,mmwr_week,GA|2023-24,52,1|2023-24,1,2|2023-24,51,3",
        {"value GA 2023-12-30": 1, "value GA 2024-01-06": 2, "value GA 2023-12-23": 3},
    ),
    "ISO weeks across, beside a day of update": (
        "state,updated,2024-W02,2024-W03|GA,2024-02-01,5,7",
        ISO_WEEKS,
    ),
    "one day across, beside a day of update": (
        "state,variable,updated,2024-01-13|GA,flu,2024-02-01,5|GA,rsv,2024-02-01,7",
        TWO,
    ),
    "a day of update, with a number in the row of totals": (
        "state,2024-01-13,updated|GA,5,2024-02-01|Total,5,5",
        {"value GA 2024-01-13": 5},
    ),
    "a day of update, with a blank in the row of totals": (
        "state,2024-01-13,updated|GA,5,2024-02-01|Total,5,",
        {"value GA 2024-01-13": 5},
    ),
    "a day of update beside the dates": (
        "W/E,updated,GA|2024-01-13,2024-02-01,5|2024-01-20,2024-02-01,7",
        DAYS,
    ),
    "first days that pass for counts": (
        "From,To,state,n|20240107,20240113,GA,5|20240114,20240120,GA,7",
        {"n GA 2024-01-13": 5, "n GA 2024-01-20": 7},
    ),
    "first days with points": (
        "From,To,state,n|7.1.2024,13.1.2024,GA,5|14.1.2024,20.1.2024,GA,7",
        {"n GA 2024-01-13": 5, "n GA 2024-01-20": 7},
    ),
    "days of publication beside dates across": (
        "state,publication_date,2024-01-13|GA,2024-01-24,5|GA,2024-01-31,7",
        VERSIONS,
    ),
    "merged release dates": (
        "as_of,date,GA|2024-01-24,2024-01-13,5|,2024-01-20,6|2024-01-31,2024-01-13,7|,2024-01-20,6",
        VERSIONS | {"value GA 2024-01-20 2024-01-24": 6, "value GA 2024-01-20 2024-01-31": 6},
    ),
    "merged dates under an unusual name": (
        "sampled,state,value|2024-01-13,GA,5|,TX,1|2024-01-20,GA,7|,TX,2",
        DAYS | {"value TX 2024-01-13": 1, "value TX 2024-01-20": 2},
    ),
    "two header rows and an index": (",,GA,GA|,date,flu,rsv|0,2024-01-13,5,7", TWO),
    "two header rows and a comment": (
        ",flu,rsv,|date,GA,GA,comment|2024-01-13,5,7,12",
        TWO,
    ),
    "two header rows with codes that are words": (
        ",GA,IN,ME|date,flu,rsv,rsv|2024-01-13,5,6,7",
        {"flu GA 2024-01-13": 5, "rsv IN 2024-01-13": 6, "rsv ME 2024-01-13": 7},
    ),
    "an index on blank rows and a repeated header": (
        ",date,GA|0,2024-01-13,5|1,,|2,date,GA|3,2024-01-20,7",
        DAYS,
    ),
    "a title with a date in words": (
        "Updated:,1 February 2024|W/E,GA|2024-01-13,5|2024-01-20,7",
        DAYS,
    ),
    "a title above one year across": (
        "Date,2024-02-01,|state,Kalenderwoche,2024|GA,2,5|GA,3,7",
        ISO_WEEKS,
    ),
    "a title above one day across": (
        "Date,2024-02-01,|state,variable,2024-01-13|GA,flu,5|GA,rsv,7",
        TWO,
    ),
    "totals under seasons": (
        "season,state,KW 2,KW 3|2023-24,GA,5,7|Total,GA,5,7",
        ISO_WEEKS,
    ),
    "totals that name no variable": (
        "state,variable,2024-01-13|GA,flu,5|GA,rsv,7|Total,,12",
        TWO,
    ),
    "totals that name no week": (
        "state,KW,2023,2024|GA,2,,5|GA,3,,7|Total,,0,12",
        ISO_WEEKS,
    ),
}


def saved(folder, lines):
    return write(folder, lines.replace("|", "\n") + "\n")


@pytest.mark.parametrize("name", READ)
def test_is_read(tmp_path, name):
    lines, expected = READ[name]
    assert values(read(saved(tmp_path, lines))) == expected


def test_a_count_that_could_be_a_date_stays_a_count(tmp_path):
    path = saved(tmp_path, "date,state,cases to date,tests|2024-01-13,GA,20210123,20210124")
    assert sorted(values(read(path)).values()) == [20210123, 20210124]


def test_a_column_of_varying_report_days_is_still_a_question(tmp_path):
    path = saved(tmp_path, "onset,reported,GA|2024-01-13,2024-01-24,5|2024-01-20,2024-01-31,7")
    with pytest.raises(InputError, match="date_column"):
        read(path)


def test_two_header_rows_of_nothing_but_words_are_a_question(tmp_path):
    path = saved(tmp_path, ",ME,ME|date,flu,rsv|2024-01-13,5,7")
    with pytest.raises(InputError, match="option wide"):
        read(path)
    assert values(read(path, wide=True)) == {"flu ME 2024-01-13": 5, "rsv ME 2024-01-13": 7}


@pytest.mark.parametrize(
    ("second", "is_noted"), [("5.808", True), ("5.81", False), ("0.808", False)]
)
def test_points_that_could_all_separate_thousands_are_noted(tmp_path, second, is_noted):
    table = read(saved(tmp_path, f"date,GA|2024-01-13,5.690|2024-01-20,{second}"))
    assert values(table)["value GA 2024-01-13"] == 5.69
    assert any("decimal=comma" in note for note in table.notes) == is_noted


@pytest.mark.parametrize(("days", "is_noted"), [(4, True), (20, False)])
def test_a_few_rises_do_not_prove_running_totals(tmp_path, days, is_noted):
    rows = (f"2024-01-{day:02},GA,{10 * day},{day}" for day in range(1, days))
    table = read(saved(tmp_path, "|".join(["date,state,cases,deaths", *rows])))
    assert any("cumulative=false" in note for note in table.notes) == is_noted


def test_a_blank_for_the_day_of_release_is_no_zero(tmp_path):
    lines = "state,as_of,2024-01-13,2024-01-14|GA,2024-01-14,5,|GA,2024-01-15,5,7"
    found = values(read(saved(tmp_path, lines), absent="zero"))
    assert found["value GA 2024-01-14 2024-01-14"] is None
    assert found["value GA 2024-01-14 2024-01-15"] == 7
