"""A file's cells under their column names, with errors that name the file, row and column."""

import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import polars as pl

from fastargo.reading.cells.categories import relabel
from fastargo.reading.cells.headers import clean, key
from fastargo.support.errors import InputError, OptionError, suggest


@dataclass(frozen=True)
class Sheet:
    """Cells under trimmed, lower-case names, without blank rows, comments or an index column."""

    name: str
    frame: pl.DataFrame
    rows: pl.Series  # Each row's number in the file, for messages.
    written: dict[str, str]  # Each column's name as the file has it.
    titles: tuple[str, ...] = ()
    separator: str | None = None
    notes: tuple[str, ...] = ()
    # The upper and lower heading of the columns that have two.
    levels: Mapping[str, tuple[str, str]] = field(default_factory=dict)
    # The name in the file of each column that shares it with another, whose cells differ.
    namesakes: Mapping[str, str] = field(default_factory=dict)

    @cached_property
    def keys(self) -> dict[str, str]:
        """Maps the `headers.key` of each column's name to that name."""
        return {key(column): column for column in reversed(self.frame.columns)}

    @property
    def first_columns(self) -> list[str]:
        """Those in which to look for dates and labels. A table may have thousands of others."""
        return self.frame.columns[:50]

    def find(self, names: Iterable[str]) -> str | None:
        """The column for the first of `names` that the sheet has. `names` are in `key` form."""
        return next((self.keys[name] for name in names if name in self.keys), None)

    def find_all(self, names: Iterable[str]) -> list[str]:
        """The columns for all of `names` that the sheet has, in the order of `names`."""
        return [self.keys[name] for name in names if name in self.keys]

    def named(self, wanted: str, option: str) -> str:
        """The column `wanted`, which the user gave as `option`. An error if it does not exist."""
        exact = clean(wanted).lower()
        if column := exact if exact in self.written else self.find([key(wanted)]):
            self.check_named_once([column])
            return column
        raise OptionError(
            f"{self.name} has no column '{wanted}', which the option {option} names. "
            + suggest(wanted, self.frame.columns)
        )

    def check_named_once(self, columns: Iterable[str | None]) -> None:
        """Refuse to read a column whose name another has too. Unread columns may share one."""
        if name := next((self.namesakes[c] for c in columns if c and c in self.namesakes), None):
            raise InputError(
                f"{self.name} has two columns named {shown(name)}. Rename or remove one."
            )

    def trimmed(self) -> pl.DataFrame:
        """All the cells. Text is trimmed, and null if blank. Typed columns keep their types."""
        self.check_named_once(self.frame.columns)
        frame = self.frame.cast({pl.Categorical: pl.String, pl.Enum: pl.String})
        return frame.with_columns(pl.col(pl.String).str.strip_chars().replace("", None))

    def keep(self, mask: pl.Series) -> "Sheet":
        return replace(self, frame=self.frame.filter(mask), rows=self.rows.filter(mask))

    def with_columns(self, *columns: pl.Series | pl.Expr) -> "Sheet":
        return replace(self, frame=self.frame.with_columns(columns))

    def with_note(self, note: str) -> "Sheet":
        return replace(self, notes=(*self.notes, note))

    def labels(self, column: str, what: str, spelt: Callable[[str], str] = clean) -> pl.Series:
        """A column of names, such as locations, as Categorical. A blank one is an error."""
        self.check_named_once([column])
        names = relabel(self.frame[column], lambda name: spelt(name) or None)
        if names.has_nulls():
            problem = f"the {what} is missing. Fill it in, or remove the row."
            raise self.fault(names.is_null().arg_max() or 0, column, problem)
        return names

    def text(self, column: str) -> pl.Series:
        """A column as trimmed text, with "" for missing cells."""
        return self.frame[column].cast(pl.String).str.strip_chars().fill_null("")

    def first_cell(self, column: str) -> str:
        """The first cell near the top of a column that has a value, as text. It may be empty."""
        cells = self.frame[column]
        if cells.dtype == pl.String and len(cells) and (cell := cells[0]) is not None:
            return str(cell)  # Many times as quick, which a folder of small files feels.
        return next(iter(cells.head(20).drop_nulls().cast(pl.String)), "")

    def fault(self, index: int, column: str, problem: str) -> InputError:
        """An error that names the file, the column, and the file's row for `frame[index]`."""
        where = f"{self.name}, row {self.rows[index]}, column '{self.written[column]}'"
        return OptionError(f"{where}: {problem}")


def shown(cell: object) -> str:
    """A cell quoted for a message: shortened, and with control characters escaped."""
    text = str(cell).strip()
    return repr(text if len(text) <= 60 else text[:57] + "...")


def is_unnamed(column: str) -> bool:
    """Whether the column had no name, so that `make_sheet` made one up."""
    return bool(re.fullmatch(r"column \d+", column))
