"""Trying each layout in turn."""

from dataclasses import replace

from fastargo.errors import InputError
from fastargo.reading.headers import NEIGHBOURS, POPULATION
from fastargo.reading.layouts import google, roles, surveillance
from fastargo.reading.layouts.general import date_headers, read_general
from fastargo.reading.layouts.part import Part, Request
from fastargo.reading.layouts.trends_api import trends_api
from fastargo.reading.options import ReadOptions
from fastargo.reading.sheet import Sheet

_PUBLISHED = (
    surveillance.ilinet,
    surveillance.johns_hopkins,
    surveillance.new_york_times,
    surveillance.delphi,
    surveillance.hubverse,
    google.trends_website,
    google.symptoms,
    google.flu_trends,
    trends_api,
)


class IsGeographyError(InputError):
    """A table of places, where observations were expected."""


def read_part(sheet: Sheet, request: Request) -> Part:
    describes_places = sheet.find([*POPULATION, *NEIGHBOURS])
    if describes_places and not roles.date_columns(sheet, request) and not date_headers(sheet):
        raise IsGeographyError(
            f"{sheet.name} has no dates, and looks like a table of locations. "
            "Name it as the study's geography, or set the option date_column."
        )
    surveillance.refuse_forecasts(sheet)
    for option, column in request.options:  # Also where the layout has no use for the option.
        if column and option in ReadOptions.model_fields and option.endswith("_column"):
            sheet.named(column, option)
    sheet = roles.keep_wanted_rows(sheet, request.options.where)
    sheet = roles.drop_totals(sheet)
    parts = (layout(sheet, request) for layout in _PUBLISHED)
    part = next(filter(None, parts), None) or read_general(sheet, request)
    return replace(part, notes=sheet.notes + part.notes)
