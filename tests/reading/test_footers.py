"""Rows of totals and remarks are left out, with a note. Rows of data that resemble them are not."""

import pytest

from tests.reading.samples import CASES, read, values, write

TABLE = "disease,age,state,period_end,cases\nflu,Total,GA,1/13/2024,4\nflu,Total,GA,1/20/2024,5\n"
EXPECTED = {"cases GA 2024-01-13": 4, "cases GA 2024-01-20": 5}


def test_the_newest_week_of_all_ages_is_no_footer():
    table = read(CASES / "total-in-last-row.csv", where=["age_group=Total"])
    assert (values(table)["cases GA 2025-01-25"], table.notes) == (443, ())


@pytest.mark.parametrize(
    "text",
    [
        TABLE,
        "kind,state,year,week,cases\nsum,GA,2024,2,4\nsum,GA,2024,3,5\n",
        "age,state,variable,2024-01-13,2024-01-20\nTotal,GA,cases,4,5\n",
        "age,state,variable,2024-01-13,2024-01-20\nTotal,Guam,cases,1,1\nTotal,GA,cases,4,5\n",
    ],
)
def test_a_row_with_a_date_and_a_location_is_data(tmp_path, text):
    table = read(write(tmp_path, text))
    assert values(table) == EXPECTED
    assert not any("totals" in note for note in table.notes)


@pytest.mark.parametrize(
    "footer",
    [
        "Total,,,,9",
        "flu,Total,GA,,9",
        "flu,Total,GA,Total,9",
        "flu,Total,GA,all weeks,9",
        "Grand total,Total,,1/20/2024,9",
        "flu,Total,GA,Total 2024,9",
        "Subtotal,,GA,,9\nTotal,,,,9",
    ],
)
@pytest.mark.parametrize("where", [[], ["age=Total"]])
def test_a_true_footer_goes_with_a_note(tmp_path, footer, where):
    table = read(write(tmp_path, f"{TABLE}{footer}\n"), where=where)
    assert values(table) == EXPECTED
    assert "totals in row 4" in table.notes[0]


def test_totals_at_the_top_and_under_each_location(tmp_path):
    rows = "GA,2024,2,4\nGA,2024,3,5\nGA,2024,Total,9\nTX,2024,2,1\nTX,2024,Total,1\n"
    table = read(write(tmp_path, f"state,year,week,cases\n,,Total,10\n{rows}"))
    assert values(table) == EXPECTED | {"cases TX 2024-01-13": 1}
    assert "row 2, 5, 7" in table.notes[0]


def test_a_footer_under_a_column_for_each_date(tmp_path):
    text = "disease,name,2024-01-13,2024-01-20\nflu,Ohio,4,5\nflu,Utah,1,1\nTotal,,5,6\n"
    table = read(write(tmp_path, text))
    assert (table.frame.height, "totals in row 4" in table.notes[0]) == (4, True)


@pytest.mark.parametrize(("cell", "value"), [("<5", 2.5), ("1 200", 1200), ("NA", None)])
def test_a_last_row_that_begins_with_several_words_is_no_remark(tmp_path, cell, value):
    rows = f"District of Columbia,1/13/2024,4\nDistrict of Columbia,1/20/2024,{cell}\n"
    table = read(write(tmp_path, f"state,date,cases\n{rows}Source: the city, in 2024\n"))
    assert values(table) == {"cases DC 2024-01-13": 4, "cases DC 2024-01-20": value}
