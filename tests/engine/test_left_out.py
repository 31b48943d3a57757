"""A location or model that a study asks for, and that is not forecast, is named in a note."""

from datetime import date

import polars as pl
import pytest

from fastargo.engine.library import Library
from fastargo.engine.plan import Plan
from fastargo.study import load_study, preset_names
from fastargo.support.notes import Routine
from tests.models.search.test_own_searches import made_up

DATA = made_up(["FL", "GA", "TX", "US"], "percent")
SETTINGS = {"start": "2023-06-03", "end": "2023-06-03", "models": "ar"}
WORDS = ("exclude", "nation_only", "cannot forecast", "no forecast for", "takes in", "data lack")


def notes_of(study, data, settings):
    plan = Plan(load_study(study, settings), Library(data))
    plan.note_doubtful_data()
    notes = [note for note in plan.warnings if any(words in note for words in WORDS)]
    return [note for note in notes if not isinstance(note, Routine)], notes


@pytest.mark.parametrize(
    ("settings", "expected"),
    [
        ({"exclude": ["FL", "PR"]}, "The target has FL, which the setting `exclude` leaves out"),
        ({"models": "argo"}, "nation_only keeps argo to US"),
        ({"models": "argo,ar", "locations": []}, "nation_only keeps argo to US"),
        ({"models": "argox"}, "argox cannot forecast US. Only naive forecasts US"),
        ({"models": "ar,var", "locations": "US,GA"}, "var cannot forecast US."),
        ({"locations": "regions,GA"}, "takes in HHS1, HHS2"),
        ({"locations": "states"}, "takes in AK, AL"),
        ({}, None),
        ({"exclude": ["FL"], "locations": "FL"}, None),
        ({"models": "argo", "nation_only": "none"}, None),
    ],
)
def test_what_is_left_out_is_named(settings, expected):
    shown, _ = notes_of("flu-states", DATA, {**SETTINGS, "exclude": "none", **settings})
    assert [expected in note for note in shown] == ([True] if expected else [])


@pytest.mark.parametrize(
    ("settings", "expected"),
    [({"exclude": "TX"}, "TX, which"), ({"models": "ar,var"}, "var cannot forecast US")],
)
def test_what_the_user_chose_or_expects_is_only_routine(settings, expected):
    shown, notes = notes_of("flu-states", DATA, {**SETTINGS, "exclude": "none", **settings})
    assert not shown
    assert [expected in note for note in notes] == [True]


def test_a_location_with_no_data_yet_is_named():
    late = (pl.col("location") == "TX") & (pl.col("date") < date(2023, 8, 1))
    data = {**DATA, "target": DATA["target"].filter(~late)}
    (note,), _ = notes_of("flu-states", data, {**SETTINGS, "exclude": "none"})
    assert "no forecast for TX" in note


@pytest.mark.long
@pytest.mark.parametrize("name", [n for n in preset_names() if load_study(n).sources["target"].url])
def test_a_preset_as_it_is_shows_none_of_these_notes(shared, name):
    plan = Plan(load_study(name), Library(shared / "data"))
    plan.note_doubtful_data()
    shown = [note for note in plan.warnings if not isinstance(note, Routine)]
    assert not [note for note in shown if any(words in note for words in (*WORDS, "lag chosen"))]
