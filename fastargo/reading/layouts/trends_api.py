"""Google Trends API files, named `{geo}_{term}.csv`. A folder may hold thousands of them."""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import PurePath

import polars as pl

from fastargo.periods import ISO_SUNDAY
from fastargo.reading.cells.categories import repeated
from fastargo.reading.cells.headers import clean, key
from fastargo.reading.cells.numbers import LARGEST, holds_numbers
from fastargo.reading.cells.sheet import Sheet
from fastargo.reading.containers.unpacking import File
from fastargo.reading.layouts.general import read_rows
from fastargo.reading.layouts.google import TRENDS_API
from fastargo.reading.layouts.part import Part, Request
from fastargo.reading.layouts.time_columns import date_columns
from fastargo.reading.limits import YEARS
from fastargo.support.notes import Routine

_NOTES = (Routine("The last week of a Google Trends API download may be partial."),)
_NAME = re.compile(r"([A-Z]{2}(?:-[A-Z0-9]{1,3}){0,2}|[0-9]{3})_(.+?)(?:\.[A-Za-z]+)+")
_PLAIN_HEADER = re.compile(rb"(?:\xef\xbb\xbf)?(,?)date,([^,\"\r\n]+)\r?\n")


def _geo(file_name: str, term: str) -> str | None:
    """The location in a file's name, or None if the name is not like `{geo}_{term}.csv`.

    The rest of the name must match `term`, the column's heading, unless the location has a hyphen
    (`US-GA`) or the term is a topic's code (`/m/...`).
    """
    found = _NAME.fullmatch(PurePath(file_name).name)
    if found and key(found[2].replace("(TOPIC)", "")) == key(re.sub("^/[mg]/", "", term)):
        return found[1]
    return found[1] if found and ("-" in found[1] or term.startswith("/")) else None


def trends_api(sheet: Sheet, request: Request) -> Part | None:
    if not _NAME.fullmatch(PurePath(sheet.name).name):
        return None
    dated = date_columns(sheet, request)
    terms = [c for c in sheet.frame.columns if c not in dated and c not in ("ispartial", "index")]
    terms = [c for c in terms if len(terms) == 1 or holds_numbers(sheet.frame[c])]
    if len(terms) != 1 or not dated or not (geo := _geo(sheet.name, terms[0])):
        return None
    places = repeated([request.options.location or geo], sheet.frame.height)
    part = read_rows(sheet, request, dated, places=places, variables={terms[0]: terms[0]})
    return replace(part, layout=TRENDS_API, week_label="start").with_notes(*_NOTES)


def read_together(files: Sequence[File]) -> Part | None:
    """Parse many Trends API files at once, which is much faster than one by one.

    Returns None unless every file is exactly as the API's client saves it. The caller then reads
    the files one by one, with every check.
    """
    headers = [found for file in files if (found := _PLAIN_HEADER.match(file.content))]
    if len(headers) < len(files) or len({header[1] for header in headers}) > 1:
        return None
    try:
        terms = [clean(header[2].decode()).lower() for header in headers]
    except UnicodeError:
        return None
    places = [_geo(file.name, term) for file, term in zip(files, terms, strict=True)]
    if not all(places):
        return None
    bodies = [f.content[h.end() :].rstrip() for f, h in zip(files, headers, strict=True)]
    schema: dict[str, type[pl.DataType]] = {"index": pl.UInt32} if headers[0][1] else {}
    schema |= {"date": pl.Categorical, "value": pl.Float64}
    try:
        cells = pl.read_csv(b"\n".join(bodies), has_header=False, schema=schema, quote_char=None)
    except pl.exceptions.PolarsError:
        return None
    lengths = [body.count(b"\n") + 1 for body in bodies]
    labels = cells["date"].unique()
    days = labels.cast(pl.String).str.to_date("%Y-%m-%d", strict=False)
    if (
        cells.height != sum(lengths)
        or days.has_nulls()
        or not days.dt.year().is_between(YEARS[0], YEARS[-1]).all()
        or not (days.dt.weekday() == ISO_SUNDAY).all()
        or not (cells["value"].abs() <= LARGEST).all()
    ):
        return None
    rows = pl.DataFrame({"length": lengths}).with_row_index("file")
    rows = rows.select("file", row=pl.int_ranges(2, pl.col("length") + 2, dtype=pl.UInt32))
    rows = rows.explode("row")

    def each(texts: Sequence[str | None]) -> pl.Series:
        return pl.Series(texts, dtype=pl.Categorical).gather(rows["file"])

    frame = pl.DataFrame(
        {
            "variable": each(terms),
            "location": each(places),
            "date": cells["date"].to_physical().replace_strict(labels.to_physical(), days),
            "value": cells["value"],
            "file": each([file.name for file in files]),
            "row": rows["row"],
        }
    )
    return Part(files[0].name, TRENDS_API, frame, tuple(terms), week_label="start", notes=_NOTES)
