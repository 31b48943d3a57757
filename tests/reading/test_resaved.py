"""A publisher's table gives the same values whatever format, encoding or dialect it was saved in.

round_trip/ does the like for tables of no particular publisher.
"""

import csv
import gzip
import io
import re
import zipfile
from datetime import date

import polars as pl
import pytest
import xlsxwriter

from tests.reading.samples import SAMPLES, read, values, write

_ISO = re.compile(r"\d{4}-\d\d-\d\d")
_NUMBER = re.compile(r"-?(0|[1-9]\d*)(\.\d+)?")


def joined(sample, rows=None, title="", **dialect):
    out = io.StringIO()
    csv.writer(out, **{"lineterminator": "\n"} | dialect).writerows(rows or sample.rows)
    return title + sample.title + out.getvalue()


def each_cell(sample, pattern, change, **dialect):
    header, *rows = sample.rows
    rows = [
        [
            change(cell) if pattern.fullmatch(cell) and name != "YEAR" else cell
            for name, cell in zip(header, row, strict=True)
        ]
        for row in rows
    ]
    return joined(sample, [header, *rows], **dialect)


def dated(form):
    return lambda s: each_cell(s, _ISO, lambda cell: date.fromisoformat(cell).strftime(form))


def grouped(thousands, point, delimiter):
    def change(cell):
        number = float(cell) if "." in cell else int(cell)
        return f"{number:,}".translate(str.maketrans({",": thousands, ".": point}))

    return lambda s: each_cell(s, _NUMBER, change, delimiter=delimiter)


def serial(cell):
    return str((date.fromisoformat(cell) - date(1899, 12, 30)).days)


def workbook(sample):
    out = io.BytesIO()
    with xlsxwriter.Workbook(out) as book:
        book.add_worksheet("About").write(0, 0, "Some notes")
        sheet, day = book.add_worksheet("Data"), book.add_format({"num_format": "m/d/yy"})
        sheet.write(0, 1, sample.title.partition("\n")[0])
        for i, row in enumerate(sample.rows, 2):
            for j, cell in enumerate(row, 1):
                if _ISO.fullmatch(cell):
                    sheet.write_datetime(i, j, date.fromisoformat(cell), day)
                else:
                    sheet.write(i, j, float(cell) if re.fullmatch(r"-?[\d.]+", cell) else cell)
    return out.getvalue()


def parquet(sample):
    out = io.BytesIO()
    pl.read_csv(sample.text.encode(), try_parse_dates=True).write_parquet(out)
    return out.getvalue()


