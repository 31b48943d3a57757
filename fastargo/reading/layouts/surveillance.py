"""Surveillance data from CDC, the New York Times, JHU and the forecast hubs."""

from dataclasses import replace
from pathlib import PurePath

import polars as pl

from fastargo.geography import spelling
from fastargo.periods import WEEKLY
from fastargo.reading.cells.categories import relabel
from fastargo.reading.cells.numbers import read_numbers
from fastargo.reading.cells.sheet import Sheet, is_unnamed
from fastargo.reading.cells.week_columns import read_weeks
from fastargo.reading.duplicates import drop_duplicates
from fastargo.reading.layouts.flags import is_flag
from fastargo.reading.layouts.general import read_date_columns, read_rows
from fastargo.reading.layouts.location_columns import location_column, locations_of
from fastargo.reading.layouts.part import Part, Request, stack
from fastargo.reading.layouts.release_columns import releases
from fastargo.reading.layouts.time_columns import date_columns, date_headers
from fastargo.reading.notes import NationAssumed
from fastargo.reading.table import CELL, SERIES, with_version
from fastargo.support.errors import InputError, some

_MOST_FALLS = 0.15  # The share of a running total's changes that may be corrections.
_TELLING_MOVES = 20  # New counts too may rise a few times in a row.


def refuse_forecasts(sheet: Sheet) -> None:
    """Raise an error if the sheet holds a hub's forecasts instead of observations."""
    if sheet.find(["oraclevalue"]):
        return
    if sheet.find(["outputtypeid"]) or (sheet.find(["forecastdate"]) and sheet.find(["quantile"])):
        raise InputError(
            f"{sheet.name} holds a hub's forecasts, not observations. "
            "Score it with 'fastargo compare'."
        )


def is_flusight(sheet: Sheet) -> bool:
    """Whether a sheet is one of FluSight's files of admissions, which do not name their target."""
    named = PurePath(sheet.name).name.startswith("target-hospital-admissions")
    return named or {"date", "locationname", "value", "weeklyrate"} <= set(sheet.keys)


def ilinet(sheet: Sheet, request: Request) -> Part | None:
    """CDC ILINet: `YEAR`, `WEEK`, and a weighted or unweighted rate of influenza-like illness."""
    year, week, options = sheet.find(["year"]), sheet.find(["week"]), request.options
    rates = sheet.find_all(["weightedili", "unweightedili"])
    if not (year and week and rates):
        return None
    sheet.check_named_once([year, week])
    places: pl.Series | list[str | None] = [options.location]
    if region := sheet.find(["region"]):
        names = sheet.text(region)
        if kind := sheet.find(["regiontype"]):
            national = sheet.text(kind).str.to_lowercase() == "national"
            names = names.set(national, "National")
        sheet = sheet.with_columns(names)
        places = locations_of(sheet, region, request)
    elif not options.location and location_column(sheet, request, {year, week, *rates}):
        return None

    name = "ili"
    if options.value_column:
        name = sheet.named(options.value_column, "value_column")
        rates = [name]
    height = sheet.frame.height
    both, notes = read_numbers(sheet, rates, options, {"x": None})
    if patients := sheet.find(["totalpatients"]):  # A week with no patients was not reported.
        unreported = sheet.text(patients).str.contains(r"^0([.,]0*)?$")
        both = both.set(pl.concat([unreported] * len(rates)), None)
    values = both.head(height)
    if len(rates) == 2:  # Use the weighted rate if the location has one, else the unweighted.
        has_weighted = (pl.col("value") > 0).any()  # States have X, or 0 in unreported weeks.
        if isinstance(places, pl.Series):
            has_weighted = has_weighted.over(places)
        weighted = values.to_frame().with_columns(has_weighted).to_series()
        values = values.zip_with(weighted, both.tail(height))
    frame = stack(
        sheet,
        values,
        variable=[name],
        location=places,
        dates=read_weeks(sheet, year, week, options.week_system),
        as_of=releases(sheet, request),
    )
    return Part(
        sheet.name, "CDC ILINet", frame, (name,), frequency=WEEKLY, numbered=True, notes=notes
    )


