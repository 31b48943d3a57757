"""Checks of the names of models and locations in a study."""

from fastargo.geography import us_geography
from fastargo.models.ensembles import Blend, Ensemble
from fastargo.models.lineage import FIRST_STEP_SETTINGS, second_steps_in
from fastargo.models.quantiles import SUFFIX
from fastargo.models.registry import MODELS
from fastargo.models.study_setup import Setup
from fastargo.study import Study
from fastargo.support.errors import InputError, suggest


def check_names(study: Study) -> None:
    """Raise InputError if the study names a model that is unknown, or that it cannot run."""
    for name in study.forecasters:
        if name in MODELS or name.endswith(SUFFIX) or not name.strip() or "." in name:
            raise InputError(
                f"A forecaster cannot be named '{name}'. Choose a name that no built-in model has, "
                "and that has no dot."
            )
    known = [*MODELS, *study.forecasters]
    members = {
        "ensemble.members": study.ensemble.members,
        "ensemble.joint_members": study.ensemble.joint_members,
    }
    named = {
        "models": study.models,
        "main_model": [study.main_model] if study.main_model else [],
        "nation_only": study.nation_only,
        "first_step.windows": list(study.first_step.windows),
        "blend.members": study.blend.members,
        **members,
        **{key: [study.setting(key)] for key in FIRST_STEP_SETTINGS},
    }
    for key, names in named.items():
        for name in names:
            if name not in known:
                raise InputError(
                    f"{key} names '{name}', which is not a model. {suggest(name, known)}"
                )
            if key in members and MODELS.get(name) in (Ensemble, Blend):
                raise InputError(
                    f"{key} names '{name}', but an ensemble cannot be a member of an ensemble."
                )
    if "blend" in study.blend.members:
        raise InputError("blend.members names 'blend', which cannot be a member of itself.")
    for key in FIRST_STEP_SETTINGS:
        if steps := second_steps_in(study, [name := study.setting(key)]):
            fault = "is itself a second step" if name == steps[0] else f"is built on {steps[0]}"
            raise InputError(
                f"{key} names '{name}', which {fault}, so the step would start from its own "
                "forecasts. Name a model that needs no second step, such as ar or a forecaster."
            )
    if "argo-search" in study.models and "search" not in study.sources:
        raise InputError("argo-search needs search data. Set sources.search.path.")
    if "argo-joint" in study.models and not any(g.joint for g in study.predictors.values()):
        raise InputError(
            "argo-joint needs a predictor group with joint = true, as the joint presets have."
        )


def check_places(setup: Setup) -> None:
    """Raise InputError if a setting names an unknown location.

    US codes always pass, so that a preset's lists of states do not stop it from running on another
    geography.
    """
    study = setup.study
    named = {
        "exclude": study.exclude,
        "search.own_only": study.search.own_only,
        "second_step.alone": study.second_step.alone,
        "second_step.unconstrained": study.second_step.unconstrained,
        **{
            f"sources.{name}.corrections": tuple(fix.location for fix in source.corrections)
            for name, source in study.sources.items()
        },
    }
    for key, names in named.items():
        for name in names:
            if name not in us_geography().codes:
                setup.code_of(name, key)
