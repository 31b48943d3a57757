"""The layouts of tables (CDC ILINet, a long table, ...), each recognised by its content.

`recognise.py` says how to add a layout.
"""

from fastargo.reading.layouts.general import LONG_TABLE
from fastargo.reading.layouts.google import GOOGLE_LAYOUTS, WEBSITE, range_end
from fastargo.reading.layouts.location_cells import is_abroad
from fastargo.reading.layouts.part import Part, Request, variable_key
from fastargo.reading.layouts.recognise import IsGeographyError, read_part
from fastargo.reading.layouts.release_columns import publication_column
from fastargo.reading.layouts.trends_api import read_together

__all__ = [
    "GOOGLE_LAYOUTS",
    "LONG_TABLE",
    "WEBSITE",
    "IsGeographyError",
    "Part",
    "Request",
    "is_abroad",
    "publication_column",
    "range_end",
    "read_part",
    "read_together",
    "variable_key",
]
