"""Find which column or columns hold the locations, and read them."""

import polars as pl

from fastargo.geography import spelling
from fastargo.reading.headers import clean, key
from fastargo.reading.layouts.labels import is_label
from fastargo.reading.layouts.part import Request, relabel
from fastargo.reading.location_names import LOCATION
from fastargo.reading.numbers import holds_numbers, is_text
from fastargo.reading.sheet import Sheet


def location_column(sheet: Sheet, request: Request, taken: set[str | None]) -> str | None:
    """The column of locations, found by its name. Columns in `taken` have other roles.

    If several columns have a suitable name, the one with the most known locations is chosen.
    """
    if request.options.location_column:
        return sheet.named(request.options.location_column, "location_column")
    named = [sheet.keys[k] for k in LOCATION if k in sheet.keys]
    named = [column for column in named if column not in taken]
    if len(named) > 1:
        return max(named, key=lambda column: len(_places_in(sheet, column, request)))
    return next(iter(named), None)


def guess_location_column(
    sheet: Sheet, request: Request, columns: list[str], dates_repeat: bool
) -> str | None:
    """Find the column of locations by its cells: text that mostly names known locations."""
    if request.options.location:
        return None
    texts = [
        c for c in columns[:20] if sheet.frame[c].dtype in (pl.String, pl.Categorical, pl.Enum)
    ]
    texts = [c for c in texts if is_text(sheet.frame[c])]
    for column in texts:
        places = _places_in(sheet, column, request)
        # A column of "OK" is a status, not Oklahoma.
        if places != {"OK"} and len(places) >= min(sheet.frame[column].n_unique() / 2, 10):
            return column
    # With no geography to check against: if dates repeat, an only text column must be locations.
    lone = len(texts) == 1 and len(columns) > 1 and dates_repeat
    return texts[0] if lone and request.geography is None else None


def _places_in(sheet: Sheet, column: str, request: Request) -> set[str | None]:
    names = sheet.frame[column].unique().drop_nulls().cast(pl.String)
    return {request.resolve(name) for name in names} - {None}


def locations_of(sheet: Sheet, column: str, request: Request) -> pl.Series:
    """Each row's location as written (Categorical). A blank location is an error."""
    names = relabel(sheet.frame[column], lambda name: clean(name) or None)
    if names.has_nulls():
        problem = "the location is missing. Fill it in, or remove the row."
        raise sheet.fault(names.is_null().arg_max() or 0, column, problem)
    if "region" in key(column):  # Region 4 is not the state whose FIPS code is 4.
        numbered = {name: f"Region {spelling(name)}" for name in names.unique()}
        if all(map(request.resolve, numbered.values())):
            return relabel(names, numbered.get)
    return names


def location_headers(sheet: Sheet, columns: list[str], request: Request) -> list[str]:
    """The columns that are named after locations if the table is wide, and otherwise none."""
    options = request.options
    if options.wide is False or options.value_column:
        return []
    columns = [column for column in columns if not is_label(sheet, column)]
    known = {column for column in columns if request.resolve(sheet.written[column])}
    if not known and not options.wide:
        return []
    columns = [c for c in columns if c in known or holds_numbers(sheet.frame[c])]
    return columns if options.wide or len(known) > min(len(columns) / 2, 2) else []
