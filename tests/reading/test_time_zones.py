"""Times of day and their zones: the day that was meant, or a question."""

from datetime import UTC, date, datetime, time, timedelta, timezone
from zoneinfo import ZoneInfo

import pandas as pd
import polars as pl
import pytest

from fastargo.support.errors import InputError
from fastargo.support.notes import Routine
from tests.reading.samples import read, values, write

SUNDAYS = [date(2024, 1, 7) + timedelta(weeks=i) for i in range(50)]
DAYS = [date(2024, 3, 1) + timedelta(i) for i in range(260)]
EAST = ["Asia/Manila", "Asia/Kolkata", "Europe/Rome", "Europe/London", "Pacific/Auckland"]
WEST = ["America/New_York", "America/Sao_Paulo"]


def midnights(days, zone, clock=None):
    return [datetime.combine(day, clock or time(), ZoneInfo(zone)) for day in days]


def expected(days):
    """Sundays start their weeks."""
    to_end = timedelta(6 if days is SUNDAYS else 0)
    return {f"value US {day + to_end}": i for i, day in enumerate(days)}


def frame(cells):
    return pl.DataFrame({"date": cells, "location": "US", "value": range(len(cells))})


def in_utc(moments):
    return [moment.astimezone(UTC) for moment in moments]


def at(hours):
    zone = timezone(timedelta(hours=hours))
    return lambda moments: frame([moment.astimezone(zone).isoformat() for moment in moments])


FORMS = {
    "Z": lambda moments: frame([f"{moment:%Y-%m-%dT%H:%M:%S}Z" for moment in in_utc(moments)]),
    "+05:45": at(5.75),
    "-07:00": at(-7),
    "seconds": lambda moments: frame([int(moment.timestamp()) for moment in moments]),
    "milliseconds": lambda moments: frame([f"{moment.timestamp():.0f}000" for moment in moments]),
    "Polars": lambda moments: frame(in_utc(moments)),
    "pandas": lambda moments: pd.DataFrame(
        {"date": pd.to_datetime(moments, utc=True), "value": range(len(moments))}
    ),
    "naive": lambda moments: frame([moment.replace(tzinfo=None) for moment in in_utc(moments)]),
}


@pytest.mark.parametrize("days", [SUNDAYS, DAYS], ids=["weekly", "daily"])
@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("zone", EAST + WEST)
def test_a_local_midnight_written_in_another_zone(zone, form, days):
    source = FORMS[form](midnights(days, zone))
    assert values(read(source, timezone=zone)) == expected(days)
    is_further_east = zone in ("Asia/Manila", "Pacific/Auckland")
    if form == "naive" and days is DAYS and zone.startswith("Asia"):  # As likely a report's time.
        assert any("option timezone" in note for note in read(source).notes)
    elif form == "-07:00" or (zone in EAST and form != "+05:45") or is_further_east:
        with pytest.raises(InputError, match=r"row \d+, column 'date'.*option timezone"):
            read(source)
    else:
        assert values(read(source)) == expected(days)


def test_the_question_gives_both_answers():
    source = FORMS["Z"](midnights(SUNDAYS, "Asia/Manila"))
    with pytest.raises(InputError, match=r"Saturday 2024-01-06.*Sunday 2024-01-07.*UTC\+08:00"):
        read(source)
    for zone in ("UTC+08:00", "+8", "+0800"):
        assert values(read(source, timezone=zone)) == expected(SUNDAYS)
    assert read(source, timezone="UTC").frame["date"].min() == date(2024, 1, 6)


@pytest.mark.parametrize("option", [None, "America/Los_Angeles", "Asia/Tokyo"])
@pytest.mark.parametrize("zone", ["UTC", "Asia/Manila", "America/New_York"])
@pytest.mark.parametrize("clock", [time(), time(23, 59, 59)])
def test_a_days_own_edge_is_never_moved(zone, clock, option):
    moments = midnights(DAYS, zone, clock)
    for source in (frame(moments), frame([moment.isoformat() for moment in moments])):
        table = read(source, timezone=option)
        assert (values(table), table.notes) == (expected(DAYS), ())


@pytest.mark.parametrize("form", ["+05:45", "-07:00"])
def test_midnight_in_utc_is_that_day(form):
    assert values(read(FORMS[form](midnights(SUNDAYS, "UTC")))) == expected(SUNDAYS)


