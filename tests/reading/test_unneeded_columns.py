"""Nothing in a column that is not needed stops the reading, or changes it."""

from datetime import date

import pandas as pd
import polars as pl
import pytest
import xlsxwriter

from fastargo.reading import read_cells
from fastargo.support.errors import InputError
from tests.reading.samples import read, values, write

TABLES = {
    "long": "date,state,value 2024-01-13,GA,1 2024-01-13,TX,3 2024-01-20,GA,2 2024-01-20,TX,4",
    "named": "date,state,cases 2024-01-13,GA,1 2024-01-13,TX,3 2024-01-20,GA,2 2024-01-20,TX,4",
    "wide": "date,GA,TX,OH 2024-01-06,1,2,3 2024-01-13,4,5,6 2024-01-20,7,8,9 2024-01-27,1,1,1",
    "dates": "state,2024-01-13,2024-01-20 GA,1,2 TX,3,4 OH,5,6 UT,7,8",
    "totals": "date,cases,deaths 2024-01-01,1,0 2024-01-02,3,1 2024-01-03,6,1 2024-01-04,7,2",
}
# The heading, then the cells.
ODDITIES = {
    "text in numbers": ["notes", "12", "see above", "1,5".join('""'), "inf"],
    "bad dates": ["comment", "2024-02-30", "never", "13/13/2024", ""],
    "one name twice": ["note,note", "a,b", "1,2", ",", "c,"],
    "blank headings": [",,,,", *(f"a,{n},x,1.5,state" for n in (1, 1, "?", 2))],
    "a huge cell": ["notes", "(" + "a;" * 100_000, '"' + "b, (" * 50_000 + '"', '5"', ""],
    "line breaks": ['"foot\nnote"', '"a\nb;c\nd;e"', '"date,\nstate"', "", '"""x"""'],
    "inches": ["remarks", '5" of rain', "", '3" of snow', ""],
    "a flag": ["provisional", "0", "0", "1", "1"],
}


def csv(folder, lines):
    return write(folder, "\n".join([*lines, ""]))


@pytest.mark.parametrize("oddity", ODDITIES)
@pytest.mark.parametrize("table", TABLES)
@pytest.mark.parametrize("first", [False, True])
def test_an_odd_column_in_a_text_file(tmp_path, table, oddity, first):
    lines = TABLES[table].split()
    expected = read(csv(tmp_path, lines))
    pairs = zip(lines, ODDITIES[oddity], strict=True)
    found = read(
        csv(tmp_path, [f"{odd},{line}" if first else f"{line},{odd}" for line, odd in pairs])
    )
    assert (values(found), found.notes) == (values(expected), expected.notes)


@pytest.mark.parametrize(
    ("table", "heading", "options"),
    [
        ("long", "tests", {}),
        ("named", "tests", {"variables": ["cases"]}),
        ("wide", "Guam", {}),
        ("dates", "2020 population", {}),
    ],
)
def test_text_among_the_numbers_of_an_unread_column(tmp_path, table, heading, options):
    lines = TABLES[table].split()
    expected = values(read(csv(tmp_path, lines)))
    cells = [heading, "886", "1.628", "pending", '"2,5"']
    assert values(read(csv(tmp_path, map("{},{}".format, lines, cells)), **options)) == expected


@pytest.mark.parametrize("name", ["date", "state", "cases"])
def test_a_needed_column_must_have_its_name_alone(tmp_path, name):
    frame = pl.read_csv(csv(tmp_path, TABLES["named"].split()), infer_schema=False)
    lines = TABLES["named"].split()
    same = csv(tmp_path, map("{},{}".format, lines, [name, *frame[name]]))
    assert values(read(same)) == values(read(frame))
    path = csv(tmp_path, map("{},{}".format, lines, [name, *frame[name].reverse()]))
    for reader in (read, read_cells):
        with pytest.raises(InputError, match=f"two columns named '{name}'"):
            reader(path)


FAR = pl.Series([2**31 - 1] * 4, dtype=pl.Int32).cast(pl.Date)


@pytest.mark.parametrize(
    "cells",
    [
        pl.Series([[1, 2], [], None, [3]]),
        pl.Series([[[1]], [], None, [[2, 3]]]),
        pl.Series([{"a": [1], "b": b"\xff"}] * 4),
        pl.Series([b"\xff\x00"] * 4),
        FAR,
        FAR.to_frame().to_struct(),
        FAR.reshape((4, 1)),
        pl.Series([2**63 - 1] * 4).cast(pl.Duration("ms")),
        pl.Series([2**62] * 4).cast(pl.Datetime("ms", "Asia/Tokyo")),
        pl.Series([0] * 4).cast(pl.Time),
        pl.Series([None] * 4),
    ],
    ids=lambda cells: str(cells.dtype),
)
def test_an_odd_type_in_parquet(tmp_path, cells):
    frame = pl.read_csv(csv(tmp_path, TABLES["named"].split()))
    frame.with_columns(extra=cells).write_parquet(tmp_path / "odd.parquet")
    assert values(read(tmp_path / "odd.parquet")) == values(read(frame))


def test_odd_types_in_pandas(tmp_path):
    frame = pd.read_csv(csv(tmp_path, TABLES["long"].split()))
    odd = frame.assign(a=[[1], {}, None, 2], b=1j, c=pd.Timedelta(1), d=2**63, e=pd.NaT)
    odd["f"] = pd.array([2**64 - 1, None, 1, 1], "UInt64")
    assert values(read(pd.concat([odd, odd["b"] * 2], axis=1))) == values(read(frame))


def test_odd_cells_in_a_workbook(tmp_path):
    lines = TABLES["long"].split()
    with xlsxwriter.Workbook(tmp_path / "odd.xlsx", {"default_date_format": "d/m/yy"}) as book:
        sheet = book.add_worksheet()
        for number, line in enumerate(lines):
            sheet.write_row(number, 0, line.split(","))
        sheet.write_column(0, 3, ["mixed", True, date(2024, 1, 1), 1.5, "text"])
        sheet.write_column(0, 4, ["mixed", True, date(2024, 1, 1), 1.5, None])
        sheet.write_column(1, 5, [1e12, -5, 0.5], book.add_format({"num_format": "d/m/yy"}))
        sheet.write_column(1, 6, [1e18, 2], book.add_format({"num_format": "[h]:mm"}))
    assert values(read(tmp_path / "odd.xlsx")) == values(read(csv(tmp_path, lines)))


NEW_YEAR = "2024-12-28", "2025-01-04", "2025-01-11"


@pytest.mark.parametrize(
    ("name", "cells", "is_data"),
    [
        ("SE", [202452, 202501, 202502], False),
        ("fiscal_wk", [202526, 202527, 202528], False),
        ("yyyymm", [202412, 202501, 202501], False),
        ("SE", [52, 1, 2], False),
        ("yr", [2024, 2025, 2025], False),
        ("mes", [12, 1, 1], False),
        ("se", [0.5, 1.5, 2.5], True),
        ("SE", [30, 31, 32], True),
        ("visits", [52, 1, 2], True),
        ("tests", [202452, 202501, 202577], True),
    ],
)
def test_numbers_that_restate_the_dates_are_no_variable(tmp_path, name, cells, is_data):
    frame = pl.DataFrame({"date": NEW_YEAR, name: cells, "cases": [7, 8, 9]})
    for source in (frame, write(tmp_path, frame.write_csv())):
        assert set(read(source).frame["variable"]) == {
            "cases",
            name.lower() if is_data else "cases",
        }
    assert read(frame, variables=[name]).frame["value"].sum() == sum(cells)
