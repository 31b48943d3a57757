"""Read cells as dates, in their many formats. For speed, each distinct cell is parsed only once."""

import re
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from datetime import UTC, date, datetime, timedelta, timezone
from functools import lru_cache
from typing import Any, NamedTuple, cast, get_args

import polars as pl

from fastargo.reading.cells.date_order import order_question, possible_orders
from fastargo.reading.cells.days import (
    UNORDERED,
    WEEKDAY,
    DateError,
    MonthError,
    is_day,
    parse_day,
    week_end,
)
from fastargo.reading.cells.headers import date_text, key
from fastargo.reading.cells.ranges import Range, find_range
from fastargo.reading.cells.sheet import Sheet, shown
from fastargo.reading.cells.weeks import is_week_name, year_and_week
from fastargo.reading.cells.zones import ZoneError, period_days, release_times, utc_offset
from fastargo.reading.limits import YEARS
from fastargo.reading.options import DateOrder, ReadOptions, WeekSystem
from fastargo.support.errors import InputError

Fault = Callable[[Any, str], InputError]  # Makes the error for a cell and its problem.

_CLOCK = re.compile(
    r"(?:t|,?\s+)(\d{1,2}):(\d\d)(?::(\d\d)(?:[.,](\d+))?)?\s*([ap]m)?"
    r"\s*(z|utc|gmt|(?:utc|gmt)?[-+]\d\d?(?::?\d\d)?)?$"
)
_WEEKDAY = re.compile(f"^{WEEKDAY}")
_EPOCH = re.compile(r"(1\d{9})(\d{3})?(?:\.0+)?")  # Seconds or milliseconds, from 2001 to 2033.
_QUARTER_HOURS = 96  # In a day. With more times of day than that, they cannot all be midnights.


class _Cell(NamedTuple):
    text: str  # Of the day, the numbered week or the range.
    clock: timedelta = timedelta()
    zone: timezone | None = None
    range: Range | None = None

    @property
    def day_text(self) -> str:
        return self.range.whole_end if self.range else self.text


def looks_like_date(text: str) -> bool:
    """Whether text is clearly a date, a week or a month. A number of under eight digits is not."""
    cell = _split(text)
    if cell.range:
        return bool(_lengths(cell.range)) or (is_day(cell.range.first) and is_day(cell.range.last))
    if year_and_week(cell.text):
        return True
    if re.fullmatch(r"[\d.]{0,7}", cell.text) or _EPOCH.fullmatch(text.strip()):
        return False
    try:
        return bool((UNORDERED.fullmatch(cell.text) and is_day(cell.text)) or parse_day(cell.text))
    except DateError as error:
        return isinstance(error, MonthError)


def is_week_range(text: str) -> bool:
    """Whether text spells out the days of a week, as 2024-01-01/2024-01-07 does."""
    found = _split(text).range
    return found is not None and any(length > 1 for length in _lengths(found))


def holds_dates(sheet: Sheet, column: str) -> bool:
    """Whether one of a column's first cells is clearly a date."""
    cells = sheet.frame[column][:20].cast(pl.String).to_list()
    return any(map(looks_like_date, [cell for cell in cells if cell is not None][:3]))


def holds_weeks(sheet: Sheet, column: str) -> bool:
    """Whether a column's first cell is a year and a week, such as 2026-W01."""
    return bool(year_and_week(sheet.first_cell(column), bare=is_week_name(column)))


def is_for_weeks(column: str, options: ReadOptions) -> bool:
    """Whether a column's name, or the option week_column, allows 202601 to mean a week."""
    return is_week_name(column) or key(column) == key(options.week_column or "")


def parse_dates(
    cells: Iterable[Any],
    order: str | None,
    fault: Fault,
    *,
    weeks: bool = False,
    system: WeekSystem | None = None,
) -> list[datetime]:
    """Parse each cell as a date and time, as written, with its offset from UTC if it has one.

    If `order` is None, it is inferred from all the cells together. With `weeks`, a cell such as
    202104 is read as a year and a week. A week becomes its last day: in `system`, by default MMWR,
    if it is numbered.
    """
    cells = list(cells)
    split = [_split("" if cell is None else str(cell)) for cell in cells]
    orders = [cast(DateOrder, order)] if order else possible_orders(s.day_text for s in split)
    if len(orders) > 1:
        doubtful = (c for c, s in zip(cells, split, strict=True) if _is_doubtful(s, orders))
        if (cell := next(doubtful, None)) is not None:
            raise fault(cell, f"{shown(cell)} {order_question(orders)}")
    moments = []
    for cell, parts in zip(cells, split, strict=True):
        if not parts.text:
            raise fault(cell, "the date is missing. Fill it in, or remove the row.")
        try:
            day = _last_day(parts, orders[0], weeks, system)
        except DateError as error:
            raise fault(cell, f"{shown(cell)} {error}") from None
        moments.append(datetime(day.year, day.month, day.day, tzinfo=parts.zone) + parts.clock)
    return moments


def parse_days(
    cells: Sequence[Any], options: ReadOptions, fault: Fault, *, weeks: bool, is_local: bool = False
) -> tuple[list[date], str | None]:
    """The day that each cell stands for, and any doubt about the cells' time zone."""
    moments = parse_dates(cells, options.date_order, fault, weeks=weeks, system=options.week_system)
    try:
        return period_days(moments, options.timezone, is_local=is_local)
    except ZoneError as error:
        raise fault(cells[error.index], f"{shown(cells[error.index])} {error}") from None


def read_dates(
    sheet: Sheet, column: str, options: ReadOptions, *, clock: bool = False
) -> pl.Series:
    """Parse a column of periods as Date or, with `clock`, a column of releases as Datetime."""
    return _read(sheet, column, options, clock)[0]


