"""Cells that are not plain numbers: ranges, dashes, and marks before three digits."""

from datetime import date, timedelta

import polars as pl
import pytest

from fastargo.support.errors import InputError
from tests.reading.samples import CASES, SAMPLES, read, values, write


def column(folder, cells, separator=","):
    days = (date(2021, 1, 1) + timedelta(i) for i in range(len(cells)))
    rows = (f'{day},GA,"{cell}"\n' for day, cell in zip(days, cells, strict=True))
    lines = (line.replace(",", separator, 2) for line in ("date,location,cases\n", *rows))
    return write(folder, "".join(lines))


def numbers(path, **options):
    return read(path, **options).frame.sort("date")["value"].to_list()


@pytest.mark.parametrize(
    ("cell", "value"),
    [
        *((cell, 2.5) for cell in ("<5", "< 5", "≤4", "<=4", "1-4", "1 – 4", "1 to 4", "<5*")),
        ("Less than 5", 2.5),
        ("<10", 5),
        ("0-4", 2),
        ("< 0.1", 0.05),
        ("≤0,1%", 0.05),
        ("<0.001", 0.0005),
    ],
)
def test_a_range_is_read_as_its_middle(tmp_path, cell, value):
    table = read(column(tmp_path, [12, cell, 0, cell]))
    assert table.frame.sort("date")["value"].to_list() == [12, value, 0, value]
    assert "2 of 4 values" in table.notes[0]
    assert f"'{cell}' as {value}" in table.notes[0]


@pytest.mark.parametrize("cell", ["*", "suppressed", ">100", "<", "<0", "4-1", "4-Jan", "1-04"])
def test_a_sign_without_a_range_is_a_question(tmp_path, cell):
    with pytest.raises(InputError, match=r"row 3.*option missing.*such as <5"):
        read(column(tmp_path, [12, cell]))


def test_suppressed_counts_are_counted_unless_they_are_missing():
    table = read(CASES / "suppressed.csv")
    assert (table.frame["value"] == 2.5).sum() == 128
    assert "128 of 483" in table.notes[0]
    for text in ("<5", "< 5"):
        table = read(CASES / "suppressed.csv", missing=[text])
        assert (table.frame["value"].null_count(), table.notes) == (128, ())


@pytest.mark.parametrize(
    "text",
    [
        "date,GA,TX\n2021-01-01,<5,7\n2021-01-02,<5,9\n",
        "state,2021-01-01,2021-01-02\nGA,7,9\nDistrict of Columbia,<5,<5\n",
        "date,cases,deaths\n2021-01-01,<5,<5\n2021-01-02,8,6\n",
        "REGION,YEAR,WEEK,%UNWEIGHTED ILI\nOhio,2021,1,<5\nUtah,2021,1,<5\n",
    ],
)
def test_every_layout_tells_of_ranges(tmp_path, text):
    table = read(write(tmp_path, text))
    assert (table.frame["value"] == 2.5).sum() == 2
    assert any("2 of" in note for note in table.notes)


def test_a_column_that_is_nearly_all_suppressed_is_still_a_variable(tmp_path):
    frame = pl.read_csv(column(tmp_path, ["1-4", 7, *["1-4"] * 200]), infer_schema=False)
    assert set(read(frame.with_columns(tests=9)).frame["variable"]) == {"cases", "tests"}


def test_age_groups_are_not_suppressed_counts(tmp_path):
    text = "date,state,band,cases\n2021-01-01,GA,<1,7\n2021-01-02,GA,1-4,8\n"
    assert values(read(write(tmp_path, text))) == {
        "cases GA 2021-01-01": 7,
        "cases GA 2021-01-02": 8,
    }


def test_only_the_wanted_variables_are_parsed_and_counted(tmp_path):
    text = "date,state,target,value\n" + "".join(
        f"2021-01-0{day},GA,{target},{cell}\n"
        for target, cells in (("a", ["<5", 9]), ("b", ["<5", "*"]))
        for day, cell in enumerate(cells, 1)
    )
    table = read(write(tmp_path, text), variables=["a"])
    assert list(values(table).values()) == [2.5, 9]
    assert "1 of 2 values" in table.notes[0]


