"""Labels that stand only once, over several rows or columns. All values are made up."""

import csv
import io

import pandas as pd
import pytest
import xlsxwriter

from fastargo.reading import read_geography
from fastargo.support.errors import InputError
from tests.reading.samples import CASES, read, values, write
from tests.reading.test_locations import inspected, places

A, B = "2024-01-13", "2024-01-20"
CASES_ONLY = {f"cases GA {A}": 1, f"cases GA {B}": 2, f"cases TX {A}": 3, f"cases TX {B}": 4}
BOTH = CASES_ONLY | {k.replace("cases", "deaths"): v + 4 for k, v in CASES_ONLY.items()}
WIDE = f"{A},1,5,3,7\n{B},2,6,4,8\n"


@pytest.fixture(params=["csv", "quoted", "xlsx"])
def saved(request, tmp_path):
    def save(text):
        rows, path = list(csv.reader(io.StringIO(text))), tmp_path / "table"
        if request.param == "xlsx":
            with xlsxwriter.Workbook(path, {"strings_to_numbers": True}) as book:
                sheet = book.add_worksheet()
                for number, row in enumerate(rows):
                    sheet.write_row(number, 0, row)
            return path
        with path.open("w", newline="") as file:
            quoting = csv.QUOTE_ALL if request.param == "quoted" else csv.QUOTE_MINIMAL
            csv.writer(file, quoting=quoting).writerows(rows)
        return path

    return save


def test_a_workbook_with_merged_locations():
    table = read(CASES / "merged-cells.xlsx")
    assert values(table) == values(read(CASES / "base.csv"))
    assert "blanks in 'location'" in table.notes[0]


@pytest.mark.parametrize(
    "text",
    [
        f"state,date,cases\nGA,{A},1\n,{B},2\nTX,{A},3\n,{B},4\n",
        f"date,name,cases\n{A},Georgia,1\n{B},,2\n{A},Texas,3\n{B},,4\n",
        f"date,state,cases\n{A},GA,1\n,TX,3\n{B},GA,2\n,TX,4\nTotal,,10\n",
        f"date,state,cases\n{A},GA,1\n,TX,3\n{B},GA,2\n,TX,4\n,Total,10\n",
        "state,year,week,cases\nGA,2024,2,1\n,,3,2\nTX,2024,2,3\n,,3,4\n",
        f"state,date,cases\nGA,{A},1\n,{B},2\n,Total,3\nTX,{A},3\n,{B},4\n,Total,7\n",
        f"target,state,{A},{B}\ncases,GA,1,2\n,TX,3,4\n,Guam,0,0\n",
        f",GA,TX\ndate,cases,cases\n{A},1,3\n{B},2,4\n",
        f"date,GA,TX\n,cases,cases\n{A},1,3\n{B},2,4\n",
        f"date,state,cases\n,,(number)\n{A},GA,1\n{B},GA,2\n{A},TX,3\n{B},TX,4\n",
        f",,Influenza\ndate,state,cases\n{A},GA,1\n{B},GA,2\n{A},TX,3\n{B},TX,4\n",
    ],
)
def test_a_label_holds_for_its_block(saved, text):
    assert values(read(saved(text))) == CASES_ONLY


def test_where_sees_every_row_of_a_block(saved):
    blocks = f"GA,0-17,{A},0\n,,{B},0\n,Total,{A},1\n,,{B},2\nTX,Total,{A},3\n,,{B},4\n"
    by_date = f"GA,0-17,{A},0\n,Total,{A},1\n,Total,{B},2\nTX,Total,{A},3\n,Total,{B},4\n"
    for rows in (blocks, by_date):
        assert (
            values(read(saved(f"state,age,date,cases\n{rows}"), where=["age=Total"])) == CASES_ONLY
        )


@pytest.mark.parametrize(
    "rows",
    [
        f"GA,{A},1\n,{A},9\nGA,{B},2\n,{B},9\n",  # The blanks are the nation.
        f",{A},1\n,{B},2\nTX,{A},3\n,{B},4\n",
        f"GA,{A},1\nGA,{B},2\nTX,{A},3\nTX,{B},4\n,{A},9\n,{B},9\n",
    ],
)
def test_other_blanks_are_still_an_error(saved, rows):
    with pytest.raises(InputError, match="the location is missing"):
        read(saved(f"state,date,cases\n{rows}"))


