"""Layouts of no particular publisher: long, one column per location, or one column per date."""

import re

import polars as pl

from fastargo.geography import spelling
from fastargo.periods import WEEKLY
from fastargo.reading.cells import headers
from fastargo.reading.cells.calendar_names import label_in
from fastargo.reading.cells.categories import distinct_of
from fastargo.reading.cells.dates import looks_like_date, parse_days
from fastargo.reading.cells.headers import clean, key
from fastargo.reading.cells.numbers import holds_numbers, is_text, read_numbers
from fastargo.reading.cells.sheet import Sheet, is_unnamed
from fastargo.reading.layouts.labels import is_label, restates_dates
from fastargo.reading.layouts.location_cells import (
    guess_location_column,
    location_headers,
    places_and_variables,
)
from fastargo.reading.layouts.location_columns import location_column, locations_of
from fastargo.reading.layouts.part import Part, Request, stack, variable_key
from fastargo.reading.layouts.release_columns import releases, version_columns
from fastargo.reading.layouts.time_columns import (
    date_columns,
    date_headers,
    dates_of,
    week_headers,
)
from fastargo.reading.notes import NationAssumed
from fastargo.support.errors import InputError, OptionError, some

LONG_TABLE = "long table"
# A heading that begins with a digit, other than "2020 population" or "7-day mean".
_MEANT_AS_DATE = re.compile(r"(?!\d{4}[\W_]*[a-z]{3}\D*$|\d+\W?(day|week)\D*$)\d")


def read_general(sheet: Sheet, request: Request) -> Part:
    """Read a sheet that no publisher's layout recognised."""
    if dated := date_columns(sheet, request):
        return read_rows(sheet, request, dated)
    if dated_headers := {*date_headers(sheet), *map(str.lower, week_headers(sheet, request))}:
        column = location_column(sheet, request, set()) or guess_location_column(
            sheet, request, sorted(sheet.frame.columns, key=dated_headers.__contains__), True
        )
        places = locations_of(sheet, column, request) if column else None
        return read_date_columns(sheet, request, places, request.options.date_order)
    raise OptionError(
        f"{sheet.name} has no column of dates among: {some(sheet.written.values(), 8)}. "
        "Name it with the option date_column, or with year_column and week_column, and check that "
        "the file has a row of column names."
    )


def read_rows(
    sheet: Sheet,
    request: Request,
    dated: tuple[str, ...],
    *,
    places: pl.Series | None = None,
    variables: dict[str, str] | None = None,
) -> Part:
    """Read a long or wide table that has a date in each row.

    `dated` is the result of `date_columns`. A publisher's layout may pass `places` (the
    location of each row) and `variables` (column name to variable name). Otherwise they are found
    from the options, the column names and the cells.
    """
    options = request.options
    dates = dates_of(sheet, dated, request)
    taken = {*dated, *version_columns(sheet, request)}
    naming = _variable_column(sheet, request)
    taken.add(naming)
    sheet.check_named_once(taken)
    wanted = set(map(key, options.variables))
    unclaimed = (c for c in sheet.first_columns if c not in taken and key(c) not in wanted)
    taken |= {c for c in unclaimed if restates_dates(sheet, c, dates) and not request.resolve(c)}
    rest = [column for column in sheet.frame.columns if column not in taken]
    if places is None:
        column = location_column(sheet, request, taken)
        if not (
            column
            or places_and_variables(sheet, rest, request)
            or location_headers(sheet, rest, request)
        ):
            column = guess_location_column(sheet, request, rest, dates.is_duplicated().any())
        if column:
            places = locations_of(sheet, column, request)
            rest = [other for other in rest if other != column]

    layout, notes = LONG_TABLE, []
    variable: pl.Series | list[str]
    location: pl.Series | list[str | None] = [options.location] if places is None else places
    if places is None and not variables and (pairs := places_and_variables(sheet, rest, request)):
        offered = list(dict.fromkeys(name for _, name in pairs.values()))
        chosen = request.choose({name: name for name in offered}) or {offered[0]: offered[0]}
        columns = [column for column, (_, name) in pairs.items() if name in chosen]
        layout, location = "wide table", [pairs[column][0] for column in columns]
        variable = [pairs[column][1] for column in columns]
    elif places is None and not variables and (columns := location_headers(sheet, rest, request)):
        layout, variable, location = "wide table", ["value"], [sheet.written[c] for c in columns]
        offered = ["value"]
        sheet = _without_unlisted(sheet, columns, request)
    else:
        variables = variables or {c: c for c in _value_columns(sheet, rest, request, naming)}
        offered = list(variables.values())
        # If no column is wanted, read the first anyway: the Part must still list what is offered.
        chosen = variables if naming else request.choose(variables)
        chosen = chosen or dict([next(iter(variables.items()))])
        columns, variable = list(chosen), list(chosen.values())
        if places is None and not options.location:
            note = (
                f"{sheet.name} names no location, so it is read as the nation (option: location)."
            )
            notes.append(NationAssumed(note))
    if naming:
        if len(columns) > 1 and layout == LONG_TABLE:
            raise OptionError(
                f"{sheet.name} names its variables in '{naming}', but has several columns of "
                f"values: {some(columns)}. Choose with the option value_column."
            )
        variable = _variable_names(sheet, naming)
        offered = distinct_of(variable).to_list()
        sheet = _without_unwanted(sheet, columns, variable, request)
    values, value_notes = read_numbers(sheet, columns, options, variable=variable)
    as_of = releases(sheet, request)
    weekly = len(dated) == 2 or (dated == ("epiweek",) and dates.n_unique() == 1)
    return Part(
        sheet.name,
        layout,
        stack(sheet, values, variable=variable, location=location, dates=dates, as_of=as_of),
        tuple(offered),
        week_label="end" if len(dated) == 2 else label_in(dated[0]),
        frequency=WEEKLY if weekly else None,
        notes=(*notes, *value_notes),
        spare=tuple(c for c in rest[:30] if c not in columns and c not in offered),
    )


