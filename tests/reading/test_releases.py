"""Sources with versions, and the day on which each version counts as released."""

import random
from datetime import date, timedelta

import polars as pl
import pytest

from fastargo.support.errors import InputError
from tests.reading.samples import CASES, SAMPLES, read, values, write

HUB = "as_of,target,target_end_date,location,observation\n"


def flusight(*versions):
    return HUB + "".join(f"{as_of},wk inc flu hosp,{week},06,1\n" for as_of, week in versions)


def released(table):
    return sorted(map(str, table.frame["as_of"].unique()))


@pytest.mark.parametrize(
    ("as_of", "week", "day"),
    [
        ("2024-01-13", "2024-01-13", "2024-01-17"),
        ("2024-01-20", "2024-01-06", "2024-01-24"),  # Only an older row changed.
        ("2024-12-21", "2024-12-21", "2024-12-26"),  # Delayed by Christmas.
        ("2025-08-30", "2025-08-30", "2025-09-05"),
        ("2026-10-03", "2026-10-03", "2026-10-10"),  # Past FluSight's known release days.
        ("2024-01-17", "2024-01-13", "2024-01-17"),
        ("2025-07-09", "2025-07-05", "2025-07-09"),
        ("2025-07-12", "2025-07-05", "2025-07-12"),
    ],
)
def test_flusight_as_of_becomes_the_day_of_release(tmp_path, as_of, week, day):
    table = read(write(tmp_path, flusight((as_of, week))))
    assert released(table) == [day]
    assert any("as_of_shift" in note for note in table.notes) == (day != as_of)


@pytest.mark.parametrize(("shift", "day"), [(0, "2024-01-13"), (6, "2024-01-19")])
def test_the_shift_can_be_set(tmp_path, shift, day):
    path = write(tmp_path, flusight(("2024-01-13", "2024-01-13")))
    assert released(read(path, as_of_shift=shift)) == [day]


def test_of_two_versions_moved_to_one_day_the_later_wins(tmp_path):
    text = HUB + "2024-01-17,flu,2024-01-13,06,446\n2024-01-13,flu,2024-01-13,06,420\n"
    assert values(read(write(tmp_path, text))) == {"flu CA 2024-01-13 2024-01-17": 446}


@pytest.mark.parametrize(
    ("first", "second"),
    [
        ("2024-01-17.csv", "2024-01-24.csv"),
        ("admissions_20240117.csv", "admissions_20240124.csv"),
        # FluSight's archive is named by data week.
        ("target-hospital-admissions_2024-01-13.csv", "target-hospital-admissions_2024-01-20.csv"),
        ("2024-01-17/a.csv", "2024-01-24/a.csv"),
        ("as_of=2024-01-17/part-0.csv", "as_of=2024-01-24/part-0.csv"),
    ],
)
def test_dated_snapshots(tmp_path, first, second):
    write(tmp_path, "date,location,value\n2024-01-13,06,420\n", first)
    write(tmp_path, ",date,location,value\n1,2024-01-13,6,446\n2,2024-01-20,6,400\n", second)
    assert values(read(tmp_path)) == {
        "value CA 2024-01-13 2024-01-17": 420,
        "value CA 2024-01-13 2024-01-24": 446,
        "value CA 2024-01-20 2024-01-24": 400,
    }


def test_partitioned_parquet(tmp_path):
    sample = SAMPLES["hubverse"]
    frame = pl.read_csv(sample.text.encode(), null_values="NA")
    for (as_of, target), part in frame.group_by("as_of", "target"):
        path = write(tmp_path, "", f"as_of={as_of}/target={target.replace(' ', '%20')}/0.parquet")
        part.drop("as_of", "target").write_parquet(path)
    assert values(read(tmp_path)) == sample.expected


def test_a_date_in_one_files_name_is_not_a_version(tmp_path):
    sample = SAMPLES["long"]
    assert values(read(write(tmp_path, sample.text, "2024-01-17.csv"))) == sample.expected


def test_a_value_released_before_its_week_is_refused(tmp_path):
    text = flusight(("2024-01-17", "2024-01-13"), ("2024-01-17", "2024-01-27"))
    with pytest.raises(InputError, match="row 3: the value for 2024-01-27"):
        read(write(tmp_path, text))


@pytest.mark.parametrize("seed", range(5))
def test_versions_of_running_totals_match_differencing_each_version(seed):
    rng, start = random.Random(seed), date(2021, 1, 1)
    rows = [
        (start + timedelta(10 + version), place, start + timedelta(day), rng.randrange(900, 999))
        for version in range(5)
        for place in ("GA", "OH")
        for day in range(4 + version)
        if rng.random() < 0.6
    ]
    frame = pl.DataFrame(rows, schema=["as_of", "location", "date", "value"], orient="row")
    table = read(frame, cumulative=True, absent="missing").frame.select(frame.columns)

    def known(rows, day):
        return {(p, d): v for as_of, p, d, v in sorted(rows, key=lambda r: r[0]) if as_of <= day}

    for day in frame["as_of"].unique():
        totals, expected = known(rows, day), {}
        for (place, when), total in totals.items():
            first = when == min(d for p, d in totals if p == place)
            before = 0 if first else totals.get((place, when - timedelta(1)))
            expected[place, when] = None if before is None else total - before
        assert known(table.rows(), day) == expected


