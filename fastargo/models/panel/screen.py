"""The data as the panel model sees them, before its first stage.

A zero that stands for a missed report is blank, a location that a side source has stopped covering
is absent from it, and a signed source is positive. These changes come before totals are made, and
all later code reads the changed data. So none of it can depend on how the file put these things.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import chain, compress
from typing import Any, TypeVar

import numpy as np

from fastargo.data import TARGET, Cleaned, Panel, Snapshot, Step
from fastargo.geography import Geography
from fastargo.models.panel.missed import (
    LAPSE_WEEKS,
    Blanked,
    Lapse,
    correction_steps,
    missed_zeros,
    one_case_in_side_source,
    one_case_in_target,
)
from fastargo.models.panel.signed_sources import (
    AsAmounts,
    is_like_a_log,
    is_named_a_log,
    mapped,
    may_be_a_log,
    signed_variables,
)
from fastargo.models.panel.weeks import Role, newest_day
from fastargo.models.study_setup import Setup
from fastargo.periods import DAILY, DAYS_IN_YEAR, Frequency
from fastargo_kernels import Floats

T = TypeVar("T")

_LARGE = 100_000  # Values in a source.


@dataclass(frozen=True)
class Without:
    """A step that drops these locations."""

    locations: tuple[str, ...]

    def __call__(self, panel: Panel, geography: Geography) -> Panel:
        return panel.without(self.locations)


@dataclass(frozen=True)
class Reading:
    """How to read a source at one origin."""

    one_case: float | None = None  # Its size, if the source is of counts.
    as_amounts: AsAmounts | None = None
    missed: tuple[Lapse, ...] = ()
    stopped: tuple[str, ...] = ()
    corrected: tuple[Step, ...] = ()  # Corrections are in the unit from before `as_amounts`.

    @cached_property
    def missed_until(self) -> int:
        """The last day of the newest lapse, of which there must be one."""
        return max(lapse.last for lapse in self.missed)

    @cached_property
    def steps(self) -> tuple[Step, ...]:
        """The steps that come before any others."""
        blanked = Blanked(self.missed) if self.missed else None
        dropped = Without(self.stopped) if self.stopped else None
        return tuple(step for step in (*self.corrected, self.as_amounts, blanked, dropped) if step)


@dataclass(frozen=True, eq=False)
class Screen:
    """Finds what to change in each source, from snapshots that are not screened."""

    setup: Setup
    roles: Mapping[str, Role]  # Of the sources to look at.
    carry_days: int  # A side source has stopped once it has been silent for longer.
    finds_missed_rates: bool
    _kept: dict[object, Any] = field(default_factory=dict, init=False, repr=False)

    def of(self, snapshot: Snapshot) -> "Screened":
        if isinstance(snapshot, Screened) and snapshot.screen is self:
            return snapshot
        return Screened(self.setup.knowledge, snapshot.origin, screen=self)

    def reading(self, origin: int, source: str) -> Reading:
        """Kept, because each origin also reads the versions of many earlier ones."""
        if (key := (origin, source)) not in self._kept:
            self._kept[key] = self._read(self.setup.knowledge.at(origin), source)
        reading: Reading = self._kept[key]
        return reading

    def newest_weeks(self, origin: int, ago: tuple[int, ...]) -> Floats:
        """[week, location]: the screened target, these weeks before the anchor of `origin`.

        Kept, because each origin compares the versions of many earlier ones.
        """
        if (key := (origin, ago)) not in self._kept:
            snapshot, places = self.of(self.setup.knowledge.at(origin)), len(self.setup.levels)
            days = snapshot.horizon_ends(-np.array(ago))
            self._kept[key] = snapshot.weeks().at(np.arange(places), days)
        weeks: Floats = self._kept[key]
        return weeks

    def _read(self, snapshot: Snapshot, source: str) -> Reading:
        if (role := self.roles.get(source)) is None:
            return Reading()
        if role != "target" and (step := self._as_amounts(snapshot, source)):
            reading = Reading(as_amounts=step, corrected=correction_steps(self.setup, source))
        else:
            reading = self._once(self._without_missed, snapshot, source)
        if role in ("leading", "search"):
            stopped = self._stopped(snapshot, source, snapshot.raw(source, *reading.steps))
            return replace(reading, stopped=stopped)
        return reading

    def _once(self, find: Callable[[Snapshot, str], T], snapshot: Snapshot, source: str) -> T:
        """What `find` says of a source, kept for all the origins that see the same values."""
        if (key := (find.__name__, source, snapshot.edition(source))) not in self._kept:
            self._kept[key] = find(snapshot, source)
        found: T = self._kept[key]
        return found

    def _as_amounts(self, snapshot: Snapshot, source: str) -> AsAmounts | None:
        """The step for a side source that is signed, or is a logarithm."""
        variables, is_sure = self._once(self._not_amounts, snapshot, source)
        if not variables:
            return None
        corrections = correction_steps(self.setup, source)
        raw, weeks = snapshot.raw(source, *corrections), self.of(snapshot).weeks()
        same_days = self.roles[source] != "history"
        dated = raw if same_days else weeks
        places = np.array([self.setup.geography.index[code] for code in raw.locations])
        target = weeks.at(places, dated.end_of(np.arange(dated.values.shape[2]))).T
        if not same_days and weeks.last - weeks.first < DAYS_IN_YEAR:
            target = target * np.nan  # Part of a season does not show how much whole ones vary.
        if not is_sure and not is_like_a_log(raw.values[0], target, same_days=same_days):
            return None
        each = (mapped(raw, variable, target, same_days=same_days) for variable in variables)
        return AsAmounts(tuple(chain.from_iterable(each)))

    def _not_amounts(self, snapshot: Snapshot, source: str) -> tuple[list[int], bool]:
        """The variables that may not be amounts, and whether that is sure without the target."""
        raw = snapshot.raw(source, *correction_steps(self.setup, source))
        if self.setup.has_negatives(source) and (signed := signed_variables(raw.values)).any():
            return np.flatnonzero(signed).tolist(), True
        if self.roles[source] == "search":  # Many terms are flat by nature.
            return [], True
        if is_named_a_log(raw.variables[0], raw.values):
            return [0], True
        return [0] if may_be_a_log(raw.values[0]) else [], False

    def _without_missed(self, snapshot: Snapshot, source: str) -> Reading:
        role = self.roles[source]
        if role == "search":  # Its zeros are volumes below the publisher's threshold.
            return Reading()
        if role == "target":
            one_case = one_case_in_target(self.setup)
        else:
            one_case = one_case_in_side_source(self.setup, snapshot, source)
        if one_case is None and not self.finds_missed_rates:
            return Reading()
        # A forecast can do without a leading source, but must in the end believe the target.
        missed = missed_zeros(
            self.setup, snapshot, source, role, one_case, to_the_end=role == "leading"
        )
        return Reading(one_case, missed=missed)

    def _stopped(self, snapshot: Snapshot, source: str, panel: Panel) -> tuple[str, ...]:
        """The locations that have had values, but none within `carry_days` of the newest day."""
        # A source with versions ends with its last release, however long ago that was.
        earlier = snapshot.earlier(self.carry_days + self.setup.study.forecast_frequency.days)
        has_moved_on = snapshot.anchor - earlier.anchor > self.carry_days
        if has_moved_on and earlier.raw(source).last == panel.last:
            return panel.locations
        lately = panel.until(newest_day(panel, self.carry_days)).values
        lately = lately[..., -1 - panel.frequency.periods_in(self.carry_days) :]
        is_silent = np.asarray(np.isnan(lately).all(axis=(0, 2)))
        is_silent[is_silent] = ~np.isnan(panel.values[:, is_silent]).all(axis=(0, 2))
        return tuple(compress(panel.locations, is_silent))


@dataclass(frozen=True)
class Screened(Snapshot):
    """A snapshot whose sources have passed through a `Screen`."""

    screen: Screen = field(kw_only=True)
    weeks_back: int = field(default=0, kw_only=True)  # Moves the anchor.

    @cached_property
    def anchor(self) -> int:
        week = self.screen.setup.study.forecast_frequency
        return week.shift(self._as_read.anchor, -self.weeks_back)

    def before_missed_weeks(self) -> "Screened":
        """The snapshot as it would be without the newest weeks that every location has missed."""
        if not self.reading(TARGET).missed:
            return self
        ends = self.horizon_ends(-np.arange(LAPSE_WEEKS + 1))
        weeks = self.weeks().at(np.arange(len(self.screen.setup.levels)), ends)
        return replace(self, weeks_back=int(np.isnan(weeks).all(axis=1).argmin()))

    def reading(self, source: str) -> Reading:
        return self.screen.reading(self.origin, source)

    @cached_property
    def _as_read(self) -> Snapshot:
        return self._knowledge.at(self.origin)

    def raw(self, source: str, *steps: Step) -> Panel:
        if (reading := self.reading(source)).corrected:
            steps = tuple(replace(s, corrections=()) if type(s) is Cleaned else s for s in steps)
        if not self._is_passing(source):
            return super().raw(source, *reading.steps, *steps)
        panel, steps = self._as_read.raw(source), (*reading.steps, *steps)
        for count, step in enumerate(steps, start=1):
            if (key := (source, steps[:count])) not in self._panels:
                self._panels[key] = step(panel, self.screen.setup.geography)
            panel = self._panels[key]
        return panel

    def _is_passing(self, source: str) -> bool:
        """Whether a large source is in a lapse, so that no other origin will have the same blanks.

        Preparing whole versions for all origins would then only cost time and memory.
        """
        if not (reading := self.reading(source)).missed:
            return False
        raw = self._as_read.raw(source)
        since = self.screen.setup.study.forecast_frequency.shift(raw.last, -1)
        return raw.values.size > _LARGE and reading.missed_until > since

    def earlier(self, periods: int, frequency: Frequency = DAILY) -> "Screened":
        return self.screen.of(super().earlier(periods, frequency))

    def edition(self, source: str) -> object:
        return super().edition(source), self.reading(source)
