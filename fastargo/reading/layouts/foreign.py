"""Find the locations that a file's own columns show not to be US states."""

from dataclasses import replace

import polars as pl

from fastargo.geography import (
    are_american,
    is_country,
    is_in_us,
    is_short,
    is_total,
    spelling,
    strangers,
    subdivided,
    us_geography,
)
from fastargo.reading.cells.categories import distinct_of
from fastargo.reading.cells.headers import key
from fastargo.reading.cells.location_names import COUNTRY, FOREIGN, LOCAL, MAYBE_FOREIGN, NOT_FIPS
from fastargo.reading.cells.numbers import MISSING
from fastargo.reading.cells.sheet import Sheet, shown
from fastargo.reading.layouts.location_cells import names_in
from fastargo.reading.layouts.location_columns import location_column
from fastargo.reading.layouts.part import Part, Request
from fastargo.support.errors import some

_TELLING = {*FOREIGN, *MAYBE_FOREIGN, *NOT_FIPS}
_LEVEL = ("geotype", "geographytype", "areatype", "locationtype", "geolevel", "level")
# A column of codes, and the column that spells them out.
_TWINS = (
    *((f"{stem}{end}", f"{stem}name") for stem in ("location", "state", "geo", "area", "region")
      for end in ("", "code", "id")),
    *((f"{stem}{end}", stem) for stem in ("location", "state", "region") for end in ("code", "id")),
    ("geovalue", "geoname"), ("abbreviation", "state"), ("code", "entity"), ("code", "name"),
)  # fmt: skip


def mark_foreign(part: Part, sheet: Sheet, whole: Sheet, request: Request) -> Part:
    """Fill in `part.foreign`, if the US geography would otherwise be used.

    `sheet` has the rows that were read, and `whole` also those that the option where left out.
    """
    if not request.in_us:
        return part
    foreign = _by_kind(part, sheet, request) | _by_level(part, sheet) | _by_name(part, sheet)
    if request.options.where:
        foreign |= _by_other_rows(part, whole, request)
    return replace(part, foreign=foreign | _by_country(part, sheet))


def _locations(part: Part, rows: pl.Series | None = None) -> list[str]:
    """The part's locations, or those in the file's `rows`. The unnamed nation is ""."""
    places = part.frame["location"]
    if rows is not None:
        places = places.filter(part.frame["row"].is_in(rows.implode()))
    return [*distinct_of(places), *([""] if places.has_nulls() else [])]


def _by_country(part: Part, sheet: Sheet) -> dict[str, str]:
    """The locations in rows whose country is not the US."""
    # Our World in Data's entities are countries, with their codes beside them.
    column = sheet.find((*COUNTRY, *(("entity",) if "code" in sheet.keys else ())))
    if not column:
        return {}
    names = [n for n in names_in(sheet, column) if n.lower() not in MISSING and not is_total(n)]
    if key(column) == "entity" or key(column) in ("isocode", "iso2code"):
        names = [name for name in names if is_country(name)]  # These may hold US-GA or Texas.
    if key(column) == "entity" and not any(map(is_country, names_in(sheet, sheet.keys["code"]))):
        return {}
    if not (abroad := [name for name in names if not is_in_us(name)]):
        return {}
    rows = None if abroad == names else sheet.rows.filter(sheet.text(column).is_in(abroad))
    reason = (
        f"the column '{sheet.written[column]}' names other countries, such as {shown(abroad[0])}"
    )
    return dict.fromkeys(_locations(part, rows), reason)


def _by_other_rows(part: Part, whole: Sheet, request: Request) -> dict[str, str]:
    """The locations picked from a list of foreign ones: MT is Malta even if it is read alone."""
    column = location_column(whole, request, set())
    names = names_in(whole, column) if column else []
    others = strangers(names)
    codes = [name for name in others if is_country(name) or len(name) <= 3]
    if (len(codes) < 2 and not subdivided(names)) or are_american(names):
        return {}
    picked = [
        name
        for name in set(names).intersection(_locations(part))
        if (is_short(name) or is_country(name)) and not is_in_us(name)
    ]
    return dict.fromkeys(picked, f"its other rows are for {some(map(shown, others), 3)}")


def _by_level(part: Part, sheet: Sheet) -> dict[str, str]:
    """The locations that a column such as geo_type calls nations, other than the US."""
    column = sheet.find(_LEVEL)
    if not column or not (
        levels := [n for n in names_in(sheet, column) if n.lower() in ("nation", "country")]
    ):
        return {}
    rows = sheet.rows.filter(sheet.text(column).is_in(levels))
    nations = [name for name in _locations(part, rows) if name and not is_in_us(name)]
    return dict.fromkeys(nations, f"the column '{sheet.written[column]}' says {shown(levels[0])}")


def _by_kind(part: Part, sheet: Sheet, request: Request) -> dict[str, str]:
    """The locations in a column named like Bundesland, and the numbers of districts and such."""
    if _TELLING.isdisjoint(sheet.keys) or not (column := location_column(sheet, request, set())):
        return {}
    if key(column) not in _TELLING:
        return {}
    names = set(names_in(sheet, column)).intersection(_locations(part))
    if key(column) in NOT_FIPS:
        # A county may share its name with a state, but CDC's cities include Washington, DC.
        local = key(column) in LOCAL
        codes = {name: us_geography().resolve(name) for name in names if spelling(name) != "0"}
        names = {
            name
            for name, code in codes.items()
            if code in us_geography().states
            and code not in ("DC", "NYC")
            and (spelling(name).isdigit() or (local and not is_short(name)))
        }
        if request.options.location_column or (not local and _are_most_states(codes)):
            return {}
    reason = f"a column named '{sheet.written[column]}' does not hold US states"
    if key(column) in NOT_FIPS:
        reason += " unless the option location_column names it"
    return dict.fromkeys(names, reason)


def _are_most_states(codes: dict[str, str | None]) -> bool:
    """Whether numbers are FIPS codes beyond doubt: other lists do not skip the same numbers."""
    return all(codes.values()) and (len(codes) >= 10 or "US" in codes.values())


def _by_name(part: Part, sheet: Sheet) -> dict[str, str]:
    """The codes that the file spells out as other places: MT beside Malta, or 09 beside Bayern."""
    us = us_geography()
    for codes, names in _TWINS:
        if codes not in sheet.keys or names not in sheet.keys:
            continue
        both = [sheet.keys[codes], sheet.keys[names]]
        first = {us.resolve(str(sheet.frame[column][0])) for column in both}
        if len(first) == 1 and first <= set(us.states):  # One row is enough to clear a US file.
            return {}
        pairs = [
            (code, name, us[state])
            for code, name in sheet.frame[both].drop_nulls().unique().cast(pl.String).rows()
            if is_short(code) and (state := us.resolve(code) or "") in us.states
            if not is_short(name)
        ]
        if any(us.resolve(n) or spelling(p.name) in spelling(n) for _, n, p in pairs):
            return {}
        # A state may be listed beside each of its cities, but a code has only one name.
        if pairs and len({code for code, _, _ in pairs}) == len(pairs):
            code, name, _ = min(pairs, key=lambda pair: pair[0])
            reason = f"the column '{sheet.written[sheet.keys[names]]}' calls {code} {shown(name)}"
            return dict.fromkeys(_locations(part), reason)
    return {}
