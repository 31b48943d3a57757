"""Tracking one study: running it, finding its baseline, and judging each model against that."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from fastargo.engine import Resources
from fastargo.evaluation.history.accuracy import Paired, Scorer
from fastargo.evaluation.history.baselines import Baseline, from_history, from_revision
from fastargo.evaluation.history.findings import Finding, Kind, less, moved, slower, vanished, worse
from fastargo.evaluation.history.forecasts import EXACT, Forecasts, movement, shared
from fastargo.evaluation.history.inputs import changes, target_changes
from fastargo.evaluation.history.noise import draws_of, is_worse, noise_floor
from fastargo.evaluation.history.records import (
    Draws,
    Machine,
    ModelRecord,
    Outcome,
    StudyRecord,
    Times,
)
from fastargo.evaluation.history.speed import Speed
from fastargo.evaluation.history.store import DamagedForecastsError, History, file_name
from fastargo.evaluation.history.timing import time_models
from fastargo.evaluation.history.trial import Subject, Trial
from fastargo.forecasters import IncompleteAnswerError
from fastargo.models import Status
from fastargo.support.errors import InputError, counted, some
from fastargo.support.notes import for_terminal, labels_of


class Rules(NamedTuple):
    tolerance: float
    exact: bool
    accept: bool
    timed: bool


class Tracked(NamedTuple):
    """A study's part of the verdict and of the record, and the files that the record names."""

    verdict: dict[str, Any]
    record: StudyRecord
    files: dict[str, bytes]


def track_study(
    subject: Subject,
    older: tuple[str, Subject] | None,
    history: History | None,
    machine: Machine,
    rules: Rules,
    resources: Resources,
) -> Tracked:
    """Judge a study against its `older` version, which has a label, or else against the history."""
    name, base = subject.study.name, None
    is_first = history is not None and not history.records
    if older:
        base = from_revision(*older, resources)
    elif history:
        try:
            base = from_history(history, name)
        except DamagedForecastsError:
            if not rules.accept:
                raise
    try:
        head = Trial(subject, resources)
    except InputError as error:
        if base is None or rules.accept or not _is_incomplete_answer(error):
            raise
        # NaNs and missing rows are no crash. Count them, as if persistence had been allowed.
        head = Trial(subject.forgiving(), resources)
        new = (own for name, own in head.forecasts.items() if name not in base.forecasts)
        if any(Status.FAILED.label in own.rows["status"] for own in new):
            raise  # A new model has no baseline to be counted against.
    for line in for_terminal(head.run.info["warnings"]):
        resources.progress.say(line)

    judge = _Judge(head, base, rules)
    judge.accuracy()
    if rules.timed:
        resources.progress.say(f"{name}: timing each model")
        judge.speed(history.baseline_times(name, machine) if history and not older else {})
    if base is None and is_first:
        outcome = Outcome.FIRST
    elif rules.accept:
        outcome = Outcome.ACCEPTED
    elif judge.findings:
        outcome = Outcome.REGRESSED
    else:
        outcome = Outcome.PASSED if judge.has_compared else Outcome.NOT_COMPARED
    is_baseline = outcome in (Outcome.FIRST, Outcome.ACCEPTED) or (
        outcome is Outcome.PASSED and history is not None and not history.baselines
    )
    return Tracked(judge.verdict(outcome), *judge.record(outcome, is_baseline=is_baseline))


def _is_incomplete_answer(error: BaseException | None) -> bool:
    while error and not isinstance(error, IncompleteAnswerError):
        error = error.__context__
    return error is not None


