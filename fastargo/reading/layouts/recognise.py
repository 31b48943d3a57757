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
4. Leave locations, dates and running totals as the file has them, and set `week_label`,
   `frequency`, `numbered` and `cumulative` where the layout implies them. `read_table` then
   converts locations to codes, dates each week by its last day, drops duplicates and differences
   running totals.
5. List the function in `_PUBLISHED`, before any layout that would also accept its files.
6. Add a small file to `SAMPLES` in tests/reading/samples.py, and a row to "Layouts" in
   docs/data.md. The tests then read that sample saved in many different ways.
"""

from dataclasses import replace

from fastargo.periods import WEEKLY
from fastargo.reading.cells.categories import distinct_of
from fastargo.reading.cells.headers import NEIGHBOURS, POPULATION
from fastargo.reading.cells.sheet import Sheet
from fastargo.reading.cells.week_systems import decide
from fastargo.reading.layouts import google, surveillance
from fastargo.reading.layouts.delphi import delphi
from fastargo.reading.layouts.flags import incomplete_rows
from fastargo.reading.layouts.foreign import mark_foreign
from fastargo.reading.layouts.general import read_general
from fastargo.reading.layouts.merged_cells import fill_merged
from fastargo.reading.layouts.oracle import oracle_output
from fastargo.reading.layouts.part import Part, Request
from fastargo.reading.layouts.release_columns import dating_of, release_notes
from fastargo.reading.layouts.row_filters import drop_totals, keep_wanted_rows
from fastargo.reading.layouts.time_columns import date_columns, date_headers, week_headers
from fastargo.reading.layouts.trends_api import trends_api
from fastargo.reading.layouts.week_clues import examine_weeks
from fastargo.reading.layouts.week_years import with_week_years
from fastargo.reading.layouts.years_across import years_across, years_down
from fastargo.support.errors import OptionError

# Tried in this order; the first to return a Part wins. `read_general` reads any other file.
_PUBLISHED = (
    surveillance.ilinet,
    surveillance.johns_hopkins,
    surveillance.new_york_times,
    delphi,
    oracle_output,
    surveillance.hubverse,
    google.trends_website,
    google.trends_explore,
    google.symptoms,
    google.flu_trends,
    trends_api,
)


class IsGeographyError(OptionError):
    """The file is a table of locations (a geography), where observations were expected."""


def read_part(sheet: Sheet, request: Request) -> Part:
    """Read one file's cells, in the first layout that recognises them."""
    if sheet.find([*POPULATION, *NEIGHBOURS]) and not (
        years_across(sheet, request)
        or date_columns(sheet, request)
        or date_headers(sheet)
        or week_headers(sheet, request)
    ):
        raise IsGeographyError(
            f"{sheet.name} has no dates, and looks like a table of locations. "
            "Name it as the study's geography, or set the option date_column."
        )
    surveillance.refuse_forecasts(sheet)
    for option, column in request.options:  # A named column must exist, even if it goes unused.
        if column and option.endswith("_column"):
            sheet.named(column, option)
    whole = fill_merged(drop_totals(sheet, request), request)
    sheet = keep_wanted_rows(whole, request.options.where)
    sheet = with_week_years(years_down(sheet, request), request)
    weeks = examine_weeks(sheet, request)
    if weeks.clues and not request.options.week_system:
        request = request.with_options(week_system=decide(weeks.clues)[0])
    parts = (layout(sheet, request) for layout in _PUBLISHED)
    part = next(filter(None, parts), None) or read_general(sheet, request)
    part = mark_foreign(part, sheet, whole, request)
    # Google gives shares of searches, which are sound even for part of a week.
    if part.layout not in google.GOOGLE_LAYOUTS:
        part = replace(part, incomplete=incomplete_rows(sheet, part.offered))
    notes = sheet.notes + weeks.notes + part.notes
    if part.versioned:
        notes += release_notes(sheet, request)
        if (dating := dating_of(sheet, request)) != "label":
            part = replace(part, datings=dict.fromkeys(distinct_of(part.frame["as_of"]), dating))
    return replace(
        part,
        notes=notes,
        week_label=part.week_label or weeks.label,
        frequency=WEEKLY if weeks.numbered else part.frequency,
        numbered=part.numbered or weeks.numbered,
        week_clues=weeks.clues,
        flusight=surveillance.is_flusight(sheet),
    )
