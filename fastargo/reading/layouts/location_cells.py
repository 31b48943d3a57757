"""Find locations that no usual column name points to: in a column's cells, or in the headings."""

import re
from collections.abc import Collection

import polars as pl

from fastargo.geography import (
    are_american,
    is_country,
    is_in_us,
    is_short,
    is_total,
    is_word,
    strangers,
    subdivided,
)
from fastargo.reading.cells.headers import clean
from fastargo.reading.cells.location_names import (
    COUNTRY,
    OTHER_WORDS,
    PART_WORDS,
    PLACE_HINTS,
    PLACE_WORDS,
)
from fastargo.reading.cells.numbers import holds_numbers, is_text
from fastargo.reading.cells.sheet import Sheet, is_unnamed, shown
from fastargo.reading.layouts.labels import is_label
from fastargo.reading.layouts.part import Request
from fastargo.support.errors import OptionError, some


def names_in(sheet: Sheet, column: str) -> list[str]:
    """The distinct texts in a column, sorted and without blanks."""
    cells = sheet.frame[column].unique().drop_nulls().cast(pl.String)
    return sorted({clean(cell) for cell in cells} - {""})


def is_abroad(sheet: Sheet) -> bool:
    """Whether the sheet has a column of countries, and the US is not among them."""
    country = sheet.find(COUNTRY)
    return country is not None and not any(map(is_in_us, names_in(sheet, country)))


def text_columns(sheet: Sheet, columns: list[str]) -> list[str]:
    """The columns that hold text, not numbers. Only the first 20 of `columns` are looked at."""
    kinds = (pl.String, pl.Categorical, pl.Enum)
    return [c for c in columns[:20] if sheet.frame[c].dtype in kinds and is_text(sheet.frame[c])]


def _words(sheet: Sheet, column: str) -> set[str]:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", sheet.written[column])
    return set(re.findall(r"[^\W\d_]+", spaced.lower()))


def guess_location_column(
    sheet: Sheet, request: Request, columns: list[str], dates_repeat: bool
) -> str | None:
    """Find the column of locations by its cells, or else by a word in its name."""
    if request.options.location:
        return None
    texts = {c: names_in(sheet, c) for c in text_columns(sheet, columns)}
    if column := column_of_known_places(sheet, request, texts):
        return column
    texts = {c: names for c, names in texts.items() if not _words(sheet, c) & OTHER_WORDS}
    likely = [
        column
        for column, names in texts.items()
        if (_words(sheet, column) & PLACE_WORDS or _are_countries(names))
        and _could_be_places(names)
        # The only place in a file for the user's own geography is its nation, under any name.
        and (request.in_us or len(names) > 1)
    ]
    if likely:
        return max(likely, key=lambda column: len(texts[column]))
    for column, names in texts.items():
        known = [name for name in names if request.resolve(name)]
        if not known or 2 * len(known) < len(names) or list(map(str.upper, known)) == ["OK"]:
            continue
        if all(map(is_total, known)):
            return column
        raise OptionError(
            f"{sheet.name} has no column named like 'location', and it is unclear whether "
            f"'{sheet.written[column]}' ({some(map(shown, names))}) holds locations. Name the "
            "column of locations with the option location_column. If there is none, say which "
            "location the data are for with the option location."
        )
    # With no geography to check against: if dates repeat, an only text column must be locations.
    lone = len(texts) == 1 and len(columns) > 1 and dates_repeat
    return next(iter(texts)) if lone and request.geography is None else None


def _could_be_places(names: list[str]) -> bool:
    answers = ("yes", "no", "y", "n", "true", "false")
    return not all(is_total(name) or name.lower() in answers for name in names)


def column_of_parts(sheet: Sheet, texts: dict[str, list[str]]) -> str | None:
    """A column whose name says that it holds parts of a country, such as cities."""
    for column, names in texts.items():
        words = _words(sheet, column)
        if words & PART_WORDS and not words & OTHER_WORDS and _could_be_places(names):
            return column
    return None


def column_of_known_places(
    sheet: Sheet, request: Request, texts: dict[str, list[str]]
) -> str | None:
    """The column whose cells are the geography's locations. `texts` has each column's names."""
    found = {
        column: {request.resolve(name) for name in names} - {None}
        for column, names in texts.items()
        if _are_places(names, _words(sheet, column), request)
    }
    if not found:
        return None
    states = set(request.places.states)
    best = max(found, key=lambda column: (len(found[column]), len(found[column] & states)))
    rivals = [c for c in found if c != best and _disagree(sheet, request, best, c)]
    if rivals:
        raise OptionError(
            f"{sheet.name} has locations in several columns: "
            f"{some(sheet.written[c] for c in (best, *rivals))}. "
            "Choose with the option location_column."
        )
    return best


