"""Where a forecaster's table had no forecast for a run, or only an older one."""

import numpy as np

from fastargo.engine import Plan, Results
from fastargo.models import BASELINE, SecondStep, TableModel
from fastargo.periods import to_date
from fastargo.support.errors import InputError, counted, some


def table_notes(plan: Plan, results: Results) -> list[str]:
    """Raises InputError for a table that gave the run no forecast at all."""
    models = (plan.models[name] for name in plan.forecasters if name in plan.reported)
    tables = [model for model in models if isinstance(model, TableModel)]
    return [
        f"The table of '{model.name}' {note}"
        for model in tables
        for note in (*_gaps(plan, results, model), *_short_history(plan, model))
    ]


def _gaps(plan: Plan, results: Results, model: TableModel) -> list[str]:
    origins, places, table = plan.origins, plan.reported[model.name], model.table
    block, codes = results.stages[model.name].block, plan.setup.geography.codes
    made = ~np.isnan(block.take("value", origins, places))  # [origin, location, horizon]
    if not made.any():
        raise InputError(
            f"The table of '{model.name}' has no forecast for the origins from "
            f"{to_date(origins[0])} to {to_date(origins[-1])}. Its forecasts are dated from "
            f"{to_date(table.dated.min())} to {to_date(table.dated.max())}, and are for weeks up "
            f"to {to_date(table.week[-1])}. Change `start` and `end`, or the table."
        )
    at_origin, at_place, at_horizon = (made.any(axis=axes) for axes in ((1, 2), (0, 2), (0, 1)))
    lacking: dict[str, list[object]] = {
        "origin": [to_date(day) for day in origins[~at_origin]],
        "location": [codes[p] for p in np.setdiff1d(plan.setup.places, places[at_place])],
        "horizon": [column + 1 for column in np.flatnonzero(~at_horizon).tolist()],
    }
    gaps = [f"{counted(len(own), noun)} ({some(own, 3)})" for noun, own in lacking.items() if own]
    # Nor has any other model a forecast for a location that has no data yet.
    asked = ~np.isnan(results.stages[BASELINE].block.take("value", origins, places))
    if scattered := (asked & ~made)[np.ix_(at_origin, at_place, at_horizon)].sum():
        gaps.append(counted(scattered, "other forecast" if gaps else "forecast"))
    notes = [f"lacks {'; '.join(gaps)}. Nothing is put in their place."] * bool(gaps)
    if (older := block.take("older", origins, places)).any():
        days = [to_date(day) for day in origins[older.any(axis=(1, 2))]]
        notes.append(
            f"has only an older forecast, made before the newest week was known, in "
            f"{older.sum():,} of {made.sum():,} cases, at {some(days, 3)}. Those have the status "
            "stale."
        )
        if table.by_round and not plan.study.forecasters[model.name].delay:
            notes[-1] += (
                " A hub's forecast is used from its reference_date on. If all were made by the "
                f"Wednesday before a Saturday's round, set forecasters.{model.name}.delay=-3."
            )
    return notes


def _short_history(plan: Plan, model: TableModel) -> list[str]:
    """A second step trains on origins before the run's first, which a table may not reach."""
    setup, first = plan.setup, int(model.table.dated.min())
    for name, needed in plan.needed.items():
        if isinstance(step := plan.models[name], SecondStep) and model.name in needed:
            past = setup.past_origins(int(plan.origins[0]), step.window, setup.study.data_frequency)
            earliest = np.concatenate([plan.origins[:1], *past]).min(keepdims=True)
            if first > (setup.anchors(earliest) if model.table.by_cutoff else earliest)[0]:
                return [
                    f"begins on {to_date(first)}, and {name} would train on origins from "
                    f"{to_date(earliest[0])} on. So at first it has fewer rows, or none."
                ]
    return []
