"""Notes on what is expected of clean data stay off the terminal. Surprises do not."""

from datetime import date

import polars as pl
import pytest

from fastargo.support.notes import for_terminal
from tests.reading.samples import SAMPLES, read
from tests.reading.test_locations import long


@pytest.mark.parametrize(
    ("others", "printed"),
    [
        (["Guam", "Virgin Islands", "Bureau of Prisons", "Republic of Palau"], 0),
        (["60", "78"], 0),
        (["US-GU", "US_VI"], 0),
        (["Guam", "Texs"], 1),
        (["Unknown"], 1),
        (["13001"], 1),
    ],
)
def test_only_territories_and_agencies_are_left_out_quietly(tmp_path, others, printed):
    notes = read(long(tmp_path, "location", "Ohio", "Utah", *others)).notes
    assert (len(notes), len(list(for_terminal(notes)))) == (1, printed)


@pytest.mark.parametrize("layout", ["Trends website", "Trends API", "Flu Trends"])
def test_what_is_true_of_every_google_file_is_routine(tmp_path, layout):
    sample = next(sample for sample in SAMPLES.values() if sample.layout == f"Google {layout}")
    notes = read(sample.write(tmp_path)).notes
    assert len(list(for_terminal(notes))) == len(notes) - 1


@pytest.mark.parametrize(("year", "printed"), [(2020, 0), (2024, 1)])
def test_a_row_that_a_version_omits_is_routine_if_it_is_old(year, printed):
    days = [date.fromisocalendar(year, week, 6) for week in (1, 2, 3)]
    first = pl.DataFrame({"date": days, "state": "GA", "value": 1, "as_of": date(2024, 1, 24)})
    notes = read(first, first[[0, 2]].with_columns(as_of=date(2024, 1, 31))).notes
    assert (len(notes), len(list(for_terminal(notes)))) == (1, printed)