@dataclass
class _Judge:
    """Gathers a study's findings, and the rows of its tables of scores and of times."""

    head: Trial
    base: Baseline | None
    rules: Rules
    findings: list[Finding] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    has_compared: bool = False
    _scores: list[dict[str, Any]] = field(default_factory=list)
    _speeds: list[dict[str, Any]] = field(default_factory=list)
    _draws: dict[str, Draws | None] = field(default_factory=dict)
    _times: dict[str, Times] = field(default_factory=dict)
    _has_moved: bool = False
    _unpaired: int = 0

    def __post_init__(self) -> None:
        self._scorer = Scorer.of(self.head.run)
        self._changes = self.base and changes(self.base.inputs, self.head.inputs)
        self._old: Mapping[str, Forecasts] = self.base.forecasts if self.base else {}
        if self.base and (keys := target_changes(self.base.inputs, self.head.inputs)):
            self.notes.append(f"The baseline forecast something else: {some(keys)} changed.")
            self._old = {}

    def accuracy(self) -> None:
        head, old = self.head.forecasts, self._old
        new_models = [name for name in head if name not in old]
        self.findings += [vanished(name, new_models) for name in old if name not in head]
        if old and new_models:
            self.notes.append(f"New, and not judged until it is accepted: {some(new_models)}.")
        reruns = self._reruns()
        for name, forecasts in head.items():
            if name in old:
                self._compare(name, reruns.get(name, []))
            else:
                self._scores += [
                    self._row(name, paired, "") | {"baseline": None, "ratio": None}
                    for paired in self._scorer.paired(forecasts, forecasts)
                ]
        if self._unpaired:
            self.notes.append(
                f"Not judged, since the baseline lacks them: {counted(self._unpaired, 'forecast')}"
                ". To judge them from now on, use --accept."
            )
        if old and not self.has_compared:
            self.notes.append("No forecast that both made has a truth to be scored against.")
        elif not self._scores:
            self.notes.append("No forecast has a truth yet, so there are no scores.")

    def _reruns(self) -> dict[str, list[Forecasts]]:
        """Rerun the models with random draws, but for those whose baseline has done just that."""
        head, base = self.head, self.base
        for name in self._old.keys() & head.forecasts.keys():
            if base and not base.trial and self._old[name].equals(head.forecasts[name]):
                self._draws[name] = base.draws[name]
        built_in = bool(self._changes and "seed" in self._changes["settings"])
        pending = [name for name in head.forecasts if name not in self._draws]
        reruns = head.reruns(head.random_models(pending, built_in=built_in))
        for name in pending:
            is_tried = name in reruns or name in head.plan.forecasters
            own = head.forecasts[name]
            self._draws[name] = (
                draws_of(own, reruns.get(name, []), self._scorer) if is_tried else None
            )
        return reruns

    def _compare(self, name: str, reruns: Sequence[Forecasts]) -> None:
        assert self.base
        base, head = self._old[name], self.head.forecasts[name]
        old, new = both = shared(base, head)
        self._unpaired += len(head.rows) - len(new.rows)
        self.findings += less(name, base, head, both)
        has_moved = bool((movement(old, new) > EXACT).any())
        base_draws = self.base.draws_of(name, self._scorer) if has_moved else {}
        self._has_moved |= has_moved and not (reruns or base_draws)
        head_draws = draws_of(new, reruns, self._scorer) if has_moved else {}
        for paired in self._scorer.paired(old, new):
            self.has_compared = True
            before = None if base_draws is None else _of(base_draws, paired)
            has_risen = is_worse(
                paired.ratio, self.rules.tolerance, before, _of(head_draws, paired)
            )
            if not has_moved:
                word = "identical"
            elif has_risen is None:
                word = "inconclusive"
            elif has_risen:
                word = Kind.WORSE.value
                self.findings.append(worse(name, paired))
            else:
                floor = max(self.rules.tolerance, noise_floor(_of(head_draws, paired)))
                word = "better" if paired.ratio * (1 + floor) < 1 else "about the same"
            low, high = paired.interval() if has_moved else (None, None)
            self._scores.append(self._row(name, paired, word) | _finite(low=low, high=high))
        if self.rules.exact:
            self.findings += moved(name, old, new)

    def _row(self, model: str, paired: Paired, word: str) -> dict[str, Any]:
        draws = _of(self._draws[model] or {}, paired)
        return {
            "model": model,
            "level": paired.level,
            "score": paired.score,
            "forecasts": len(paired.losses),
            **_finite(baseline=paired.base, now=paired.head, ratio=paired.ratio),
            "low": None,
            "high": None,
            "noise_floor": noise_floor(draws) if draws else None,
            "verdict": word,
        }

    def speed(self, earlier: Mapping[str, Sequence[Times]]) -> None:
        beside = self.base.trial if self.base else None
        self._times, base, timings = time_models(self.head, earlier, beside)
        for name in self.head.forecasts:
            timing = timings.get(name)
            self._speeds.append(
                {
                    "model": name,
                    "baseline": base[name].seconds_per_origin if timing else None,
                    "now": self._times[name].seconds_per_origin,
                    **{key: getattr(timing, key, None) for key in ("ratio", "low", "high")},
                    "verdict": timing.speed.value if timing else "not compared" * bool(self.base),
                }
            )
            if timing and timing.speed is Speed.SLOWER:
                self.findings.append(slower(name, timing))
        if untimed := [name for name in self._old if name in self._times and name not in timings]:
            self.notes.append(
                f"The times of {some(untimed)} are not compared: the baseline has none from this "
                "machine and number of threads, for the same locations, horizons and origins."
            )

    def verdict(self, outcome: Outcome) -> dict[str, Any]:
        changed = self._changes
        if changed and self._has_moved and not (changed["data"] or changed["settings"]):
            changed["code"] = True  # It may be a library, or a file that a forecaster reads.
        order = list(Kind)
        return {
            "name": self.head.plan.study.name,
            "outcome": outcome.value,
            "baseline": self.base.label if self.base else None,
            "changed": changed,
            "findings": sorted(self.findings, key=lambda finding: order.index(finding["kind"])),
            "scores": self._scores,
            "times": self._speeds,
            "notes": self.notes,
            "caveats": labels_of(self.head.run.caveats),
        }

    def record(
        self, outcome: Outcome, *, is_baseline: bool
    ) -> tuple[StudyRecord, dict[str, bytes]]:
        files: dict[str, bytes] = {}

        def kept(content: bytes, suffix: str) -> str:
            files[name := file_name(content, suffix)] = content
            return name

        models = {}
        for name, forecasts in self.head.forecasts.items():
            models[name] = model = ModelRecord(
                forecasts=len(forecasts.rows),
                points=kept(forecasts.packed_points(), ".parquet"),
                scores=self._scorer.alone(forecasts),
                draws=self._draws[name],
                times=self._times.get(name),
            )
            if is_baseline and forecasts.levels:
                model.quantiles = kept(forecasts.packed_quantiles(), ".quantiles")
                model.levels = forecasts.levels
        for row in self._scores:
            if row["ratio"] is not None:
                models[row["model"]].ratios.setdefault(row["level"], {})[row["score"]] = row[
                    "ratio"
                ]
        kinds: dict[str, dict[str, None]] = {}
        for finding in self.findings:
            kinds.setdefault(finding["model"], {})[finding["kind"]] = None
        return StudyRecord(
            outcome=outcome,
            is_baseline=is_baseline,
            score=self._scorer.scores[0],
            inputs=self.head.inputs,
            models=models,
            findings={name: list(own) for name, own in kinds.items()},
        ), files


def _of(draws: Draws, paired: Paired) -> list[float]:
    return draws.get(paired.level, {}).get(paired.score, [])


def _finite(**numbers: float | None) -> dict[str, float | None]:
    """JSON has no NaN and no infinity."""
    return {key: x if x is not None and math.isfinite(x) else None for key, x in numbers.items()}
