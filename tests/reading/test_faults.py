"""A wrong or ambiguous input raises an error that names the file, row, column and fix."""

import gzip
from datetime import date

import polars as pl
import pytest

from fastargo.support.errors import InputError
from tests.reading.samples import SAMPLES, read, write

LONG = "date,location,value\n2021-01-01,GA,1\n"


def series(*dates):
    return "date,value\n" + "".join(f"{day},1\n" for day in dates)


DOWNLOAD = "Day,flu: (Ohio)\n2021-01-01,9\n2021-01-02,9\n"
FAULTS = {
    "day or month": (series("01/02/2021", "01/03/2021"), ["row 2", "'date'", "date_order=dmy"]),
    "both orders": (series("13/01/2021", "14/01/2021", "01/15/2021"), ["row 4", "day first"]),
    "no such day": (LONG + "2021-02-30,GA,2\n", ["row 3", "'date'", "not a day"]),
    "typed year": (LONG + "20210-01-02,GA,2\n", ["row 3", "'date'", "year 20210"]),
    "no date": (LONG + ",GA,2\n", ["row 3", "'date'", "missing"]),
    "no location": (LONG + "2021-01-02,,2\n", ["row 3", "'location'", "missing"]),
    "two values": (LONG + "2021-01-02,GA,2\n2021-01-01,13,5\n", ["rows 2 and 4", "GA", "1 and 5"]),
    "rows differ by an unread column": (
        "date,state,age,value\n2021-01-01,GA,old,1\n2021-01-01,GA,young,2\n",
        ["rows 2 and 3", "(age)", "where=COLUMN=VALUE"],
    ),
    "text": (
        "A title\n\n" + LONG + "\n2021-01-02,GA,pending\n",
        ["row 6", "'value'", "'pending'", "option missing"],
    ),
    "text in a wide table": (
        "date,Ohio,Utah\n2021-01-01,1,2\n2021-01-02,3,>5\n",
        ["row 3", "'Utah'", "'>5'"],
    ),
    "mostly text": (
        "date,cases,tests\n2021-01-01,1,hidden\n2021-01-02,2,hidden\n2021-01-03,2,5\n",
        ["row 2", "'tests'", "'hidden'"],
    ),
    "infinity": (LONG + "2021-01-02,GA,inf\n", ["row 3", "'value'", "too large"]),
    "ambiguous decimal mark": (
        "date;value\n2021-01-01;1.234\n",
        ["row 2", "'value'", "decimal=comma"],
    ),
    "mixed decimal marks": (
        "date;value\n2021-01-01;1,5\n2021-01-02;2,5\n2021-01-03;3.5\n",
        ["row 4", "decimal comma"],
    ),
    "week 53": (
        "REGION,YEAR,WEEK,%UNWEIGHTED ILI\nOhio,2021,52,1\nOhio,2021,53,1\n",
        ["row 3", "'WEEK'", "2021 has MMWR weeks 1 to 52"],
    ),
    "months": (series("2021-01", "2021-02"), ["row 2", "is a month", "daily or weekly"]),
    "first of each month": (series("2021-02-01", "2021-03-01"), ["a date a month"]),
    "fortnights": (
        series("2021-01-02", "2021-01-16", "2021-01-30", "2021-02-13"),
        ["14 days apart"],
    ),
    "stray weekday": (
        series("2021-01-02", "2021-01-09", "2021-01-17", "2021-01-23"),
        ["row 4", "Sunday", "Saturday"],
    ),
    "midweek": (series("2021-01-06", "2021-01-13"), ["Wednesday", "week_label=start"]),
    "unquoted comma": (LONG + "2021-01-02,GA,1,234\n", ["row 3", "4 cells", "quotes"]),
    "open quote": (LONG + '2021-01-02,"GA,1\n2021-01-03,GA,1\n', ["row 3", "quotation mark"]),
    "duplicate columns": ("date,value,Value\n2021-01-01,1,2\n", ["two columns named"]),
    "no header": ("2021-01-01,GA,1\n2021-01-02,GA,2\n", ["no row of column names"]),
    "no dates": ("a,b\nx,1\n", ["date_column"]),
    "no numbers": ("date,state,a,b\n2021-01-01,GA,x,y\n", ["value_column"]),
    "no known location": ("date,state,value\n2021-01-01,Bayern,1\n", ["'Bayern'", "geography"]),
    "a geography": ("state,population\nOhio,5\n", ["table of locations"]),
    "forecasts": ("location,output_type_id,value\n01,0.5,3\n", ["fastargo compare"]),
    "empty": ("", ["is empty"]),
    "header alone": ("date,value\n", ["no rows"]),
    "web page": ("<!DOCTYPE html><html>Sign in</html>", ["web page"]),
    "web page that begins with a comment": ("<!-- 404 -->\n<html>Not found</html>", ["web page"]),
    "LFS pointer": ("version https://git-lfs.github.com/spec/v1\n", ["git lfs pull"]),
    "old workbook": (b"\xd0\xcf\x11\xe0\xa1\xb1", ["xlsx or CSV"]),
    "cut gzip": (gzip.compress(LONG.encode())[:-9], ["cut short"]),
    "cut parquet": (b"PAR1\x15\x04", ["cut short"]),
    "cut zip": (b"PK\x03\x04\x14", ["cut short"]),
    "stray byte": ("date,été fièvre\n2021-01-01,1\n".encode() + b"\xe9", ["row 3", "UTF-8"]),
}


