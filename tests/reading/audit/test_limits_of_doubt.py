"""Honest files that look odd must run, and faults in awkward files must still show."""

from datetime import date, timedelta

import numpy as np
import polars as pl
import pytest

from fastargo.reading import Use
from fastargo.support.notes import Routine
from tests.reading.audit.made_up import FIRST, doubts, frame_of, rolling, verdicts, wave
from tests.reading.audit.test_wholes import towns

DAY, PLACE = np.arange(150)[None], np.arange(1, 21)[:, None]
FORMULAS = {
    "a fast sine": np.round(300 * PLACE * (1.5 + np.sin(DAY / 2.2))),
    "a slow sine": np.round(1000 * PLACE * (1.5 + np.sin(DAY / 5))),
    "a rounded sine": np.round(10 * (1.5 + np.sin(DAY[:, :90] / 58))) + 10 * PLACE,
    "a saw": 100 * PLACE + DAY % 10,
    "a bell": np.round(1000 * np.exp(-(((DAY[:, :45] - 22) / 5.6) ** 2))),
}


@pytest.mark.parametrize("name", FORMULAS)
def test_days_made_from_a_formula_do_not_stop_a_run(name):
    assert not any(verdicts(frame_of(FORMULAS[name] * 1.0, days=1)).values())


def test_lines_that_nearly_add_up_do_not_stop_a_run():
    assert not any(doubt.firm for doubt in towns(20_000.0 * PLACE[:3] + DAY[:, :30]))


@pytest.mark.parametrize("name", ["cases_7day_sum", "patients_in_hospital", "ICU Belegung"])
def test_a_name_raises_a_note_where_the_noise_cannot_tell(name):
    short = rolling(wave(0, 3, 25, 100, days=1))
    assert verdicts(frame_of(short, days=1, column=name)) == {"smooth": False}


@pytest.mark.parametrize("name", ["deaths_in_hospital", "inpatient_admissions", "cases_2017_daily"])
def test_a_name_of_new_counts_raises_none(name):
    assert not doubts(frame_of(wave(0, 3, 25, 100, days=1), days=1, column=name))


def test_totals_that_restart_or_are_short_but_named():
    by_year = wave(1, 3, 156, 1.5).reshape(3, 3, 52).cumsum(axis=2).reshape(3, -1)
    assert verdicts(frame_of(by_year)) == {"running-total": False}
    short = wave(1, 3, 12, 100).cumsum(axis=1)
    assert verdicts(frame_of(short, column="cum_cases")) == {"running-total": False}
    assert not doubts(frame_of(wave(1, 3, 12, 100), column="total"))


@pytest.mark.parametrize(
    ("code", "cells", "firm"),
    [(-998, 1, True), (-32768, 1, True), (8888, 1, True), (998, 4, True), (-4321, 1, False)],
)
def test_other_codes_and_a_negative_number_far_below_its_series(code, cells, firm):
    counts = wave(2, 3, 100, 40)
    counts[0, 10 : 10 + 20 * cells : 20] = code
    (doubt,) = doubts(frame_of(counts))
    assert (doubt.check, doubt.firm, isinstance(doubt, Routine)) == ("missing-code", firm, False)


def test_one_backlog_of_999_in_a_large_file_is_only_a_note():
    counts = wave(3, 50, 300, 40, days=1)
    counts[7, 100] = 999
    assert verdicts(frame_of(counts, days=1)) == {"missing-code": False}
    counts[7, [150, 200]] = 999
    assert verdicts(frame_of(counts, days=1)) == {"missing-code": True}


def test_a_few_corrections_of_one_case_stay_off_the_terminal():
    counts = wave(4, 5, 100, 3)
    counts[0, [10, 30, 50, 70]] = -1
    assert all(isinstance(doubt, Routine) for doubt in doubts(frame_of(counts)))
    counts[:, ::10] = -1
    assert not any(isinstance(doubt, Routine) for doubt in doubts(frame_of(counts)))


@pytest.mark.parametrize("places", [1, 4])
@pytest.mark.parametrize("factor", [1000, 0.001])
@pytest.mark.parametrize("unreported", [None, 0, np.nan])
def test_a_change_of_unit_in_all_locations_stops_a_run(places, factor, unreported):
    counts = wave(5, places, 120, 300, days=1)
    counts[:, 80:] *= factor
    if unreported is not None:
        counts[:, 1::7] = counts[:, 2::7] = unreported
    assert verdicts(frame := frame_of(counts, days=1))["jump"]
    assert not verdicts(frame, Use("sum", scored=False))["jump"]


