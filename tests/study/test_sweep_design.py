"""The points of a sweep."""

import itertools
import re
import tomllib
from collections import Counter

import numpy as np
import polars as pl
import pytest
from pytest import approx
from scipy.stats import qmc

from fastargo import InputError
from fastargo.study import annotated_toml, build_study, design_of, load_study, read_study

OPTION = "forecasters.mine.options.x"


def design(vary, count=None, declared=None, **settings):
    mine = {"function": "mine.py:f", "options": {} if declared is None else {"x": declared}}
    return design_of(
        read_study("flusight") | {"forecasters": {"mine": mine}}, settings, vary, count
    )


def values(found, key):
    return [point.study.setting(key) for point in found.points]


@pytest.mark.parametrize("given", [range(3, 5), (k for k in (3, 4)), np.array([3, 4])])
def test_values_may_be_a_range_an_iterator_or_an_array(given):
    assert values(design({"seed": given}), "seed") == [3, 4]


def test_a_grid_is_every_combination_and_lists_take_brackets():
    found = design({"first_step.window": "20, 30", "predictors.own.lags": "[0],[0,1]"})
    assert [tuple(point.values.values()) for point in found.points] == [
        *(("20", "[0]"), ("20", "[0,1]"), ("30", "[0]"), ("30", "[0,1]"))
    ]
    assert values(found, "predictors.own.lags")[:2] == [(0,), (0, 1)]
    assert not found.reseeded


def test_a_design_is_scipys_sobol_sequence_from_the_seed():
    vary = {"first_step.decay": "0.5..1", "adaptive.ridge": "log:1e-4..1"}
    found, shares = design(vary, 20, seed=7), qmc.Sobol(2, seed=7).random(32)[:20]
    assert values(found, "first_step.decay") == approx(0.5 + shares[:, 0] / 2, rel=1e-5)
    assert values(found, "adaptive.ridge") == approx(10 ** (4 * shares[:, 1] - 4), rel=1e-5)
    assert [float(p.values["adaptive.ridge"]) for p in found.points] == values(
        found, "adaptive.ridge"
    )
    assert [point.study.seed for point in found.reseeded] == [8, 9, 10, 11]
    assert values(design(vary, 20), "adaptive.ridge") != values(found, "adaptive.ridge")


def test_both_ends_of_a_whole_range_get_their_share_beside_a_list():
    found = design({"horizons": "1..4", "first_step.rule": "1se,min", "seed": "log:1..3"}, 64)
    assert Counter(values(found, "horizons")) == dict.fromkeys((1, 2, 3, 4), 16)
    assert Counter(values(found, "first_step.rule")) == {"1se": 32, "min": 32}
    assert set(values(found, "seed")) == {1, 2, 3}


@pytest.mark.parametrize(
    ("text", "declared", "kind", "is_told"),
    [
        ("1..8", None, int, True),
        ("1..8", 4, int, False),
        ("0..1", 0.5, float, False),
        ("1.0..8", None, float, False),
        ("-1e3..1e3", None, float, False),
    ],
)
def test_an_options_range_is_whole_if_it_is_written_so(text, declared, kind, is_told):
    found = design({OPTION: text}, 8, declared)
    assert {type(value) for value in values(found, OPTION)} == {kind}
    assert bool(found.notes) == is_told


def test_a_narrow_range_keeps_its_points_apart():
    drawn = values(design({OPTION: "1000.0001..1000.0002"}, 32), OPTION)
    assert len(set(drawn)) == 32
    assert np.ptp(drawn) < 1e-4


def test_a_range_may_end_on_a_bound_that_the_setting_excludes():
    assert max(values(design({"second_step.shrinkage": "0.5..1"}, 16), "second_step.shrinkage")) < 1


@pytest.mark.parametrize(
    ("key", "text", "kept"),
    [
        ("first_step.decay", "1,0.9,1.0", ["1", "0.9"]),
        (OPTION, "1,1.0,true", ["1", "true"]),
        ("predictors.own.lags", "[0-1],[0,1],[1]", ["[0-1]", "[1]"]),
    ],
)
def test_two_spellings_of_a_value_are_one_point(key, text, kept):
    found = design({key: text})
    assert [point.values[key] for point in found.points] == kept
    assert "is the same as" in found.notes[0]


def test_text_with_dots_is_no_range():
    assert values(design({"name": "1..2"}), "name") == ["1..2"]
    assert values(design({OPTION: "../a,../b"}), OPTION) == ["../a", "../b"]


def test_the_unchanged_study_is_a_point_only_if_it_equals_one():
    assert design({"adaptive.ridge": "0.1,0.002"}).unchanged.number == 2
    apart = design({"adaptive.ridge": "0.1,1", OPTION: "1,2"}).unchanged
    assert (apart.number, apart.values) == (0, {"adaptive.ridge": "0.002", OPTION: ""})


@pytest.mark.parametrize(
    ("vary", "count", "message"),
    [
        ({"horizons": "1..4"}, None, "Say how many points"),
        ({"horizons": "4..1"}, 8, "from a lower number"),
        ({"horizons": "2..2"}, 8, "from a lower number"),
        ({"horizons": "1.5..4"}, 8, "must be whole too"),
        ({"horizons": "1...4"}, 8, "neither a list nor a range"),
        ({"horizons": "1..2,4"}, 8, "neither a list nor a range"),
        ({"adaptive.ridge": "log:0..1"}, 8, "must begin above 0"),
        ({"adaptive.ridge": "1..1e999"}, 8, "too wide"),
        ({"first_step.decay": "0.5..1.01"}, 2, "At first_step.decay=1.00"),
        ({"horizons": "1..4"}, 0, "from 2 to 10,000"),
        ({"horizons": "1..4"}, 10_001, "from 2 to 10,000"),
        ({"score": "mae,wis"}, None, "cannot be varied"),
        ({"seed": range(1000), "imputations": range(1000)}, None, "1,000,000 points"),
        ({"horizons": "1..4"}, 10**18, "from 2 to 10,000"),
        ({"seed": range(10**9)}, None, "seed is varied over more than 10,000 values"),
        ({"seed": range(10**30)}, 8, "more than 10,000 values"),
        ({"seed": itertools.count()}, None, "more than 10,000 values"),
        ({"seed": np.broadcast_to(1, 10**12)}, None, "more than 10,000 values"),
        ({"seed": [1, 2, 1]}, None, "seed has a repeated value"),
        ({"seed": pl.Series([1, 2, 1])}, None, "seed has a repeated value"),
        ({f"{OPTION}{k}": range(100) for k in range(9)}, None, f"{100**9:,} points"),
    ],
)
def test_a_faulty_design_is_refused(vary, count, message):
    with pytest.raises(InputError, match=re.escape(message)):
        design(vary, count)


def test_a_written_study_keeps_a_setting_unset_that_daily_studies_have_a_default_for():
    study = load_study("daily-counts", {"pooled.half_life": "none"})
    assert study.pooled.half_life is None
    assert build_study(tomllib.loads(annotated_toml(study))) == study
