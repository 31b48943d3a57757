"""Make a `Sheet` of a file's cells, without the rows and columns that are not data."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import polars as pl

from fastargo.reading.cells.headers import clean
from fastargo.reading.cells.sheet import Sheet
from fastargo.support.errors import InputError

_PYTHON_DAYS = (-719_000, 2_932_000)  # The years 1 to 9999, counted from 1970.
_TICKS_A_DAY = {"ms": 86_400 * 10**3, "us": 86_400 * 10**6, "ns": 86_400 * 10**9}
_NUMBER = re.compile(r"([<≤]=? ?)?[-+−\d.,][-\d.,'’\s]*%?")
_UNNAMED = re.compile(r"|unnamed: ?\d+|__index_level_\d+__|\.\.\.\d+")


@dataclass(frozen=True)
class Grid:
    """A file's header and cells as parsed from CSV, Parquet or xlsx, before any tidying."""

    headers: Sequence[str]
    frame: pl.DataFrame
    first_row: int = 1  # The number that the user's editor shows for the frame's first row.
    titles: tuple[str, ...] = ()  # The lines above the header.
    separator: str | None = None
    notes: tuple[str, ...] = ()
    levels: Sequence[tuple[str, str] | None] = ()  # As in `header_rows.Header`.


def make_sheet(name: str, grid: Grid) -> Sheet:
    """Tidy a grid: normalise the column names, and drop rows and columns that are not data."""
    cells = pl.DataFrame([_plain(column) for column in grid.frame])
    rows = pl.int_range(grid.first_row, grid.first_row + cells.height, dtype=pl.UInt32, eager=True)
    notes = grid.notes
    for start in (0, 1):
        # An index also numbers the blank rows and repeated headers, so look again without it.
        if start and not _begins_with_index(cells, grid.headers):
            break
        if not (non_data := _non_data_rows(cells[:, 1:] if start else cells, grid.headers[start:])):
            continue
        keep = pl.repeat(True, cells.height, eager=True).scatter(list(non_data), False)
        if remarks := [index for index, is_remark in non_data.items() if is_remark]:
            notes += (
                f"{name}: left out {len(remarks):,} row(s) of notes or totals, "
                f"from row {rows[remarks[0]]}.",
            )
        cells, rows = cells.filter(keep), rows.filter(keep)

    written: dict[str, str] = {}
    columns: dict[str, pl.Series] = {}
    levels: dict[str, tuple[str, str]] = {}
    namesakes: dict[str, str] = {}
    for position, (header, column) in enumerate(zip(grid.headers, cells, strict=True)):
        header, unnamed = clean(header), f"column {position + 1}"
        if _UNNAMED.fullmatch(header.lower()):
            if _is_blank_or_index(column, position == 0):
                continue
            header = unnamed
        if (twin := columns.get(header.lower())) is not None:
            if twin.equals(column):
                continue
            namesakes |= {header.lower(): header, f"{header} ({unnamed})".lower(): header}
            header = f"{header} ({unnamed})"
        written[header.lower()], columns[header.lower()] = header, column
        if grid.levels and (pair := grid.levels[position]):
            levels[header.lower()] = (clean(pair[0]), clean(pair[1]))
    if not columns or not cells.height:
        raise InputError(f"{name} has no rows of data. Check that it was saved in full.")
    frame = pl.DataFrame(columns)
    return Sheet(name, frame, rows, written, grid.titles, grid.separator, notes, levels, namesakes)


