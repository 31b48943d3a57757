"""Tell US locations from others that share their codes or names: MT is Montana, and Malta."""

import re
from collections.abc import Collection

from fastargo.geography.countries import is_country
from fastargo.geography.places import Geography, spelling
from fastargo.geography.us import OTHER_JURISDICTIONS, TERRITORIES, us_geography

_TOTALS = {"all", "total", "totals", "tot", "overall", "sum", "national", "nation", "nationwide"}
_TERRITORIES = {spelling(name) for name in TERRITORIES}
_JURISDICTIONS = _TERRITORIES | {spelling(name) for name in OTHER_JURISDICTIONS}
# What else US files list beside the states, as `spelling` writes it.
_BESIDE_STATES = re.compile(
    r"\d{4,5}|[5-8]\d\d|us[a-z]{2}\d*"  # Counties, Google's metropolitan areas, and US-GU.
    r"|(cen|census[a-z]*|division|hrr|msa|dma|hsa[a-z]*)\d+|lax|ord"  # Delphi's other areas.
    r"|unknown|unk|unassigned|other|na|xx|zz|0|99"
)
_PART_OF_COUNTRY = re.compile(r"([A-Za-z]{2})(?:[-_. ]\w{1,3}|[0-9A-Z]{1,3})")  # ISO 3166-2, NUTS.
_NOT_FIPS = {"3", "7", "14", "43", "52"}  # The states' numbers skip these.
# Postal codes that are also common words or abbreviations: "all", "northern hemisphere", ...
_WORDS = {"al", "hi", "id", "in", "me", "nh", "ok", "or"}
# States whose names are also those of a country, another country's province, or many counties.
_SHARED_NAMES = {"georgia", "montana", "florida", "washington", "delaware"}


def is_total(text: str) -> bool:
    """Whether `text` stands for all locations together, without naming them."""
    return spelling(text) in _TOTALS


def is_short(text: str) -> bool:
    """Whether `text` is a number or a code of two letters, which many things share."""
    return len(word := spelling(text)) <= 2 or word.isdigit()


def is_word(text: str) -> bool:
    """Whether `text` is a state's code that often means something else: OK, IN or 1."""
    return spelling(text) in _WORDS or bool(re.fullmatch(r"\d", text))


def is_in_us(country: str) -> bool:
    """Whether a country's name or code is that of the US or one of its territories."""
    word = spelling(country)
    return (
        us_geography().resolve(country) in ("US", "PR")
        or word in ("840", "pri", "gum", "vir", "asm", "mnp")
        or word.startswith("unitedstates")
        or word in _TERRITORIES
    ) and (word == "840" or not word.isdigit())


def is_other_jurisdiction(text: str) -> bool:
    """Whether `text` is a territory or an agency, which US files list beside the states."""
    return spelling(text).removeprefix("us") in _JURISDICTIONS


def is_us(geography: Geography) -> bool:
    """Whether a geography is the built-in one, or a selection of its states."""
    us = us_geography()
    return geography is us or (
        geography.nation == "US"
        and all(
            code in us.index and us[code].name == geography[code].name for code in geography.states
        )
    )


def strangers(names: Collection[str]) -> list[str]:
    """The names that are neither US locations, nor what US files list beside those."""
    return [
        name
        for name in names
        if not us_geography().resolve(name)
        and (word := spelling(name)) not in _JURISDICTIONS
        and word not in _TOTALS
        and not _BESIDE_STATES.fullmatch(word)
    ]


def subdivided(names: Collection[str]) -> set[str]:
    """The countries' codes that stand beside codes of their own parts: DE beside DE-BY or DE2."""
    parts = (_PART_OF_COUNTRY.fullmatch(name) for name in strangers(names))
    countries = {part[1].upper() for part in parts if part and is_country(part[1])}
    return {name for name in names if name.upper() in countries and not is_in_us(name)}


def fips_nation(names: Collection[str]) -> str | None:
    """The name 00, if it stands for the nation: beside states' FIPS codes, with no other nation.

    Beside counties' codes, 0 is what could not be assigned to a county.
    """
    us = us_geography()
    numbers = {name: spelling(name) for name in names if spelling(name).isdigit()}
    zero = next((name for name, number in numbers.items() if number == "0"), None)
    if not zero or any(len(number) > 2 for number in numbers.values()):
        return None
    return zero if any(map(us.resolve, numbers)) and "US" not in map(us.resolve, names) else None


def are_american(names: Collection[str]) -> bool:
    """Whether the names that the US geography knows do mean US locations, judged by the others."""
    us = us_geography()
    known = [name for name in names if us.resolve(name)]
    if not known:
        return not names
    others = strangers(names)
    if not others:
        return True
    numbers = {word for word in map(spelling, others) if word.isdigit() and len(word) <= 2}
    if any(map(str.isdigit, map(spelling, known))) and (
        numbers & _NOT_FIPS or len(known) < min(40, 10 * len(numbers))
    ):
        return False
    countries = [name for name in others if is_country(name)]
    states = [name for name in known if not is_in_us(name) and not is_total(name)]
    if len(countries) == len(others) and states and all(map(is_country, states)):
        return False
    # DE beside Bayern or DE-BY is Germany, unless a code that no country has stands beside it.
    bare = [name for name in states if is_short(name)]
    outnumbered = bare == known and len(bare) <= len(others)
    if bare and all(map(is_country, bare)) and (outnumbered or subdivided(names)):
        return False
    # Codes such as NSW beside WA suggest another list of codes. Names of cities do not.
    rivals = bool(countries) or any(len(spelling(name)) <= 3 for name in others)
    codes = sum(len(spelling(name)) == 2 and spelling(name).isalpha() for name in others)
    if codes > 1 and len(known) < min(40, 4 * codes) and states and all(map(is_short, states)):
        return False
    if len(known) >= min(40, len(others) + rivals):
        return True
    # Most are unknown, as in a file of cities and their states: the states must be unmistakable.
    doubtful = sum(
        spelling(name) in _SHARED_NAMES
        or (is_short(name) and (rivals or is_word(name) or spelling(name).isdigit()))
        for name in states
    )
    return len(states) > 2 * doubtful
