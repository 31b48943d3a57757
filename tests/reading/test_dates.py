"""Headings that say "ending", ranges of days, and years of two digits."""

import random
from datetime import date, timedelta

import pandas as pd
import polars as pl
import pytest

from fastargo.periods import DAILY, WEEKLY
from fastargo.reading import IsGeographyError
from fastargo.support.errors import InputError
from tests.reading.samples import read, values, write

MONDAYS = [date(2021, 12, 13) + timedelta(weeks=i) for i in range(9)]
SUNDAYS = [day + timedelta(6) for day in MONDAYS]


def table_of(**columns):
    cells = {name: list(map(str, column)) for name, column in columns.items()}
    height = len(next(iter(cells.values())))
    return pl.DataFrame(cells | {"location": "GA", "population": 9, "value": range(height)})


def expected(days):
    return {f"value GA {day}": i for i, day in enumerate(days)}


ENDING = (
    "Week ending (Sunday)|WeekEndingSunday|week_ending_on|Week ended|Week End (Sun)|W/E|wk_end_dt|"
    "End of week|end_of_period|Last day of week|Week to|To|Until|date_to|Week (Monday to Sunday)|"
    "Week (Mon-Sun)|Week ending Sunday (starting Monday)|Semana que termina|fecha_fin|Wochenende|"
    "Fin de semaine|data_fim|Fine settimana|bis|einddatum|slutdatum|週終了日|截止日期"
)
STARTING = (
    "Week starting (Sunday)|Week commencing|W/C|Week of|First day|From|Week (Sunday to Saturday)|"
    "Week starting Sunday and ending Saturday|fecha_inicio|Début de semaine|Wochenbeginn|von|開始日"
)


@pytest.mark.parametrize("heading", ENDING.split("|"))
def test_a_heading_that_says_ending(heading):
    table = read(table_of(**{heading: SUNDAYS}))
    assert (values(table), table.notes) == (expected(SUNDAYS), ())


@pytest.mark.parametrize("heading", STARTING.split("|"))
def test_a_heading_that_says_starting(heading):
    table = read(table_of(**{heading: SUNDAYS}))
    assert (values(table), table.notes) == (expected(d + timedelta(6) for d in SUNDAYS), ())


@pytest.mark.parametrize(
    "heading", ["calendar date", "attendance_date", "total_date", "week of report", "endemic week"]
)
def test_a_heading_that_says_neither(heading):
    with pytest.raises(InputError, match="week_label"):
        read(table_of(**{heading: [day + timedelta(2) for day in MONDAYS]}))


@pytest.mark.parametrize("to_end", [6, 7])
def test_columns_of_first_and_last_days(to_end):
    table = read(table_of(From=MONDAYS, To=[day + timedelta(to_end) for day in MONDAYS]))
    assert (values(table), table.notes) == (expected(SUNDAYS), ())


RANGES = (
    "{a}/{b}|{a} - {b}|{a}-{b}|{a} to {b}|{a}–{b}|{a}--{b}|{a}_{b}|{a} ~ {b}|{a}..{b}|[{a}, {c})|"
    "({z}, {b}]|{a}/P1W|{a}T00:00:00/{b}T23:59:59|W{a:%V} {a} - {b}|Week {a:%V} ({a} - {b})|"
    "{a:%Y%m%d}-{b:%Y%m%d}|{a:%d/%m/%Y}-{b:%d/%m/%Y}|{a:%m/%d/%y} - {b:%m/%d/%y}|"
    "{a:%d.%m.%Y} bis {b:%d.%m.%Y}|{a:%d.%m.}-{b:%d.%m.%Y}|{a:%d/%m}-{b:%d/%m/%Y}|{a}/{b:%m-%d}|"
    "{a:%b %d, %Y} - {b:%b %d, %Y}|{a:%d %b} – {b:%d %b %Y}|{a:%d}-{b:%d %B %Y}|"
    "{a:%b %d} - {b:%b %d, %Y}|{a:%a %d %b %Y} to {b:%a %d %b %Y}|{a:%y/%m/%d}-{b:%y/%m/%d}|"
    "{a.year}年{a.month}月{a.day}日～{b.month}月{b.day}日|Week ending {b:%d %b %Y}|w/c {a:%d/%m/%Y}"
)


def ranges(form):
    day = timedelta(1)
    return [form.format(a=a, b=a + 6 * day, c=a + 7 * day, z=a - day) for a in MONDAYS]