def test_googles_own_range_needs_no_second_note(tmp_path):
    sample = next(s for s in SAMPLES.values() if s.layout == "Google Trends website")
    assert "<1" in sample.text
    assert not any("suppressed" in note for note in read(sample.write(tmp_path)).notes)


@pytest.mark.parametrize("dash", ["-", "–", "—"])
def test_a_dash_may_be_zero_or_missing(tmp_path, dash):
    path = column(tmp_path, [3, f" {dash} ", 4])
    with pytest.raises(InputError, match=f"row 3.*absent=zero.*missing={dash}"):
        read(path)
    assert numbers(path, missing=[dash]) == numbers(path, absent="missing") == [3, None, 4]
    assert numbers(path, absent="zero") == numbers(column(tmp_path, [3, "", 4]), absent="zero")


@pytest.mark.parametrize(
    "cells",
    [
        ["886", "1.628", "1.520", "1.746"],
        ["886", "950", "1.000"],
        ["886", "NA", "<5", "1.628", "1.520", "1.746"],
        ["3", "5", "8", "1.628"],
        ["9876", "12.345"],
        [*["886"] * 1500, "1.628"],
    ],
)
def test_points_beside_whole_numbers_are_a_question(tmp_path, cells):
    path = column(tmp_path, cells)
    for source in (path, pl.read_csv(path, infer_schema=False)):
        with pytest.raises(InputError, match=r"decimal=point if.*decimal=comma if it separates"):
            read(source)
    assert numbers(path, decimal="comma")[-1] == int(cells[-1].replace(".", ""))
    assert numbers(path, decimal="point")[-1] == float(cells[-1])


def test_texas_has_over_a_thousand():
    with pytest.raises(InputError, match="decimal=comma"):
        read(CASES / "dot-thousands.csv")
    assert values(read(CASES / "dot-thousands.csv", decimal="comma"))["value TX 2025-01-25"] == 1628


@pytest.mark.parametrize(("mark", "separator"), [",,", ",;", ".;", ",\t", ".\t"])
def test_thousands_that_need_no_question(tmp_path, mark, separator):
    cells = [cell.replace(".", mark) for cell in ("886", "1.628", "1.520", "12.000")]
    assert numbers(column(tmp_path, cells, separator)) == [886, 1628, 1520, 12000]


@pytest.mark.parametrize(
    "cells",
    [
        ["1.628", "2.310", "11.000"],
        ["1.628", "0", "2.310"],
        ["1.628", "2", "3.417", "2.955"],
        ["120.125", "118", "121.375", "119.625"],
        ["1.628", "886", "0.950"],
        ["1.628", "886", "2.31"],
        ["1.628", "886", "1204"],
    ],
)
@pytest.mark.parametrize("separator", [",", "\t"])
def test_true_decimals_stay_as_they_are(tmp_path, cells, separator):
    assert numbers(column(tmp_path, cells, separator)) == list(map(float, cells))


def test_a_count_says_nothing_of_the_rate_beside_it(tmp_path):
    rates = ["1.628", "1.520", "1.746"]
    counts = pl.read_csv(column(tmp_path, [886, 870, 901]), infer_schema=False)
    both = counts.with_columns(rate=pl.Series(rates))
    for frame in (both, both.unpivot(index=["date", "location"])):
        assert values(read(write(tmp_path, frame.write_csv())))["rate GA 2021-01-01"] == 1.628
        with pytest.raises(InputError, match="decimal=comma if its comma"):
            read(write(tmp_path, frame.write_csv(separator=";").replace(".", ",")))
    states = both.drop("location").rename({"cases": "GA", "rate": "TX"})
    with pytest.raises(InputError, match=r"'TX'.*decimal=comma"):
        read(write(tmp_path, states.write_csv()))


@pytest.mark.parametrize("cell", ["5116 (p)", "5,116*", "5116†", "~5116", "(5116)", "12 (3%)"])
def test_a_number_with_a_mark_is_not_to_be_listed_as_missing(tmp_path, cell):
    path = write(tmp_path, f'date,GA\n2024-01-06,4000\n2024-01-13,"{cell}"\n')
    with pytest.raises(InputError, match=r"row 3.*Write only the number") as raised:
        read(path)
    assert "option missing" not in str(raised.value)
