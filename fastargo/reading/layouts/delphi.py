"""The layouts of Delphi's Epidata API."""

from dataclasses import replace

import polars as pl

from fastargo.geography import NEW_YORK_WITHOUT_CITY, spelling
from fastargo.reading.cells.categories import distinct_of
from fastargo.reading.cells.headers import key
from fastargo.reading.cells.sheet import Sheet
from fastargo.reading.layouts.general import read_rows
from fastargo.reading.layouts.location_columns import locations_of
from fastargo.reading.layouts.part import Part, Request
from fastargo.reading.layouts.time_columns import date_columns


def delphi(sheet: Sheet, request: Request) -> Part | None:
    """Delphi Epidata: `geo_type` and `geo_value`, or the older fluview's `region` and `wili`."""
    kind, place = sheet.find(["geotype"]), sheet.find(["geovalue"])
    fluview = {"region", "epiweek", "wili"} <= sheet.keys.keys()
    if not ((kind and place) or fluview) or not (dated := date_columns(sheet, request)):
        return None
    sheet, notes = _all_ages(sheet, request)
    places = _typed_locations(sheet, kind, place, request) if kind and place else None
    part = read_rows(sheet, request, dated, places=places)
    if fluview or _pools_new_york(sheet):
        notes += _whole_new_york(part)
    spare = tuple(column for column in part.spare if column != place)
    return replace(part, layout="Delphi Epidata", spare=spare).with_notes(*notes)


def _typed_locations(sheet: Sheet, kind: str, place: str, request: Request) -> pl.Series:
    # Only geo_type tells HHS region 1, or hospital region 1, from the state with FIPS code 1.
    kinds = sheet.text(kind).str.to_lowercase()
    names = locations_of(sheet, place, request).cast(pl.String)
    plain = kinds.is_in(["nation", "state", "county", ""]) | names.str.contains(r"(?i)^hhs")
    typed = (kinds + " ").set(plain, "") + names
    if not request.in_us:
        taken = set(names.filter(plain).unique())
        pairs = pl.DataFrame({"typed": typed, "name": names}).filter(~plain).unique().rows()
        as_written = {
            text: name
            for text, name in pairs
            if name not in taken and not request.resolve(text) and _is_listed(name, request)
        }
        typed = typed.replace(as_written)
    return typed.cast(pl.Categorical)


def _is_listed(name: str, request: Request) -> bool:
    """Whether the user's geography has this name. A number must be its code, not a FIPS code."""
    code = request.resolve(name)
    return code is not None and (not name.isdigit() or spelling(code) == spelling(name))


def _all_ages(sheet: Sheet, request: Request) -> tuple[Sheet, tuple[str, ...]]:
    """Leave out the age groups of each signal that is also given for all ages together."""
    ages, signal = sheet.find(["agegroup"]), sheet.find(["signal"])
    chosen = "agegroup" in (key(condition.partition("=")[0]) for condition in request.options.where)
    if not ages or not signal or chosen or request.options.variable_column:
        return sheet, ()
    total = sheet.text(ages).str.to_lowercase() == "all"
    signals = sheet.text(signal)
    keep = total | ~signals.is_in(signals.filter(total).unique().implode())
    if keep.all():
        return sheet, ()
    note = (
        f"{sheet.name}: left out {(~keep).sum():,} row(s) of single age groups, and kept those "
        f"for all ages (option: where={ages}=GROUP)."
    )
    return sheet.keep(keep), (note,)


def _pools_new_york(sheet: Sheet) -> bool:
    """Whether Delphi made `ny` from CDC's two parts of it, as it does for FluView."""
    column = sheet.find(["fillmethod"])
    methods = sheet.frame[column].unique().cast(pl.String) if column else ()
    return any("nyc" in (method or "").lower() for method in methods)


def _whole_new_york(part: Part) -> tuple[str, ...]:
    names = {name.lower() for name in distinct_of(part.frame["location"])}
    if "ny" not in names or names.intersection(NEW_YORK_WITHOUT_CITY):
        return ()
    return (
        f"{part.name}: 'ny' is the whole state, and is read as NY. CDC's own New York leaves out "
        f"the city: for that series, download {' or '.join(NEW_YORK_WITHOUT_CITY)}.",
    )
