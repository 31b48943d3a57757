"""Running totals with gaps, blanks and restarts."""

from datetime import date, timedelta
from itertools import accumulate

import numpy as np
import polars as pl
import pytest

from fastargo.periods import to_day
from fastargo.support.errors import InputError
from tests.reading.counts import (
    MONDAY,
    SATURDAY,
    backtest,
    in_versions,
    knowledge_of,
    lists,
    rows,
    seen,
    truth,
)
from tests.reading.samples import CASES, read, values, write

WEEK = timedelta(7)
WEEKDAYS_ONLY = pl.read_csv(CASES / "totals-weekdays.csv", try_parse_dates=True)


def counts(totals, first=MONDAY, step=1):
    return lists(read(rows(first, step, GA=totals), cumulative=True))["GA"]


def notes(totals):
    return " ".join(read(rows(GA=totals), cumulative=True).notes)


def test_weeks_run_from_friday_to_friday_where_weekends_have_no_totals():
    run = backtest("daily-counts", WEEKDAYS_ONLY, {"cumulative": True}, start="2024-10-05")
    total = dict(WEEKDAYS_ONLY.filter(location="GA").select("date", "total").rows())
    forecasts = run.forecasts.filter(location="GA", horizon=1)
    weeks = dict(run.truth.filter(location="GA").select("date", "value").rows())
    assert forecasts.height >= 16
    for origin, end, value in forecasts.select("origin", "target_end_date", "value").rows():
        friday = origin - timedelta(1)
        assert (end, value) == (friday + WEEK, total[friday] - total[friday - WEEK])
        assert weeks[friday] == value
    assert any("shared evenly" in note for note in run.info["warnings"])


@pytest.mark.parametrize("origins", ["saturday", "sunday"])
@pytest.mark.parametrize("preset", ["daily-counts", "weekly-counts"])
def test_mondays_total_does_not_reach_the_weekend_before(preset, origins):
    monday, options = date(2024, 12, 9), {"cumulative": True, "delay": 0}
    raised = WEEKDAYS_ONLY.with_columns(pl.col("total") + 900 * (pl.col("date") >= monday))
    settings = {"models": "naive,pooled", "start": "2024-12-07", "end": "2024-12-15"}
    runs = [
        backtest(preset, frame, options, origins=origins, **settings).quantiles
        for frame in (WEEKDAYS_ONLY, raised)
    ]
    before = [run.filter(pl.col("origin") < monday) for run in runs]
    assert before[0].height
    assert before[0].equals(before[1])
    assert not runs[0].equals(runs[1])


@pytest.mark.parametrize(
    ("totals", "expected"),
    [
        ([10, ..., None, 20], [10, 3, 4, 3]),
        ([0.5, ..., 1.0], [0.5, 0.25, 0.25]),
        ([30, ..., 26], [30, -2, -2]),
        ([1, *[...] * 9, 21, 22], [1, *[2] * 10, 1]),
        ([1, *[...] * 10, 21, 22], [1, *[None] * 11, 1]),
        ([1, 2, None], [1, 1, None]),
    ],
)
def test_a_rise_is_shared_over_a_short_gap(totals, expected):
    assert counts(totals) == expected


def test_a_missing_week_is_not_made_up():
    assert counts([5, 9, ..., 20, 22], SATURDAY, 7) == [5, 4, None, None, 2]


def awkward_totals(seed, days=70):
    """Totals with weekends off, a turn to weekly, a restart, a late start, holidays and blanks."""
    rng = np.random.default_rng(seed)
    series = {}
    for location in ("GA", "OH", "TX"):
        totals = np.cumsum(rng.poisson(40, days))
        if location == "TX":
            totals[30:] -= totals[29]
        series[location] = [rng.choice([total, ..., None], p=[0.9, 0.05, 0.05]) for total in totals]
    series["GA"] = [... if k % 7 > 4 else total for k, total in enumerate(series["GA"])]
    series["OH"] = [... if k > 30 and k % 7 != 2 else total for k, total in enumerate(series["OH"])]
    series["TX"][:9] = [...] * 9
    series["GA"][:2] = [40, 80]
    return rows(**series)


@pytest.mark.parametrize("seed", [0, pytest.param(1, marks=pytest.mark.long)])
def test_an_origin_sees_what_the_file_would_have_shown_then(seed):
    frame = awkward_totals(seed)
    whole = knowledge_of(frame, cumulative=True, delay=2)
    for day in pl.date_range(MONDAY + timedelta(1), frame["date"].max(), eager=True):
        cut = knowledge_of(frame.filter(pl.col("date") <= day), cumulative=True, delay=2)
        assert seen(whole, day + timedelta(2)) == seen(cut, day + timedelta(2)), day


def test_shared_counts_do_not_share_a_cache_with_reported_ones():
    shared, reported = (knowledge_of(rows(GA=[2, x, 6]), cumulative=True) for x in (..., 4))
    day = to_day(MONDAY)
    assert shared.digest("target", day) == reported.digest("target", day)
    assert shared.digest("target", day + 1) != reported.digest("target", day + 1)


