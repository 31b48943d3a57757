"""Locations, how they nest into regions and a nation, and the default geography: the US."""

from fastargo.geography.places import FINEST_FIRST, Geography, Level, Place, spelling
from fastargo.geography.us import TERRITORIES, us_geography

__all__ = ["FINEST_FIRST", "TERRITORIES", "Geography", "Level", "Place", "spelling", "us_geography"]
