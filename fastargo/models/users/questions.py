"""What a user's forecaster is told. Every answer is a copy from the snapshot of its origin."""

import zlib
from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import date
from functools import cached_property
from itertools import compress
from typing import Any

import numpy as np

from fastargo.data import TARGET, Snapshot
from fastargo.forecasters import Request, SourceValues, TrainingRows
from fastargo.models.panel import Design, PanelModel, Screened
from fastargo.models.study_setup import Setup
from fastargo.periods import DAILY, DAYS_IN_WEEK, WEEKLY, to_date, to_day
from fastargo.study import HUB_LEVELS
from fastargo_kernels import Floats, Ints


@dataclass(eq=False)
class Questions:
    """For one origin, at which `places` are to be forecast."""

    setup: Setup
    snapshot: Snapshot
    places: Ints
    sources: tuple[str, ...]
    pooled: Callable[[], PanelModel]
    weights_ignored: bool = False  # Set if the forecaster says so of the rows that it was given.
    has_pooled_rows: bool = False
    given: set[str] = field(default_factory=set)  # The sources whose values it has asked for.

    def request(self) -> Request:
        study, snapshot = self.setup.study, self.snapshot
        totals = self.setup.geography.nation, *self.setup.geography.regions
        return Request(
            to_date(snapshot.origin),
            tuple(self.setup.geography.places[place] for place in self.places.tolist()),
            tuple(map(to_date, snapshot.horizon_ends(np.arange(1, study.horizons + 1)))),
            HUB_LEVELS,
            self.sources,
            study.unit,
            zlib.crc32(f"{study.seed} {snapshot.origin}".encode()) >> 1,  # R takes 31 bits.
            frozenset(totals if self.setup.is_for_first_step else ()),
        )

    def answer(self, origin: date, question: tuple[Any, ...]) -> Any:
        """`origin` is earlier than this one if the forecaster has kept an earlier `Known`."""
        kind, *arguments = question
        if kind == "source":
            return self._source(
                self.snapshot.earlier(self.snapshot.origin - to_day(origin)), *arguments
            )
        if kind == "weights ignored":
            self.weights_ignored = True
            return None
        return self._pooled_rows() if kind == "pooled rows" else self._pooled_values(*arguments)

    def _source(self, snapshot: Snapshot, source: str, weekly: bool) -> SourceValues:
        """The source's own locations and, for the target, any total that is asked for."""
        if source not in self.sources:
            raise KeyError(source)
        raw, panel = snapshot.raw(source), snapshot.native(source)
        has_value = np.asarray(~np.isnan(raw.values).all(axis=2))
        codes = set(compress(raw.locations, np.atleast_1d(has_value.any(axis=0))))
        if source == TARGET:
            codes.update(panel.locations[place] for place in self.places.tolist())
        first, frequency, values = panel.first, panel.frequency, panel.values
        if weekly and frequency is DAILY:
            panel = snapshot.native(source, snapshot.to_weeks(source))
            skipped = (snapshot.anchor - first) % DAYS_IN_WEEK
            first, frequency = first + skipped, WEEKLY
            values = panel.values[..., skipped::DAYS_IN_WEEK]
        if weekly and source == TARGET:
            values = values[..., : frequency.between(first, snapshot.anchor) + 1]
        # Even the name of a variable or location that has no value yet would tell of the future.
        variables, locations = (
            sorted(compress(raw.variables, np.atleast_1d(has_value.any(axis=1)))),
            sorted(codes),
        )
        self.given |= {source} if variables else set()
        rows = [panel.variables.index(name) for name in variables]
        columns = [self.setup.geography.index[code] for code in locations]
        kept = values[np.ix_(np.array(rows, int), np.array(columns, int))]
        return SourceValues(kept, tuple(variables), tuple(locations), first, frequency)

    @cached_property
    def _screened(self) -> Screened:
        return self.pooled().designer.screen.of(self.snapshot).before_missed_weeks()

    @cached_property
    def _design(self) -> Design:
        design, self.has_pooled_rows = self.pooled().designer.at(self._screened), True
        self.given |= {source for source, where in design.uses.items() if where.any()}
        return design

    def _pooled_rows(self) -> TrainingRows:
        design, first = self._design, 1 + self._screened.weeks_back
        horizons = range(first, first + self.setup.study.horizons)
        changes, known = np.stack([design.changes(horizon) for horizon in horizons], axis=1)
        (memory,) = self.pooled().recipe.fit.memories
        weights = memory.weights(design.sources) * known
        own = np.moveaxis(design.own, 0, -1)  # [week, location, column]
        shared = np.broadcast_to(design.shared[:, None], (*own.shape[:2], design.shared.shape[1]))
        predictors, used = np.concatenate([own, shared], axis=2), (weights > 0).any(axis=0)
        return TrainingRows(
            predictors[used], changes[:, used], weights[:, used], predictors[-1, self.places]
        )

    def _pooled_values(self, changes: Floats) -> Floats:
        """The values that changes [location, horizon, level] from the newest week lead to."""
        series = self._design.target
        everywhere = np.zeros((*changes.shape[1:], series.scaled.shape[1]))
        everywhere[..., self.places] = np.moveaxis(changes, 0, -1)
        values = series.scale.inverse(series.scaled[-1] + everywhere)
        return np.moveaxis(values[..., self.places], -1, 0)
