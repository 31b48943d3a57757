"""The option absent=zero, and daily counts that turn weekly."""

from datetime import date, timedelta

import numpy as np
import polars as pl
import pytest

from fastargo.periods import to_day
from fastargo.reading import limits, tidy_table
from fastargo.support.errors import InputError
from tests.reading.counts import (
    MONDAY,
    SATURDAY,
    backtest,
    doubt_of,
    in_versions,
    knowledge_of,
    lists,
    rows,
    seen,
    truth,
)
from tests.reading.samples import CASES, read, values, write

SPRING_TO_AUTUMN = {"models": "pooled", "start": "2024-03-01", "end": "2024-11-01"}


def test_a_file_without_its_zeros_is_forecast_and_scored_as_the_full_one():
    sparse, full = CASES / "rare-no-zero-rows.csv", CASES / "rare-full.csv"
    assert tidy_table(read(sparse, absent="zero")).equals(tidy_table(read(full)))
    ours = backtest("weekly-counts", sparse, {"absent": "zero"}, **SPRING_TO_AUTUMN)
    theirs = backtest("weekly-counts", full, **SPRING_TO_AUTUMN)
    for table in ("forecasts", "quantiles", "truth", "scores"):
        assert getattr(ours, table).equals(getattr(theirs, table)), table


def test_cells_marked_as_missing_are_zero(tmp_path):
    dashes = CASES / "dash-zero.csv"
    zeros = write(tmp_path, dashes.read_text().replace(",-", ",0"))
    assert values(read(dashes, missing=["-"], absent="zero")) == values(read(zeros))


@pytest.mark.parametrize(("first", "step"), [(MONDAY, 1), (SATURDAY, 7)])
def test_every_location_is_filled_from_the_first_period_to_the_last(first, step):
    frame = rows(first, step, GA=[1, 2, ..., None], OH=[..., 3, ..., ..., 4])
    table = read(frame, absent="zero")
    assert lists(table) == {"GA": [1, 2, 0, 0, 0], "OH": [0, 3, 0, 0, 4]}
    assert len(table.notes) == 1
    assert "5 absent row(s) and 1 missing value(s)" in table.notes[0]
    assert lists(read(frame, absent="missing")) == lists(read(frame))


def test_weeks_whose_first_two_rows_are_a_month_apart():
    frame = rows(date(2022, 2, 5), 7, GA=[1, ..., ..., ..., 2, 3, 4])
    assert lists(read(frame, absent="zero")) == {"GA": [1, 0, 0, 0, 2, 3, 4]}


def test_wide_files(tmp_path):
    down = "date,GA,OH\n2024-03-02,1,\n2024-03-09,,\n2024-03-23,,2\n"
    across = "location,2024-03-02,2024-03-09,2024-03-23\nGA,1,,\nOH,,,2\n"
    for text in (down, across):
        table = read(write(tmp_path, text), absent="zero")
        assert lists(table) == {"GA": [1, 0, 0, 0], "OH": [0, 0, 0, 2]}


def test_a_variable_has_no_zeros_before_its_first_row():
    frames = {"cases": rows(GA=[1, 1, 1], OH=[2]), "deaths": rows(GA=[..., 1])}
    frame = pl.concat(each.with_columns(variable=pl.lit(name)) for name, each in frames.items())
    deaths = tidy_table(read(frame, absent="zero")).filter(variable="deaths")
    assert deaths["value"].to_list() == [1, 0, 0, 0]
    assert deaths["date"].min() == MONDAY + timedelta(1)


def test_zeros_that_look_like_missing_reports_are_pointed_out():
    notes = read(rows(GA=[400, 410], OH=[1, ..., 2, None]), absent="zero").notes
    assert "No location has a value after 2024-03-06" in notes[1]
    assert "GA's on 2024-03-06, after 410" in notes[2]


def test_an_incomplete_period_is_not_zero():
    frame = rows(SATURDAY, 7, GA=[5, ..., 6, 1], OH=[..., ..., ..., 2])
    frame = frame.with_columns(incomplete=pl.col("date") == pl.col("date").max())
    assert lists(read(frame, absent="zero")) == {"GA": [5, 0, 6], "OH": [0, 0, 0]}
    assert ("OH", SATURDAY) not in seen(knowledge_of(frame, absent="zero"), date(2024, 3, 16))


def test_too_many_zeros_are_refused(monkeypatch):
    monkeypatch.setattr(limits, "MAX_ROWS", 100)
    frame = rows(GA=[1, 1], OH=[*[...] * 60, 1])
    assert read(frame).frame.height == 3
    with pytest.raises(InputError, match=r"absent=zero.*limit of 100"):
        read(frame, absent="zero")