def test_an_issue_written_as_a_sunday_is_that_week():
    table = read(CASES / "weekly-issue.csv")
    assert released(table) == ["2025-01-11", "2025-01-18"]
    assert "as_of_shift" in table.notes[-1]


@pytest.mark.parametrize(
    ("header", "row", "day", "guessed"),
    [
        ("epiweek,issue", "202501,202502", "2025-01-11", False),
        ("epiweek,issue", "202501,202501", "2025-01-11", True),  # It holds its own week.
        ("epiweek,issue", "2024-12-29,2024-12-29", "2025-01-11", True),
        ("epiweek,issue,release_date", "202501,202501,2025-01-10", "2025-01-10", False),
        ("epiweek,issue,release_date", "2024-12-29,2024-12-29,2025-01-10", "2025-01-10", False),
        ("epiweek,issue,publication_date", "202501,202501,2025-01-13", "2025-01-13", False),
        ("epiweek,issue,release_date", "202501,202501,45667", "2025-01-10", False),
        ("date,release_date", "2025-01-04,2025-01-04", "2025-01-04", False),
        ("date,release_date", "2025-01-04,2025-01-05", "2025-01-05", False),
        ("date,as_of,release_date", "2025-01-04,2025-01-04,2025-01-06", "2025-01-06", False),
        ("date,as_of", "2025-01-04,2025-01-05", "2025-01-05", False),
        ("date,as_of", "2024-12-21,2024-12-21", "2024-12-28", True),  # Not FluSight's Thursday.
        ("date,as_of", "2023-09-23,2023-09-23", "2023-09-30", True),
        ("date,issue", "2025-01-04,202502", "2025-01-11", False),
        ("week,issue", "2026-W01,202602", "2026-01-11", False),
        ("week,issue", "2026-W01,2026-01-05", "2026-01-11", True),
        ("week,as_of", "2026-W01,2026-W01", "2026-01-11", True),
    ],
)
def test_release_days(tmp_path, header, row, day, guessed):
    table = read(write(tmp_path, f"{header},location,n\n{row},GA,1\n"))
    assert released(table) == [day]
    assert table.variables_as_written == ("n",)
    assert bool(table.notes) == guessed


def test_a_version_that_only_revises_is_named_like_the_others(tmp_path):
    text = "epiweek,issue,location,value\n202501,202501,GA,1\n202501,202503,GA,2\n"
    assert released(read(write(tmp_path, text))) == ["2025-01-11", "2025-01-25"]


def test_issues_with_one_release_day_or_none(tmp_path):
    text = (
        "release_date,issue,epiweek,location,value\nNA,202501,202501,GA,1\n"
        "2025-02-07,202505,202501,GA,3\n2025-02-07,202504,202501,GA,2\n"
    )
    table = read(write(tmp_path, text))
    assert values(table) == {
        "value GA 2025-01-04 2025-01-11": 1,
        "value GA 2025-01-04 2025-02-07": 3,
    }
    assert "1 row(s) have no 'release_date'" in table.notes[0]


def test_a_snapshots_own_release_day_beats_its_name(tmp_path):
    for week, day in (("2025-01-04", "2025-01-14"), ("2025-01-11", "2025-01-16")):
        write(tmp_path, f"date,published,value\n{week},{day},1\n", f"{week}.csv")
    assert released(read(tmp_path)) == ["2025-01-14", "2025-01-16"]


def test_a_new_name_does_not_make_data_flusights(tmp_path):
    path = write(tmp_path, HUB + "2024-12-21,rsv,2024-12-21,06,1\n")
    table = read(path, variables=["wk inc flu hosp"])
    assert released(table) == ["2024-12-28"]
    assert table.variables_as_written == ("rsv",)


@pytest.mark.parametrize("column", ["as_of", "issue"])
@pytest.mark.parametrize("seed", range(10))
def test_a_later_version_never_moves_an_earlier_release(column, seed):
    rng, saturday = random.Random(seed), date(2025, 1, 4)
    usual = rng.choice([(0, 0), (0, 1), (-6, 0), (-6, 1), (-3, 1)])
    rows = []
    for number in range(8):
        day, weeks_old = usual if number < 4 else (rng.choice([0, -6, -3]), rng.randrange(2))
        week = saturday + timedelta(weeks=number)
        for back in (0, 1):
            held = week - timedelta(weeks=weeks_old + back)
            rows.append((week + timedelta(day), held, "GA", 100 * number + back))
    frame = pl.DataFrame(rows, schema=[column, "date", "location", "value"], orient="row")
    for origin in (saturday + timedelta(day) for day in range(14, 50, 7)):
        early, whole = (
            read(part).frame.filter(pl.col("as_of") <= origin).sort("as_of", "date")
            for part in (frame.filter(pl.col(column) <= origin), frame)
        )
        assert early.equals(whole)


def test_flusights_schedule_is_not_that_of_other_flu_targets(tmp_path):
    path = write(tmp_path, HUB + "2024-01-13,wk inc flu death,2024-01-13,06,1\n")
    assert released(read(path)) == ["2024-01-20"]


@pytest.mark.parametrize("issues", [("", "202502"), ("202501", "")])
def test_a_blank_issue_in_any_row_leaves_the_stated_days(tmp_path, issues):
    text = (
        "release_date,issue,epiweek,location,value\n"
        f"2025-01-10,{issues[0]},202501,GA,1\n2025-01-17,{issues[1]},202501,GA,2\n"
    )
    assert released(read(write(tmp_path, text))) == ["2025-01-10", "2025-01-17"]