def test_a_days_last_second_written_in_utc():
    source = FORMS["Z"](midnights(DAYS, "America/New_York", time(23, 59, 59)))
    with pytest.raises(InputError, match="option timezone"):
        read(source)
    assert values(read(source, timezone="America/New_York")) == expected(DAYS)


def test_a_local_time_of_day_is_not_taken_for_a_midnight():
    evenings = midnights(DAYS, "Europe/Rome", time(18))
    naive = [moment.replace(tzinfo=None) for moment in evenings]
    for source in (frame(evenings), frame([m.isoformat() for m in evenings]), frame(naive)):
        assert values(read(source)) == expected(DAYS)
        assert values(read(source, timezone="Europe/Rome")) == expected(DAYS)
    assert values(read(frame(naive), timezone="Asia/Tokyo")) == expected(DAYS)


def test_one_zone_serves_for_summer_time_and_for_a_wide_country():
    rome = FORMS["Z"](midnights(DAYS, "Europe/Rome"))
    assert values(read(rome, timezone="+01:00")) == expected(DAYS)
    states = {"NY": "America/New_York", "CA": "America/Los_Angeles"}
    both = pl.concat(
        FORMS["Z"](midnights(DAYS, zone)).with_columns(location=pl.lit(state))
        for state, zone in states.items()
    )
    right = {k.replace("US", state): v for k, v in expected(DAYS).items() for state in states}
    assert values(read(both, timezone="America/Los_Angeles")) == right


def test_times_as_headings(tmp_path):
    path = write(tmp_path, "state,2024-01-06T16:00:00Z,2024-01-13T16:00:00Z\nOhio,1,2\n")
    with pytest.raises(InputError, match="option timezone"):
        read(path)
    found = values(read(path, timezone="Asia/Manila"))
    assert found == {"value OH 2024-01-13": 1, "value OH 2024-01-20": 2}


def releases(*stamps):
    rows = {"date": "2024-10-26", "location": "US", "as_of": stamps, "value": range(len(stamps))}
    return pl.DataFrame(rows)


@pytest.mark.parametrize(
    ("stamp", "zone", "day", "noted"),
    [
        ("2024-10-29T16:00:00Z", None, "2024-10-29", True),
        ("2024-10-29T16:00:00Z", "Asia/Manila", "2024-10-30", False),
        ("2024-10-29T16:41:07Z", "Asia/Manila", "2024-10-30", False),
        ("2024-10-29 16:00:00", "Asia/Manila", "2024-10-30", False),
        ("2024-10-30T02:00:00Z", "America/New_York", "2024-10-30", False),
        ("2024-10-30T00:00:00Z", "America/New_York", "2024-10-30", False),
        ("2024-10-29T20:00:00-04:00", None, "2024-10-30", True),
        ("2024-10-30T08:10:00Z", None, "2024-10-30", False),
        ("2024-10-30", "America/New_York", "2024-10-30", False),
    ],
)
def test_a_release_never_becomes_earlier(stamp, zone, day, noted):
    table = read(releases(stamp), timezone=zone)
    assert values(table) == {f"value US 2024-10-26 {day}": 0}
    assert ["option timezone" in note for note in table.notes] == [True] * noted


def test_a_typed_release_time_is_moved_too():
    table = read(releases(datetime(2024, 10, 29, 16, 41, tzinfo=UTC)), timezone="Asia/Manila")
    assert values(table) == {"value US 2024-10-26 2024-10-30": 0}


def test_the_later_instant_wins_whatever_its_offset():
    table = read(releases("2024-10-30T15:00:00Z", "2024-10-30T12:00:00-04:00"))
    assert values(table) == {"value US 2024-10-26 2024-10-30": 1}


def test_delphis_release_times_raise_no_alarm():
    notes = read(releases("2024-10-30T17:00:00Z").rename({"as_of": "report_time"})).notes
    assert [type(note) for note in notes] == [Routine]


def test_an_unknown_zone():
    with pytest.raises(InputError, match="no time zone 'Manila'"):
        read(FORMS["Z"](midnights(DAYS, "Asia/Manila")), timezone="Manila")
