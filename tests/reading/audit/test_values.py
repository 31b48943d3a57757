"""The checks on values: each with its fault planted, and on like series without it."""

from datetime import date, timedelta

import numpy as np
import polars as pl
import pytest

from fastargo.reading import Use
from fastargo.support.notes import Routine
from tests.reading.audit.made_up import (
    FIRST,
    doubts,
    frame_of,
    in_hospital,
    rolling,
    verdicts,
    wave,
)
from tests.reading.samples import CASES

SMOOTHINGS = {
    "7-day sums": rolling,
    "7-day means": lambda counts: np.round(rolling(counts) / 7, 1),
    "14-day sums": lambda counts: rolling(counts, 14),
    "patients": lambda counts: in_hospital(counts, stay=6),
}
SHAPES = pytest.mark.parametrize(("places", "periods"), [(1, 400), (20, 90)])


@pytest.mark.parametrize("days", [1, 7])
@pytest.mark.parametrize("size", [8, 300, 30_000])
def test_clean_counts_raise_no_doubt(days, size):
    for seed in range(6):
        places, spread = (1, 4, 30)[seed % 3], (0, 0.15)[seed % 2]
        counts = wave(seed, places, 150, size, days=days, spread=spread, weekdays=spread * 2)
        assert not doubts(frame_of(counts, days=days))


@SHAPES
@pytest.mark.parametrize("size", [20, 500])
@pytest.mark.parametrize("kind", SMOOTHINGS)
def test_daily_values_that_are_not_new_counts_stop_a_sum(kind, size, places, periods):
    frame = frame_of(SMOOTHINGS[kind](wave(1, places, periods, size, days=1, spread=0.03)), days=1)
    assert verdicts(frame) == {"smooth": True}
    assert not doubts(frame, Use("mean"))
    assert not doubts(frame, Use("last"))
    assert not any(verdicts(frame, Use("rate")).values())
    assert not any(verdicts(frame, Use("sum", scored=False)).values())


def test_a_rolling_sum_of_large_noisy_counts_shows_by_its_window():
    counts = wave(2, 3, 300, 50_000, days=1, spread=0.2, weekdays=0.4)
    (doubt,) = doubts(frame_of(rolling(counts), days=1))
    assert doubt.firm
    assert "7-day window" in doubt


def test_a_curve_without_noise_is_a_note_unless_its_name_agrees():
    curve = np.round(300 + 200 * np.sin(np.arange(200) / 20))[None]
    assert verdicts(frame_of(curve, days=1)) == {"smooth": False}
    assert verdicts(frame_of(curve, days=1, column="beds_occupied")) == {"smooth": True}


def test_weeks_that_are_spread_over_days_add_up_and_repeated_weeks_do_not():
    weeks = wave(3, 3, 40, 500)
    spread = (weeks[..., None] + np.arange(7)) // 7
    assert not doubts(frame_of(spread.reshape(3, -1), days=1))
    assert verdicts(frame_of(weeks.repeat(7, axis=1), days=1)) == {"smooth": False}


def test_running_totals_are_pointed_out_unless_the_option_says_what_they_are():
    frame = frame_of(wave(4, 3, 60, 100, days=1).cumsum(axis=1), days=1)
    assert verdicts(frame) == {"running-total": False}
    assert not doubts(frame, cumulative=True)
    assert not doubts(frame, cumulative=False)


@pytest.mark.parametrize("code", [-1, -9, -99, -999.9, -999999, 9999, 999999])
@pytest.mark.parametrize(("places", "days"), [(1, 7), (30, 1)])
def test_a_code_for_missing_is_found_and_settled(code, places, days):
    counts = wave(5, places, 100, 600, days=days)
    counts[0, [40, 99]] = code
    (doubt,) = doubts(frame := frame_of(counts, days=days))
    assert (doubt.check, doubt.firm, doubt.locations) == ("missing-code", True, ("AK",))
    assert doubt.dates == (FIRST + timedelta(40 * days), FIRST + timedelta(99 * days))
    assert f"missing={code}." in doubt
    assert not doubts(frame, missing=[str(code)])


def test_a_negative_number_that_keeps_recurring_is_a_code():
    counts = wave(5, 3, 100, 600)
    counts[1, [5, 6, 50]] = -7
    assert verdicts(frame_of(counts)) == {"missing-code": True}


def test_corrections_and_counts_that_pass_through_nines_are_ordinary():
    counts = wave(6, 5, 100, 40)
    counts[np.arange(5), [10, 30, 50, 70, 90]] = [-1, -2, -9, -4, -13]
    assert not doubts(frame_of(counts))
    counts[1:] = np.abs(counts[1:])
    assert not doubts(frame_of(counts.cumsum(axis=1)), cumulative=True)
    large = wave(6, 1, 100, 10_000)
    large[0, large.argmax()] = 9999
    assert not doubts(frame_of(large))


def test_minus_one_among_small_counts_may_be_a_correction():
    counts = wave(7, 3, 100, 3)
    counts[0, [20, 60]] = -1
    assert verdicts(frame_of(counts)) == {"missing-code": False}
    assert not doubts(frame_of(counts), Use("sum", signed=True))


def test_a_code_is_found_in_running_totals_in_signed_values_and_in_an_old_version():
    totals = wave(8, 2, 50, 100).cumsum(axis=1)
    totals[1, 20] = -1
    assert verdicts(frame_of(totals), cumulative=True) == {"missing-code": True}
    signed = np.random.default_rng(0).normal(0, 3, (2, 50))
    signed[0, 9] = -999
    assert verdicts(frame_of(signed), Use("mean", signed=True)) == {"missing-code": True}
    new = frame_of(wave(8, 2, 50, 100)).with_columns(as_of=date(2023, 1, 11))
    old = new.head(1).with_columns(value=-99.0, as_of=date(2023, 1, 4))
    assert verdicts(pl.concat([new, old])) == {"missing-code": True}


