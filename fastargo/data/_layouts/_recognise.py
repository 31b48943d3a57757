"""Trying each layout in turn."""

from dataclasses import replace

from fastargo._errors import InputError
from fastargo.data._headers import NEIGHBOURS, POPULATION
from fastargo.data._layouts import _google, _roles, _surveillance
from fastargo.data._layouts._general import date_headers, read_general
from fastargo.data._layouts._part import Part, Request
from fastargo.data._layouts._trends_api import trends_api
from fastargo.data._options import ReadOptions
from fastargo.data._sheet import Sheet

_PUBLISHED = (
    _surveillance.ilinet,
    _surveillance.johns_hopkins,
    _surveillance.new_york_times,
    _surveillance.delphi,
    _surveillance.hubverse,
    _google.trends_website,
    _google.symptoms,
    _google.flu_trends,
    trends_api,
)


class IsGeographyError(InputError):
    """A table of places, where observations were expected."""


def read_part(sheet: Sheet, request: Request) -> Part:
    describes_places = sheet.find([*POPULATION, *NEIGHBOURS])
    if describes_places and not _roles.date_columns(sheet, request) and not date_headers(sheet):
        raise IsGeographyError(
            f"{sheet.name} has no dates, and looks like a table of locations. "
            "Name it as the study's geography, or set the option date_column."
        )
    _surveillance.refuse_forecasts(sheet)
    for option, column in request.options:  # Also where the layout has no use for the option.
        if column and option in ReadOptions.model_fields and option.endswith("_column"):
            sheet.named(column, option)
    sheet = _roles.keep_wanted_rows(sheet, request.options.where)
    sheet = _roles.drop_totals(sheet)
    parts = (layout(sheet, request) for layout in _PUBLISHED)
    part = next(filter(None, parts), None) or read_general(sheet, request)
    return replace(part, notes=sheet.notes + part.notes)
