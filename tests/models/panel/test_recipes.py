"""Each stage names the settings that it is made from, and the model's key follows the stages."""

from dataclasses import replace
from typing import get_args

import pytest

from fastargo.models.panel.recipes import RECIPES
from fastargo.study import load_study
from fastargo.study.pooled_sections import AdaptiveIdea, AdaptiveSettings
from tests.scenarios import weekly

BASE = {"sources.search.path": "search.csv"}
# Other values than `hub-flu` has.
CHANGES = [
    ("pooled.groups", ["level"]),
    ("pooled.transform", "log"),
    ("pooled.leading", ["current_ili"]),
    ("pooled.terms", ["fever"]),
    ("pooled.max_terms", 3),
    ("pooled.history", "current_ili"),
    ("pooled.history_weight", 2),
    ("pooled.history_likeness", 0.5),
    ("pooled.window", 30),
    ("pooled.half_life", 9),
    ("pooled.ridge", 0.5),
    ("search.use", False),
    ("search.regions", "mean"),
    ("search.national", True),
    ("search.filter_outliers", True),
    ("first_step.carry_days", 3),
    ("first_step.window", 40),
    *((f"adaptive.{name}", 1) for name in AdaptiveSettings.model_fields if name != "without"),
    *(("adaptive.without", [idea]) for idea in get_args(AdaptiveIdea)),
]


def stages(model, changes):
    """Each stage by its class's name. The searches count as a stage apart from the predictors."""
    recipe = RECIPES[model](load_study("hub-flu", BASE | changes))
    predictors = replace(recipe.predictors, searches=None)
    own = {type(stage).__name__: stage for stage in recipe.stages}
    return own | {"Predictors": (predictors, recipe.predictors.searches is None)}, own


def test_every_setting_of_both_models_is_tried():
    study = load_study("hub-flu", BASE)
    names = {*study.settings_in("pooled", but=()), *study.settings_in("adaptive", but=())}
    assert names <= {name for name, _ in CHANGES}


@pytest.mark.parametrize("model", RECIPES)
def test_a_stage_names_exactly_the_settings_that_change_it(model):
    before, declared = stages(model, {})
    changed_by = {stage: set() for stage in before}
    for name, value in CHANGES:
        after, _ = stages(model, {name: value})
        for stage in after:
            if after[stage] != before[stage]:
                changed_by[stage].add(name)
    assert changed_by == {name: set(stage.settings) for name, stage in declared.items()}


@pytest.mark.parametrize(
    ("change", "refitted"),
    [
        ({"pooled.ridge": 0.5}, {"pooled"}),
        ({"adaptive.without": ["wave"]}, {"adaptive"}),
        ({"first_step.carry_days": 3}, {"pooled", "adaptive"}),
        ({"search.terms": ["headache"]}, {"pooled", "adaptive"}),
        ({"second_step.window": 30}, set()),
    ],
)
def test_a_models_key_changes_with_its_own_settings_alone(change, refitted):
    both = {"models": list(RECIPES)}
    before, after = weekly().plan(both).keys, weekly().plan(both | change).keys
    assert {model for model in RECIPES if before[model].name != after[model].name} == refitted