def test_a_code_is_found_among_more_search_terms_than_are_checked():
    terms = {f"term {number}": wave(number, 2, 30, 50).ravel() for number in range(40)}
    terms["term 17"][5] = -999
    frame = frame_of(np.zeros((2, 30))).drop("value").with_columns(**terms)
    assert [doubt.variable for doubt in doubts(frame, Use("sum", scored=False))] == ["term 17"]


@pytest.mark.parametrize("sizes", [[1500], [300, 1500, 20_000], [200, 30_000]])
def test_a_thousands_separator_that_another_program_read_as_a_point(sizes):
    counts = np.vstack([wave(9, 1, 80, size) for size in sizes])
    misread = frame_of(np.where(counts >= 1000, counts / 1000, counts))
    assert verdicts(misread) == {"jump": True}
    assert verdicts(misread, decimal="point") == {"jump": False}
    assert not doubts(frame_of(counts))


def test_rates_with_three_decimals_are_no_misread_thousands():
    rates = np.round(wave(9, 5, 80, 30_000, spread=0.5) / 137, 3)
    assert not doubts(frame_of(rates), Use("rate"))


@pytest.mark.parametrize("periods", [slice(50, 51), slice(50, None), slice(79, None)])
def test_a_jump_by_a_thousand_is_a_note(periods):
    counts = wave(10, 3, 80, 400)
    counts[1, periods] *= 1000
    (doubt,) = doubts(frame_of(counts))
    assert (doubt.check, doubt.firm, doubt.locations) == ("jump", False, ("AL",))
    assert doubt.dates == (FIRST + timedelta(7 * periods.start),)


@pytest.mark.parametrize("empty", [0, np.nan])
def test_a_location_that_is_empty_throughout(empty):
    counts = wave(11, 4, 30, 100)
    counts[2] = empty
    (doubt,) = doubts(frame_of(counts))
    assert (doubt.check, doubt.firm, doubt.locations) == ("empty-location", False, ("AR",))
    assert not isinstance(doubt, Routine)


def test_a_rare_disease_may_spare_a_location():
    counts = wave(11, 4, 30, 0.5)
    counts[2] = 0
    assert all(isinstance(doubt, Routine) for doubt in doubts(frame_of(counts)))


@pytest.mark.parametrize(("places", "days"), [(1, 7), (20, 7), (5, 1)])
def test_a_newest_period_that_is_low_everywhere(places, days):
    counts = wave(12, places, 100, 2000, days=days, spread=0.05, weekdays=0.5 * (days == 1))
    counts[:, -1] //= 3
    (doubt,) = doubts(frame_of(counts, days=days))
    assert (doubt.check, doubt.firm) == ("low-newest", False)
    assert doubt.dates == (FIRST + timedelta(99 * days),)


def test_a_steady_fall_a_weekend_and_one_low_location_are_no_incomplete_period():
    falling = np.round(np.outer([1, 2.5], 90_000 * 0.6 ** np.arange(10)))
    assert not doubts(frame_of(falling))
    days = wave(13, 5, 99, 2000, days=1)
    days[:, ::7] //= 5
    assert not doubts(frame_of(days, days=1))
    weeks = wave(13, 5, 60, 2000, spread=0.02)
    weeks[0] *= 20
    weeks[0, -1] //= 4
    assert not doubts(frame_of(weeks))


@pytest.mark.parametrize(("places", "days"), [(1, 7), (10, 1)])
def test_small_counts_with_gaps_but_no_zeros(places, days):
    counts = wave(14, places, 120, 3, days=days)
    frame = frame_of(counts, days=days)
    without_zeros = frame.filter(pl.col("value") > 0)
    assert verdicts(without_zeros) == {"no-zeros": False}
    assert not doubts(without_zeros, absent="missing")
    assert not doubts(frame.sample(fraction=0.8, seed=0))
    assert not doubts(frame_of(counts + 30, days=days).sample(fraction=0.8, seed=0), Use("mean"))


@pytest.mark.parametrize(
    ("name", "options", "check", "firm", "words"),
    [
        ("rolling-sum.csv", {}, "smooth", True, "combine=last"),
        ("sentinel.csv", {}, "missing-code", True, "OH on 2024-08-10 (row 299"),
        ("dot-thousands.csv", {"decimal": "point"}, "jump", False, "888 to 1.018"),
        ("mistyped-year.csv", {}, "stray-date", True, "2052-01-06 (GA, row 485"),
        ("swapped-days.xlsx", {}, "order", True, "where 2023-01-02 belongs"),
        ("calendar-year.csv", {}, "order", True, "where 2025-01-05 belongs"),
        ("rare-no-zero-rows.csv", {}, "no-zeros", False, "absent=zero"),
        ("dash-zero.csv", {"missing": ["-"]}, "no-zeros", False, "absent=zero"),
    ],
)
def test_each_case_raises_its_one_doubt_which_can_be_overruled(name, options, check, firm, words):
    (doubt,) = doubts(CASES / name, **options)
    assert (doubt.check, doubt.firm) == (check, firm)
    assert words in doubt
    assert check not in verdicts(CASES / name, overrule=[check], **options)


def test_a_rounded_total_beside_states_with_three_decimals_is_no_thousands_separator():
    states = np.random.default_rng(0).uniform(30, 60, (3, 40)).round(3)
    values = np.vstack([states, states.sum(axis=0).round()])
    assert not doubts(frame_of(values, names=["GA", "OH", "TX", "US"]))
    (doubt,) = doubts(frame_of(values, names=["GA", "OH", "TX", "VT"]))
    assert (doubt.check, doubt.firm) == ("jump", True)
