"""Code acts on the kind of a note or an error, never on its wording."""

import ast
from datetime import date, timedelta
from pathlib import Path

import polars as pl
import pytest

import fastargo
from fastargo.reading import ReadOptions, WeekStartAssumed, read_table

SOURCES = sorted(Path(fastargo.__file__).parent.rglob("*.py"))
MESSAGES = {"note", "warning", "str(error)"}


def nodes(kind, folder=""):
    for file in (file for file in SOURCES if folder in file.parts or not folder):
        tree = ast.parse(file.read_text(encoding="utf-8"))
        yield from ((file.name, node) for node in ast.walk(tree) if isinstance(node, kind))


def test_no_code_looks_for_words_in_our_messages():
    found = {
        file
        for file, test in nodes(ast.Compare)
        if isinstance(test.ops[0], ast.In | ast.NotIn)
        and ast.unparse(test.comparators[0]) in MESSAGES
    }
    assert found == {"time_series.py"}  # That message is statsforecast's.


def test_a_fault_that_names_an_option_is_an_option_error():
    untyped = [
        (file, call.lineno)
        for file, call in nodes(ast.Call, "reading")
        if ast.unparse(call.func) == "InputError" and " option" in ast.unparse(call)
    ]
    assert untyped == []


def test_a_typed_note_outlasts_the_notes_of_many_files(tmp_path):
    for number in range(20):
        first = date(2024, 1, 7 if number == 10 else 6)  # One file has Sundays, not Saturdays.
        weeks = [first, first + timedelta(7)]
        pl.DataFrame({"date": weeks, f"v{number}": 1}).write_csv(tmp_path / f"{number:02}.csv")
    notes = read_table([tmp_path], ReadOptions(), None).notes
    assert len(notes) < 20
    assert sum(isinstance(note, WeekStartAssumed) for note in notes) == 1


@pytest.mark.parametrize("name", ["2024-03-0{}.csv", "part{}.csv"])
def test_what_each_file_repeats_is_said_once(tmp_path, name):
    for number in range(1, 6):
        blank_rows = "\n" * number  # The footer is in another row each time.
        text = f"date,v{number}\n2024-01-06,1\n2024-01-13,2\n{blank_rows}Source: our own\n"
        (tmp_path / name.format(number)).write_text(text)
    for sources in ([tmp_path], sorted(tmp_path.iterdir())):
        footers, location = read_table(sources, ReadOptions(), None).notes
        assert "notes or totals" in footers
        assert "names no location" in location
        assert footers.endswith("4 more files.")
        assert location.endswith("4 more files.")


def test_the_counts_of_a_few_files_are_all_given(tmp_path):
    (tmp_path / "a.csv").write_text("date,GA\n2024-01-06,<5\n2024-01-13,9\n")
    (tmp_path / "b.csv").write_text("date,TX\n2024-01-06,<5\n2024-01-13,<5\n")
    first, second = read_table([tmp_path], ReadOptions(), None).notes
    assert ("1 of 2" in first, "2 of 2" in second) == (True, True)