@pytest.mark.parametrize("seed", range(3))
def test_a_week_from_one_total_to_another_is_their_difference(seed):
    frame = awkward_totals(seed).drop_nulls()
    table, checked = read(frame, cumulative=True), 0
    for location in ("GA", "OH"):
        total = dict(frame.filter(location=location).select("date", "value").rows())
        weeks = truth(table, location)
        for day in total.keys() & {day + WEEK for day in total}:
            assert weeks[day] == total[day] - total[day - WEEK]
            checked += 1
    assert checked > 40


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("absent", [None, "zero"])
def test_each_version_is_read_as_a_file_of_its_totals_would_be(seed, absent):
    frame, rng = awkward_totals(seed), np.random.default_rng(seed)
    late = frame.with_columns(
        as_of=pl.col("date") + pl.duration(days=pl.Series(rng.integers(1, 5, frame.height)))
    )
    revised = late.sample(20, seed=seed).with_columns(pl.col("value") + 3, pl.col("as_of") + WEEK)
    versions = pl.concat([late, revised]).sort("as_of")
    table = read(versions, cumulative=True, absent=absent)
    for day in versions["as_of"].unique().sort()[8::4]:
        so_far = pl.col("as_of") <= day
        totals = versions.filter(so_far).unique(["location", "date"], keep="last").drop("as_of")
        expected = read(totals, cumulative=True, absent=absent).frame
        found = table.frame.filter(so_far).sort("as_of").unique(["location", "date"], keep="last")
        assert set(found.drop("as_of").drop_nulls().rows()) == set(expected.drop_nulls().rows())


def test_totals_that_turn_weekly_for_most_of_the_file_keep_their_weeks():
    totals = [10 * (k + 1) if k < 20 or k % 7 == 2 else ... for k in range(500)]
    assert set(counts(totals)) == {10}


@pytest.mark.parametrize("versioned", [False, True])
@pytest.mark.parametrize(("step", "month"), [(1, 1), (7, 1), (7, 10)])
def test_totals_that_restart_each_year_or_season(step, month, versioned):
    rng, days = np.random.default_rng(0), [SATURDAY + timedelta(k) for k in range(0, 800, step)]
    wave = np.array([1.1 + np.cos(day.timetuple().tm_yday / 58.1) for day in days])
    sizes = {"GA": 200, "OH": 20, "TX": 0.02}
    new = {location: rng.poisson(size * wave).tolist() for location, size in sizes.items()}
    season = pl.col("date").dt.year() + (pl.col("date").dt.month() >= month)
    frame = rows(SATURDAY, step, **new)
    frame = frame.with_columns(pl.col("value").cum_sum().over("location", season))
    if versioned:
        frame = frame.with_columns(as_of=pl.col("date").dt.month_end() + timedelta(1))
    table = read(frame, cumulative=True, as_of_shift=0)
    assert lists(table) == new
    assert "start again from zero" in table.notes[0]


def test_a_small_total_restarts_only_at_new_year():
    totals = [2, 4, 5, 6, 1, 2]
    assert counts(totals, date(2023, 12, 9), 7) == [2, 2, 1, 1, 1, 1]
    assert counts(totals, SATURDAY, 7) == [2, 2, 1, 1, -5, 1]


def test_a_restart_in_a_gap_leaves_the_count_missing():
    assert counts([500, 510, 520, ..., ..., 20, 30])[2:] == [10, None, None, None, 10]


def test_a_total_written_as_zero_is_not_counted_twice():
    totals = [500, 510, 520, 0, 540, 550]
    assert counts(totals)[1:] == [10, 10, 0, 20, 10]
    assert "taken for a slip" in notes(totals)


def test_an_outbreak_after_a_restart_is_not_a_slip():
    assert counts([18, 19, 20, 1, 2, 25], date(2023, 12, 16), 7)[3:] == [1, 1, 23]


def test_corrections_are_not_restarts():
    totals = list(accumulate([10] * 100))
    assert counts([*totals, 950])[-1] == -50
    assert not notes([*totals, 950])
    assert counts([*totals, 400])[-1] == -600
    assert "fall by half or more" in notes([*totals, 400])


def test_a_state_is_the_sum_of_the_counties_that_have_totals():
    table = read(CASES / "blank-county.csv", variables=["deaths"])
    assert truth(table, "OH")[date(2025, 1, 25)] == 814
    assert "blank in Ohio" in table.notes[0]


def test_a_county_that_turns_blank_leaves_its_state_without_a_total(tmp_path):
    lines = [
        f"2020-04-1{day},Adams,Ohio,39001,1,{adams}\n2020-04-1{day},Allen,Ohio,39003,1,{day}\n"
        for day, adams in enumerate([50, 51, ""])
    ]
    text = "date,county,state,fips,cases,deaths\n" + "".join(lines)
    assert list(lists(read(write(tmp_path, text), variables=["deaths"]))["OH"]) == [50, 2, None]


def test_a_series_of_blank_totals_is_left_out():
    table = read(rows(GA=[1, 2], OH=[None, None]), cumulative=True)
    assert values(table) == {"value GA 2024-03-04": 1, "value GA 2024-03-05": 1}
    assert "all blank: 'value' in OH" in table.notes[0]
    with pytest.raises(InputError, match="Every running total is blank"):
        read(rows(OH=[None, None]), cumulative=True)


@pytest.mark.parametrize("versioned", [False, True])
def test_the_weeks_before_a_first_total_are_zero_only_if_they_have_no_rows(versioned):
    frame = rows(SATURDAY, 7, GA=[1, 2, 3, 4], OH=[None, None, 90, 95], TX=[..., ..., 3, 5])
    table = read(in_versions({date(2024, 4, 3): frame}) if versioned else frame, cumulative=True)
    assert list(truth(table, "OH").values()) == [5]
    assert list(truth(table, "TX").values()) == [0, 0, 3, 2]
    assert "first after blank ones, such as OH's" in table.notes[0]


def test_the_new_york_times_columns_keep_a_doubt_about_the_decimal_mark(tmp_path):
    path = write(tmp_path, "date,cases,deaths\n2020-04-01,5.690,1.001\n2020-04-02,5.808,1.102\n")
    notes = " ".join(read(path).notes)
    assert ("decimal=comma" in notes, "names no location" in notes) == (True, False)
