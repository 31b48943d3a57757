"""Notes on the forecasts that a model did not give, to the run or to a second step."""

import numpy as np

from fastargo.engine.execution import Results
from fastargo.engine.plan import Plan
from fastargo.models import BASELINE, WITHOUT_NATION, WITHOUT_REGION, SecondStep
from fastargo.support.errors import some
from fastargo_kernels import Ints


def missing_forecast_notes(plan: Plan, results: Results) -> list[str]:
    return _never_forecast(plan, results) + _of_first_steps(plan, results)


def _never_forecast(plan: Plan, results: Results) -> list[str]:
    """The locations for which the baseline has a forecast, and another model none at any origin."""

    def made(model: str) -> Ints:
        places = plan.reported[model]
        values = results.stages[model].block.take("value", plan.origins, places)
        return places.compress(~np.isnan(values).all(axis=(0, 2)))

    codes, possible = plan.setup.geography.codes, made(BASELINE)
    return [
        f"The model {model} gave no forecast for {some([codes[place] for place in lacking], 10)}."
        for model, places in plan.reported.items()
        if len(lacking := np.setdiff1d(np.intersect1d(places, possible), made(model)))
    ]


def _of_first_steps(plan: Plan, results: Results) -> list[str]:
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
    if lacking := _marked(plan, results, steps, WITHOUT_REGION):
        notes.append(
            f"The second step goes without regional forecasts {lacking}: '{settings.local}' "
            "(second_step.local) has none there, or too few."
        )
    if lacking := _marked(plan, results, steps, WITHOUT_NATION):
        unbound = " So argox-national does not add up there." * ("argox-national" in steps)
        notes.append(
            f"The second step goes without a national forecast {lacking}: '{settings.national}' "
            f"(second_step.national) has none, or too few.{unbound}"
        )
    return notes


def _marked(plan: Plan, results: Results, steps: list[str], mark: str) -> str:
    """Where the reported forecasts have this mark, in words. It is empty if none has."""
    marked = np.zeros((len(plan.origins), len(plan.setup.levels)), bool)
    for name, places in plan.reported.items():
        if mark in (block := results.stages[name].block).arrays:
            marked[:, places] |= block.take(mark, plan.origins, places)
    # An ensemble inherits a mark even at the locations that no step pools.
    pooled = np.concatenate([plan.models[name].declared.places for name in steps])
    marked &= np.isin(np.arange(marked.shape[1]), pooled)
    if not marked.any():
        return ""
    codes = [plan.setup.geography.codes[place] for place in np.flatnonzero(marked.any(axis=0))]
    if (count := marked.any(axis=1).sum()) == len(plan.origins):
        return f"for {some(codes)}"
    return f"for {some(codes)} at {count:,} of {len(plan.origins):,} forecast dates"
