"""What `adaptive` trains on at one origin: the weeks of the target and of its other sources."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from fastargo.data import TARGET, Snapshot
from fastargo.models.adaptive import constants as tuned
from fastargo.models.adaptive.predictors import Signal, leading_columns
from fastargo.models.adaptive.repairs import bridged, step_of_few_cases, without_missed_rates
from fastargo.models.adaptive.revisions import Revisions, learn_revisions
from fastargo.models.pooled import (
    SEASON,
    Columns,
    Designer,
    PooledDesign,
    Rows,
    Scale,
    Series,
    correlation,
    lagged,
    newest_day,
    search_columns,
    search_names,
    stacked_columns,
    usual_peak,
    without_lapses,
)
from fastargo_kernels import Floats


class Part(NamedTuple):
    """One source's training rows. Their weights average 1, before any decay with age."""

    rows: Rows
    signal: Signal
    is_history: bool

    def factors(self, member: tuned.Member) -> Floats:
        """[week]: what this member of the ensemble multiplies the weights by."""
        ages = np.arange(len(self.rows.weights))[::-1]
        if self.is_history:
            return np.full(len(ages), member.history_weight)
        return 0.5 ** (ages / member.half_life)


@dataclass(frozen=True, eq=False)
class Training:
    """The regression's data, and the `parts` that its week axis is made of. The target is last."""

    design: PooledDesign
    parts: list[Part]
    revision_noise: Floats  # [location]

    def week_weights(self, member: tuned.Member) -> Floats:
        """[week, 1]: the factor on each week's weights in one member's fits."""
        return np.concatenate([part.factors(member) for part in self.parts])[:, None]


