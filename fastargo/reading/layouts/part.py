"""`Part`, which every layout returns, and the helpers that build its frame."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date, datetime
from typing import Self

import polars as pl

from fastargo.geography import Geography, is_us, us_geography
from fastargo.periods import Frequency
from fastargo.reading.cells.categories import repeated
from fastargo.reading.cells.headers import clean
from fastargo.reading.cells.sheet import Sheet
from fastargo.reading.cells.week_systems import Clue
from fastargo.reading.options import ReadOptions, WeekLabel
from fastargo.reading.versions.releases import Dating

SYMPTOM_PREFIX = r"(?:search[_ ]trends[_ ]|symptom: ?)"  # Of the columns in Google's files.


@dataclass(frozen=True)
class Part:
    """The values of one file, with locations and dates still as the file has them.

    `frame` has one row for each value. Its columns are, in order: `variable` and `location`
    (Categorical; a null location means the nation), `date` (Date), `value` (Float64, null where
    missing), `file` (Categorical) and `row` (UInt32), which messages use to point at the value,
    and, only if the file has versions, `as_of` (Datetime).
    """

    name: str  # The file's name, for messages.
    layout: str  # The layout's name, as `fastargo inspect` shows it.
    frame: pl.DataFrame
    offered: tuple[str, ...]  # All of the file's variables, read or not.
    cumulative: bool = False  # The values are running totals.
    # Whether weeks are dated by their first or last day, if the layout or a column's name says.
    week_label: WeekLabel | None = None
    frequency: Frequency | None = None  # Set if it is known, even if there is only one date.
    notes: tuple[str, ...] = ()  # What was assumed or left out, to be shown to the user.
    spare: tuple[str, ...] = ()  # Unread columns, which may tell apparent duplicates apart.
    # The locations that the file shows not to be US states, each with the reason.
    foreign: Mapping[str, str] = field(default_factory=dict)
    numbered: bool = False  # Each date is already a week's last day, as numbered weeks' are.
    week_clues: tuple[Clue, ...] = ()  # To the system of numbered weeks, if the file has any.
    # What each `as_of` means, where its column says so. Any other is a "label".
    datings: Mapping[datetime, Dating] = field(default_factory=dict)
    flusight: bool = False  # The file is FluSight's, whose release days are known.
    # The `file` and `row` of what is marked as incomplete, and the `flag` column that says so.
    incomplete: pl.DataFrame | None = None

    @property
    def versioned(self) -> bool:
        return "as_of" in self.frame.columns

    def released_on(self, day: datetime) -> Self:
        return replace(self, frame=self.frame.with_columns(as_of=pl.lit(day, pl.Datetime("us"))))

    def with_notes(self, *notes: str) -> Self:
        return replace(self, notes=(*self.notes, *notes))


@dataclass(frozen=True)
class Request:
    """How a file is to be read: the user's options, and the geography if one was given."""

    options: ReadOptions
    geography: Geography | None
    mend_repeats: bool = False  # Look for rows that a version repeats with another value.

    def with_options(self, **options: object) -> Self:
        return replace(self, options=self.options.model_copy(update=options))

    @property
    def places(self) -> Geography:
        """The geography that was given, or else the US."""
        return self.geography or us_geography()

    @property
    def in_us(self) -> bool:
        """Whether locations will be read as US states."""
        return is_us(self.places)

    def resolve(self, text: str) -> str | None:
        """The code of the location that `text` names, or None. The default geography is the US."""
        return self.places.resolve(text)

    def choose(self, variables: dict[str, str]) -> dict[str, str]:
        """The entries of `variables` (column name to variable name) that the user asked for.

        A file's only variable is always kept, because it may be used under the name asked for.
        """
        wanted = {variable_key(name) for name in self.options.variables}
        if not wanted or len(variables) == 1:
            return variables
        return {c: name for c, name in variables.items() if variable_key(name) in wanted}


def variable_key(name: str) -> str:
    """A variable's name for matching: lower case, spaces for underscores, no Google prefix."""
    bare = re.sub(f"^{SYMPTOM_PREFIX}", "", clean(name).lower())
    return bare.replace("_", " ").strip()


def stack(
    sheet: Sheet,
    values: pl.Series,
    *,
    variable: pl.Series | Sequence[str],
    location: pl.Series | Sequence[str | None],
    dates: pl.Series | Sequence[date],
    as_of: pl.Series | None = None,
) -> pl.DataFrame:
    """Build a `Part.frame`. `values` is the sheet's value columns, laid end to end.

    `variable`, `location` and `dates` are each either a Series, with an entry for each row of the
    sheet, or a list, with an entry for each value column. A list of one variable or one location
    applies to all the values.
    """
    height = sheet.frame.height
    count = len(values) // height

    def tiled(cells: pl.Series) -> pl.Series:
        return cells if count == 1 else pl.concat([cells] * count, rechunk=True)

    def labels(given: pl.Series | Sequence[str | None]) -> pl.Series:
        if isinstance(given, pl.Series):
            return tiled(given)
        return repeated(given, len(values) // len(given))

    if isinstance(dates, pl.Series):
        days = tiled(dates)
    else:
        days = pl.Series(dates).gather(pl.int_range(len(values), eager=True) // height)
    columns = {
        "variable": labels(variable),
        "location": labels(location),
        "date": days,
        "value": values,
        "file": labels([sheet.name]),
        "row": tiled(sheet.rows),
    }
    return pl.DataFrame(columns | ({} if as_of is None else {"as_of": tiled(as_of)}))
