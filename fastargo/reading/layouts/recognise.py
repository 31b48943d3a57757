"""Recognise the layout of a file by trying each publisher's layout in turn.

To add a layout:

1. Write a function `(sheet: Sheet, request: Request) -> Part | None`. `surveillance.hubverse` is
   the shortest example, and `surveillance.ilinet` builds its own `Part`.
2. Return None if the sheet is not in that layout. Every file that no earlier layout took is
   offered to the function, so test for something distinctive, such as a set of column names.
3. Otherwise return a `Part`, whose docstring lists the columns that its frame must have. If each
   row has a date, call `general.read_rows`, and set `layout` on the result with `replace`. If not,
   build the frame with `numbers.read_numbers` and `part.stack`. For a bad cell, raise
   `sheet.fault(...)`, which names the file, row and column.
4. Leave locations, dates and running totals as the file has them, and set `week_label`, `weekly`
   and `cumulative` where the layout implies them. `read_table` then converts locations to codes,
   dates each week by its last day, drops duplicates and differences running totals.
5. List the function in `_PUBLISHED`, before any layout that would also accept its files.
6. Add a small file to `SAMPLES` in tests/reading/samples.py, and a row to "Layouts" in
   docs/data.md. The tests then read that sample saved in many different ways.
"""

from dataclasses import replace

from fastargo.errors import InputError
from fastargo.reading.headers import NEIGHBOURS, POPULATION
from fastargo.reading.layouts import google, surveillance
from fastargo.reading.layouts.delphi import delphi
from fastargo.reading.layouts.foreign import mark_foreign
from fastargo.reading.layouts.general import date_headers, read_general
from fastargo.reading.layouts.part import Part, Request
from fastargo.reading.layouts.row_filters import drop_totals, keep_wanted_rows
from fastargo.reading.layouts.time_columns import date_columns
from fastargo.reading.layouts.trends_api import trends_api
from fastargo.reading.options import ReadOptions
from fastargo.reading.sheet import Sheet

# Tried in this order; the first to return a Part wins. `read_general` reads any other file.
_PUBLISHED = (
    surveillance.ilinet,
    surveillance.johns_hopkins,
    surveillance.new_york_times,
    delphi,
    surveillance.hubverse,
    google.trends_website,
    google.symptoms,
    google.flu_trends,
    trends_api,
)


class IsGeographyError(InputError):
    """The file is a table of locations (a geography), where observations were expected."""


def read_part(sheet: Sheet, request: Request) -> Part:
    """Read one file's cells, in the first layout that recognises them."""
    describes_places = sheet.find([*POPULATION, *NEIGHBOURS])
    if describes_places and not date_columns(sheet, request) and not date_headers(sheet):
        raise IsGeographyError(
            f"{sheet.name} has no dates, and looks like a table of locations. "
            "Name it as the study's geography, or set the option date_column."
        )
    surveillance.refuse_forecasts(sheet)
    for option, column in request.options:  # A named column must exist, even if it goes unused.
        if column and option in ReadOptions.model_fields and option.endswith("_column"):
            sheet.named(column, option)
    whole, sheet = sheet, keep_wanted_rows(sheet, request.options.where)
    sheet = drop_totals(sheet)
    parts = (layout(sheet, request) for layout in _PUBLISHED)
    part = next(filter(None, parts), None) or read_general(sheet, request)
    part = mark_foreign(part, sheet, whole, request)
    return replace(part, notes=sheet.notes + part.notes)
