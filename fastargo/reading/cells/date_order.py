"""Infer whether dates such as 03/04/21 have the day, the month or the year first."""

import re
from collections.abc import Iterable
from contextlib import suppress
from datetime import date
from itertools import pairwise

from fastargo.periods import DAYS_IN_WEEK
from fastargo.reading.cells.days import COMES_FIRST, UNORDERED, DateError, parse_day
from fastargo.reading.options import DateOrder


def possible_orders(texts: Iterable[str]) -> list[DateOrder]:
    """The orders that remain open: just one, unless they would give different days."""
    found = [match for text in dict.fromkeys(texts) if (match := UNORDERED.fullmatch(text))]
    day_first = sum(int(match[1]) > 12 for match in found)
    month_first = sum(int(match[2]) > 12 for match in found)
    orders: list[DateOrder] = ["dmy" if day_first > month_first else "mdy"]
    if not day_first and not month_first and any(int(m[1]) != int(m[2]) for m in found):
        orders = ["dmy", "mdy"]
    if not found or month_first or any(len(m[1]) != 2 or len(m[3]) > 2 for m in found):
        return orders
    days = {order: _days(found, order) for order in orders}
    by_year = _days(found, "ymd")
    if by_year in days.values():
        return orders
    # A mistyped date must not hand the file to the other order, so only the calendar decides.
    regular = [order for order in orders if _is_regular(days[order])]
    if _is_regular(by_year):
        return [*regular, "ymd"]
    return orders if regular or len(by_year) < len(found) / 2 else [*orders, "ymd"]


def order_question(orders: list[DateOrder]) -> str:
    """Completes a sentence that begins with a date."""
    parts = " or the ".join(COMES_FIRST[order] for order in orders)
    options = " or ".join(f"date_order={order}" for order in orders)
    return f"may have the {parts} first. Set the option {options}."


def _days(found: Iterable[re.Match[str]], order: DateOrder) -> list[date]:
    """The days in the order of the texts, but for those that do not exist."""
    days = []
    for match in found:
        with suppress(DateError):
            days.append(parse_day(match[0], order))
    return days


def _is_regular(days: list[date]) -> bool:
    """Whether the days make a daily or a weekly series, or are the first days of months."""
    days = sorted(set(days))
    gaps = [(later - earlier).days for earlier, later in pairwise(days)]
    daily = 2 * len(gaps) > sum(gaps)
    weekly = 2 * gaps.count(DAYS_IN_WEEK) >= len(gaps)
    return bool(gaps) and (daily or weekly or all(day.day == 1 for day in days))
