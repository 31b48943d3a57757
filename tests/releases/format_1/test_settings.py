"""Every preset keeps its settings, and every setting and choice is still taken."""

import json
import tomllib

import pytest

import fastargo
from tests.releases.format_1.support import (
    DAILY,
    DATA,
    EXPECTED,
    assert_holds,
    command,
    initial_study,
)

PRESETS = {
    study["name"]: study
    for study in map(json.loads, (EXPECTED / "presets.jsonl").read_text().splitlines())
}
# `init` writes a setting that is not set as a comment, so the pinned presets leave these out.
UNSET = [
    "start", "end", "geography", "nation", "truth_as_of", "search.smooth",
    "search.selection_start", "search.selection_end", "second_step.idv_window",
    "second_step.alone_start", "second_step.alone_end", "second_step.other_disease",
    "imputation.source", "imputation.start", "pooled.history", "pooled.half_life",
    "predictors.own.transform", "predictors.own.smooth",
]  # fmt: skip
# Each key's values, as typed after --set. With the study files, this is every key.
CHOICES = {
    "covid-deaths": {
        "origins": [
            "monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday",
            "daily", "releases",
        ],
        "versions": ["as-known", "final"],
        "truth_as_of": ["2022-04-06"],
        "hub_target": ["inc death"],
        "sources.cases.date_column": ["day"],
        "sources.cases.location_column": ["place"],
        "sources.cases.variable_column": ["what"],
        "sources.cases.value_column": ["count"],
        "sources.cases.as_of_column": ["released"],
        "sources.cases.location": ["GA"],
        "sources.cases.cumulative": [True, False],
        "sources.cases.date_order": ["dmy", "mdy"],
        "sources.cases.week_label": ["start", "end"],
        "sources.cases.decimal": ["point", "comma"],
        "sources.cases.missing": [["-", "?"]],
        "sources.cases.where": [["age=all"]],
        "sources.cases.wide": [True, False],
        "sources.cases.encoding": ["cp1250"],
        "sources.cases.sheet": ["second"],
        "sources.cases.as_of_shift": [0, 4],
        "sources.cases.signed": [True],
        "sources.cases.starts_at_zero": [True],
        "sources.cases.blank_is_zero": [True],
        "sources.cases.optional": [True],
        "search.national": [True],
        "first_step.expanding": [True],
        "first_step.l1_ratio": [0.5],
        "first_step.solver": ["cd"],
        "first_step.min_share": [0.5],
        "first_step.carry_days": [7],
        "second_step.stand_in": ["argo-search"],
    },
    "flusight": {
        "pooled.history": ["ili"],
        "pooled.history_weight": [0.5],
        "pooled.history_likeness": [0.1],
        "pooled.half_life": [10],
    },
    "flu-states": {"predictors.own.transform": ["log1p", "logit"]},
}  # fmt: skip


def typed(value):
    if isinstance(value, list):
        return ",".join(value)
    return str(value).lower() if isinstance(value, bool) else value


def at(study, key):
    for name in key.split("."):
        study = (study or {}).get(name)
    return study


def comparable(study):
    """Without the wording, and with lags such as "0-2" spelt out."""
    study = json.loads(json.dumps(study, default=str))
    del study["description"], study["format_version"]
    for group in study["predictors"].values():
        ends = [[int(end) for end in str(lags).split("-")] for lags in group["lags"]]
        group["lags"] = [lag for span in ends for lag in range(span[0], span[-1] + 1)]
    return study


def test_init_lists_the_presets():
    listed = command("init").out
    assert len(PRESETS) == 10
    assert all(name in listed for name in PRESETS)


@pytest.mark.parametrize("name", PRESETS)
def test_a_preset_keeps_its_settings(name):
    new, old = initial_study(name), PRESETS[name]
    assert_holds(comparable(new), comparable(old))
    assert [at(new, key) for key in UNSET] == [at(old, key) for key in UNSET]


def test_every_setting_in_the_old_study_file_is_read():
    run = fastargo.backtest(DAILY, DATA, settings={"models": "naive"})
    old = tomllib.loads(DAILY.read_text(encoding="utf-8"))
    del old["models"], old["main_model"]
    assert_holds(comparable(run.info["study"]), comparable(old))


@pytest.mark.parametrize(
    ("preset", "key"), [(preset, key) for preset, keys in CHOICES.items() for key in keys]
)
def test_a_setting_takes_its_values(preset, key):
    for value in CHOICES[preset][key]:
        assert at(initial_study(preset, {key: typed(value)}), key) == value


def test_none_unsets_a_setting_and_removes_a_source_with_its_predictors():
    study = initial_study("covid-deaths", {"end": "none", "sources.cases": "none"})
    assert [at(study, key) for key in ("end", "sources.cases", "predictors.cases")] == [None] * 3