@pytest.mark.parametrize("more", [{}, {"starts_at_zero": True}, {"cumulative": True}])
@pytest.mark.parametrize("combine", ["sum", "mean"])
def test_a_location_is_unseen_until_its_first_row(more, combine):
    frame = rows(GA=[1, 2, 3, 4, 5, 6], OH=[..., ..., ..., 7], TX=[8, ..., ..., ..., ..., 9])
    settings = {"absent": "zero", "combine": combine, **more}
    whole = knowledge_of(frame, **settings)
    for day in frame["date"].unique().sort()[1:]:
        cut = knowledge_of(frame.filter(pl.col("date") <= day), **settings)
        assert seen(whole, day) == seen(cut, day)
    assert seen(whole, MONDAY + timedelta(3))["OH", MONDAY] == 0


def test_hidden_zeros_do_not_share_a_cache_with_written_ones():
    hidden, written = (
        knowledge_of(rows(GA=[1, 2, 3], OH=[early, early, 7]), absent="zero") for early in (..., 0)
    )
    for day in to_day(MONDAY) + np.arange(3):
        assert hidden.digest("target", day) != written.digest("target", day)


def test_a_zero_comes_with_the_version_that_reaches_its_period():
    days = [SATURDAY + timedelta(days) for days in (11, 18, 32)]
    versions = (
        rows(SATURDAY, 7, GA=[1, 2], OH=[3, ..., None]),  # The blank week is not over.
        rows(SATURDAY, 7, OH=[..., 4]),
        rows(SATURDAY, 7, GA=[None], TX=[..., ..., ..., ..., 5]),
    )
    table = read(in_versions(dict(zip(days, versions, strict=True))), absent="zero")
    rest = [None] * 3
    assert lists(table, days[0]) == {"GA": [1, 2, *rest], "OH": [3, 0, *rest], "TX": [None] * 5}
    assert lists(table, days[1]) == {"GA": [1, 2, *rest], "OH": [3, 4, *rest], "TX": [None] * 5}
    assert lists(table) == {"GA": [0, 2, 0, 0, 0], "OH": [3, 4, 0, 0, 0], "TX": [0, 0, 0, 0, 5]}


@pytest.mark.parametrize(("complete", "ohio"), [(False, [3, 6]), (True, [0, 0])])
def test_rows_that_a_version_omits_keep_their_values_unless_it_is_complete(complete, ohio):
    versions = {
        date(2024, 3, 6): rows(SATURDAY, 7, GA=[1], OH=[3, 6]),  # The 6 is of a partial week.
        date(2024, 3, 13): rows(SATURDAY, 7, GA=[1, 2]),
    }
    table = read(in_versions(versions), absent="zero", complete_versions=complete)
    assert lists(table) == {"GA": [1, 2], "OH": ohio}


def test_a_running_total_stands_still_where_it_is_absent():
    frame = rows(GA=[5, ..., None, 9], OH=[None, 2, 2, 2, 3])
    table = read(frame, cumulative=True, absent="zero")
    assert lists(table) == {"GA": [5, 0, 0, 4, 0], "OH": [0, 2, 0, 0, 1]}


def turning(weekly_value, weeks):
    return [10] * 27 + [*[...] * 6, weekly_value] * weeks


@pytest.mark.parametrize("weeks", [5, 80])
def test_daily_counts_that_turn_into_weekly_sums_raise_a_question(weeks):
    frame = rows(GA=turning(70, weeks))
    doubt = doubt_of("turns-weekly", frame)
    assert doubt.firm
    assert "GA turns from a row a day to a row a week on about 2024-03-30" in doubt
    assert not doubt_of("turns-weekly", frame, overrule=["turns-weekly"])
    counts = list(truth(read(frame, absent="zero"), "GA").items())
    assert {count for day, count in counts if day.weekday() == SATURDAY.weekday()} == {70}
    assert not doubt_of("turns-weekly", frame, absent="missing")


def test_weekly_sums_that_turn_daily_raise_it_too_with_versions():
    frame = rows(GA=turning(70, 5)[::-1], OH=[10] * 62).with_columns(as_of=pl.col("date"))
    doubt = doubt_of("turns-weekly", frame)
    assert (doubt.firm, "GA turns from a row a week to a row a day" in doubt) == (True, True)


def test_a_value_a_week_on_the_daily_scale_gets_only_a_note():
    doubt = doubt_of("turns-weekly", rows(GA=turning(11, 5)))
    assert (doubt.firm, "between weekly rows are missing" in doubt) == (False, True)


def test_sparse_counts_and_weekly_samples_do_not_turn_weekly():
    rng = np.random.default_rng(0)
    sparse = [count or ... for count in rng.poisson(np.linspace(0.05, 5, 2000)).tolist()]
    assert not doubt_of("turns-weekly", rows(GA=sparse, OH=turning(70, 9)[27:]))
