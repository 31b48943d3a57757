"""Columns that say how far a row can be trusted, such as `data_complete` or `status`."""

import re

import polars as pl

from fastargo.reading.cells.headers import key
from fastargo.reading.cells.sheet import Sheet
from fastargo.support.paths import printable

# What else a flag's name may hold. Not "vaccination" or "series", whose partial rows are a group.
_ABOUT = (
    r"(?:is|are|has|data|daten|week|weekly|woche|day|period|report|reporting|reported|count|value|obs"
    r"|record|flag|flagged|indicator|ind|yn|current|latest|last|coverage|quality|submission)*"
)
_COMPLETE = "complete|completed|completeness|full|fully|vollständig|complet|completo|completa"
_INCOMPLETE = (
    "incomplete|partial|partially|partiallyreported|notcomplete|notyetcomplete|inprogress"
    "|unvollständig|incomplet|incompleto|incompleta|partiel|parcial|parziale"
)
_IS_COMPLETE = re.compile(f"{_ABOUT}(?:{_COMPLETE}){_ABOUT}(?:status)?")
_IS_INCOMPLETE = re.compile(f"{_ABOUT}(?:{_INCOMPLETE}){_ABOUT}(?:status)?")
# These only say that a value may be revised, as any value may.
_IS_REVISABLE = re.compile(
    f"{_ABOUT}(?:provisional|preliminary|final|finali[sz]ed|revised){_ABOUT}"
)
_REMARK = re.compile(f"{_ABOUT}(?:status|flag|quality|(?:foot)?note|comment|remark)s?{_ABOUT}")
_YES = {"true", "t", "yes", "y", "1", "x", "*", "wahr", "ja", "oui", "vrai", "si", "sí"}
_NO = {"false", "f", "no", "n", "0", "falsch", "nein", "non", "faux"}


def is_flag(sheet: Sheet, column: str) -> bool:
    """Whether a column holds remarks or answers. One named `partial` may also hold counts."""
    name = key(sheet.namesakes.get(column, column))
    if _REMARK.fullmatch(name) or _REMARK.fullmatch(key(sheet.levels.get(column, ("", ""))[1])):
        return True
    if not any(kind.fullmatch(name) for kind in (_IS_COMPLETE, _IS_INCOMPLETE, _IS_REVISABLE)):
        return False
    return sheet.text(column).cast(float, strict=False).drop_nulls().is_in([0.0, 1.0]).all()


def incomplete_rows(sheet: Sheet, values: tuple[str, ...]) -> pl.DataFrame | None:
    """`Part.incomplete` for a sheet. The columns in `values` were read as data."""
    found, file = [], pl.lit(printable(sheet.name)).cast(pl.Categorical)
    for column in sheet.frame.columns:
        if column not in values and is_flag(sheet, column):
            cells = sheet.text(column)
            name = key(sheet.namesakes.get(column, column))
            if marks := [cell for cell in cells.unique() if _says_incomplete(name, cell)]:
                rows = sheet.rows.filter(cells.is_in(marks)).to_frame("row")
                found.append(rows.with_columns(file=file, flag=pl.lit(sheet.written[column])))
    return pl.concat(found).unique("row", keep="first") if found else None


def _says_incomplete(name: str, cell: str) -> bool:
    answer = re.sub(r"[.,]0+$", "", cell.lower())
    # A remark may go on, as in "Partial week (3 days)".
    if _IS_INCOMPLETE.fullmatch(key(re.split(r"[(,;:.]| - ", answer[:100])[0])):
        return True
    if _IS_INCOMPLETE.fullmatch(name):
        return answer in _YES
    return answer in _NO and bool(_IS_COMPLETE.fullmatch(name))