def _without_unlisted(sheet: Sheet, columns: list[str], request: Request) -> Sheet:
    """Blank the columns of a wide table that the geography lacks: they need not be readable."""
    if request.geography is None:
        return sheet
    # Whether 00 is the nation is settled later.
    unlisted = [c for c in columns if not request.resolve(sheet.written[c]) and spelling(c) != "0"]
    blanks = (pl.lit(None, pl.Float64).alias(column) for column in unlisted)
    return sheet.with_columns(*blanks)


def _without_unwanted(
    sheet: Sheet, columns: list[str], names: pl.Series, request: Request
) -> Sheet:
    """Blank the text in the rows of variables that were not asked for. `names` has each row's."""
    wanted = set(map(variable_key, request.options.variables))
    chosen = [name for name in distinct_of(names) if variable_key(name) in wanted]
    texts = [column for column in columns if sheet.frame[column].dtype == pl.String]
    if not (chosen and texts):
        return sheet
    unwanted = ~names.is_in(chosen)
    blanked = [sheet.frame[column].set(unwanted, None) for column in texts]
    return sheet.with_columns(*blanked)


def read_date_columns(
    sheet: Sheet, request: Request, places: pl.Series | None, order: str | None
) -> Part:
    """Read a table that has one column per date. `places` is the location of each row."""

    def fault(header: str, problem: str) -> InputError:
        return InputError(f"{sheet.name}, the header row: {problem}")

    # A mistyped date among the headings must not pass for a column of labels.
    columns = [c for c in sheet.frame.columns if _MEANT_AS_DATE.match(c) or looks_like_date(c)]
    options = request.with_options(date_order=order).options
    dates, _ = parse_days(columns, options, fault, weeks=bool(week_headers(sheet, request)))
    naming = _variable_column(sheet, request)
    sheet.check_named_once([naming, *version_columns(sheet, request)])
    variable = _variable_names(sheet, naming) if naming else ["value"]
    values, notes = read_numbers(sheet, columns, request.options, variable=variable)
    frame = stack(
        sheet,
        values,
        variable=variable,
        location=[request.options.location] if places is None else places,
        dates=dates,
        as_of=releases(sheet, request),
    )
    offered = tuple(frame["variable"].unique())
    dated = set(columns)
    spare = tuple(c for c in sheet.frame.columns if c not in dated and c != naming)
    return Part(sheet.name, "a column a date", frame, offered, spare=spare[:30], notes=notes)


def _variable_column(sheet: Sheet, request: Request) -> str | None:
    """The column whose cells name each row's variable, if there is such a column."""
    if request.options.variable_column:
        return sheet.named(request.options.variable_column, "variable_column")
    column = sheet.find(headers.VARIABLE)
    return None if column and holds_numbers(sheet.frame[column]) else column


def _variable_names(sheet: Sheet, column: str) -> pl.Series:
    return sheet.labels(column, "variable's name", lambda name: clean(name).lower())


def _value_columns(
    sheet: Sheet, columns: list[str], request: Request, naming: str | None
) -> list[str]:
    options = request.options
    if options.value_column:
        return [sheet.named(options.value_column, "value_column")]
    wanted = set() if naming else {key(name) for name in options.variables}
    main = [column for column in columns if key(column) in headers.VALUE][:1]
    if main and not wanted & {key(column) for column in columns}:
        return main
    measures = [c for c in columns if key(c) in wanted or not is_label(sheet, c)]
    numeric = [c for c in measures if key(c) in wanted or not is_text(sheet.frame[c])]
    filled = [c for c in numeric if key(c) in wanted or sheet.frame[c].count()]
    filled = [c for c in filled if key(c) in wanted or not is_unnamed(c)] or filled
    if numeric or len(measures) == 1:  # An only column is read, so an error can name the cell.
        return filled or numeric or measures
    raise OptionError(
        f"{sheet.name} has no column of numbers among: {some(sheet.written.values(), 8)}. "
        "Name it with the option value_column."
    )
