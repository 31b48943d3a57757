"""Labels that stand only in the first of their rows, as merged cells and pivot tables leave them.

They are found by their pattern, since a CSV file keeps no record of what was merged.
"""

import polars as pl

from fastargo.reading.cells import headers
from fastargo.reading.cells.dates import holds_dates
from fastargo.reading.cells.headers import key
from fastargo.reading.cells.location_names import LOCATION
from fastargo.reading.cells.sheet import Sheet
from fastargo.reading.layouts.location_cells import text_columns
from fastargo.reading.layouts.part import Request
from fastargo.reading.layouts.release_columns import version_columns
from fastargo.support.errors import some

_LABELS = {*headers.ROW_LABELS, *headers.VARIABLE, "season"}
_HEAD = 50  # A merged column must show a blank within so many rows and columns.


def fill_merged(sheet: Sheet, request: Request) -> Sheet:
    """Repeat each label in the blank cells below it. Values are never filled."""
    top = sheet.frame[:_HEAD, :_HEAD]
    gapped = [cells.name for cells in top if any(map(_is_blank, cells.to_list()))]
    if not gapped:
        return sheet
    filled: list[str] = []
    begins = pl.repeat(False, sheet.frame.height, eager=True)  # Rows that begin an outer block.
    for column in filter(_label_columns(sheet, request).__contains__, gapped):
        stated = sheet.text(column) != ""
        if _is_merged(sheet, column, stated, begins):
            above = stated.arg_true().gather(stated.cum_sum() - 1)
            sheet = sheet.with_columns(sheet.frame[column].gather(above))
            filled.append(f"'{sheet.written[column]}'")
            begins |= stated
    if not filled:
        return sheet
    note = f"{sheet.name}: blanks in {some(filled)} are read as merged with the cell above them."
    return sheet.with_note(note)


def _is_blank(cell: object) -> bool:
    return cell is None or (isinstance(cell, str) and not cell.strip())


def _label_columns(sheet: Sheet, request: Request) -> set[str | None]:
    """The columns that may say what a row is about."""
    options, columns = request.options, sheet.frame.columns
    named = [options.date_column, options.location_column, options.variable_column]
    named += [options.year_column, options.week_column]
    named += [condition.partition("=")[0] for condition in options.where]
    labels: set[str | None] = {*sheet.find_all([*_LABELS, *(key(name) for name in named if name)])}
    # Beside a column of issues, a blank release date is one that is not known.
    if len(versions := version_columns(sheet, request)) == 1:
        labels |= versions
    if not sheet.find(headers.DATE):
        labels.update(c for c in columns[:_HEAD] if c not in versions and holds_dates(sheet, c))
    if not sheet.find(LOCATION):
        texts = text_columns(sheet, columns[:3])
        labels.update(column for column in texts if request.resolve(sheet.first_cell(column)))
    return labels


def _is_merged(sheet: Sheet, column: str, stated: pl.Series, begins: pl.Series) -> bool:
    """Whether most labels have blanks below them, and each differs from the one before."""
    followed = (stated & ~stated.shift(-1, fill_value=True)).sum()
    if not stated[0] or (~stated).sum() < 2 or 2 * followed <= stated.sum():
        return False
    labels = sheet.text(column).filter(stated)
    if ((labels == labels.shift()) & ~begins.filter(stated)).any() or (begins & ~stated).any():
        return False
    # A county that only some rows have does not reach into the next state's rows.
    left = sheet.frame.columns[: sheet.frame.get_column_index(column)]
    outer = [sheet.frame[c] for c in left if key(c) in LOCATION and key(column) in LOCATION]
    return not any(((cells != cells.shift()) & ~stated).any() for cells in outer)