def _plain(column: pl.Series) -> pl.Series:
    """Convert a column to text if its type is unusable or its dates are beyond Python's range."""
    if column.dtype in (pl.Date, pl.Datetime):
        ticks = _TICKS_A_DAY[column.dtype.time_unit] if isinstance(column.dtype, pl.Datetime) else 1
        day = column.to_physical() // ticks
        if day.is_between(*_PYTHON_DAYS).all():
            return column
        far = day.cast(pl.Int64).fill_null(0).to_numpy().astype("datetime64[D]").astype(str)
        return pl.Series(column.name, far).set(day.is_null(), None)
    if not column.dtype.is_nested() and column.dtype not in (pl.Binary, pl.Object, pl.Duration):
        return column

    def text(cell: object) -> str:
        if isinstance(cell, bytes):
            return cell.decode(errors="replace")
        return "".join(f"{item};" for item in cell) if isinstance(cell, list) else str(cell)

    # No other kind can be data, and some hold dates or spans that Python cannot represent.
    inner = column.dtype.inner if isinstance(column.dtype, pl.List | pl.Array) else column.dtype
    if inner.is_nested() or inner.is_temporal():
        return pl.repeat(str(column.dtype.base_type()), len(column), eager=True).alias(column.name)
    texts = [None if cell is None else text(cell) for cell in column.to_list()]
    return pl.Series(column.name, texts, dtype=pl.String)


def _begins_with_index(cells: pl.DataFrame, headers: Sequence[str]) -> bool:
    is_unnamed = cells.width > 1 and _UNNAMED.fullmatch(clean(headers[0]).lower())
    return bool(is_unnamed) and _is_blank_or_index(cells.to_series(0), first=True)


def _is_blank_or_index(column: pl.Series, first: bool) -> bool:
    text = column.cast(pl.String).str.strip_chars().fill_null("")
    # An index counts the rows. A number of eight digits would be a date, such as 20240131.
    counts = text.str.contains(r"^\d{1,7}(\.0)?$").all()
    return (text == "").all() or (counts and (first or text.is_unique().all()))


def _non_data_rows(cells: pl.DataFrame, headers: Sequence[str]) -> dict[int, bool]:
    """Find the rows that are not data, as {row index: whether to tell the user}.

    The user is told of comments and footers, but not of blank rows or repeated headers.
    """
    if not cells.width or not cells.height:
        return {}
    first = cells.to_series(0)
    suspect = first.is_null()
    textual = first.dtype in (pl.String, pl.Categorical)
    if textual:
        heading = clean(headers[0]).lower()
        odd = [
            cell
            for cell in first.unique().drop_nulls().to_list()
            if (text := cell.strip(" \t\xa0\ufeff").lower()) in ("", heading) or text[0] == "#"
        ]
        suspect = suspect | first.is_in(odd) if odd else suspect
    if suspect.sum() > 100:  # Checking rows one by one is slow, so rule most out in bulk.
        blank = pl.all_horizontal(pl.nth(range(min(cells.width, 12))).is_null())
        suspect &= cells.select(blank).to_series() | first.is_not_null()
    last = range(max(cells.height - 20, 0), cells.height)
    non_data: dict[int, bool] = {}
    in_footer = textual and cells.width > 1
    names = [clean(header).lower() for header in headers]
    for index in sorted({*suspect.arg_true().to_list(), *last}, reverse=True):
        row = ["" if cell is None else str(cell).strip() for cell in cells.row(index)]
        if not any(row) or _is_header(row, names):
            non_data[index] = False
        elif re.match(r"#(\s|$)", row[0]) or (in_footer and _is_remark(row, first)):
            non_data[index] = True
        else:
            in_footer = False
    return dict(sorted(non_data.items()))


def _is_header(row: list[str], names: list[str]) -> bool:
    """Whether a row repeats the header, as happens when files are pasted together."""
    return all(clean(cell).lower() == name for cell, name in zip(row, names, strict=True))


def _is_remark(row: list[str], first: pl.Series) -> bool:
    """Whether a row is a line of prose, such as a citation under the table.

    It is not if it has a number, or if it begins as other rows do in the `first` column, as
    "Week ending 9 May" does.
    """
    is_prose = re.search(r"[^\W\d]{3,}:|[^\W\d]{2,}\s+\S+\s+[^\W\d]{2,}|^[#*(`]", row[0][:200])
    if not is_prose or any(map(_NUMBER.fullmatch, row[1:])):
        return False
    if any(row[1:]) and row[0].split()[:2] == (first[0] or "").split()[:2] and len(first) > 1:
        return False
    return not any(row[1:]) or (first.cast(pl.String).str.strip_chars() == row[0]).sum() == 1
