"""Places, and how they nest."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

Level = Literal["nation", "region", "state"]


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
    within: str | None = None  # A state that already counts this place's people and searches.


class Geography:
    """One nation, its regions and its states, in that order."""

    def __init__(self, places: Iterable[Place]) -> None:
        rank = {"nation": 0, "region": 1, "state": 2}
        self.places = tuple(sorted(places, key=lambda place: rank[place.level]))
        self.codes = tuple(place.code for place in self.places)
        self.index = {code: i for i, code in enumerate(self.codes)}
        self.nation = self.codes[0]
        self.regions = tuple(place.code for place in self.places if place.level == "region")
        self.states = tuple(place.code for place in self.places if place.level == "state")

    def __getitem__(self, code: str) -> Place:
        return self.places[self.index[code]]

    def members(self, code: str) -> tuple[str, ...]:
        """The states that add up to a region or to the nation."""
        return tuple(
            place.code
            for place in self.places
            if place.level == "state" and not place.within and code in (place.region, self.nation)
        )
