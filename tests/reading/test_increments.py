"""Releases whose rows hold only new reports."""

from datetime import date, timedelta

import numpy as np
import polars as pl
import pytest

from fastargo.support.errors import InputError
from tests.reading.counts import SATURDAY, backtest, doubt_of, in_versions, lists, rows, truth
from tests.reading.samples import CASES, read

COLUMNS = {"date_column": "reference_date", "as_of_column": "report_date"}
FILE, DECEMBER = CASES / "increments.csv", date(2024, 12, 7)


def reported(shares, size, weeks=40, locations=("GA", "OH")):
    """A row for each week and delay that has a case."""
    rng = np.random.default_rng(0)
    listed = [
        (week, location, count, week + timedelta(4 + 7 * delay))
        for week in (SATURDAY + timedelta(7 * k) for k in range(weeks))
        for location in locations
        for delay, count in enumerate(rng.poisson(size * np.array(shares)).tolist())
        if count
    ]
    return pl.DataFrame(listed, ["date", "location", "value", "as_of"], orient="row")


def test_new_reports_raise_a_question_that_rows_answers():
    with pytest.raises(InputError, match=r"rows=increments .* rows=values"):
        backtest("weekly-counts", FILE, COLUMNS)
    for answer in ({"rows": "values"}, {"rows": "increments"}, {"overrule": ["new-reports"]}):
        assert not doubt_of("new-reports", FILE, **COLUMNS, **answer)
    assert truth(read(FILE, rows="increments", **COLUMNS), "GA")[DECEMBER] == 158 + 79 + 26
    assert truth(read(FILE, rows="values", **COLUMNS), "GA")[DECEMBER] == 26


def test_each_origin_sees_the_sum_of_the_reports_so_far():
    table, reports = (
        read(FILE, rows="increments", **COLUMNS),
        pl.read_csv(FILE, try_parse_dates=True),
    )
    for day in reports["report_date"].unique().sort()[::20]:
        so_far = reports.filter(pl.col("report_date") <= day, location="GA")
        sums = so_far.group_by("reference_date").agg(pl.sum("count")).sort("reference_date")
        assert [n for n in lists(table, day)["GA"] if n is not None] == sums["count"].to_list()
    options = {"rows": "increments", **COLUMNS}
    run = backtest("weekly-counts", FILE, options, start="2024-12-11", end="2024-12-11")
    assert set(run.forecasts.filter(location="GA")["value"]) == {158}


@pytest.mark.parametrize(
    ("shares", "size", "weeks"),
    [
        ([0.7, 0.3], 500, 40),
        ([0.1, 0.5, 0.3, 0.1], 500, 40),
        ([0.6, 0.3, 0.1], 8, 40),
        ([0.6, 0.3, 0.1], 500, 3),
        ([0.5, *[0.01] * 50], 500, 500),  # Large enough to be sampled.
    ],
)
def test_reports_are_told_from_revisions(shares, size, weeks):
    frame = reported(shares, size, weeks)
    assert doubt_of("new-reports", frame).firm
    revisions = frame.with_columns(pl.col("value").cum_sum().over("location", "date"))
    assert not doubt_of("new-reports", revisions)
    assert lists(read(frame, rows="increments")) == lists(read(revisions))


def test_weak_evidence_gets_a_note():
    assert not doubt_of("new-reports", reported([0.4, 0.3, 0.3], 2, weeks=100)).firm


def test_revisions_that_jump_about_do_not_stop_the_run():
    frame = reported([1] * 6, 500)
    noise = np.random.default_rng(0).lognormal(0, 1, frame.height)
    doubt = doubt_of("new-reports", frame.with_columns(pl.col("value") * noise))
    assert (doubt.firm, "Until then" in doubt) == (False, True)


def test_reports_of_single_cases_are_told_from_snapshots_that_repeat_them():
    frame = reported([0.1] * 10, 1.5, weeks=100).with_columns(value=1)
    assert doubt_of("new-reports", frame).firm
    first = frame.group_by("date", "location").agg(pl.first("value"), since=pl.min("as_of"))
    snapshots = first.join(frame.select("as_of").unique(), how="cross")
    snapshots = snapshots.filter(pl.col("as_of") >= pl.col("since")).drop("since")
    assert not doubt_of("new-reports", snapshots)


def test_large_revisions_and_a_change_of_unit_raise_no_doubt():
    assert not doubt_of("new-reports", CASES / "half-reported.csv")
    days = [SATURDAY + timedelta(7 * k + 4) for k in range(20)]
    versions = {
        day: rows(SATURDAY, 7, GA=[0.03 if k > 15 else 3] * (k + 1)) for k, day in enumerate(days)
    }
    assert not doubt_of("new-reports", in_versions(versions))


def test_reports_made_during_a_week_count_once_it_is_over():
    versions = {
        date(2024, 3, 5): rows(SATURDAY, 7, GA=[10, 1], OH=[None, 7]),
        date(2024, 3, 7): rows(SATURDAY, 7, GA=[-1, 2]),
        date(2024, 3, 12): rows(SATURDAY, 7, GA=[None, 4, 100]),
    }
    table = read(in_versions(versions), rows="increments")
    assert lists(table, date(2024, 3, 11)) == {"GA": [9, None], "OH": [None, None]}
    assert lists(table) == {"GA": [9, 7], "OH": [None, 7]}
    assert [note[:12] for note in table.notes] == ["Left out 1 r", "2 blank repo"]


def test_a_week_with_no_report_yet_is_zero_if_absent_says_so():
    first, second = date(2024, 3, 13), date(2024, 3, 20)
    versions = {first: rows(SATURDAY, 7, GA=[1, 2], OH=[3]), second: rows(SATURDAY, 7, OH=[1, 4])}
    table = read(in_versions(versions), rows="increments", absent="zero")
    assert lists(table, first)["OH"] == [3, 0]
    assert lists(table)["OH"] == [4, 4]


def test_a_sum_that_is_marked_as_incomplete_is_left_out():
    frame = in_versions({date(2024, 3, 13): rows(SATURDAY, 7, GA=[5, 1])})
    frame = frame.with_columns(incomplete=pl.col("value") == 1)
    assert lists(read(frame, rows="increments")) == {"GA": [5]}


ONE_RELEASE = in_versions({date(2024, 3, 13): rows(SATURDAY, 7, GA=[1, 2])})


@pytest.mark.parametrize(
    ("frame", "options", "message"),
    [
        (ONE_RELEASE.drop("as_of"), {}, "option as_of_column"),
        (pl.concat([ONE_RELEASE] * 2), {}, "GA has several reports for 2024-03-02"),
        (pl.concat([ONE_RELEASE, ONE_RELEASE.with_columns(value=9.0)]), {}, "several reports"),
        (ONE_RELEASE, {"complete_versions": True}, "Unset complete_versions"),
        (ONE_RELEASE.with_columns(as_of=date(2024, 3, 1)), {}, "before its period began"),
        (ONE_RELEASE.head(1).with_columns(as_of=date(2024, 3, 1)), {}, "before its week was over"),
    ],
)
def test_reports_that_cannot_be_added_up_are_refused(frame, options, message):
    with pytest.raises(InputError, match=message):
        read(frame, rows="increments", **options)
