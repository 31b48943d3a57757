"""A user's own geography: a table of locations with region, population and neighbours."""

import re
from dataclasses import replace

from fastargo.geography import Geography, Level, Place, is_country, is_in_us, spelling, us_geography
from fastargo.reading import limits
from fastargo.reading.cells.headers import NEIGHBOURS, POPULATION, clean, key
from fastargo.reading.cells.location_names import COUNTRY, FOREIGN
from fastargo.reading.cells.numbers import read_numbers
from fastargo.reading.cells.sheet import Sheet, shown
from fastargo.reading.containers.grids import Readable, read_sheet
from fastargo.reading.layouts import is_abroad
from fastargo.reading.options import ReadOptions
from fastargo.support.errors import InputError, some, suggest

DEFAULT_NATION = "TOTAL"
_CODE = ("code", "locationcode", "abbreviation", "abbre", "abbr", "abbrev", "location", "id")
_NAME = ("name", "locationname", "county", "district", "province", "state", "statename")
# Codes come before names, such as country_name.
_ABROAD = sorted((*FOREIGN, *COUNTRY), key=lambda name: not re.search("code|iso|id$", name))
_REGION = ("region", "regioncode", "hhsregion", "parent")
_LEVELS: dict[str, Level] = {
    "nation": "nation",
    "national": "nation",
    "country": "nation",
    "region": "region",
}


def read_geography(source: Readable, nation: str | None = None) -> Geography:
    """Read a table with one row for each location. `nation` is the code to give the nation.

    The nation and the regions need no row: their populations are the sums of their states'.
    """
    sheet = read_sheet(source)
    limits.check_limit(sheet.name, sheet.frame.height, limits.MAX_PLACES, "locations")
    column = sheet.find([*_CODE, "fips"]) or _other_codes(sheet)
    if not column:
        raise InputError(
            f"{sheet.name} has no column of location codes among: {some(sheet.written.values())}. "
            "Name the columns location, name, region, population and neighbours."
        )
    sheet.check_named_once([column, *map(sheet.find, (_NAME, _REGION, NEIGHBOURS, ["fips"]))])
    rows = _rows(sheet, column)
    if (nation or not _lists_other_places(sheet, rows)) and _are_us_places(rows, nation):
        rows, nation = _with_us_facts(rows), "US"
    rows = _with_levels(rows, nation)
    _check(sheet, column, rows)
    geography = _nest(rows, nation or DEFAULT_NATION)
    return _with_neighbours(sheet, rows, geography)


def _other_codes(sheet: Sheet) -> str | None:
    """A column such as iso2_code if it tells the rows apart, or else a column of names."""
    column, names = sheet.find(_ABROAD), sheet.find(_NAME)
    if not column or not names:
        return column or names
    codes = sheet.text(column)
    coded = re.search("code|iso|id$", key(column)) and not all(map(is_in_us, codes))
    return column if coded and codes.is_unique().all() and all(codes) else names


def _other_spellings(sheet: Sheet) -> list[list[str]]:
    """The cells of columns such as iso3 and country_name, where they tell the rows apart."""
    texts = [_texts(sheet, column) for column in sheet.find_all(_ABROAD)]
    return [cells for cells in texts if len(set(cells)) == len(cells) > 1]


def _texts(sheet: Sheet, column: str | None) -> list[str]:
    if column is None:
        return [""] * sheet.frame.height
    return [re.sub(r"^(\d+)\.0$", r"\1", clean(text)) for text in sheet.text(column)]


def _rows(sheet: Sheet, column: str) -> list[Place]:
    """A `Place` for each row as it is written. A missing population becomes 0."""
    codes, names = _texts(sheet, column), _texts(sheet, sheet.find((*_NAME, "countryname")))
    regions, fips = _texts(sheet, sheet.find(_REGION)), _texts(sheet, sheet.find(["fips"]))
    levels = _texts(sheet, sheet.find(["level", "type"]))
    # In the hubs' table, location is the FIPS code.
    others = [_texts(sheet, sheet.find(["location"])), *_other_spellings(sheet)]
    people = [0.0] * len(codes)
    if counted := sheet.find(POPULATION):
        people = _populations(sheet, counted)
    return [
        Place(
            code,
            names[i] or code,
            "nation" if spelling(code) == "total" else _LEVELS.get(levels[i].lower(), "state"),
            people[i],
            region=regions[i] or None,
            fips=fips[i].zfill(2 if len(fips[i]) <= 2 else 5) if fips[i] else None,
            aliases=tuple(cells[i] for cells in others if cells[i]),
        )
        for i, code in enumerate(codes)
    ]


def _populations(sheet: Sheet, column: str) -> list[float]:
    # Populations are whole numbers, so a point or comma before three digits separates thousands.
    whole = sheet.text(column).str.replace_all(r"[.,](\d{3})\b", "$1")
    if not sheet.frame[column].dtype.is_numeric():
        sheet = sheet.with_columns(whole)
    people, ranges = read_numbers(sheet, [column], ReadOptions())
    if ranges:
        raise InputError(f"{sheet.name} gives a population as a range. Write it as a number.")
    return people.fill_null(0).to_list()


def _lists_other_places(sheet: Sheet, rows: list[Place]) -> bool:
    """Whether the table shows that codes such as DE and MT are not Delaware and Montana."""
    if sheet.find(FOREIGN) or is_abroad(sheet):
        return True
    us = us_geography()
    return all(is_country(row.name) for row in rows) and any(
        row.population > 10 * us[row.code].population for row in rows if row.code in us.states
    )


