"""Notes on what the second steps of a run had to start from."""

import numpy as np

from fastargo.engine.execution import Results
from fastargo.engine.plan import Plan
from fastargo.models import WITHOUT_NATION, WITHOUT_REGION, SecondStep
from fastargo.support.errors import some


def first_step_notes(plan: Plan, results: Results) -> list[str]:
    """Name the totals that the second steps went without, and a first step with no predictors."""
    steps = [name for name in plan.needed if isinstance(plan.models[name], SecondStep)]
    if not steps:
        return []
    settings, notes = plan.study.second_step, []
    if settings.has_papers_local and not plan.study.uses_search:
        notes.append(
            f"The first step of {some(steps)} is argo-search, which without searches forecasts "
            "little but its window's mean. Set second_step.local to another model, such as argo."
        )
    if lacking := _marked(plan, results, WITHOUT_REGION):
        notes.append(
            f"The second step goes without regional forecasts {lacking}: '{settings.local}' "
            "(second_step.local) has none there, or too few."
        )
    if lacking := _marked(plan, results, WITHOUT_NATION):
        unbound = " So argox-national does not add up there." * ("argox-national" in steps)
        notes.append(
            f"The second step goes without a national forecast {lacking}: '{settings.national}' "
            f"(second_step.national) has none, or too few.{unbound}"
        )
    return notes


def _marked(plan: Plan, results: Results, mark: str) -> str:
    """Where the reported forecasts have this mark, in words. It is empty if none has."""
    marked = np.zeros((len(plan.origins), len(plan.setup.levels)), bool)
    for name, places in plan.reported.items():
        if mark in (block := results.stages[name].block).arrays:
            marked[:, places] |= block.take(mark, plan.origins, places)
    if not marked.any():
        return ""
    codes = [plan.setup.geography.codes[place] for place in np.flatnonzero(marked.any(axis=0))]
    if (count := marked.any(axis=1).sum()) == len(plan.origins):
        return f"for {some(codes)}"
    return f"for {some(codes)} at {count:,} of {len(plan.origins):,} forecast dates"