def zipped(sample):
    out = io.BytesIO()
    with zipfile.ZipFile(out, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr(sample.name, joined(sample))
    return out.getvalue()


FORMS = {
    "byte-order mark": lambda s: joined(s).encode("utf-8-sig"),
    "UTF-16 with tabs": lambda s: joined(s, delimiter="\t").encode("utf-16"),
    "UTF-16 unmarked": lambda s: joined(s).encode("utf-16-be"),
    "code page": lambda s: joined(s, title="Données été\n").encode("cp1252"),
    "CRLF": lambda s: joined(s).replace("\n", "\r\n"),
    "CR": lambda s: joined(s).replace("\n", "\r"),
    "decimal commas": grouped("", ",", ";"),
    "thousands commas": grouped(",", ".", ","),
    "thousands points": grouped(".", ",", ";"),
    "thousands spaces": grouped("\u202f", ",", "\t"),
    "all quoted": lambda s: joined(s, quoting=csv.QUOTE_ALL),
    "declared separator": lambda s: joined(s, title="sep=|\n", delimiter="|"),
    "title rows": lambda s: joined(s, title="# Export, v2\nDate,2024-01-31\nMy table,,\n\n"),
    "empty rows": lambda s: joined(s, [r for row in s.rows for r in (row, [], [""] * len(row))]),
    "footer": lambda s: joined(s) + "\nSource: the health department\n",
    "repeated header": lambda s: joined(s, [*s.rows[:2], s.rows[0], *s.rows[2:]]),
    "index column": lambda s: joined(s, [[i or "", *row] for i, row in enumerate(s.rows)]),
    "R row names": lambda s: joined(s, [[i] * bool(i) + [*r, "z"] for i, r in enumerate(s.rows)]),
    "trailing separator": lambda s: joined(s, [s.rows[0], *([*row, ""] for row in s.rows[1:])]),
    "upper case": lambda s: joined(s).upper(),
    "spaces": lambda s: joined(s, [[f" {c.replace(' ', '  ')} " for c in row] for row in s.rows]),
    "unsorted": lambda s: joined(s, [s.rows[0], *s.rows[:0:-1]]),
    "columns reversed": lambda s: joined(s, [row[::-1] for row in s.rows]),
    "month first": dated("%m/%d/%y"),
    "day first": dated("%d.%m.%Y"),
    "month names": dated("%A, %B %d, %Y"),
    "short month names": dated("%d-%b-%y"),
    "compact dates": dated("%Y%m%d"),
    "midnight": dated("%Y/%m/%d 12:00:00 AM"),
    "serial dates": lambda s: each_cell(s, _ISO, serial),
    "gzip": lambda s: gzip.compress(joined(s).encode()),
    "zip": zipped,
    "xlsx": workbook,
    "parquet": parquet,
}

CASES = [
    (name, form)
    for name in SAMPLES
    for form in FORMS
    # Parquet has no title line, which is all that marks Flu Trends.
    if name not in ("long", "wide") and (name, form) != ("flu trends", "parquet")
]


@pytest.mark.parametrize(("name", "form"), CASES)
def test_saved_another_way(tmp_path, name, form):
    sample = SAMPLES[name]
    assert values(read(write(tmp_path, FORMS[form](sample), sample.name))) == sample.expected


@pytest.mark.parametrize(
    ("cells", "options", "expected"),
    [
        (["1.094", "950", "2.310", "11.000"], {}, [1094, 950, 2310, 11000]),
        (["1.094", "0.5"], {}, [1.094, 0.5]),
        (["1.094", "2.310"], {"decimal": "comma"}, [1094, 2310]),
        (["1,094", "2,310"], {"decimal": "comma"}, [1.094, 2.31]),
        (["−2", "1e3", "1’200", "3,5 %", "１２"], {}, [-2, 1000, 1200, 3.5, 12]),
        (["n/a", "NaN", "..", "-99", "4"], {"missing": ["..", "-99"]}, [None] * 4 + [4]),
    ],
)
def test_spellings_of_numbers(tmp_path, cells, options, expected):
    text = "date;value\n" + "".join(f"2021-01-0{i + 1};{cell}\n" for i, cell in enumerate(cells))
    assert read(write(tmp_path, text), **options).frame.sort("date")["value"].to_list() == expected


@pytest.mark.parametrize("options", [{}, {"encoding": "cp1251"}])
def test_another_alphabet(tmp_path, options):
    text = "date,температура у ребенка\n2021-01-02,4\n"
    table = read(write(tmp_path, text.encode("cp1251")), **options)
    assert values(table) == {"температура у ребенка US 2021-01-02": 4}
    assert any("cp1251" in note for note in table.notes) == (not options)


def test_a_row_of_totals_is_left_out_with_a_note(tmp_path):
    table = read(write(tmp_path, SAMPLES["wide"].text + "Total,21.25,2000\n"))
    assert values(table) == SAMPLES["wide"].expected
    assert "totals in row 4" in table.notes[0]


def test_a_workbook_keeps_every_digit_and_tells_of_failed_formulas(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "book.xlsx") as book:
        for title, value in (("old", 1), ("new", 0.123456789012345)):
            sheet = book.add_worksheet(title)
            sheet.write_column(0, 0, ["date", "2021-01-01", "2021-01-02"])
            sheet.write_column(0, 1, ["value", value])
        sheet.write_formula(2, 1, "=1/0", None, "#DIV/0!")
    table = read(tmp_path / "book.xlsx", sheet="new")
    assert table.frame.sort("date")["value"].to_list() == [0.123456789012345, None]
    assert "errors are read as missing: B3" in table.notes[0]
    with pytest.raises(ValueError, match=r"several sheets: old, new.*option sheet"):
        read(tmp_path / "book.xlsx")
