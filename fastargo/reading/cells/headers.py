"""The usual names of columns, and how to find a file's header row."""

import re
import unicodedata
from collections import Counter
from collections.abc import Sequence
from functools import lru_cache

from fastargo.reading.cells import calendar_names
from fastargo.reading.cells.location_names import LOCATION

# Each role's usual names, without case or punctuation, the likeliest first.
DATE = (
    "targetenddate", "date", "referencetime", "timevalue", "weekendingdate", "weekenddate",
    "weekending", "weekend", "enddate", "weekstartdate", "weekstart", "weekstarting",
    "weekbeginning", "epiweek", "yearweek", "day", "week", "time", "ds", "datum", "fecha", "month",
)  # fmt: skip
VARIABLE = ("variable", "target", "term", "signal", "query", "keyword", "indicator")
VALUE = ("value", "observation")
AS_OF = ("asof", "asofdate", "reporttime", "issue", "issuedate", "releasedate", "version")
RELEASE = (
    "releasedate", "releaseday", "releasetime", "released", "releasedon", "releasedat",
    "datereleased", "publicationdate", "publishdate", "publisheddate", "published", "publishedon",
    "publishedat", "datepublished",
)  # fmt: skip
YEAR = (
    "year", "mmwryear", "epiyear", "isoyear", "currentmmwryear", "jahr", "meldejahr",
    *calendar_names.YEAR,
)  # fmt: skip
WEEK = (
    "week", "mmwrweek", "epiweek", "isoweek", "weeknumber", "weeknum", "weekno", "isoweeknumber",
    "calendarweek", "kw", "kalenderwoche", "meldewoche", "weekofyear", *calendar_names.WEEK,
)  # fmt: skip
YEAR_WEEK = (
    "yearweek", "yearweekiso", "isoyearweek", "isoyw", "mmwryw", "jahrkw",
    *calendar_names.YEAR_WEEK,
)  # fmt: skip
POPULATION = ("population", "pop")
NEIGHBOURS = ("neighbours", "neighbors", "neighbour", "neighbor", "borders")
ROW_LABELS = {*DATE, *YEAR, *WEEK, *YEAR_WEEK, *LOCATION}  # They say when and where a row is.

HEAD_ROWS = 200  # The header must be among a file's first rows.
_KNOWN = {*DATE, *LOCATION, *VALUE, *YEAR, *POPULATION, "code"}
_COMMENT = re.compile(r"#\s*\S")
_ONE_YEAR = re.compile(r"(19|20)\d\d([-/](\d\d){1,2})?")  # Or one season.
_ONE_DAY = re.compile(r"\d+([-/.])\d\d?\1\d+")
_FIGURES = re.compile(r"[-+]?[0-9][0-9.,/:\-\s'T]*")


def clean(text: str) -> str:
    """Remove invisible characters, and trim and normalise the spaces."""
    visible = re.sub("[\ufeff\u200b\u200e\u200f\u202a-\u202e]", "", text)
    return " ".join(unicodedata.normalize("NFKC", visible).split())


def date_text(cell: str) -> str:
    """A date or a week in lower case, without the sign that keeps a spreadsheet from parsing it."""
    return clean(cell[:80]).lower().lstrip("'+")


@lru_cache(maxsize=4096)  # The files of a folder repeat their names.
def key(name: str) -> str:
    """A name for matching: only its letters and digits, in lower case."""
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKC", name).casefold()))


def usual_width(rows: Sequence[Sequence[str]]) -> tuple[int, int]:
    """The commonest number of cells among rows that have several, and how many rows have it."""
    widths = Counter(len(row) for row in rows if len(row) > 1)
    return max(widths.items(), key=lambda item: item[::-1], default=(1, 0))


def _figures(cells: Sequence[str]) -> int:
    """Count the cells that look like a number or a date."""
    return sum(bool(_FIGURES.fullmatch(cell)) for cell in cells)


def _leaves_unnamed(names: Sequence[str], below: Sequence[Sequence[str]]) -> bool:
    """Whether a short row is a header that names only some of the columns of the rows `below`."""
    keys, figures = set(map(key, names)), _figures(names)
    has_dates = figures > 1 or (not figures and not keys.isdisjoint([*DATE, *YEAR]))
    own_names = _KNOWN.intersection(map(key, below[0])).difference(map(key, below[-1]))
    is_data = _figures(below[0]) > 0 and not own_names
    return len(names) > 1 and bool(keys & _KNOWN) and has_dates and is_data and len(below) > 1


def _is_remark(cells: Sequence[str]) -> bool:
    """Whether a row is a comment, or a label and its text, as "Updated:, 12 March 2024" is."""
    is_labelled = len(cells) == 2 and cells[0].endswith(":") and not cells[1].endswith(":")
    is_labelled = is_labelled and any(map(str.isdigit, cells[1]))
    return is_labelled or bool(cells and _COMMENT.match(cells[0]))


def _has_one_period(cells: Sequence[str]) -> bool:
    """Whether a row heads one year's column beside weeks, or one day's beside locations."""
    keys = set(map(key, cells))
    if any(map(_ONE_YEAR.fullmatch, cells)):
        return not keys.isdisjoint(WEEK) and keys.isdisjoint(YEAR)
    has_day = any(map(_ONE_DAY.match, cells))
    return has_day and not keys.isdisjoint(LOCATION) and keys.isdisjoint(DATE)


def find_header(rows: Sequence[Sequence[str]]) -> int | None:
    """The index of the row that names the columns, below any titles, comments and blank rows."""
    filled = [list(filter(None, map(str.strip, row))) for row in rows]
    filled = [[] if _is_remark(cells) else cells for cells in filled]
    width = usual_width(filled)[0]
    candidates = [
        i for i, cells in enumerate(filled) if len(cells) >= max(min(width, 2), width / 2)
    ]
    full = [i for i in candidates if len(filled[i]) >= width - 1]
    if full and full[0] and _leaves_unnamed(filled[full[0] - 1], filled[full[0] : full[0] + 2]):
        return full[0] - 1
    # A row with exactly one number or date is usually a title, such as "Date, 2024-01-31". A row
    # with several may be the header of a table that has one column per day.
    for i in (*full, *candidates):
        if _figures(filled[i]) != 1 and _KNOWN.intersection(map(key, filled[i])):
            return i
    if dated := [i for i in full if _has_one_period(filled[i])]:
        return dated[0]
    if wordy := [i for i in full if not _figures(filled[i])]:
        return max(wordy, key=lambda i: len(filled[i]))
    return next(iter(full or candidates), None)
