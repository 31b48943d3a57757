"""Sources with versions, and the day on which each version counts as released."""

import random
from datetime import date, timedelta

import polars as pl
import pytest

from fastargo.errors import InputError
from tests.reading.samples import SAMPLES, read, values, write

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
        ("admissions_2024-01-13.csv", "admissions_2024-01-20.csv"),  # Named by data week.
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
        (start + timedelta(10 + version), place, start + timedelta(day), rng.randrange(100))
        for version in range(5)
        for place in ("GA", "OH")
        for day in range(4 + version)
        if rng.random() < 0.6
    ]
    frame = pl.DataFrame(rows, schema=["as_of", "location", "date", "value"], orient="row")
    table = read(frame, cumulative=True).frame.select(frame.columns)

    def known(rows, day):
        return {(p, d): v for as_of, p, d, v in sorted(rows, key=lambda r: r[0]) if as_of <= day}

    for day in frame["as_of"].unique():
        totals, expected = known(rows, day), {}
        for (place, when), total in totals.items():
            first = when == min(d for p, d in totals if p == place)
            before = 0 if first else totals.get((place, when - timedelta(1)))
            expected[place, when] = None if before is None else total - before
        assert known(table.rows(), day) == expected
