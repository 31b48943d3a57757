"""Which models are built on which, from the settings alone: before any model is built."""

from collections.abc import Iterable

from fastargo.study import Study

SECOND_STEPS = ("argo2", "argox", "argox-national", "argox-idv")
FIRST_STEP_SETTINGS = ("second_step.local", "second_step.national")
_MEMBER_SETTINGS = {
    **dict.fromkeys(SECOND_STEPS, FIRST_STEP_SETTINGS),
    "ensemble": ("ensemble.members",),
    "ensemble-joint": ("ensemble.joint_members",),
    "blend": ("blend.members",),
}


def built_on(study: Study, models: Iterable[str]) -> list[str]:
    """These models and all that they start from, directly or not, the nearest first."""
    found = list(dict.fromkeys(models))
    for model in found:  # The list grows as it is read.
        for setting in _MEMBER_SETTINGS.get(model, ()):
            named = study.setting(setting)
            found += [n for n in ([named] if isinstance(named, str) else named) if n not in found]
    return found


def second_steps_in(study: Study, models: Iterable[str]) -> list[str]:
    return [name for name in built_on(study, models) if name in SECOND_STEPS]
