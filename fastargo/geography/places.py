"""Locations, and how states nest into regions and a nation."""

import re
import unicodedata
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Literal

Level = Literal["nation", "region", "state"]
FINEST_FIRST: tuple[Level, ...] = ("state", "region", "nation")
_LONGEST_NAME = 1000  # A longer cell is prose, and slow to search.


@lru_cache(maxsize=4096)  # Each check of a file asks about the same few names.
def spelling(text: str) -> str:
    """A name for matching: without case, accents, spaces, punctuation or leading zeros."""
    if number := re.fullmatch(r"""\s*=?["']?0*([0-9]+)(?:[.,]0+)?"?\s*""", text):
        return number[1]
    # A spreadsheet's scientific format: 1.3E+01 is 13. But 1.30E+04 may be a rounded 13001.
    if science := re.fullmatch(r"\s*([1-9])(?:[.,]([0-9]+))?[eE]\+(0?[0-9])\s*", text):
        digits, length = science[1] + (science[2] or ""), int(science[3]) + 1
        if len(digits) >= length and not digits[length:].strip("0"):
            return digits[:length]
    if re.fullmatch(r"\s*[0-9]+(\.[0-9]+)+\s*", text):  # District 1.3 is not 13.
        return text.strip()
    # Nor are the age groups <1, 18+ and 1-5 the numbers 1, 18 and 15.
    if re.fullmatch(r"[-<>≤≥]=?\d+|\d+\+|\d[-–]\d", bare := text.replace(" ", "")):
        return bare
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKD", text).casefold()))


@dataclass(frozen=True)
class Place:
    """A location. "state" stands for the smallest unit, whatever a country calls it."""

    code: str
    name: str
    level: Level
    population: float
    region: str | None = None
    neighbours: tuple[str, ...] = ()
    fips: str | None = None
    within: str | None = None  # The state whose figures already include this one: NY for NYC.
    aliases: tuple[str, ...] = ()


class Geography:
    """One nation, its regions and its states, in that order.

    `index` maps each location's code to its position in `places` and `codes`.
    """

    def __init__(self, places: Iterable[Place]) -> None:
        self.places = tuple(sorted(places, key=lambda place: -FINEST_FIRST.index(place.level)))
        self.codes = tuple(place.code for place in self.places)
        self.index = {code: i for i, code in enumerate(self.codes)}
        self.nation = self.codes[0]
        self.regions = tuple(place.code for place in self.places if place.level == "region")
        self.states = tuple(place.code for place in self.places if place.level == "state")

    def __getitem__(self, code: str) -> Place:
        return self.places[self.index[code]]

    def resolve(self, text: str) -> str | None:
        """The code of the location that `text` names in any spelling, or None if it is unknown."""
        if text in self.index:
            return text
        if len(text) > _LONGEST_NAME:
            return None
        known = self._spellings
        # "HHS Region 2 (NJ, NY)" lists members; "Georgia (Atlanta)" may be another location.
        without_list = re.sub(r"\([^()]*,[^()]*\)\s*$", "", text)
        return known.get(spelling(text)) or known.get(spelling(without_list))

    @cached_property
    def _spellings(self) -> dict[str, str | None]:
        """Maps each known spelling to a code. Codes take precedence over names.

        A name that two locations of the same level share is ambiguous, and maps to None.
        """
        known: dict[str, str | None] = {"national": self.nation, "nation": self.nation}
        known |= {spelling(f"{self.nation}-{code}"): code for code in self.codes[1:]}
        for level in reversed(FINEST_FIRST):
            named: dict[str, str | None] = {}
            for place in (place for place in self.places if place.level == level):
                for name in {spelling(n) for n in (place.name, place.fips or "", *place.aliases)}:
                    named[name] = None if name in named else place.code
            known |= named
        known |= {spelling(code): code for code in self.codes}
        known.pop("", None)
        return known

    def members(self, code: str) -> tuple[str, ...]:
        """The states that add up to a region or to the nation."""
        return self._members.get(code, ())

    @cached_property
    def _members(self) -> dict[str | None, tuple[str, ...]]:
        members: dict[str | None, list[str]] = {}
        for place in self.places:
            if place.level == "state" and not place.within:
                for total in (place.region, self.nation):
                    members.setdefault(total, []).append(place.code)
        return {total: tuple(states) for total, states in members.items()}

    def is_whole(self, code: str, present: Collection[str]) -> bool:
        """Whether `present` has all the states of the region or nation `code`.

        States that are in no region, such as Puerto Rico, may be absent if there are regions.
        """
        core = self._cores.get(code, set())
        return bool(core) and core.issubset(present)

    @cached_property
    def _cores(self) -> dict[str, set[str]]:
        """For the nation and each region, the states that `is_whole` requires."""
        totals = {code: set(self.members(code)) for code in (self.nation, *self.regions)}
        return {
            code: {state for state in members if self[state].region} or members
            for code, members in totals.items()
        }
