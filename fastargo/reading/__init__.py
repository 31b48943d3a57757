"""Read users' files and data frames into one tidy `Table`.

Start at `read.read_table`. A path is unpacked into `File`s of bytes. Each file is parsed into a
`Grid` of cells, which is tidied into a `Sheet`. A layout turns the sheet into a `Part`, and the
parts are joined into the `Table`, which `audit/` checks. To add a layout, see
`layouts/recognise.py`.
"""

from fastargo.reading.audit import Use, is_apart, stop_if_firm
from fastargo.reading.cells.categories import distinct_of, rows_of_each
from fastargo.reading.cells.dates import parse_dates
from fastargo.reading.cells.numbers import is_text, read_numbers
from fastargo.reading.cells.sheet import Sheet, is_unnamed
from fastargo.reading.cells.zones import day_elsewhere
from fastargo.reading.containers.grids import read_cells, read_sheet
from fastargo.reading.containers.text import is_web_page
from fastargo.reading.description import describe, describe_geography, tidy_geography, tidy_table
from fastargo.reading.drawing import draw_series
from fastargo.reading.geography_table import read_geography
from fastargo.reading.layouts import IsGeographyError
from fastargo.reading.limits import MAX_BYTES, MAX_FILES, check_limit
from fastargo.reading.notes import Doubt, UnnamedVariableUsed, WeekStartAssumed
from fastargo.reading.options import ReadOptions
from fastargo.reading.read import read_table
from fastargo.reading.sources import source_name
from fastargo.reading.table import Table

__all__ = [
    "MAX_BYTES",
    "MAX_FILES",
    "Doubt",
    "IsGeographyError",
    "ReadOptions",
    "Sheet",
    "Table",
    "UnnamedVariableUsed",
    "Use",
    "WeekStartAssumed",
    "check_limit",
    "day_elsewhere",
    "describe",
    "describe_geography",
    "distinct_of",
    "draw_series",
    "is_apart",
    "is_text",
    "is_unnamed",
    "is_web_page",
    "parse_dates",
    "read_cells",
    "read_geography",
    "read_numbers",
    "read_sheet",
    "read_table",
    "rows_of_each",
    "source_name",
    "stop_if_firm",
    "tidy_geography",
    "tidy_table",
]
