"""Leave out rows before any layout reads them: those not wanted, and rows of totals."""

import re

import polars as pl

from fastargo.reading.cells.headers import AS_OF, RELEASE, VARIABLE, WEEK, YEAR, clean
from fastargo.reading.cells.location_names import LOCATION
from fastargo.reading.cells.sheet import Sheet
from fastargo.reading.layouts.location_cells import text_columns
from fastargo.reading.layouts.part import Request
from fastargo.reading.layouts.time_columns import date_columns
from fastargo.reading.layouts.years_across import years_across
from fastargo.support.errors import InputError, OptionError, some, suggest

_TOTAL = r"(?i)^\W*((grand|sub)\W?)?(total[es]?|sum(me)?|(ins)?gesamt)\b"


def keep_wanted_rows(sheet: Sheet, conditions: tuple[str, ...]) -> Sheet:
    """Apply the option `where`. Several values for one column are alternatives."""
    wanted: dict[str, list[str]] = {}
    for condition in conditions:
        name, equals, value = condition.partition("=")
        if not equals:
            raise OptionError(f"The option where takes COLUMN=VALUE, not '{condition}'.")
        column, sign = sheet.named(name, "where"), name.rstrip()[-1:]
        # Names are matched without their punctuation, so "age!=0" would be read as "age=0".
        if sign in tuple("!<>~^") and not column.rstrip().endswith(sign):
            raise OptionError(
                f"The option where takes COLUMN=VALUE, and cannot do '{sign}=' as in "
                f"'{condition}'. List the values to keep."
            )
        wanted.setdefault(column, []).append(clean(value).lower())
    for column, values in wanted.items():
        cells = sheet.text(column).str.to_lowercase()
        if not (mask := cells.is_in(values)).any():
            raise InputError(
                f"{sheet.name} has no row where '{column}' is '{values[0]}'. "
                + suggest(values[0], cells.unique().sort().head(1000))
            )
        sheet = sheet.keep(mask)
    return sheet


def drop_totals(sheet: Sheet, request: Request) -> Sheet:
    """Leave out the rows that say "Total" and lack a date, a location or a variable.

    A row that has those is data, such as that of all ages. Only a table that begins or ends with
    "Total" is searched.
    """
    texts = [c for c, kind in sheet.frame.schema.items() if kind in (pl.String, pl.Categorical)]
    ends = [sheet.frame.row(index, named=True) for index in (0, -1)]
    labelled = [c for c in texts if any(re.match(_TOTAL, row[c] or "") for row in ends)]
    if not labelled or sheet.frame.height < 2:
        return sheet
    says = {column: sheet.text(column).str.contains(_TOTAL) for column in labelled}
    is_labelled = pl.DataFrame(says).max_horizontal()
    dated = date_columns(sheet if is_labelled.all() else sheet.keep(~is_labelled), request)
    place = sheet.find(LOCATION)
    names = [place] if place else [] if dated else text_columns(sheet, texts)
    names += sheet.find_all(VARIABLE)
    if not dated or years_across(sheet, request):
        names += sheet.find_all([*YEAR, *WEEK, "season", *AS_OF, *RELEASE])
    is_total = pl.repeat(False, sheet.frame.height, eager=True)
    for column in (*dated, *names):
        cells = sheet.text(column)
        blank = cells == ""
        if column in dated:
            is_total |= cells.str.contains(_TOTAL) | (is_labelled & ~cells.str.contains(r"\d|^$"))
        # Under merged cells, real rows are blank too. Only a lone "Total" then marks a footer.
        is_usual = (blank & ~is_labelled).any() or blank.sum() > sheet.frame.height / 2
        for rows in says.values():
            if rows.sum() == 1 or not is_usual:
                is_total |= rows & blank
    if not is_total.any() or is_total.all():
        return sheet
    note = f"{sheet.name}: left out the totals in row {some(sheet.rows.filter(is_total))}."
    return sheet.keep(~is_total).with_note(note)
