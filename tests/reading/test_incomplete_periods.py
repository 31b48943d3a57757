"""Periods that a column marks as incomplete. All values are made up."""

from datetime import date, timedelta

import polars as pl
import pytest

from tests.reading.samples import CASES, read, values, write

WEEKS = [date(2024, 1, 6) + timedelta(weeks=i) for i in range(10)]


def flagged(name, cells):
    weeks = WEEKS[: len(cells)]
    return pl.DataFrame({"date": weeks, "state": "GA", "cases": range(len(cells)), name: cells})


def kept(*sources, **options):
    return read(*sources, **options).frame["value"].sort().to_list()


def test_the_file_reads_as_without_those_rows():
    path = CASES / "partial-flag.csv"
    table = read(path)
    assert values(table) == values(read(pl.read_csv(path).filter("data_complete")))
    assert "left out 3 value(s) that the column 'data_complete'" in table.notes[0]
    table = read(path, overrule=["incomplete"])
    assert (values(table)["value GA 2025-01-25"], table.notes) == (147, ())


@pytest.mark.parametrize(
    ("name", "whole", "partial"),
    [
        ("complete", True, False),
        ("is_complete", 1, 0),
        ("Week complete?", "Yes", "No"),
        ("full_week", 1.0, 0.0),
        ("completeness", "complete", "partial"),
        ("incomplete", False, True),
        ("isPartial", "", "x"),
        ("partial_week_flag", None, 1),
        ("data_incomplete", "N", "Y"),
        ("status", "final", "Incomplete"),
        ("reporting_status", "Complete", "In progress"),
        ("Notes", None, "Partial week (3 days)"),
        ("comment", "", "Data are incomplete."),
        ("vollständig", "ja", "nein"),
    ],
)
def test_the_usual_wordings(tmp_path, name, whole, partial):
    frame = flagged(name, [whole, whole, partial])
    assert kept(frame) == kept(write(tmp_path, frame.write_csv())) == [0, 1]


@pytest.mark.parametrize(
    ("name", "cells"),
    [
        ("provisional", [False, False, True]),
        ("is_final", [1, 1, 0]),
        ("status", ["final", "final", "preliminary"]),
        ("vaccination_status", ["full", "full", "partial"]),
        ("series_complete", [1, 1, 0]),
        ("complete", [7, 1, 0]),
        ("complete", [True, True, None]),
        ("notes", ["", "", "no longer incomplete"]),
    ],
)
def test_other_columns_mark_nothing(name, cells):
    table = read(flagged(name, cells), variables=["cases"])
    assert (table.frame.height, table.notes) == (3, ())


def test_a_mark_on_many_weeks_only_warns_of_revisions():
    assert kept(flagged("partial", [False] * 6 + [True] * 4)) == list(range(6))
    table = read(flagged("partial", [True] + [False] * 4 + [True] * 5))
    assert table.frame["value"].sort().to_list() == list(range(1, 10))
    assert "kept 5 value(s)" in table.notes[1]
    assert kept(flagged("partial", [True, True])) == [0, 1]


def test_a_mark_holds_only_for_its_own_frame_and_location():
    marked = flagged("partial", [False, False, True])
    table = read(marked, marked.drop("partial").with_columns(state=pl.lit("TX")), absent="zero")
    assert {key for key in values(table) if "01-20" in key} == {"cases TX 2024-01-20"}


def test_running_totals_are_differenced_first():
    totals = flagged("partial", [False, True, False]).with_columns(cases=pl.Series([5, 7, 17]))
    assert kept(totals, cumulative=True) == [5, 10]


def test_a_week_is_known_from_the_version_that_has_it_complete(tmp_path):
    write(tmp_path, flagged("complete", [True, False]).write_csv(), "2024-01-17.csv")
    write(tmp_path, flagged("complete", [True, True, False]).write_csv(), "2024-01-24.csv")
    assert values(read(tmp_path)) == {
        "cases GA 2024-01-06 2024-01-17": 0,
        "cases GA 2024-01-06 2024-01-24": 0,
        "cases GA 2024-01-13 2024-01-24": 1,
    }


def test_a_version_named_after_its_incomplete_week_is_not_released_sooner():
    frame = flagged("complete", [True, False]).with_columns(as_of=WEEKS[1])
    assert values(read(frame)) == {"cases GA 2024-01-06 2024-01-20": 0}


def test_googles_partial_week_is_a_share_and_stays(tmp_path):
    text = "date,flu,isPartial\n2024-01-07,5,False\n2024-01-14,6,True\n"
    assert kept(write(tmp_path, text, "US_flu.csv")) == [5, 6]


def rare(*rows, as_of=None):
    """Rows of (week, state, cases, complete)."""
    dated = [(WEEKS[week], *rest) for week, *rest in rows]
    frame = pl.DataFrame(dated, ["date", "state", "cases", "complete"], orient="row")
    return frame.with_columns(as_of=WEEKS[as_of] + timedelta(4)) if as_of else frame


FIRST_WEEK = [(0, "GA", 1, True), (0, "TX", 2, True)]


@pytest.mark.parametrize(
    ("newest", "expected"),
    [
        ([(2, "TX", 3, False)], {}),
        ([(2, "TX", None, False)], {}),
        ([(2, "TX", 3, False), (2, "GA", None, None)], {}),
        ([(2, "TX", 3, True)], {"TX": 3, "GA": 0}),
        ([(2, "TX", 3, True), (2, "GA", None, False)], {"TX": 3}),
    ],
)
def test_a_period_with_only_marked_values_gets_no_zeros(newest, expected):
    found = values(read(rare(*FIRST_WEEK, *newest), absent="zero"))
    assert found == {
        "cases GA 2024-01-06": 1,
        "cases TX 2024-01-06": 2,
        "cases GA 2024-01-13": 0,
        "cases TX 2024-01-13": 0,
        **{f"cases {state} 2024-01-20": count for state, count in expected.items()},
    }


def test_nor_does_a_variable_that_has_no_row_in_it():
    flu = rare(*FIRST_WEEK, (1, "TX", 3, False)).with_columns(variable=pl.lit("flu"))
    rsv = rare(*FIRST_WEEK).with_columns(variable=pl.lit("rsv"))
    assert read(pl.concat([flu, rsv]), absent="zero").frame["date"].max() == WEEKS[0]


@pytest.mark.parametrize(("complete_versions", "stated"), [(False, "TX"), (True, "GA")])
def test_zeros_come_with_the_version_that_has_the_period_complete(complete_versions, stated):
    early = rare(*FIRST_WEEK, (1, "TX", 3, False), as_of=1)
    late = rare(*FIRST_WEEK, (1, stated, 4, True), as_of=2)
    table = read(pl.concat([early, late]), absent="zero", complete_versions=complete_versions)
    week = table.frame.filter(date=WEEKS[1])
    assert set(week["as_of"]) == {date(2024, 1, 24)}
    assert dict(week["location", "value"].rows()) == {"GA": 0, "TX": 0} | {stated: 4}