@dataclass(frozen=True, eq=False)
class Trainer:
    """Builds each origin's `Training`. `reader` gives each source's weeks, with faults repaired."""

    reader: Designer
    without: frozenset[str]
    first_release: int | None  # Of the target, if it has versions.

    @cached_property
    def predictors(self) -> list[str]:
        """The names of all columns that a design can have. The seasonal columns count as one."""
        reader = self.reader
        blank = np.full((1, len(reader.means.people)), np.nan)
        series = Series(blank, blank, Scale.of(blank, "log", reader.means.people, counts=False), 0)
        names = [*Signal(series, reader.means).columns(self.without), SEASON]
        names += [n for name in reader.leading for n in leading_columns(name, blank, blank)]
        return names + (search_names(reader.terms) if reader.terms else [])

    def at(self, snapshot: Snapshot) -> Training:
        reader = self.reader
        reported = _newest(reader.rows(snapshot, TARGET, snapshot.anchor, None), tuned.WINDOW)
        revisions = self._revisions(snapshot, reported)
        target = self._part(TARGET, reported, revisions)
        leading = {name: self._leading(snapshot, name) for name in reader.leading}
        history = self._history(snapshot, target)
        parts = [history] if history else []
        if "leading-seasons" not in self.without:
            parts += [part for part in leading.values() if _moves_with(part, target)]
        parts.append(target)

        seasons = _weeks_covered(parts) >= tuned.LEAST_WEEKS_FOR_SEASONS
        tables = [self._columns(part, seasons and "season" not in self.without) for part in parts]
        own = target.signal.changes
        for name, part in leading.items():
            tables[-1] |= leading_columns(name, _aligned(part.signal.changes, len(own)), own)
        if reader.terms:
            changes = target.signal.national_changes
            tables[-1] |= search_columns(
                snapshot, reader.study, reader.terms, changes, reader.means
            )
        columns = stacked_columns(tables, [part.rows.weights.shape for part in parts])
        others = tuple(part.rows for part in parts[:-1])
        design = PooledDesign(target.rows, others, *columns)
        return Training(design, parts, revisions.noise if revisions else np.zeros(own.shape[1]))

    def _columns(self, part: Part, seasons: bool) -> Columns:
        def make() -> Columns:
            return part.signal.columns(self.without) | (part.signal.seasons() if seasons else {})

        return (
            self.reader.kept("columns", (part.signal, seasons), make) if part.is_history else make()
        )

    def _revisions(self, snapshot: Snapshot, reported: Rows) -> Revisions | None:
        if self.first_release is None or "revisions" in self.without:
            return None
        least = 1.0 if self.reader.counts(TARGET) else tuned.LEAST_PEAK_OF_OTHERS * self._unit_scale
        trains = np.asarray(reported.weights.any(axis=0))
        return learn_revisions(snapshot, self.first_release, reported.observed, trains, least)

    @property
    def _unit_scale(self) -> float:
        return self.reader.study.target_unit.scale

    def _leading(self, snapshot: Snapshot, name: str) -> Part:
        reader = self.reader
        day = newest_day(reader.weeks(snapshot, name), reader.study.first_step.carry_days)
        return self._part(name, _newest(reader.rows(snapshot, name, day, None), tuned.WINDOW))

    def _history(self, snapshot: Snapshot, target: Part) -> Part | None:
        reader = self.reader
        if not (rows := reader.history_like(snapshot, target.rows.series, tuned.LEAST_LIKENESS)):
            return None
        return reader.kept(
            "part", rows, lambda: self._part(str(reader.history), rows, is_history=True)
        )

    def _part(
        self, name: str, rows: Rows, revisions: Revisions | None = None, *, is_history: bool = False
    ) -> Part:
        """A source's rows on the log scale of its recent peak, with their weights."""
        means, counts = self.reader.means, self.reader.counts(name)
        values, recent, reported = rows.series.values, rows.series.recent, rows.observed
        if revisions:
            values, reported = revisions.applied(values), revisions.applied(reported)
            recent = None if recent is None else revisions.applied(recent)
        observed = without_lapses(reported) if counts else reported
        lately = slice(None) if is_history else slice(-tuned.PEAK_WEEKS, None)
        least = tuned.LEAST_PEAK_OF_OTHERS * (self._unit_scale if name == TARGET else 1.0)
        peak = np.maximum(usual_peak(observed[lately]), 1.0 if counts else least)
        case = 1.0 if counts else step_of_few_cases(rows.observed[lately], peak)
        offset = tuned.OFFSET_SHARE_OF_PEAK * peak + case
        observed = observed if counts else without_missed_rates(observed, peak)
        values = bridged(values, observed)
        scale = Scale("log", offset, peak + offset, peak)
        series = Series(values, recent, scale, rows.series.last_day)

        share = (np.maximum(values + lagged(values, 1), 0.0) / 2 + offset) / peak
        weights = np.sqrt(np.minimum(share, tuned.LARGEST_SHARE_OF_PEAK) * np.sqrt(means.people))
        weights = np.nan_to_num(weights) * (rows.weights > 0) * ~np.isnan(observed)
        weights /= weights[weights > 0].mean() if weights.any() else 1.0
        return Part(Rows(series, observed, weights), Signal(series, means), is_history)


def _newest(rows: Rows, weeks: int) -> Rows:
    series = rows.series
    recent = None if series.recent is None else series.recent[-weeks:]
    series = replace(series, values=series.values[-weeks:], recent=recent)
    return Rows(series, rows.observed[-weeks:], rows.weights[-weeks:])


def _aligned(values: Floats, weeks: int) -> Floats:
    """The newest `weeks` weeks of `values` [week, ...], with NaN before the first."""
    lacking = np.full((max(weeks - len(values), 0), *values.shape[1:]), np.nan)
    return np.concatenate([lacking, values[-weeks:]])


def _moves_with(leading: Part, target: Part) -> bool:
    """Whether a leading source is so like the target that its own weeks can train the model."""
    if not leading.rows.weights.any():
        return False
    own = target.signal.national_changes
    both = np.stack([own, _aligned(leading.signal.national_changes, len(own))])
    both = both[:, ~np.isnan(both).any(axis=0)]
    if both.shape[1] < tuned.LEAST_WEEKS_FOR_LIKENESS:
        return True
    return correlation(*both) > tuned.LEAST_LIKENESS


def _weeks_covered(parts: list[Part]) -> int:
    """The number of training weeks. A leading source's are the same weeks as the target's."""
    weeks = [(part.is_history, int(part.rows.weights.any(axis=1).sum())) for part in parts]
    return sum(n for past, n in weeks if past) + max(n for past, n in weeks if not past)