def zone_notes(
    sheet: Sheet, column: str, options: ReadOptions, *, clock: bool = False
) -> tuple[str, ...]:
    """What `read_dates` assumes of the time zone of a column."""
    ends = filter(None, sheet.frame[column][[0, -1]].cast(pl.String).to_list())
    if not any(":" in text or _EPOCH.fullmatch(text) for text in ends):
        return ()
    try:
        doubt = _read(sheet, column, options, clock)[1]
    except InputError:  # A layout that needs this column will raise it again.
        return ()
    advice = "If the data's own days are those of another zone, set the option timezone."
    return (f"{sheet.name}: '{sheet.written[column]}' {doubt}. {advice}",) if doubt else ()


def _read(
    sheet: Sheet, column: str, options: ReadOptions, clock: bool
) -> tuple[pl.Series, str | None]:
    cells = sheet.frame[column]
    kind = pl.Datetime("us") if clock else pl.Date()
    if _needs_no_parsing(cells):
        return cells.cast(kind), None
    zone = cells.dtype.time_zone if isinstance(cells.dtype, pl.Datetime) else None
    if not isinstance(cells.dtype, pl.Datetime):
        cells = cells.cast(pl.String)
    distinct = cells.unique(maintain_order=True)
    texts = distinct.cast(pl.String).to_list()

    def fault(text: str | None, problem: str) -> InputError:
        return sheet.fault(cells.cast(pl.String).eq_missing(text).arg_max() or 0, column, problem)

    if not options.date_order and (order := _order_beside(sheet, column, texts)):
        options = options.model_copy(update={"date_order": order})
    weeks, system = is_for_weeks(column, options), options.week_system
    parsed: Sequence[date]
    if clock:
        moments = parse_dates(texts, options.date_order, fault, weeks=weeks, system=system)
        parsed, doubt = release_times(moments, options.timezone)
    else:
        is_local = zone is not None and "/" in zone and not zone.startswith("Etc/")
        parsed, doubt = parse_days(texts, options, fault, weeks=weeks, is_local=is_local)
    return cells.replace_strict(distinct, pl.Series(parsed, dtype=kind), return_dtype=kind), doubt


def _needs_no_parsing(cells: pl.Series) -> bool:
    """Whether a column's type and values leave no doubt about its days."""
    if cells.dtype not in (pl.Date, pl.Datetime) or cells.has_nulls():
        return False
    if isinstance(cells.dtype, pl.Datetime):
        clocks = cells.dt.time().to_physical()
        if cells.dtype.time_zone or (clocks.max() and clocks.n_unique() <= _QUARTER_HOURS):
            return False
    days = cells.cast(pl.Date).to_physical()
    ends = pl.Series([days.min(), days.max()], dtype=pl.Int32).cast(pl.Date).dt.year()
    return all(year in YEARS for year in ends)


def _order_beside(sheet: Sheet, column: str, texts: list[str | None]) -> DateOrder | None:
    """The order of another column's two-digit years, for dates that are too few to show theirs."""

    def orders(cells: Iterable[str | None]) -> list[DateOrder]:
        return possible_orders(_split(cell or "").day_text for cell in cells)

    def has_short_year(text: str) -> bool:
        found = UNORDERED.fullmatch(_split(text).day_text)
        return found is not None and len(found[3]) <= 2

    if not has_short_year(texts[0] or "") or len(own := orders(texts)) == 1:
        return None
    others = [c for c in sheet.first_columns if has_short_year(sheet.first_cell(c))]
    theirs = [orders(sheet.text(other).unique()) for other in others if other != column]
    certain = {each[0] for each in theirs if len(each) == 1}
    return min(certain) if len(certain) == 1 and certain <= set(own) else None


@lru_cache(maxsize=16384)  # The files of a folder repeat their dates.
def _split(text: str) -> _Cell:
    text = _WEEKDAY.sub("", date_text(text))
    if found := _EPOCH.fullmatch(text):
        text = datetime.fromtimestamp(int(found[1]), UTC).strftime("%Y-%m-%d %H:%M:%Sz")
    if found := _CLOCK.search(text):
        hours = int(found[1]) % 12 + 12 * (found[5] == "pm") if found[5] else int(found[1])
        seconds = float(f"{found[3] or 0}.{found[4] or 0}")
        clock = timedelta(hours=hours, minutes=int(found[2]), seconds=seconds)
        offset = utc_offset(found[6] or "")
        day = text[: found.start()]
        if not clock.days and (offset is not None or not found[6]) and not find_range(day):
            return _Cell(day, clock, None if offset is None else timezone(offset))
    return _Cell(text, range=find_range(text))


def _last_day(cell: _Cell, order: DateOrder, weeks: bool, system: WeekSystem | None) -> date:
    if cell.range:
        return cell.range.days(order)[1]
    if not is_day(cell.text) and (numbers := year_and_week(cell.text, bare=weeks)):
        return week_end(*numbers, system)
    return parse_day(cell.text, order)


def _lengths(found: Range) -> list[int]:
    """A range's days, for each order in which it is a day or a week."""
    lengths = []
    for order in get_args(DateOrder):
        with suppress(DateError):
            first, last = found.days(order)
            lengths.append((last - first).days + 1)
    return lengths


def _is_doubtful(cell: _Cell, orders: list[DateOrder]) -> bool:
    """Whether the orders read a cell differently."""
    found = UNORDERED.fullmatch(cell.day_text)
    return found is not None and ("ymd" in orders or int(found[1]) != int(found[2]))