def new_york_times(sheet: Sheet, request: Request) -> Part | None:
    """The New York Times' running totals of cases and deaths, by nation, state or county."""
    if not (needed := {"date", "cases", "deaths"}) <= sheet.keys.keys():
        return None
    keys = {k for k, c in sheet.keys.items() if not (is_unnamed(c) or is_flag(sheet, c))}
    keys -= {"index", "asof"}
    if not (keys <= {*needed, "state"} or {"state", "fips"} <= keys):
        return None
    counties = "county" in keys and not request.options.location_column
    places = _county_or_state(sheet, request, sheet.keys["state"]) if counties else None
    part = read_rows(sheet, request, date_columns(sheet, request), places=places)
    if counties:
        part = _sum_counties(part, sheet.text(sheet.keys["county"]))
    # The columns' names alone do not prove that these are running totals.
    is_open = request.options.cumulative is None
    falls, moves = _falls_and_moves(part.frame) if is_open else (0, 0)
    if falls >= max(3, _MOST_FALLS * moves):
        return part.with_notes(
            f"The values in {sheet.name} often fall, so they are read as new counts, not running "
            "totals (option: cumulative)."
        )
    notes = tuple(note for note in part.notes if not isinstance(note, NationAssumed))
    if is_open and "fips" not in keys and moves < _TELLING_MOVES:
        notes += (
            f"{sheet.name} has the New York Times' columns, so its few values are read as running "
            "totals. If they are new counts, set the option cumulative=false.",
        )
    return replace(part, layout="New York Times", cumulative=True, notes=notes)


def _falls_and_moves(frame: pl.DataFrame) -> tuple[int, int]:
    """How often the values fall from one period to the next, and how often they change."""
    series = with_version(SERIES, frame)
    changes = frame.sort("date").select(pl.col("value").diff().over(series)).to_series()
    return int((changes < 0).sum()), int((changes != 0).sum())


def johns_hopkins(sheet: Sheet, request: Request) -> Part | None:
    """JHU CSSE's running totals, with one column per day."""
    state, country = sheet.find(["provincestate"]), sheet.find(["countryregion"])
    if not state or not date_headers(sheet):
        return None
    if request.options.location_column:
        column = sheet.named(request.options.location_column, "location_column")
        places = locations_of(sheet, column, request)
    elif country and not sheet.find(["admin2", "fips"]) and (sheet.text(state) == "").any():
        places = locations_of(sheet, country, request)  # JHU's global file.
    else:
        places = _county_or_state(sheet, request, state)
    order, days = request.options.date_order, date_headers(sheet)
    # JHU puts the month first, but a spreadsheet may have saved the file in another order.
    starts = (day.partition("/")[0] for day in days)
    if not order and "/" in days[0] and not any(n.isdecimal() and int(n) > 12 for n in starts):
        order = "mdy"
    part = read_date_columns(sheet, request, places, order)
    unit = sheet.find(["uid", "combinedkey", "admin2", "fips"]) or state
    return replace(_sum_counties(part, sheet.text(unit)), layout="JHU CSSE", cumulative=True)


def _county_or_state(sheet: Sheet, request: Request, state: str) -> pl.Series:
    """Each row's county FIPS code if the geography has counties, and otherwise its state."""
    if fips := sheet.find(["fips"]):
        codes = sheet.text(fips)
        if any(len(spelling(code)) > 3 and request.resolve(code) for code in codes.unique()):
            return relabel(codes, lambda code: code or "no FIPS code")
    return locations_of(sheet, state, request)


def _sum_counties(part: Part, county: pl.Series) -> Part:
    """Sum the counties of each location.

    A county that has had no value yet adds nothing. A later blank makes the sum missing.
    """
    keys = with_version(CELL, part.frame)
    units = pl.concat([county.cast(pl.Categorical)] * (part.frame.height // len(county)))
    frame = part.frame.with_columns(county=units)
    # Rows with no code, such as each state's "Unknown", are not duplicates of one another.
    coded = pl.col("location") != "no FIPS code"
    checked, notes = drop_duplicates(frame.filter(coded), [*keys, "county"])
    value, day = pl.col("value"), pl.col("date")
    frame = pl.concat([checked, frame.filter(~coded)]).with_columns(lapsed=False)
    if frame["value"].has_nulls():
        began = (
            pl.when(value.is_not_null())
            .then(day)
            .min()
            .over(*with_version(SERIES, frame), "county")
        )
        frame = frame.with_columns(lapsed=value.is_null() & (day > began).fill_null(False))
    is_whole = (value.count() > 0) & ~pl.col("lapsed").any()
    summed = frame.group_by(keys).agg(
        pl.when(is_whole).then(value.sum()), pl.first("file"), pl.min("row"), gaps=value.has_nulls()
    )
    if (partial := summed.filter("gaps", value.is_not_null())).height:
        states = some(sorted(partial["location"].unique()))
        notes += (
            f"{part.name}: some counties are blank in {states}. Until a county has a value, its "
            "state is the sum of the other rows.",
        )
    return replace(part, frame=summed.select(part.frame.columns)).with_notes(*notes)


def hubverse(sheet: Sheet, request: Request) -> Part | None:
    """A hub's target data in the hubverse format, with the column `observation`."""
    if not sheet.find(["observation"]) or not (dated := date_columns(sheet, request)):
        return None
    return replace(read_rows(sheet, request, dated), layout="hubverse target data")
