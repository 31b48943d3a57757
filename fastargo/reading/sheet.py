"""A file's cells under their column names, and how to point at one of them."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import polars as pl

from fastargo.errors import InputError, suggest
from fastargo.reading.headers import clean, key

_PYTHON_DAYS = (-719_000, 2_932_000)  # The years 1 to 9999, counted from 1970.
_UNNAMED = re.compile(r"|unnamed: ?\d+|__index_level_\d+__|\.\.\.\d+")


@dataclass(frozen=True)
class Grid:
    """Cells as a format's reader found them."""

    headers: Sequence[str]
    frame: pl.DataFrame
    first_row: int = 1  # The number that the user's editor shows for the frame's first row.
    titles: tuple[str, ...] = ()  # The lines above the header.
    separator: str | None = None
    notes: tuple[str, ...] = ()


@dataclass(frozen=True)
class Sheet:
    """Cells under trimmed, lower-case names, without blank rows, comments or an index column."""

    name: str
    frame: pl.DataFrame
    rows: pl.Series  # The number in the file of each row.
    written: dict[str, str]  # Each column's name as the file has it.
    titles: tuple[str, ...] = ()
    separator: str | None = None
    notes: tuple[str, ...] = ()

    @cached_property
    def keys(self) -> dict[str, str]:
        return {key(column): column for column in reversed(self.frame.columns)}

    def find(self, names: Iterable[str]) -> str | None:
        """The first of these columns that the sheet has."""
        return next((self.keys[name] for name in names if name in self.keys), None)

    def named(self, wanted: str, option: str) -> str:
        """The column that an option names."""
        exact = clean(wanted).lower()
        if column := exact if exact in self.written else self.find([key(wanted)]):
            return column
        raise InputError(
            f"{self.name} has no column '{wanted}', which the option {option} names. "
            + suggest(wanted, self.frame.columns)
        )

    def keep(self, mask: pl.Series) -> "Sheet":
        return replace(self, frame=self.frame.filter(mask), rows=self.rows.filter(mask))

    def text(self, column: str) -> pl.Series:
        return self.frame[column].cast(pl.String).str.strip_chars().fill_null("")

    def fault(self, index: int, column: str, problem: str) -> InputError:
        where = f"{self.name}, row {self.rows[index]}, column '{self.written[column]}'"
        return InputError(f"{where}: {problem}")

    def fault_at(self, column: str, cell: object, problem: str) -> InputError:
        """An error at the first row where the column holds this cell."""
        cells = self.frame[column]
        found = cells.is_null() if cell is None else cells == cell
        return self.fault(found.arg_max() or 0, column, problem)


def shown(cell: object) -> str:
    """A cell for a message: short, and with no control characters."""
    text = str(cell).strip()
    return repr(text if len(text) <= 60 else text[:57] + "...")


def make_sheet(name: str, grid: Grid) -> Sheet:
    cells = pl.DataFrame([_plain(column) for column in grid.frame])
    rows = pl.int_range(grid.first_row, grid.first_row + cells.height, dtype=pl.UInt32, eager=True)
    notes = grid.notes
    if asides := _asides(cells, grid.headers):
        keep = pl.repeat(True, cells.height, eager=True).scatter(list(asides), False)
        if remarks := [index for index, is_remark in asides.items() if is_remark]:
            notes += (
                f"{name}: left out {len(remarks):,} row(s) of notes or totals, "
                f"from row {rows[remarks[0]]}.",
            )
        cells, rows = cells.filter(keep), rows.filter(keep)

    written: dict[str, str] = {}
    columns = []
    for position, (header, column) in enumerate(zip(grid.headers, cells, strict=True)):
        header = clean(header)
        if _UNNAMED.fullmatch(header.lower()):
            if _is_blank_or_index(column, position == 0):
                continue
            header = f"column {position + 1}"
        if header.lower() in written:
            raise InputError(f"{name} has two columns named {shown(header)}. Rename or remove one.")
        written[header.lower()] = header
        columns.append(column.alias(header.lower()))
    if not columns or not cells.height:
        raise InputError(f"{name} has no rows of data. Check that it was saved in full.")
    return Sheet(name, pl.DataFrame(columns), rows, written, grid.titles, grid.separator, notes)


def _plain(column: pl.Series) -> pl.Series:
    """The column as it is, or as text if its type is of no use or Python cannot hold its dates."""
    if column.dtype in (pl.Date, pl.Datetime):
        day = column.cast(pl.Date).to_physical()
        if day.is_between(*_PYTHON_DAYS).all():
            return column
        far = day.cast(pl.Int64).fill_null(0).to_numpy().astype("datetime64[D]").astype(str)
        return pl.Series(column.name, far).set(day.is_null(), None)
    if not column.dtype.is_nested() and column.dtype not in (pl.Binary, pl.Object, pl.Duration):
        return column

    def text(cell: object) -> str:
        if isinstance(cell, bytes):
            return cell.decode(errors="replace")
        return ";".join(map(str, cell)) if isinstance(cell, list) else str(cell)

    texts = [None if cell is None else text(cell) for cell in column.to_list()]
    return pl.Series(column.name, texts, dtype=pl.String)


def _is_blank_or_index(column: pl.Series, first: bool) -> bool:
    text = column.cast(pl.String).str.strip_chars().fill_null("")
    # Eight digits would be a date.
    counts = text.str.contains(r"^\d{1,7}(\.0)?$").all()
    return (text == "").all() or (counts and (first or text.is_unique().all()))


def _asides(cells: pl.DataFrame, headers: Sequence[str]) -> dict[int, bool]:
    """The rows that are not data, and for each whether it says something that the user may miss."""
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
    if suspect.sum() > 100:  # A first column may well be blank, so look further before each row.
        blank = pl.all_horizontal(pl.nth(range(min(cells.width, 12))).is_null())
        suspect &= cells.select(blank).to_series() | first.is_not_null()
    last = range(max(cells.height - 20, 0), cells.height)
    asides: dict[int, bool] = {}
    in_footer = textual and cells.width > 1
    names = [clean(header).lower() for header in headers]
    for index in sorted({*suspect.arg_true().to_list(), *last}, reverse=True):
        row = ["" if cell is None else str(cell).strip() for cell in cells.row(index)]
        if not any(row) or (clean(row[0]).lower() == names[0] and _is_header(row, names)):
            asides[index] = False
        elif re.match(r"#(\s|$)", row[0]) or (in_footer and _is_remark(row)):
            asides[index] = True
        else:
            in_footer = False
    return dict(sorted(asides.items()))


def _is_header(row: list[str], names: list[str]) -> bool:
    """Files that were pasted together repeat their header."""
    return [clean(cell).lower() for cell in row] == names


def _is_remark(row: list[str]) -> bool:
    """A line of prose, such as a source, under the table."""
    is_prose = re.search(r"[^\W\d]{3,}:|[^\W\d]{2,}\s+\S+\s+[^\W\d]{2,}|^[#*(`]", row[0][:200])
    return bool(is_prose) and not any(re.fullmatch(r"[-+0-9.,]+", cell) for cell in row[1:])