def test_totals_and_seasons_may_start_again_far_lower():
    days = np.random.default_rng(0).poisson(200, (4, 2, 365)).astype(float)
    totals = frame_of(days.cumsum(axis=2).reshape(4, -1), days=1)
    assert not doubts(totals, cumulative=True)
    assert verdicts(totals) == {"running-total": False}
    seasons = np.hstack([days[:, 0, :20] * 100, np.full((4, 30), np.nan), days[:, 1, :20] // 10])
    assert not doubts(frame_of(seasons))


def test_the_advice_on_a_code_keeps_those_already_listed():
    counts = wave(2, 3, 100, 400)
    counts[0, 10] = -99
    assert "missing=*,-99." in doubts(frame_of(counts), missing=["*"])[0]


def test_a_hundredfold_shift_a_backlog_and_a_leap_from_a_few_are_notes():
    for size, places, periods, factor in [
        (300, 3, slice(60, None), 100),
        (300, 1, 60, 1000),
        (4, 1, 99, 1000),
    ]:
        counts = wave(6, places, 100, size) + 1
        counts[:, periods] *= factor
        assert verdicts(frame_of(counts)) == {"jump": False}


@pytest.mark.parametrize(("days", "periods", "share"), [(7, 2, 0.35), (7, 20, 0), (1, 10, 0)])
def test_several_low_periods_at_the_end(days, periods, share):
    counts = wave(7, 5, 100, 1000, days=days, spread=0.03)
    counts[:, -periods:] = np.round(counts[:, -periods:] * share)
    (doubt,) = doubts(frame_of(counts, days=days))
    assert (doubt.check, doubt.firm) == ("low-newest", False)
    assert doubt.dates == tuple(FIRST + timedelta(days * k) for k in range(100 - periods, 100))


def test_a_low_newest_week_shows_in_many_small_counts_and_an_outbreak_may_end():
    counts = wave(8, 50, 60, 15).clip(0, 9)
    assert not doubts(frame_of(counts))
    counts[:, -1] //= 4
    assert verdicts(frame_of(counts)) == {"low-newest": False}
    assert not doubts(frame_of(np.array([[0, 9, 80, 900, 400, 130, 40, 12, 0, 0, 0.0]])))


def test_blanks_for_suppressed_counts():
    counts = wave(9, 3, 120, 15)
    (doubt,) = doubts(frame_of(np.where(counts < 5, np.nan, counts)))
    assert (doubt.check, "<5" in doubt) == ("no-zeros", True)
    assert not doubts(frame_of(wave(9, 3, 120, 30)).sample(fraction=0.8, seed=0))


def _with_total(parts):
    return np.vstack([parts.sum(axis=0), parts])


BLURRED_SUMS = {
    "rounded": lambda: np.round(_with_total(wave(10, 6, 80, 100)) / 5) * 5,
    "suppressed": lambda: np.where((w := _with_total(wave(10, 6, 80, 15))) < 5, 2.5, w),
    "a tenth unknown": lambda: np.delete(_with_total(wave(10, 10, 80, 300)), 1, axis=0),
}


@pytest.mark.parametrize("kind", BLURRED_SUMS)
def test_a_total_that_is_not_exactly_the_sum_is_a_note(kind):
    (doubt,) = towns(BLURRED_SUMS[kind]())
    assert (doubt.check, doubt.firm, doubt.locations) == ("sum-of-others", False, ("Town0",))


def test_a_total_of_rare_counts_or_with_a_late_start_or_above_regions():
    late, parts = _with_total(wave(11, 6, 100, 300)), wave(11, 40, 20, 300)
    late[0, :90] = np.nan
    levels = np.vstack([_with_total(parts), parts[:15].sum(axis=0), parts[15:].sum(axis=0)])
    for values in (_with_total(wave(11, 6, 120, 0.5)), late, levels):
        (doubt,) = towns(values)
        assert (doubt.check, doubt.firm, doubt.locations) == ("sum-of-others", True, ("Town0",))


def test_a_town_as_large_as_the_others_together_is_no_sum():
    for seed in range(30):
        shares = np.array([[1], [0.6], [0.4]]) * wave(seed, 1, 40, (4, 40, 400)[seed % 3])
        counts = np.random.default_rng(seed).poisson(shares).astype(float)
        assert "sum-of-others" not in {doubt.check for doubt in towns(counts)}


def test_a_pause_in_reporting_and_a_case_between_outbreaks_are_no_slips():
    frame = frame_of(wave(12, 3, 100, 200))
    paused = frame.filter((pl.col("date") < date(2022, 10, 1)) | (pl.col("date") == pl.max("date")))
    assert verdicts(paused)["stray-date"] is False
    outbreak = frame_of(wave(12, 3, 40, 6)).filter(pl.col("value") > 0)
    case = outbreak.head(1).with_columns(date=date(2020, 6, 6), value=1.0)
    assert verdicts(pl.concat([case, outbreak]))["stray-date"] is False
