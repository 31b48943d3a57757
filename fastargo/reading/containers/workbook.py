"""Read the cells of an xlsx workbook."""

import io
import logging
import re
import zipfile
from dataclasses import replace
from typing import TYPE_CHECKING

import polars as pl

from fastargo.reading import limits
from fastargo.reading.cells.grid import Grid
from fastargo.reading.cells.header_rows import read_header
from fastargo.reading.cells.headers import HEAD_ROWS
from fastargo.reading.containers.unpacking import DAMAGE
from fastargo.reading.limits import check_limit
from fastargo.support.errors import InputError, OptionError, some, suggest

if TYPE_CHECKING:
    from fastexcel import ExcelReader


def read_workbook(name: str, content: bytes, sheet: str | None) -> Grid:
    """The cells of the sheet named `sheet`, or else of the only sheet that holds a table."""
    import fastexcel

    logging.getLogger("fastexcel.types.dtype").setLevel(logging.ERROR)  # Warns of blank columns.
    try:
        notes = _survey(name, content)
        book = fastexcel.read_excel(content)
        if sheet is not None and sheet not in book.sheet_names:
            raise InputError(f"{name} has no sheet '{sheet}'. {suggest(sheet, book.sheet_names)}")
        grids = {title: _grid(book, title) for title in ([sheet] if sheet else book.sheet_names)}
    except InputError:
        raise
    except (fastexcel.FastExcelError, *DAMAGE, OSError, RuntimeError, ValueError) as error:
        problem = str(error).partition("\n")[0]
        raise InputError(f"{name} is not a valid workbook ({problem}). Save it again.") from None
    tables = {title: grid for title, grid in grids.items() if grid}
    if len(tables) > 1:
        raise OptionError(
            f"{name} has tables on several sheets: {some(tables)}. Choose with the option sheet."
        )
    if not tables:
        raise InputError(f"{name} is empty. It needs a row of column names, and data below it.")
    return replace(next(iter(tables.values())), notes=notes)


def _survey(name: str, content: bytes) -> tuple[str, ...]:
    """Check the size limits. Return a note on failed formulas, which are read as blanks."""
    failed = []
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        unpacked = sum(member.file_size for member in archive.infolist())
        check_limit(name, unpacked, limits.MAX_BYTES, "bytes once unpacked")
        for member in archive.namelist():
            if not re.fullmatch(r"xl/worksheets/[^/]+\.xml", member):
                continue
            xml = archive.read(member)
            if corner := re.search(rb'dimension ref="\w+:([A-Z]{1,3})(\d{1,9})"', xml):
                columns = sum(26**i * (c - 64) for i, c in enumerate(reversed(corner[1])))
                cells = columns * int(corner[2])
                check_limit(name, cells, limits.MAX_SHEET_CELLS, "cells on a sheet")
            failed += [cell.decode() for cell in re.findall(rb' r="(\w+)"[^<>]* t="e"', xml)]
    return (f"{name}: cells with errors are read as missing: {some(failed)}.",) if failed else ()


def _grid(book: "ExcelReader", title: str) -> Grid | None:
    """The table on the sheet called `title`, or None if that sheet holds no table."""
    top = book.load_sheet(title, header_row=None, skip_rows=0, n_rows=HEAD_ROWS, dtypes="string")
    rows = [[cell or "" for cell in row] for row in pl.DataFrame(top).rows()] if top.width else []
    header = read_header(rows)
    if not header or top.width < 2 or (at := header.last) + 1 == len(rows):
        return None
    # Read again without the header, so that numbers and dates keep their types.
    body = book.load_sheet(title, header_row=None, skip_rows=at + 1, schema_sample_rows=None)
    titles = tuple(" ".join(row).strip() for row in rows[: header.first] if any(row))
    return Grid(header.names, pl.DataFrame(body), at + 2, titles, levels=header.levels)