@pytest.mark.parametrize("name", FAULTS)
def test_fault_in_a_file(tmp_path, name):
    content, words = FAULTS[name]
    path = write(tmp_path, content)
    with pytest.raises(InputError) as caught:
        read(path)
    message = str(caught.value)
    assert str(path) in message
    assert [word for word in words if word not in message.replace(str(path), "")] == []


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"variables": ["deths"]}, "no variable 'deths'.*Did you mean 'deaths'"),
        ({"date_column": "dat"}, "option date_column.*Did you mean 'date'"),
        ({"where": ["state=Ohoi"]}, "Did you mean 'ohio'"),
        ({"where": ["Ohio"]}, "COLUMN=VALUE"),
        *(({"where": [f"state {sign}= Ohio"]}, f"cannot do '{sign}='") for sign in "!<>~"),
    ],
)
def test_fault_in_an_option(tmp_path, options, words):
    with pytest.raises(InputError, match=words):
        read(SAMPLES["nyt"].write(tmp_path), **options)


@pytest.mark.parametrize(
    ("first", "second", "words"),
    [
        (SAMPLES["long"].text, SAMPLES["wide"].text, "a.csv is daily and .*b.csv is weekly"),
        (SAMPLES["nyt"].text, SAMPLES["long"].text, "running totals"),
        (SAMPLES["hubverse"].text, SAMPLES["wide"].text, "dated version"),
        (LONG, LONG.replace(",1", ",2"), "a.csv, row 2, and .*b.csv, row 2"),
        (series("2021-01-02", "2021-01-09"), series("2021-02-01", "2021-02-08"), "Weeks end"),
        (DOWNLOAD, DOWNLOAD.replace("-01-", "-02-"), "its own scale"),
        (DOWNLOAD, "date,state,flu\n2021-02-01,Ohio,9\n", "a.csv, .*b.csv.*its own scale"),
    ],
)
def test_files_that_cannot_be_joined(tmp_path, first, second, words):
    with pytest.raises(InputError, match=words):
        read(write(tmp_path, first, "a.csv"), write(tmp_path, second, "b.csv"))


def test_a_fault_in_one_of_many_search_files_is_located(tmp_path):
    write(tmp_path, ",date,flu\n0,2021-03-14,1\n1,2021-03-21,2\n", "US_flu.csv")
    write(tmp_path, ",date,flu\n0,2021-03-14,1\n1,2021-03-21,x\n", "US-GA_flu.csv")
    with pytest.raises(InputError, match=r"US-GA_flu\.csv, row 3, column 'flu'"):
        read(tmp_path)
    write(tmp_path, ",date,flu\n0,2021-03-14,1\n1,2021-03-14,2\n", "US-GA_flu.csv")
    with pytest.raises(InputError, match=r"US-GA_flu\.csv, rows 2 and 3"):
        read(tmp_path)


def test_paths_and_objects_that_hold_no_table(tmp_path):
    for source, words in ((tmp_path / "x", "not exist"), (tmp_path, "no CSV"), ([1], "not a list")):
        with pytest.raises(InputError, match=words):
            read(source)


@pytest.mark.parametrize("days", [6_662_000, 2**31 - 1, -(2**31)])
def test_a_far_date_in_a_frame(days):
    dates = pl.Series([date(2021, 1, 1).toordinal() - 719_163, days], dtype=pl.Int32).cast(pl.Date)
    with pytest.raises(InputError, match=r"the frame, row 2, column 'date'.*1900 to 2099"):
        read(pl.DataFrame({"date": dates, "value": [1, 2]}))
