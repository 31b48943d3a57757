"""Google's layouts: the Trends website, symptom searches and Flu Trends."""

import re
from dataclasses import replace
from datetime import date
from pathlib import PurePath

import polars as pl

from fastargo.periods import WEEKLY
from fastargo.reading.cells.dates import read_dates
from fastargo.reading.cells.location_names import LOCATION
from fastargo.reading.cells.numbers import read_numbers
from fastargo.reading.cells.sheet import Sheet
from fastargo.reading.layouts.general import read_rows
from fastargo.reading.layouts.location_columns import locations_of
from fastargo.reading.layouts.part import SYMPTOM_PREFIX, Part, Request, stack
from fastargo.reading.layouts.time_columns import date_columns
from fastargo.support.errors import OptionError
from fastargo.support.notes import Routine

WEBSITE, TRENDS_API = "Google Trends website", "Google Trends API"
_SYMPTOMS, _FLU_TRENDS = "Google symptoms", "Google Flu Trends"
GOOGLE_LAYOUTS = (WEBSITE, TRENDS_API, _SYMPTOMS, _FLU_TRENDS)
_TERM_AND_PLACE = re.compile(r"(.+?) ?: ?\((.+)\)")
_EXPLORE_NAME = re.compile(r"time_series_(.+?)_\d{8}-\d{4}_(\d{8})-\d{4}")
_SYMPTOM = re.compile(f"{SYMPTOM_PREFIX}(.+)")


def trends_website(sheet: Sheet, request: Request) -> Part | None:
    """A download from the Google Trends website, with columns named like `flu: (Ohio)`."""
    found = {c: m for c, text in sheet.written.items() if (m := _TERM_AND_PLACE.fullmatch(text))}
    others = [column for column in sheet.frame.columns if column not in found]
    if not found or not others or sheet.find(LOCATION):
        return None
    dated = (date_columns(sheet, request) or others)[0]
    terms = {column: match[1].lower() for column, match in found.items()}
    places = [request.options.location or match[2] for match in found.values()]
    part = _website_part(sheet, request, dated, terms, places).with_notes(
        Routine("Each Google Trends download has its own scale of 0 to 100; '<1' is read as 0.5.")
    )
    return replace(part, frequency=WEEKLY if dated == "week" and sheet.frame.height == 1 else None)


def trends_explore(sheet: Sheet, request: Request) -> Part | None:
    """The Trends website's newer downloads, which have their place and range in the file's name.

    `time_series_US_20250101-0000_20250901-1200.csv` has dates, then a column for each term.
    """
    # A column as_of is no term: it comes from a folder named as_of=DATE.
    columns = [column for column in sheet.frame.columns if column != "as_of"]
    if len(columns) < 2 or not (found := _EXPLORE_NAME.search(PurePath(sheet.name).name)):
        return None
    dated, *terms = columns
    options = request.options
    place = options.location or found[1].replace("_", " ")
    if request.in_us and not options.location and len(place) == 2 and place != "US":
        raise OptionError(
            f"{sheet.name} is named for the country {place}. Give the study a geography that has "
            "it or, if the file is for a US state, set the option location."
        )
    return _website_part(sheet, request, dated, {term: term for term in terms}, [place]).with_notes(
        "Each Google Trends download has its own scale of 0 to 100. Its location is taken from "
        "its file's name (option: location)."
    )


def _website_part(
    sheet: Sheet, request: Request, dated: str, terms: dict[str, str], places: list[str]
) -> Part:
    """Read a download of either kind. `terms` maps each column of values to its search term."""
    values, notes = read_numbers(sheet, list(terms), request.options, {"<1": 0.5})
    frame = stack(
        sheet,
        values,
        variable=list(terms.values()),
        location=places,
        dates=read_dates(sheet, dated, request.options),
    )
    return Part(sheet.name, WEBSITE, frame, tuple(terms.values()), week_label="start", notes=notes)


def range_end(file: str) -> date | None:
    """The last day of the range that a download was asked for, if the file's name gives it."""
    found = _EXPLORE_NAME.search(PurePath(file).name)
    try:
        return date.fromisoformat(found[2]) if found else None
    except ValueError:
        return None


def symptoms(sheet: Sheet, request: Request) -> Part | None:
    """Google's symptom searches, with columns named `search_trends_*` or `symptom:*`."""
    terms = {c: match[1] for c in sheet.frame.columns if (match := _SYMPTOM.fullmatch(c))}
    if not terms or request.options.value_column:
        return None
    if not (dated := date_columns(sheet, request)):
        return None
    # A county's row also names its state and country, so use the row's most local code.
    levels = ("subregion2code", "subregion1code", "countryregioncode")
    codes = [sheet.text(column).replace("", None) for column in sheet.find_all(levels)]
    places = None
    if codes and not request.options.location_column and not sheet.find(["locationkey"]):
        finest = pl.select(pl.coalesce(codes)).to_series()
        sheet = sheet.with_columns(finest)
        places = locations_of(sheet, finest.name, request)
    part = read_rows(sheet, request, dated, places=places, variables=terms)
    return replace(part, layout=_SYMPTOMS, week_label="start", spare=())


def flu_trends(sheet: Sheet, request: Request) -> Part | None:
    """Google Flu Trends, which is recognised by its title line."""
    titled = any("google flu trends" in title.lower() for title in sheet.titles)
    if not titled or not (dated := date_columns(sheet, request)):
        return None
    # "Washington, DC" and "New York, NY" are cities; DC and the state have their own columns.
    cities = [text for column, text in sheet.written.items() if re.search(", [a-z]{2}$", column)]
    part = read_rows(sheet, request, dated)
    areas = part.frame.filter(~pl.col("location").cast(pl.String).is_in(cities).fill_null(False))
    note = f"Google Flu Trends is divided by 1,000 to give percent; {len(cities)} cities left out."
    frame = areas.with_columns((pl.col("value") / 1000).round(12))
    return replace(
        part,
        layout=_FLU_TRENDS,
        frame=frame,
        week_label="start",
        frequency=WEEKLY,
        notes=(*part.notes, Routine(note)),
    )