def test_values_and_occasional_counties_are_not_filled(saved):
    rows = f"GA,Fulton,{A},1\nTX,,{A},\nOH,Adams,{B},2\nTX,,{B},\n"
    path = saved(f"state,county,date,cases\n{rows}")
    assert (read(path).frame["value"].null_count(), read(path).notes) == (2, ())
    assert places(read(path, where=["county=Fulton"])) == {"GA"}


@pytest.mark.parametrize(
    "text",
    [
        f",GA,,TX,\ndate,cases,deaths,cases,deaths\n{WIDE}",
        f"date,GA,,TX,\n,cases,deaths,cases,deaths\n{WIDE}",
        f"Period,Georgia,,Texas,\n,Cases,Deaths,Cases,Deaths\n{WIDE}",
        f"date,GA,GA,TX,TX\ndate,cases,deaths,cases,deaths\n{WIDE}",
        f"State,GA,,TX,\ndate,cases,deaths,cases,deaths\n{WIDE}",
        f"Table 1\n\n,GA,,TX,\ndate,cases,deaths,cases,deaths\n{WIDE}",
        f"location,GA,GA,TX,TX\nvariable,cases,deaths,cases,deaths\ndate,,,,\n{WIDE}",
        f",cases,,deaths,\ndate,GA,TX,GA,TX\n{A},1,3,5,7\n{B},2,4,6,8\n",
        f"GA,,,TX,,\ndate,cases,deaths,date,cases,deaths\n{A},1,5,{A},3,7\n{B},2,6,{B},4,8\n",
        ",,GA,,TX,\nyear,week,cases,deaths,cases,deaths\n2024,2,1,5,3,7\n,3,2,6,4,8\n,4,,,,\n",
    ],
)
def test_two_header_rows(saved, text):
    def filled(**options):
        return {key: value for key, value in values(read(saved(text), **options)).items() if value}

    assert filled() == BOTH
    assert filled(variables=["cases"]) == CASES_ONLY


@pytest.mark.parametrize(
    "title", [",United States,,", ",,Cases,", ",,Region 4,Region 6", ",Region,All,", "Source,CDC,,"]
)
@pytest.mark.parametrize(
    "table",
    [
        f"date,US,GA,TX\n{A},9,1,3\n{B},9,2,4\n",
        f",date,state,cases\n0,{A},GA,1\n1,{B},GA,2\n",
    ],
)
def test_a_title_is_no_header(saved, title, table):
    assert values(read(saved(f"{title}\n{table}"))) == values(read(saved(table)))


@pytest.mark.parametrize(
    "text", ["code,name,region\nA,Aa,\nB,Bb,N\n", "region,code,name\n,A,Aa\nN,B,Bb\n"]
)
def test_a_first_row_with_blanks_is_no_header(saved, text):
    assert read_geography(saved(text)).states == ("A", "B")


def test_a_pandas_frame_with_two_levels_of_columns():
    columns = pd.MultiIndex.from_product([["GA", "TX"], ["cases", "deaths"]])
    frame = pd.DataFrame([[1, 5, 3, 7], [2, 6, 4, 8]], pd.Index([A, B], name="date"), columns)
    assert values(read(frame)) == BOTH


def test_headings_that_are_no_locations_are_joined(saved):
    path = saved(f",,flu,,rsv,\ndate,state,n,rate,n,rate\n{A},GA,1,2,3,4\n{B},GA,5,6,7,8\n")
    assert values(read(path, variables=["rsv n"])) == {f"rsv n GA {A}": 3, f"rsv n GA {B}": 7}


def test_foreign_headings_over_several_columns(tmp_path):
    path = write(tmp_path, f",DE,,FR,\ndate,cases,deaths,cases,deaths\n{WIDE}")
    assert inspected(path) == {"DE", "FR"}
    with pytest.raises(InputError, match="geography table"):
        read(path)


def test_merged_years_in_a_column_that_an_option_names(tmp_path):
    path = write(tmp_path, "mwaka,wiki,GA\n2024,2,4\n,3,5\n,4,6\n")
    found = values(read(path, year_column="mwaka", week_column="wiki"))
    assert found == {"value GA 2024-01-13": 4, "value GA 2024-01-20": 5, "value GA 2024-01-27": 6}
