"""The layouts of Delphi's Epidata API."""

from dataclasses import replace

import polars as pl

from fastargo.reading.layouts.general import read_rows
from fastargo.reading.layouts.location_columns import locations_of
from fastargo.reading.layouts.part import Part, Request
from fastargo.reading.layouts.time_columns import date_columns
from fastargo.reading.sheet import Sheet


def delphi(sheet: Sheet, request: Request) -> Part | None:
    """Delphi Epidata, with the columns `geo_type` and `geo_value`."""
    kind, place = sheet.find(["geotype"]), sheet.find(["geovalue"])
    if not kind or not place or not (dated := date_columns(sheet, request)):
        return None
    # Only geo_type tells HHS region 1, or hospital region 1, from the state with FIPS code 1.
    kinds = sheet.text(kind).str.to_lowercase()
    prefix = (kinds + " ").set(kinds.is_in(["nation", "state", "county", ""]), "")
    names = locations_of(sheet, place, request).cast(pl.String)
    part = read_rows(sheet, request, dated, places=(prefix + names).cast(pl.Categorical))
    spare = tuple(column for column in part.spare if column not in (kind, place))
    return replace(part, layout="Delphi Epidata", spare=spare)