def _are_us_places(rows: list[Place], nation: str | None) -> bool:
    """Whether the rows are US locations. Other countries share codes, so names must match too."""
    us = us_geography()
    rows = [row for row in rows if spelling(row.code) != "total"]
    agree = all(us.resolve(row.code) == (us.resolve(row.name) or "") for row in rows)
    if nation:
        return agree and us.resolve(nation) == "US"
    return agree and not any(row.name.isdigit() for row in rows)


def _with_us_facts(rows: list[Place]) -> list[Place]:
    """Complete the rows with the built-in US codes, names, borders and missing populations."""
    us = us_geography()
    known = [us[us.resolve(row.code) or "US"] for row in rows]
    by_hhs = all(
        place.region in (us.resolve(row.region), us.resolve(f"Region {row.region}"))
        for row, place in zip(rows, known, strict=True)
        if row.region and place.region
    )
    codes = {place.code for place in known}

    def region(text: str | None) -> str | None:
        return (us.resolve(f"Region {text}") or us.resolve(text)) if text and by_hhs else text

    return [
        replace(
            place,
            population=row.population or place.population,
            region=region(row.region),
            neighbours=tuple(code for code in place.neighbours if code in codes),
            within=place.within if place.within in codes else None,
        )
        for row, place in zip(rows, known, strict=True)
    ]


def _with_levels(rows: list[Place], nation: str | None) -> list[Place]:
    """Mark the rows that describe the nation, and those that other rows name as their region."""
    if nation:
        rows = [
            replace(row, code=nation, level="nation", aliases=(row.code, *row.aliases))
            if row.level == "nation" or spelling(row.code) == spelling(nation)
            else row
            for row in rows
        ]
    top = {spelling(row.code) for row in rows if row.level == "nation"} | {spelling(nation or "")}
    rows = [replace(row, region=None) if spelling(row.region or "") in top else row for row in rows]
    regions = {spelling(row.region) for row in rows if row.region and not row.region.isdigit()}
    return [
        replace(row, level="region")
        if row.level == "state" and not row.region and spelling(row.code) in regions
        else row
        for row in rows
    ]


def _check(sheet: Sheet, column: str, rows: list[Place]) -> None:
    seen: dict[str, int] = {}
    counted = sheet.find(POPULATION)
    for i, row in enumerate(rows):
        if not spelling(row.code):
            raise sheet.fault(i, column, "the code is missing. Fill it in, or remove the row.")
        identity = "" if row.level == "nation" else spelling(row.code)
        if (first := seen.setdefault(identity, i)) != i:
            twice = shown(row.code) if identity else "the nation"
            problem = f"{twice} is also in row {sheet.rows[first]}. Give each location one row."
            raise sheet.fault(i, column, problem)
        if counted and row.level == "state" and row.population <= 0:
            raise sheet.fault(i, counted, "the population must be a number above 0. Fill it in.")
    if not any(row.level == "state" for row in rows):
        raise InputError(f"{sheet.name} has only a nation or regions. Add a row for each location.")


def _nest(rows: list[Place], nation: str) -> Geography:
    """Build the geography, adding the regions and the nation with their states' populations."""
    states = [replace(row, population=row.population or 1) for row in rows if row.level == "state"]
    top = next((row for row in rows if row.level == "nation"), Place(nation, nation, "nation", 0))
    taken = {spelling(place.code) for place in (top, *states)}
    described = {spelling(row.code): row for row in rows if row.level == "region"}
    described |= {spelling(row.name): row for row in described.values()}
    regions: dict[str, Place] = {}
    members: dict[str, list[Place]] = {}
    for i, state in enumerate(states):
        if state.region:
            text = spelling(state.region)
            if text not in regions:
                regions[text] = described.get(text) or _region(state.region, taken, top.code)
            states[i] = replace(state, region=regions[text].code)
            members.setdefault(regions[text].code, []).append(state)

    def summed(place: Place, parts: list[Place]) -> Place:
        people = sum(part.population for part in parts if not part.within)
        return replace(place, population=people, region=None)

    by_code = {region.code: summed(region, members[region.code]) for region in regions.values()}
    in_order = sorted(by_code.values(), key=lambda region: (len(region.code), region.code))
    return Geography([summed(top, states), *in_order, *states])


def _region(text: str, taken: set[str], nation: str) -> Place:
    if nation == "US" and text in us_geography().regions:
        return us_geography()[text]
    # A bare number, or a city that is its own region, would be mistaken for a location.
    code = f"Region {text}" if text.isdigit() or spelling(text) in taken else text
    return Place(code, code, "region", 0)


def _with_neighbours(sheet: Sheet, rows: list[Place], geography: Geography) -> Geography:
    """Add the borders in the neighbours column. A border need be listed on one side only."""
    column = sheet.find(NEIGHBOURS)
    if not column:
        return geography
    borders: dict[str, set[str]] = {code: set() for code in geography.states}
    for i, (row, listed) in enumerate(zip(rows, _texts(sheet, column), strict=True)):
        if row.level != "state":
            continue
        for item in filter(spelling, re.split("[;,|]", listed)):
            for name in [item] if geography.resolve(item) else item.split():
                code = geography.resolve(name) or ""
                if code not in borders and name != "NA":
                    problem = f"the neighbour {shown(item)} has no row of its own. "
                    raise sheet.fault(i, column, problem + suggest(item.strip(), borders))
                if code in borders and code != row.code:
                    borders[row.code].add(code)
                    borders[code].add(row.code)
    return Geography(
        replace(place, neighbours=tuple(sorted(borders.get(place.code, ()))))
        for place in geography.places
    )
