"""Settings that a user has changed or varied, and that nothing in the run reads."""

from collections.abc import Iterable
from typing import Self

from fastargo.engine.accounts import delay_of
from fastargo.engine.plan import Plan
from fastargo.models import SEARCH, Argo
from fastargo.periods import DAILY
from fastargo.study import overlap
from fastargo.support.errors import some

# The settings that only models read. The engine, the reader or a hub file reads each of the others.
_OF_MODELS = (
    "seed", "imputations", "predictors", "search", "first_step", "second_step", "imputation",
    "ensemble", "pooled", "adaptive", "blend", "quantiles.window",
)  # fmt: skip
# A model declares these with the rest of their section, but reads them only if another one is set.
_ONLY_WITH = {
    "pooled.history": ("pooled.history_weight", "pooled.history_likeness"),
    "search.filter_outliers": (
        "search.outlier_history", "search.outlier_high", "search.outlier_sigmas",
        "search.outlier_low",
    ),
    "search.selection_end": (
        "search.min_lag", "search.max_lag", "search.threshold", "search.max_terms",
        "search.drop_low_volume",
    ),
    "second_step.alone_count": ("second_step.alone_start", "second_step.alone_end"),
}  # fmt: skip


class UnreadSettings:
    """Takes a run's plan, or that of each point of a sweep, and names what none of them reads."""

    def __init__(self, varied: Iterable[str] = ()) -> None:
        self._changed = dict.fromkeys(varied)
        self._plans: list[tuple[set[str], set[str]]] = []  # What each declares, and switches off.
        self._models: dict[str, None] = {}
        self._overruled_delays: dict[str, None] = {}
        self._reads_lags = False

    def add(self, plan: Plan) -> Self:
        self._changed |= dict.fromkeys(plan.departures.settings)
        for name in plan.sources:
            setting, delay = f"sources.{name}.delay", plan.study.sources[name].delay
            is_set = setting in self._changed or (delay and f"sources.{name}" in self._changed)
            if is_set and delay != delay_of(plan, name) and not _dates_origins(plan, name):
                self._overruled_delays[setting] = None
        self._reads_lags |= any(
            isinstance(model := plan.models[name], Argo) and SEARCH in model.declared.sources
            for name in plan.needed
        )
        self._models |= dict.fromkeys(plan.reported)
        if (entry := (_declared(plan), _switched_off(plan))) not in self._plans:
            self._plans.append(entry)
        return self

    def notes(self) -> list[str]:
        return (
            self._of_models()
            + self._of_lags()
            + [
                f"{setting} changes no forecast date's data: that source's versions say when each "
                "value came out. A delay dates only the training weeks before its first version."
                for setting in self._overruled_delays
            ]
        )

    def _of_models(self) -> list[str]:
        if not (unread := [name for name in self._changed if not self._is_read(name)]):
            return []
        models = some(self._models, 10)
        if len(unread) == 1:
            return [f"{unread[0]} changes no forecast: none of the models ({models}) reads it."]
        return [
            f"These settings change no forecast, because none of the models ({models}) reads them: "
            f"{', '.join(unread)}."
        ]

    def _of_lags(self) -> list[str]:
        lags = [name for name in self._changed if overlap(name, "search.lags")]
        if self._reads_lags or not any(name != "search" and self._is_read(name) for name in lags):
            return []
        return [
            "The lags in search.lags change no forecast: only the argo models read them. The panel "
            "models take its terms, at their newest weeks."
        ]

    def _is_read(self, name: str) -> bool:
        return not any(overlap(name, section) for section in _OF_MODELS) or any(
            name not in switched_off and any(overlap(name, setting) for setting in declared)
            for declared, switched_off in self._plans
        )


def _dates_origins(plan: Plan, source: str) -> bool:
    """Whether a source's `delay` says what was known at reported origins before its versions."""
    knowledge = plan.setup.knowledge
    is_early = plan.origins[0] < plan.archive(source).releases[0]
    is_kept = knowledge.delay(source) == plan.study.sources[source].delay
    return bool(is_early and is_kept and not knowledge.begins_late(source))


def _declared(plan: Plan) -> set[str]:
    declarations = [plan.models[name].declared for name in plan.needed]
    names = {name for each in declarations for name in (*each.settings, *each.indirect_settings)}
    return names | ({"seed"} if plan.study.hub_samples else set())


def _switched_off(plan: Plan) -> set[str]:
    off = {n for key, names in _ONLY_WITH.items() if not plan.study.setting(key) for n in names}
    if SEARCH not in plan.study.sources:
        off.add("search.use")
    if SEARCH in plan.sources and plan.archive(SEARCH).newest.frequency is not DAILY:
        off |= {"search.filter_outliers", *_ONLY_WITH["search.filter_outliers"]}
    return off