@pytest.mark.parametrize("form", RANGES.split("|"))
def test_a_range_is_dated_by_its_last_day(form):
    for heading in ("time_period", "week_start"):
        table = read(table_of(**{heading: ranges(form)}))
        assert (values(table), table.notes) == (expected(SUNDAYS), ())
    across = pl.DataFrame({"state": "GA"} | {text: [i] for i, text in enumerate(ranges(form))})
    assert values(read(across, week_label="start")) == expected(SUNDAYS)


def test_ranges_of_pandas_and_dhis2():
    periods = pd.period_range("2021-12-13", periods=9, freq="W")
    assert values(read(pd.DataFrame({"GA": range(9), "Ohio": 0}, periods))).items() >= (
        expected(SUNDAYS).items()
    )
    ids = [f"{day:%G}W{day.isocalendar().week}" for day in MONDAYS]
    both = table_of(periodid=ids, periodname=ranges("W{a:%V} {a} - {b}"), periodcode=ids)
    assert values(read(both)) == expected(SUNDAYS)


def test_a_lone_range_and_ranges_of_a_day():
    table = read(table_of(period=["Jan 3-9, 2022"]))
    assert (values(table), table.frequency) == (expected(["2022-01-09"]), WEEKLY)
    table = read(table_of(period=["2022-01-03/2022-01-03", "2022-01-04/2022-01-04"]))
    assert (values(table), table.frequency) == (expected(["2022-01-03", "2022-01-04"]), DAILY)


@pytest.mark.parametrize(
    ("cell", "message"),
    [
        ("2022-01-01/2022-01-31", "is a month"),
        ("2022-01-03/2022-01-16", "spans 14 days"),
        ("2022-01-03/2022-01-10", "spans 8 days"),
        ("2022-01-09/2022-01-03", "ends before it begins"),
        ("3-12 Jan 2022", "not a day or a week"),
        ("2022Q1", "is not a date"),
    ],
)
def test_other_periods_are_refused_as_periods(cell, message):
    with pytest.raises(InputError, match=f"row 1, column 'time_period'.*{message}") as caught:
        read(table_of(time_period=[cell]))
    assert not isinstance(caught.value, IsGeographyError)


FORMS = {"ymd": "%y/%m/%d", "dmy": "%d/%m/%y", "mdy": "%m/%d/%y"}


@pytest.mark.parametrize("order", FORMS)
def test_two_digit_years_are_read_right_or_asked_about(order):
    chance = random.Random(order)
    for _ in range(60):
        first = date(2001, 1, 1) + timedelta(chance.randrange(9000))
        step, count = chance.choice([1, 7]), chance.choice([2, 5, 40, 400])
        days = [first + timedelta(step * i) for i in range(count)]
        source = table_of(week_ending=[day.strftime(FORMS[order]) for day in days])
        assert values(read(source, date_order=order)) == expected(days)
        try:
            found = values(read(source))
        except InputError as error:
            found = str(error)
        assert found == expected(days) or (count < 40 and f"date_order={order}" in found)


@pytest.mark.parametrize(
    "cells", [["24/01/31"], ["24/01/31", "25/03/17"], [f"01/{m:02}/21" for m in range(1, 13)]]
)
def test_a_doubtful_order_is_a_question(cells):
    with pytest.raises(InputError, match=r"may have the .* first\. Set the option date_order=dmy"):
        read(table_of(date=cells))


@pytest.mark.parametrize("order", ["ymd", "dmy"])
def test_a_lone_release_follows_the_order_of_the_periods(order):
    days = [day.strftime(FORMS[order]) for day in SUNDAYS]
    released = date(2022, 2, 16).strftime(FORMS[order])
    table = read(table_of(week_ending=days, as_of=[released] * len(days)))
    assert set(table.frame["as_of"]) == {date(2022, 2, 16)}


@pytest.mark.parametrize("cell", ["240131", "24-Jan-31", "24.1.31"])
def test_the_option_puts_the_year_first_in_any_spelling(tmp_path, cell):
    table = read(write(tmp_path, f"date,state,value\n{cell},GA,0\n"), date_order="ymd")
    assert values(table) == expected(["2024-01-31"])


def test_day_numbers_under_a_heading_that_says_ending():
    numbers = [(day - date(1899, 12, 30)).days for day in SUNDAYS]
    assert values(read(table_of(**{"Week ending (Sunday)": numbers}))) == expected(SUNDAYS)
