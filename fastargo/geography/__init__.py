"""Locations, how they nest into regions and a nation, and the default geography: the US."""

from fastargo.geography.countries import is_country
from fastargo.geography.namesakes import (
    are_american,
    fips_nation,
    is_in_us,
    is_other_jurisdiction,
    is_short,
    is_total,
    is_us,
    is_word,
    strangers,
    subdivided,
)
from fastargo.geography.places import FINEST_FIRST, Geography, Level, Place, spelling
from fastargo.geography.us import NEW_YORK_WITHOUT_CITY, us_geography

__all__ = [
    "FINEST_FIRST",
    "NEW_YORK_WITHOUT_CITY",
    "Geography",
    "Level",
    "Place",
    "are_american",
    "fips_nation",
    "is_country",
    "is_in_us",
    "is_other_jurisdiction",
    "is_short",
    "is_total",
    "is_us",
    "is_word",
    "spelling",
    "strangers",
    "subdivided",
    "us_geography",
]
