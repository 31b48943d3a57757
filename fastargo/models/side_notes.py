"""Notes on what the models make of a side source: of its unit, and of locations that stopped."""

from collections.abc import Sequence

import numpy as np

from fastargo.data import TARGET, Snapshot
from fastargo.models.argo import Argo
from fastargo.models.interface import Model
from fastargo.models.panel import PanelModel, signed_variables
from fastargo.models.search import SEARCH, lag_notes, without_searches
from fastargo.models.study_setup import Setup
from fastargo.support.errors import some
from fastargo.support.notes import Routine
from fastargo_kernels import Ints


def side_source_notes(setup: Setup, models: Sequence[Model], origins: Ints) -> list[str]:
    last_origin = int(origins[-1])
    snapshot, notes = setup.knowledge.at(last_origin), []
    for source in sorted({name for model in models for name in model.declared.sources} - {TARGET}):
        readers = [model for model in models if source in model.declared.sources]
        for model in readers:
            if isinstance(model, PanelModel):
                notes += _assumed_by_panel(model, last_origin, source)
                # In a backtest, the forecasts that lacked data are counted beside the scores.
                kind = str if len(origins) == 1 else Routine
                notes += map(kind, _stopped(model, last_origin, source))
        others = [model for model in readers if not isinstance(model, PanelModel)]
        notes += _lost_by_others(setup, others, snapshot, source) if others else []
    return list(dict.fromkeys(notes))


def search_notes(setup: Setup, models: Sequence[Model], last_origin: int) -> list[str]:
    """Notes on the search terms of the argo models, which alone give each term a lag."""
    if not any(isinstance(model, Argo) and SEARCH in model.declared.sources for model in models):
        return []
    study, geography = setup.study, setup.geography
    states = (geography.codes[place] for place in setup.states)
    return [
        *lag_notes(study, setup.terms, setup.variables(SEARCH)),
        *without_searches(setup.knowledge.at(last_origin), study, geography, states),
    ]


def _assumed_by_panel(model: PanelModel, origin: int, source: str) -> list[str]:
    reading = model.designer.screen.reading(origin, source)
    if reading.as_amounts:
        note = (
            f"The source '{source}' is signed or varies little, as a logarithm does. The panel "
            "models rescale it to vary as much as the target."
        )
        return [Routine(note)]
    if (reading.one_case or 1) < 1:
        note = (
            f"The source '{source}' is read as counts in steps of {reading.one_case:.3g}. If it "
            f"is a proportion or a concentration, set sources.{source}.combine=mean."
        )
        # Otherwise counts differ from rates only where they are a few steps from zero.
        return [note if model.recipe.scale.per_person else Routine(note)]
    return []


def _stopped(model: PanelModel, origin: int, source: str) -> list[str]:
    if not (stopped := model.designer.screen.reading(origin, source).stopped):
        return []
    note = (
        f"At the last forecast date the source '{source}' has stopped for {some(stopped, 10)}, "
        "so the panel models go without it there."
    )
    return [note]


def _lost_by_others(
    setup: Setup, models: list[Model], snapshot: Snapshot, source: str
) -> list[str]:
    study, values = setup.study, snapshot.raw(source).values
    is_signed = setup.has_negatives(source) and signed_variables(values).any()
    transforms: dict[str, str] = {}
    if source == SEARCH:
        transforms["search.transform"] = study.search.transform
    for name, group in study.predictors.items():
        if group.source == source:
            transforms[f"predictors.{name}.transform"] = group.transform or "none"
    logged = [key for key, transform in transforms.items() if transform == "log1p"]
    notes = []
    if is_signed and source != SEARCH and not study.sources[source].signed:
        notes.append(
            f"The source '{source}' has many negative values, which are 0 to "
            f"{', '.join(model.name for model in models)}. Set sources.{source}.signed=true."
        )
    if logged and any(isinstance(model, Argo) for model in models):
        if is_signed:
            notes.append(
                f"log1p turns the negative values of the source '{source}' into 0. "
                f"Set {logged[0]}=none."
            )
        elif 0 < np.fmax.reduce(values, axis=None) < 1:
            notes.append(
                f"Every value of the source '{source}' is below 1, where log1p ({logged[0]}) is "
                "nearly a straight line. Give it in a smaller unit to fit its logarithm."
            )
    return notes
