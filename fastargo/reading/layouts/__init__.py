"""The layouts in which tables come, each recognised by its content.

To add one, write a function like those in `surveillance.py`, and list it in `recognise.py`.
"""

from fastargo.reading.layouts.google import WEBSITE
from fastargo.reading.layouts.part import Part, Request, distinct_of, relabel, variable_key
from fastargo.reading.layouts.recognise import IsGeographyError, read_part
from fastargo.reading.layouts.trends_api import read_together

__all__ = [
    "WEBSITE",
    "IsGeographyError",
    "Part",
    "Request",
    "distinct_of",
    "read_part",
    "read_together",
    "relabel",
    "variable_key",
]
