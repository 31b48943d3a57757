"""Runs the first four stages, which turn what is known at an origin into a regression's data."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property, partial
from itertools import compress
from typing import Any, TypeVar

import numpy as np

import fastargo_kernels as kernels
from fastargo.data import TARGET, Snapshot, or_zero
from fastargo.models.panel.columns import Columns
from fastargo.models.panel.fit import Design
from fastargo.models.panel.means import NoMeans, StateMeans
from fastargo.models.panel.recipes import Recipe
from fastargo.models.panel.scale import Series
from fastargo.models.panel.screen import Screen, Screened
from fastargo.models.panel.searches import search_names
from fastargo.models.panel.seasons import SEASON, seasonal_correlation, usual_changes
from fastargo.models.panel.weeks import Reports
from fastargo.models.panel.weigh import Rows, training_weeks
from fastargo.models.search import SEARCH
from fastargo.models.study_setup import Setup
from fastargo_kernels import Bools, Floats

T = TypeVar("T")


@dataclass(frozen=True, eq=False)
class Designer:
    """Makes each origin's `Design`, without any of the recipe's sources that the study lacks."""

    setup: Setup
    recipe: Recipe
    terms: tuple[str, ...]  # The search terms, as the data spell them.
    _last: dict[str, tuple[object, Any]] = field(default_factory=dict, init=False, repr=False)

    @cached_property
    def _means(self) -> StateMeans:
        return StateMeans(self.setup.geography)

    @cached_property
    def screen(self) -> Screen:
        return self.recipe.repair.screen(self.setup)

    @cached_property
    def _history_screen(self) -> Screen:
        repair = self.recipe.repair
        has_two_roles = repair.history in repair.leading
        return repair.screen(self.setup, for_history=True) if has_two_roles else self.screen

    @property
    def leading(self) -> list[str]:
        named = dict.fromkeys(self.recipe.repair.leading)
        return [name for name in named if name in self.setup.study.sources]

    @cached_property
    def names(self) -> list[str]:
        """The names of all columns that a design can have. The seasonal columns count as one."""
        blank, predictors = np.full((1, len(self.setup.levels)), np.nan), self.recipe.predictors
        week = self.setup.study.forecast_frequency
        reports = Reports(blank, blank, blank, blank, ~np.isnan(blank), 0, week)
        series = self.recipe.scale.of(reports, NoMeans(self.setup.geography))
        names = [*predictors.of(series, seasons=False), SEASON]
        names += [n for name in self.leading for n in predictors.of_leading(name, series, series)]
        return names + (search_names(self.terms) if self.terms else [])

    def at(self, snapshot: Snapshot) -> Design:
        snapshot = self.screen.of(snapshot)
        setup, repair = self.setup, self.recipe.repair
        weigh, predictors = self.recipe.weigh, self.recipe.predictors
        target = self._series(snapshot, repair.read(setup, snapshot, TARGET, "target"))
        count = len(target.scaled) if repair.aligns_leading else None
        leading = {
            name: self._series(snapshot, repair.read(setup, snapshot, name, "leading", count))
            for name in self.leading
        }
        has_history = repair.history in setup.study.sources
        history = self._history_like(snapshot, str(repair.history), target) if has_history else []
        sources = [*history, *weigh.of_leading([*leading.values()], target), weigh.of(target)]

        seasons = training_weeks(sources) >= predictors.least_weeks_for_seasons
        tables = [self._columns(rows, seasons) for rows in sources]
        for name, series in leading.items():
            tables[-1] |= predictors.of_leading(name, series, target)
        uses = {name: ~np.isnan(series.scaled[-1]) for name, series in leading.items()}
        nowhere = np.zeros(len(setup.levels), bool)
        if has_history:
            uses[str(repair.history)] = uses.get(str(repair.history), nowhere) | bool(history)
        if predictors.searches:
            columns = (
                predictors.searches.columns(snapshot, self.terms, target) if self.terms else {}
            )
            tables[-1] |= columns
            uses[SEARCH] = nowhere | any(np.isfinite(own[-1]).any() for own in columns.values())
        own, shared, incomplete = _usable(tables[-1], len(nowhere))
        incomplete |= weigh.expects_history and has_history and not history
        past = len(history)
        parts = [_joined(tables[past:], sources[past:], own, shared)]
        key = history and (history[0].series, seasons, own, shared)
        if history:
            join = partial(_joined, tables[:past], history, own, shared)
            parts.insert(0, self._kept("part", key, join))
        own_parts, shared_parts = zip(*parts, strict=True)
        shared_values = np.ascontiguousarray(np.concatenate(shared_parts))
        horizons = snapshot.weeks_back + setup.study.horizons
        kept: dict[object, Any] = self._kept("sums", key, dict)
        return Design(
            sources, own + shared, own_parts, shared_values, incomplete, uses, horizons, kept
        )

    def _series(self, snapshot: Screened, reports: Reports) -> Series:
        if further := self.recipe.repair.further:
            reports = further.of(reports, snapshot, self.setup.schedule.releases)
        return self.recipe.scale.of(reports, self._means)

    def _history_like(self, snapshot: Screened, name: str, target: Series) -> list[Rows]:
        """The history's rows, if it has any and its seasons are like the target's."""
        repair, weigh = self.recipe.repair, self.recipe.weigh
        snapshot = self._history_screen.of(snapshot)

        def read() -> tuple[Rows, Floats]:
            reports = repair.read(self.setup, snapshot, name, "history")
            series, other = self._series(snapshot, reports), weigh.likeness_scale
            judged = other.of(reports, self._means) if other else series
            return weigh.of(series), usual_changes(judged)

        day = repair.last_day(snapshot, name, "history")
        rows, usual = self._kept("rows", (day, snapshot.edition(name)), read)
        is_alike = seasonal_correlation(usual, target) >= weigh.likeness
        return [rows] if is_alike and rows.weights.any() else []

    def _columns(self, rows: Rows, seasons: bool) -> Columns:
        def make() -> Columns:
            return self.recipe.predictors.of(rows.series, seasons=seasons)

        return self._kept("columns", (rows.series, seasons), make) if rows.is_history else make()

    def _kept(self, name: str, key: object, make: Callable[[], T]) -> T:
        """`make()`, or the last result under this name if its `key` was the same.

        Most origins have the same history, which is the larger part of their training rows.
        """
        last = self._last.get(name)
        if last is None or last[0] != key:
            last = self._last[name] = key, make()
        result: T = last[1]
        return result


def _usable(table: Columns, locations: int) -> tuple[list[str], list[str], Bools]:
    """The names of the own and the shared columns, and the locations that lack one at the origin.

    A column that no location has at the origin is dropped.
    """
    own = [name for name, column in table.items() if column.ndim == 2]
    shared = [name for name, column in table.items() if column.ndim == 1]
    own_missing = np.isnan([table[name][-1] for name in own]).reshape(len(own), locations)
    shared_missing = np.isnan([table[name][-1] for name in shared])
    return (
        list(compress(own, ~np.asarray(own_missing.all(axis=1)))),
        list(compress(shared, ~shared_missing)),
        np.asarray(own_missing.any(axis=0) | shared_missing.any()),
    )


def _joined(
    tables: list[Columns], sources: list[Rows], own: list[str], shared: list[str]
) -> tuple[Floats, Floats]:
    """These sources' own and shared columns, week after week. Missing values become zeros."""
    ends = np.cumsum([len(rows.weights) for rows in sources])
    own_values = kernels.regression.empty_rows(ends[-1], sources[0].weights.shape[1], len(own))
    shared_values = np.empty((len(shared), ends[-1]))
    for table, rows, end in zip(tables, sources, ends, strict=True):
        weeks = slice(end - len(rows.weights), end)
        kernels.regression.fill_rows(own_values[weeks], [table.get(name) for name in own])
        for values, name in zip(shared_values[:, weeks], shared, strict=True):
            values[:] = table.get(name, 0.0)
    return own_values, or_zero(shared_values).T
