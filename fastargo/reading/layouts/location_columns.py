"""Find the column of locations by its name, and read it."""

import re

import polars as pl

from fastargo.geography import is_country, is_in_us, is_total, spelling
from fastargo.reading.cells.categories import relabel
from fastargo.reading.cells.headers import key
from fastargo.reading.cells.location_names import (
    COUNTRY,
    FOREIGN,
    LOCAL,
    LOCATION,
    MAYBE_FOREIGN,
    NOT_FIPS,
    USUAL,
)
from fastargo.reading.cells.numbers import is_text
from fastargo.reading.cells.sheet import Sheet
from fastargo.reading.layouts.location_cells import (
    column_of_known_places,
    column_of_parts,
    is_abroad,
    location_headers,
    names_in,
    text_columns,
)
from fastargo.reading.layouts.part import Request

_NAMES = (*LOCATION, *MAYBE_FOREIGN, "department")  # The likeliest first.


def location_column(sheet: Sheet, request: Request, taken: set[str | None]) -> str | None:
    """The column of locations, found by its name. Columns in `taken` have other roles.

    Of several columns with a suitable name, the one with the most known locations is chosen,
    and of those the one with the most locations.
    """
    if request.options.location_column:
        return sheet.named(request.options.location_column, "location_column")
    named = [c for c in sheet.find_all(_NAMES) if c not in taken and _holds_locations(sheet, c)]
    if not named or (len(named) == 1 and key(named[0]) in USUAL and named[0] != "country"):
        return next(iter(named), None)
    names = {column: names_in(sheet, column) for column in named}
    known = _count_known(names, request)
    named = _finest(sheet, names, request)

    def merit(column: str) -> tuple[int, int]:
        if not known[column]:
            return 0, len(names[column])
        return known[column], "region" not in key(column) and key(column) not in COUNTRY

    best = max(named, key=merit)
    if key(best) in COUNTRY or key(best) not in USUAL:
        rest = [c for c in sheet.frame.columns if c not in taken and c not in names]
        return _unless_outdone(sheet, request, best, known[best], rest)
    return best


def _unless_outdone(
    sheet: Sheet, request: Request, column: str, known: int, rest: list[str]
) -> str | None:
    """The column of locations: `column`, a better one among `rest`, or None if there is none.

    `column` is passed over if it only names the country that the locations are in, or if it holds
    unknown codes for locations that another column names. `known` counts its known locations.
    """
    single = len(names_in(sheet, column)) == 1
    if single and request.options.location and not (key(column) in USUAL and known):
        return None
    country = key(column) in COUNTRY
    if known and not (country and single):
        return column
    if single and location_headers(sheet, rest, request):
        return None
    texts = {other: names_in(sheet, other) for other in text_columns(sheet, rest)}
    # Beside a foreign country or region, what looks like a US state is a namesake.
    abroad = request.in_us and not known and key(column) in (*COUNTRY, *FOREIGN, *MAYBE_FOREIGN)
    if not abroad and (other := column_of_known_places(sheet, request, texts)):
        return other
    if country and single and (other := column_of_parts(sheet, texts)):
        return other
    return None if single and not known and _is_own_nation(column, request) else column


def _holds_locations(sheet: Sheet, column: str) -> bool:
    """Whether a column with a suitable name holds locations. A usual name is taken at its word."""
    cells = sheet.frame[column]
    if key(column) in USUAL:
        return True
    if cells.has_nulls() or (cells.dtype == pl.String and (cells == "").any()):
        return key(column) in COUNTRY and bool(names_in(sheet, column)) and _is_only(sheet, column)
    if key(column) in LOCATION:
        return not all(map(is_total, names_in(sheet, column)))
    if key(column) in MAYBE_FOREIGN and is_text(cells):
        return True
    # French departments and regions are numbered, but "dep" could as well be a count.
    codes = names_in(sheet, column) if key(column) in ("dep", "reg", "department") else [""]
    return all(re.fullmatch(r"\d{1,3}|2[AB]", code) for code in codes) and (
        column == sheet.frame.columns[0] or any(re.fullmatch(r"0\d|2[AB]", code) for code in codes)
    )


def _is_only(sheet: Sheet, column: str) -> bool:
    """Whether no other column could name the country in the rows where `column` is blank."""
    return sheet.find_all([*_NAMES, "entity"]) == [column]


def _count_known(names: dict[str, list[str]], request: Request) -> dict[str, int]:
    """How many of the geography's locations each column names, not counting namesakes."""
    countries = [name for c in names if key(c) in COUNTRY for name in names[c]]
    abroad = bool(countries) and not any(map(is_in_us, countries))

    def code(column: str, name: str) -> str | None:
        if not request.in_us:
            return request.resolve(name)
        if abroad or key(column) in (*FOREIGN, *MAYBE_FOREIGN, *LOCAL):
            return None
        if key(column) in COUNTRY:
            return request.resolve(name) if is_in_us(name) else None
        if spelling(name).isdigit() and key(column) in ("region", "hhsregion"):
            return request.resolve(f"Region {spelling(name)}")
        is_other_number = spelling(name).isdigit() and key(column) in NOT_FIPS
        return None if is_other_number else request.resolve(name)

    return {
        column: len({code(column, name) for name in cells} - {None})
        for column, cells in names.items()
    }


def _finest(sheet: Sheet, names: dict[str, list[str]], request: Request) -> list[str]:
    """Leave out the columns that only say in which country or state the locations lie."""
    if not request.in_us:
        return list(names)
    full = [
        column
        for column, cells in names.items()
        if key(column) not in COUNTRY
        and not sheet.frame[column].has_nulls()
        and not all(map(is_total, cells))
    ]
    # A region or an area may be larger than a country, as Europe is.
    within = [c for c in full if len(names[c]) > 1 or not re.match("region|area", key(c))]
    if any(key(column) in USUAL and "region" not in key(column) for column in within):
        usual = [c for c in names if key(c) in USUAL and key(c) not in COUNTRY]
        return usual + _finer_than_usual(names, within)
    return [c for c in names if key(c) not in COUNTRY] if within else list(names)


def _finer_than_usual(names: dict[str, list[str]], columns: list[str]) -> list[str]:
    """The columns that tell more locations apart than any column with a usual name does."""
    most = max(len(names[column]) for column in names if key(column) in USUAL)
    return [c for c in names if len(names[c]) > most and (c in columns or key(c) in COUNTRY)]


def _is_own_nation(column: str, request: Request) -> bool:
    """Whether a file's one country can be taken as the nation of the user's own geography."""
    states = request.places.states
    of_countries = 2 * sum(is_country(request.places[s].name) for s in states) > len(states)
    of_countries |= all(map(is_country, states))
    is_country_column = key(column) in COUNTRY and key(column) not in USUAL
    return is_country_column and not request.in_us and not of_countries


def locations_of(sheet: Sheet, column: str, request: Request) -> pl.Series:
    """Each row's location as written (Categorical). A blank location is an error."""
    names = sheet.labels(column, "location")
    if "region" not in key(column):
        return names
    if not (request.in_us and (key(column) in FOREIGN or is_abroad(sheet))):
        # Region 4 is not the state whose FIPS code is 4, unless it is written 04 beside the nation.
        numbered = {name: f"Region {spelling(name)}" for name in names.unique()}
        if not any(name.startswith("0") for name in numbered):
            numbered |= {n: n for n in numbered if request.resolve(n) == request.places.nation}
        if all(map(request.resolve, numbered.values())):
            return relabel(names, numbered.get)
    return names
