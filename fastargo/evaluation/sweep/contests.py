"""One model's losses at every point of a sweep, and in the unchanged study."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import polars as pl

from fastargo.evaluation.sweep.losses import PointLosses
from fastargo.geography import FINEST_FIRST
from fastargo.models import BASELINE
from fastargo.scoring import KEY, LOSS_OF, TASK, TIE
from fastargo.study import UNCHANGED, Point
from fastargo_kernels import Floats

# Where the points run different models, each is represented by its own, under this name.
OWN_MODEL = "the main model"


class Record(NamedTuple):
    """One model's losses in one run. An array has each shared round's part of a score."""

    point: Point
    loss: Floats
    baseline: Floats  # The baseline's, on the same forecasts.
    past: Floats  # The mean loss of earlier forecasts, as far as it was known in each round.
    when_tuned: float  # The same on the last day of tuning.
    later: Floats  # The parts of the score on the rounds after that day.
    seasons: Mapping[str, Floats]
    scores: Mapping[str, float]  # Every kind of score. NaN if some forecast lacks it.
    caveats: str | None = None  # The words to show beside its score.

    @property
    def score(self) -> float:
        return total(self.loss)


def total(parts: Floats) -> float:
    return float(np.nansum(parts)) if np.isfinite(parts).any() else np.nan


def differ(scores: Floats) -> bool:
    """Whether scores [run, ...] differ between the runs by more than rounding."""
    scores = np.nan_to_num(scores)
    return len(scores) > 1 and bool(
        (np.ptp(scores, axis=0) > TIE * np.abs(scores).max(initial=0)).any()
    )


class Contest:
    """Collects the records of a model. `models` names it in each run that has it.

    Attributes:
        records: The points, on the forecasts that they share.
        beside: The unchanged study and then the other points, on those of the shared forecasts
            that it made too. Without such forecasts, the first point stands in for it.
        reseeded: The unchanged study's score with each seed, its own included.
    """

    def __init__(
        self, name: str, level: str, models: Mapping[int, str], unchanged: int, losses: PointLosses
    ) -> None:
        self.name, self.level, self.models, self._losses = name, level, models, losses
        self._unchanged = unchanged
        self.records: list[Record] = []
        self.reseeded: list[float] = []
        self._paired: list[Record] = []
        entered = {model for number, model in models.items() if number > UNCHANGED}
        shared = losses.shared.filter(pl.col("model").is_in(entered), level=level)
        self._tasks = shared.filter(pl.len().over(TASK) == len(entered)).select(TASK).unique()
        self._paired_tasks = self._tasks
        if UNCHANGED in models:
            scored, own = (
                self._rows(losses.of(UNCHANGED), m) for m in (models[UNCHANGED], BASELINE)
            )
            scored = scored.drop_nulls(LOSS_OF[losses.score]).join(own, on=TASK, how="semi")
            known = self._rows(losses.of(UNCHANGED, "known"), models[UNCHANGED])
            self._made = pl.concat([scored.select(TASK), known.select(TASK)]).unique()

    def _rows(
        self, table: pl.DataFrame, model: str, tasks: pl.DataFrame | None = None
    ) -> pl.DataFrame:
        tasks = self._tasks if tasks is None else tasks
        return table.filter(model=model).join(tasks, on=TASK, how="semi", maintain_order="left")

    def add(
        self, point: Point, losses: pl.DataFrame, known: pl.DataFrame, caveats: str | None
    ) -> None:
        """Take a run. The points come first, in order."""
        tables = losses, known
        if point.number > UNCHANGED:
            if not self.records and UNCHANGED in self.models:
                scored = self._rows(losses, self.models[point.number])
                lacking = scored.join(self._made, on=TASK, how="anti")
                if len(lacking):
                    self._paired_tasks = self._tasks.join(self._made, on=TASK, how="semi")
            self.records.append(self._record(point, *tables, self._tasks)._replace(caveats=caveats))
        if point.number > UNCHANGED and self._paired_tasks is self._tasks:
            self._paired.append(self.records[-1])
        else:
            record = self._record(point, *tables, self._paired_tasks)
            self._paired.append(record._replace(caveats=caveats))

    def add_seed(self, point: Point, losses: pl.DataFrame) -> None:
        own = self._rows(losses, self.models[point.number], self._paired_tasks)
        self.reseeded.append(total(self._losses.by_round(own)))

    def _record(
        self, point: Point, losses: pl.DataFrame, known: pl.DataFrame, tasks: pl.DataFrame
    ) -> Record:
        model, by_round = self.models[point.number], self._losses.by_round
        losses = losses.select(*KEY, "season", *LOSS_OF.values())
        own = self._rows(losses, model, tasks)
        base = own if model == BASELINE else self._rows(losses, BASELINE, tasks)
        later = self._losses.rounds[self._losses.later].tolist()
        return Record(
            point,
            by_round(own),
            by_round(base),
            *self._losses.past(self._rows(known, model, tasks)),
            later=by_round(own.filter(pl.col("origin").to_physical().is_in(later))),
            seasons={str(name): by_round(rows) for (name,), rows in own.group_by("season")},
            scores={score: total(by_round(own, score)) for score in LOSS_OF},
        )

    @property
    def has_unchanged(self) -> bool:
        return any(r.point.number == self._unchanged and np.isfinite(r.score) for r in self._paired)

    @property
    def beside(self) -> list[Record]:
        if not self.has_unchanged:
            return self.records
        return sorted(self._paired, key=lambda record: record.point.number != self._unchanged)

    @property
    def is_narrowed(self) -> bool:
        """Whether the unchanged study lacks some of the forecasts that the points share."""
        return self.has_unchanged and self._paired_tasks is not self._tasks

    @property
    def is_affected(self) -> bool:
        return differ(np.array([record.loss for record in self.beside]))


def differing_scores(records: list[Record]) -> list[str]:
    """The kinds of score that are not the same in all these records."""
    scores = {score: np.array([record.scores[score] for record in records]) for score in LOSS_OF}
    return [score for score, values in scores.items() if differ(values[np.isfinite(values)])]


def contests_of(
    levels: Mapping[int, Mapping[str, list[str]]],
    main_models: Mapping[int, str],
    unchanged: int,
    losses: PointLosses,
) -> list[Contest]:
    """A contest for each model, and one more if the points differ in their models.

    `levels` has the levels that each model forecast in each finished run, the finest first. A model
    is compared at the finest level that its first point has.
    """
    points = {number: models for number, models in levels.items() if number > UNCHANGED}
    found = []
    for name in dict.fromkeys(name for models in points.values() for name in models):
        level = next(models[name][0] for models in points.values() if name in models)
        runs = [
            number
            for number, models in levels.items()
            if level in models.get(name, ())[: 1 if number > UNCHANGED else None]
        ]
        found.append(Contest(name, level, dict.fromkeys(runs, name), unchanged, losses))
    own = {number: _own_model(number, levels, main_models) for number in levels}
    if len({own[number] for number in points}) > 1:
        for level in FINEST_FIRST:
            runs = [number for number, name in own.items() if level in levels[number][name]]
            if points.keys() <= set(runs):
                own = {number: own[number] for number in runs}
                return [Contest(OWN_MODEL, level, own, unchanged, losses), *found]
    return found


def _own_model(
    number: int, levels: Mapping[int, Mapping[str, object]], main_models: Mapping[int, str]
) -> str:
    """The run's main model; but if the points share that, its last model that some point lacks."""
    points = [n for n in levels if n > UNCHANGED]
    if any(main_models[n] != main_models[points[0]] for n in points):
        return main_models[number]
    special = [name for name in levels[number] if any(name not in levels[n] for n in points)]
    return special[-1] if special else main_models[number]
