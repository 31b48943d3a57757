"""Columns that may hold numbers, but identify or describe a row and are not data."""

from fastargo.reading.cells import headers
from fastargo.reading.cells.headers import key
from fastargo.reading.cells.location_names import LOCATION
from fastargo.reading.cells.sheet import Sheet
from fastargo.reading.layouts.flags import is_flag

_LABELS = {
    *LOCATION, *headers.DATE, *headers.YEAR, *headers.WEEK, *headers.YEAR_WEEK,
    "", "index", "row", "rownumber", "no", "uid", "population", "lat", "long", "lon", "latitude",
    "longitude", "ispartial", "season", "level0",
}  # fmt: skip


def is_label(sheet: Sheet, column: str) -> bool:
    """Whether a column identifies or describes its rows, as an index or a population does."""
    if column in ("id", "x", "n") and column == sheet.frame.columns[0]:
        return sheet.frame[column].is_unique().all()
    return key(sheet.namesakes.get(column, column)) in _LABELS or is_flag(sheet, column)
