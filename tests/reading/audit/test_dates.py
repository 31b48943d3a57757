"""The checks on dates. No way of sorting a file may raise a doubt."""

from datetime import date

import polars as pl
import pytest

from fastargo.support.errors import InputError
from tests.reading.audit.made_up import doubts, frame_of, verdicts, wave

DAY = pl.col("date")
SORTINGS = {
    "by location": lambda frame: frame,
    "by date": lambda frame: frame.sort("date", maintain_order=True),
    "newest first": lambda frame: frame.reverse(),
}
DISORDERS = {
    "shuffled": lambda frame: frame.sample(fraction=1, shuffle=True, seed=0),
    "by value": lambda frame: frame.sort("value"),
    "as day-first text": lambda frame: frame.sort(DAY.dt.strftime("%d/%m/%Y")),
    "as month-first text": lambda frame: frame.sort(DAY.dt.strftime("%m/%d/%Y")),
    "as text without zeros": lambda frame: frame.sort(DAY.dt.strftime("%Y-%-m-%-d")),
    "by week number": lambda frame: frame.sort(DAY.dt.week(), DAY),
    "newest year first": lambda frame: frame.sort(-DAY.dt.year(), DAY),
    "twice": lambda frame: pl.concat([frame, frame]),
    "with a row added late": lambda frame: pl.concat([frame[:9], frame[10:], frame[9]]),
}
IN_ORDER = pytest.mark.parametrize("sorting", SORTINGS)


def counts(periods, days, places=2, **options):
    return frame_of(wave(0, places, periods, 200, days=days), days=days, **options)


def swapped(frame):
    other = pl.date(DAY.dt.year(), DAY.dt.day().clip(upper_bound=12), DAY.dt.month())
    return frame.with_columns(date=pl.when(DAY.dt.day() <= 12).then(other).otherwise(DAY))


def by_calendar_year(frame, day):
    """ISO weeks that end on the frame's dates, beside the calendar year of their `day`."""
    year = DAY.dt.offset_by(f"{day - 7}d").dt.year()
    return frame.select("location", "value", year=year, iso_week=DAY.dt.week())


@pytest.mark.parametrize("sorting", SORTINGS | DISORDERS)
def test_no_sorting_raises_a_doubt(sorting):
    for periods, days in [(12, 1), (40, 1), (365, 1), (367, 1), (52, 7), (54, 7), (160, 7)]:
        frame = (SORTINGS | DISORDERS)[sorting](counts(periods, days))
        assert "order" not in verdicts(frame), (periods, days)


@IN_ORDER
@pytest.mark.parametrize(
    ("first", "periods"),
    [(date(2023, 1, 1), 31), (date(2023, 3, 20), 500), (date(2023, 12, 13), 24)],
)
def test_days_and_months_that_were_swapped(sorting, first, periods):
    frame = swapped(SORTINGS[sorting](counts(periods, 1, first=first)))
    assert verdicts(frame)["order"]


@IN_ORDER
@pytest.mark.parametrize(
    ("first", "periods", "day", "astray"),
    [
        (date(2024, 9, 8), 30, 1, date(2024, 1, 7)),  # Week 1 of 2025 began in 2024.
        (date(2024, 9, 8), 18, 1, date(2024, 1, 7)),  # It is the newest week.
        (date(2021, 10, 3), 30, 7, date(2023, 1, 1)),  # Week 52 of 2021 ended in 2022.
        (date(2022, 1, 2), 30, 7, date(2023, 1, 1)),  # It is the first week.
    ],
)
def test_a_calendar_year_beside_an_iso_week(sorting, first, periods, day, astray):
    frame = by_calendar_year(SORTINGS[sorting](counts(periods, 7, first=first)), day)
    found = {doubt.check: doubt for doubt in doubts(frame)}["order"]
    assert (found.firm, found.dates) == (True, (astray,))


def test_one_shuffled_series_among_ordered_ones_is_not_blamed_on_the_year():
    days = pl.date_range(date(2021, 1, 1), date(2021, 12, 31), eager=True).to_list()
    pair = [date(2021, 12, 31), date(2021, 1, 7)]
    others = pl.Series([day for day in days if day not in pair]).shuffle(seed=0).to_list()
    orders = dict.fromkeys(("AL", "GA", "NY", "TX"), days) | {"WY": others[:9] + pair + others[9:]}
    frame = pl.concat(
        pl.DataFrame({"date": order, "location": code}) for code, order in orders.items()
    )
    assert "order" not in verdicts(frame.with_columns(value=DAY.hash(0) % 50 + 20))


def test_a_week_that_lands_on_another_year_is_named_beside_the_clash():
    frame = by_calendar_year(counts(100, 7, first=date(2023, 6, 4)), day=1)
    with pytest.raises(InputError, match=r"two values.*where 2025-01-05 belongs"):
        doubts(frame)


def test_a_clash_of_two_groups_is_not_blamed_on_the_year():
    year = counts(52, 7, first=date(2022, 1, 8))
    with pytest.raises(InputError, match="two values") as raised:
        doubts(pl.concat([year, year.with_columns(pl.col("value") + 1)]))
    assert "belongs" not in str(raised.value)


@pytest.mark.parametrize(
    ("days", "places", "stray"),
    [(7, 3, date(2032, 1, 3)), (7, 1, date(2002, 1, 5)), (1, 1, date(2023, 2, 9))],
)
def test_a_lone_date_far_from_the_rest(days, places, stray):
    frame = counts(40, days, places)
    frame = pl.concat([frame, frame.head(1).with_columns(date=stray)])
    (doubt,) = doubts(frame.sample(fraction=1, shuffle=True, seed=0))
    assert (doubt.check, doubt.firm) == ("stray-date", True)
    assert (doubt.locations, doubt.dates) == (("AK",), (stray,))


def test_the_first_week_after_a_summer_break_is_no_stray():
    frame = counts(57, 7, first=date(2022, 10, 1))
    season = frame.filter((date(2023, 4, 1) > DAY) | (DAY.max() == DAY))
    assert "stray-date" not in verdicts(season)