def _disagree(sheet: Sheet, request: Request, one: str, other: str) -> bool:
    """Whether two columns name different states in one row. A state's region agrees with it."""
    pairs = sheet.frame.select(one, other).drop_nulls().unique().cast(pl.String).rows()
    states = set(request.places.states)
    return any(len(states & set(map(request.resolve, pair))) > 1 for pair in pairs)


def _are_places(names: list[str], words: set[str], request: Request) -> bool:
    known = [name for name in names if request.resolve(name)]
    # "National" may be the level of any country's data.
    if all(map(is_total, known)) or len(known) < min(len(names) / 2, 10):
        return False
    if request.in_us and not are_american(names):
        return False
    if not all(is_short(name) and name.upper() != "US" for name in known):
        return True
    if words & OTHER_WORDS:
        return len(known) > 2 and not all(map(is_word, known))
    if words & (PLACE_WORDS | PLACE_HINTS):
        return True
    if not request.in_us:
        return len(known) > 2 or len(known) == len(names)
    return len(known) > 1 and not _match_by_chance(known, names)


def _match_by_chance(known: list[str], names: Collection[str]) -> bool:
    """Whether the few `known` among `names` may only happen to be spelled like US states."""
    if not all(map(is_short, known)):
        return False
    others = strangers(names)
    if all(map(is_word, known)):
        return len(known) <= 2 or bool(others)
    return len(known) <= 2 and bool(others) and not all(map(str.isupper, known))


def _are_countries(names: Collection[str]) -> bool:
    """Whether the names are those of countries. One or two codes could be anything."""
    names = [name for name in names if not is_total(name)]
    countries = [name for name in names if is_country(name)]
    if len(countries) < 0.8 * len(names) or all(map(is_in_us, countries)):
        return False
    return len(countries) > 2 or any(len(name) > 3 for name in countries)


def location_headers(sheet: Sheet, columns: list[str], request: Request) -> list[str]:
    """The columns that are named after locations if the table is wide, and otherwise none."""
    options = request.options
    if options.wide is False or options.value_column:
        return []
    columns = [column for column in columns if not (is_label(sheet, column) or is_unnamed(column))]
    known = {column for column in columns if request.resolve(sheet.written[column])}
    foreign = request.in_us and sum(map(is_country, columns)) > 1
    if not (known or foreign or options.wide):
        return []
    columns = [c for c in columns if c in known or holds_numbers(sheet.frame[c])]
    names = [sheet.written[column] for column in columns]
    foreign = foreign and (_are_countries(names) or bool(known and all(map(is_country, names))))
    foreign |= request.in_us and bool(subdivided(names))
    if options.wide or (foreign and strangers(names) and not options.location):
        return columns
    if len(known) <= min(len(columns) / 2, 2):
        return []
    matches = [sheet.written[column] for column in columns if column in known]
    if not (request.in_us and _match_by_chance(matches, names)):
        return columns
    if options.location:
        return []
    raise _unclear_headings(sheet, matches)


def _unclear_headings(sheet: Sheet, names: list[str]) -> OptionError:
    return OptionError(
        f"{sheet.name}: it is unclear whether the column(s) {some(map(shown, names))} are named "
        "after US states or after variables. Set the option wide to true for states, or to false."
    )


def places_and_variables(
    sheet: Sheet, columns: list[str], request: Request
) -> dict[str, tuple[str, str]]:
    """Each column's location and variable, if one of two header rows names locations."""
    options = request.options
    if not sheet.levels or options.wide is False or options.value_column or options.location:
        return {}
    columns = [c for c in columns if not (is_label(sheet, c) or is_unnamed(c))]
    columns = [c for c in columns if not is_text(sheet.frame[c])]
    if not columns or not all(column in sheet.levels for column in columns):
        return {}
    pairs = [sheet.levels[column] for column in columns]
    rows = [set(names) for names in zip(*pairs, strict=True)]
    upper, lower = (_share_of_places(row, request) for row in rows)
    if lower >= max(upper, 0.5):
        if len(rows[1]) == len(columns):  # A plain wide table, under a title or its regions.
            return {}
        pairs = [(place, name) for name, place in pairs]
    elif upper < 0.5 and not options.wide:
        for row in rows:
            if all(name.isalpha() and is_word(name) and request.resolve(name) for name in row):
                raise _unclear_headings(sheet, sorted(row))
        return {}
    return {c: (place, name.lower()) for c, (place, name) in zip(columns, pairs, strict=True)}


def _share_of_places(names: set[str], request: Request) -> float:
    """The share of headings that name locations. Words such as IN count only beside other codes."""
    known = [n for n in names if request.resolve(n) or (is_country(n) and len(n) > 3)]
    known = [name for name in known if not is_total(name)]
    if request.in_us:
        are_codes = request.options.wide or any(n.isalpha() and not is_word(n) for n in known)
        known = [name for name in known if not is_word(name) or (are_codes and name.isalpha())]
    return len(known) / len(names)
