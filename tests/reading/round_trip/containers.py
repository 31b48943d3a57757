"""Ways to save a table: as the bytes of a file, or as a frame."""

import csv
import gzip
import io
from datetime import date

import pandas as pd
import polars as pl
import xlsxwriter

ENCODINGS = ["utf-8", "utf-8", "utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"]


def _lines(table):
    return [*table.above, *table.header, *table.body, *table.below]


def text(case, table):
    out, lines = io.StringIO(), _lines(table)
    if case.pick("padded rows", [False, True]):  # As a spreadsheet saves them.
        lines = [line + [None] * (len(table.body[0]) - len(line)) for line in lines]
    if case.pick("declared separator", [False] * 9 + [True]):
        out.write(f"sep={case.choices['separator']}\n")
    csv.writer(
        out,
        delimiter=case.choices["separator"],
        lineterminator=case.pick("line end", ["\n", "\n", "\r\n", "\r"]),
        quoting=case.pick("quoting", [csv.QUOTE_MINIMAL] * 3 + [csv.QUOTE_ALL]),
    ).writerows(lines)
    try:
        content = out.getvalue().encode(case.pick("encoding", ENCODINGS))
    except UnicodeEncodeError:
        content = out.getvalue().encode()
    if case.pick("gzip", [False] * 7 + [True]):
        return gzip.compress(content), ".csv.gz"
    return content, ".csv"


def xlsx(case, table):
    out = io.BytesIO()
    with xlsxwriter.Workbook(out, {"in_memory": True, "default_date_format": "m/d/yy"}) as book:
        if case.pick("sheet of notes", [False, True]):
            book.add_worksheet("About").write(0, 0, "Some notes")
        sheet = book.add_worksheet("Data")
        top, left = case.pick("corner", [(0, 0), (0, 0), (2, 1)])
        for number, line in enumerate(_lines(table), top):
            sheet.write_row(number, left, line)
    return out.getvalue(), ".xlsx"


def _columns(table):
    """Each column's cells. One that mixes text with numbers is all text."""
    for cells in zip(*table.body, strict=True):
        is_text = any(isinstance(cell, str) for cell in cells)
        yield [str(cell) if is_text and cell is not None else cell for cell in cells]


def polars(case, table):
    (names,) = table.header
    columns = zip(names, _columns(table), strict=True)
    return pl.DataFrame([pl.Series(str(name), cells, strict=False) for name, cells in columns])


def parquet(case, table):
    out = io.BytesIO()
    polars(case, table).write_parquet(out)
    return out.getvalue(), ".parquet"


def pandas(case, table):
    frame = pd.DataFrame(table.body)
    for column, first in enumerate(table.body[0]):
        if isinstance(first, date):
            frame[column] = pd.to_datetime(frame[column])
    if len(table.header) == 2:
        pairs = zip(*table.header, strict=True)
        frame.columns = pd.MultiIndex.from_tuples([(a, b) if a else (b, "") for a, b in pairs])
        return frame
    frame.columns = table.header[0]
    return frame.set_index(frame.columns[0]) if case.pick("indexed", [False, True]) else frame


FILES = {"text": text, "xlsx": xlsx, "parquet": parquet}
FRAMES = {"polars": polars, "pandas": pandas}
