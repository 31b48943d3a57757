"""The one place that decides what is known at an origin (forecast date)."""

import threading
from collections import OrderedDict
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cache, cached_property
from itertools import compress
from typing import NamedTuple

import numpy as np

from fastargo.data.archive import Archive
from fastargo.data.digests import digests_of
from fastargo.data.panel import Panel
from fastargo.data.source import Source
from fastargo.data.steps import Carried, Cleaned, Resampled, Step, Weeks
from fastargo.data.totals import AllPlaces, ZeroIfAbsent
from fastargo.geography import Geography
from fastargo.periods import DAILY, SATURDAY, WEEKLY, Frequency, weekday_of
from fastargo.support.units import Combine, Unit
from fastargo_kernels import Bools, Floats, Ints

TARGET = "target"
_BEFORE_ALL = -(10**9)  # A day before any data.
_KEPT_BYTES, _KEPT_PANELS = 200_000_000, 64
_SMALL_BYTES = 1_000_000  # For a source up to this size, the result of every step is kept.
_ADDED_PERIODS = 128  # Past a source's end, this many origins share one run of the steps.


class _Known(NamedTuple):
    """The part of a source that steps are given. Origins with the same part share the results."""

    source: str
    version: int | None
    # Locations that have yet to report. Filling their past with zeros would reveal that they will.
    hidden: tuple[str, ...]
    # Missing periods to add at the end, so that a file that stops reads like one with blank rows.
    added_periods: int
    unseen: tuple[int, ...] = ()  # Values that rest on a row that is not out yet.


class Knowledge:
    """All the versions of all sources. Models read data only through the snapshots from `at`.

    With `final`, a source with versions shows its latest revised values, though only for the
    periods that had been released by the origin. This leaks future revisions on purpose, to measure
    how much better a model looks when it is backtested on revised data.
    """

    def __init__(
        self,
        sources: Mapping[str, Source],
        archive: Callable[[str], Archive],
        geography: Geography,
        frequency: Frequency,
        forecast_frequency: Frequency,
        *,
        unit: Unit,
        final: bool = False,
    ) -> None:
        self.sources = sources
        self.geography = geography
        self.frequency = frequency
        self.forecast_frequency = forecast_frequency
        self._archive = cache(archive)
        self._unit = unit
        self._final = final
        self._lock = threading.RLock()
        self._prepared: OrderedDict[object, tuple[Panel, int]] = OrderedDict()  # With its bytes.
        self._anchors: dict[int, int] = {}
        self._starts: dict[tuple[str, int | None], dict[str, float]] = {}
        self._digests: dict[tuple[str, int], bytes] = {}
        self._started: dict[frozenset[str], Bools] = {}
        self._bytes = 0
        target = archive(TARGET).newest
        self._week_end = weekday_of(target.first) if target.frequency is WEEKLY else SATURDAY

    def at(self, origin: int) -> "Snapshot":
        """The data as they were known at the end of the day `origin`."""
        return Snapshot(self, int(origin))

    def anchor(self, origin: int) -> int:
        """The last day of the newest target period known at `origin`. Horizons count from it."""
        if origin not in self._anchors:
            # Cleaning and totals give a value to no further period, unless they fill in zeros or
            # join days into weeks. Skipping them saves preparing every version just for a date.
            resampled = self._archive(TARGET).newest.frequency is not self.frequency
            as_read = not resampled and not self._from_zero(TARGET)
            snapshot = self.at(origin)
            target = snapshot.raw(TARGET) if as_read else snapshot.series(TARGET)
            period = target.values.shape[2] - 1
            while period >= 0 and np.isnan(target.values[..., period]).all():
                period -= 1
            self._anchors[origin] = target.end_of(period) if period >= 0 else target.last
        return self._anchors[origin]

    def digest(self, source: str, origin: int) -> bytes:
        """A hash of all that the snapshots of `origin`, and of earlier days, show of a source.

        Data that are released after `origin` leave it unchanged, unless they add a location or a
        variable.
        """
        if (source, origin) not in self._digests:
            archive, (version, day) = self._archive(source), self._visible(source, origin)
            digests, late = digests_of(archive), self.begins_late(source)
            known = repr((day, archive.releases[:1].tolist(), late, self.delay(source))).encode()
            known += archive.hindsight_digest(day)
            if version is None or self._final:
                known += digests.of_periods(None, day)
            if version is not None and origin >= archive.releases[0]:
                known += digests.of_versions(version)
            elif version is not None:
                known += digests.of_periods(0, _BEFORE_ALL if late else day)
            self._digests[source, origin] = known
        return self._digests[source, origin]

    def take_over(self, earlier: "Knowledge") -> None:
        """Reuse what was prepared for another study, if that had the same data read the same way.

        Large panels are dropped from both, or a sweep of their settings would pile them up.
        """
        with earlier._lock:  # The threads of a run that failed may still be at work.
            kept = list(earlier._prepared.items())
        small = [(key, entry) for key, entry in kept if entry[0].values.nbytes <= _SMALL_BYTES]
        earlier.forget_panels()
        earlier._keep(small)
        if self._basis() == earlier._basis():
            self._keep(small)
            self._anchors |= earlier._anchors
            self._digests |= earlier._digests

    def _keep(self, entries: list[tuple[object, tuple[Panel, int]]]) -> None:
        with self._lock:
            self._prepared.update(entries)
            self._bytes = sum(size for _, size in self._prepared.values())

    def _basis(self) -> object:
        data = self.sources, id(self._archive(TARGET)), id(self.geography)
        return data, self.frequency, self._unit, self._final

    def forget_panels(self) -> None:
        """Free the memory of the prepared panels. They are prepared again if they are needed."""
        with self._lock:
            self._prepared.clear()
            self._bytes = 0

    def over_places(self, source: str) -> Combine:
        """How a source's states make up their regions and the nation."""
        combine = self._unit.combine if source == TARGET else self.sources[source].combine
        return "sum" if combine == "last" else combine

    def begins_late(self, source: str) -> bool:
        """Whether a source's versions begin after the target's. Earlier origins go without it."""
        own, target = self._archive(source), self._archive(TARGET)
        return own.versioned and target.versioned and bool(own.releases[0] > target.releases[0])

    def delay(self, source: str) -> int:
        """The days until a period is known, where no version says when it was.

        On `final` data, reported origins may precede the versions, and must not know more for that.
        """
        archive, given = self._archive(source), self.sources[source].delay
        return max(given, archive.usual_delay) if self._final and archive.versioned else given

    def _visible(self, source: str, origin: int) -> tuple[int | None, int]:
        """The version known at `origin`, if there are versions, and its last released day."""
        archive = self._archive(source)
        day, version = origin - self.delay(source), None
        if archive.versioned:
            # An origin before the first release is used only for training, and is never reported.
            # It sees the first version, truncated at the origin minus the source's delay.
            released = archive.version_on(origin)
            version = max(released, 0)
            day = min(day if released < 0 else origin, int(archive.reach[version]))
        newest = archive.newest
        return version, newest.end_of(newest.period(day))

    def _from_zero(self, source: str) -> bool:
        return self._archive(source).newest.zero_before or self.sources[source].starts_at_zero

    def _released(self, source: str, origin: int, steps: tuple[Step, ...]) -> Panel:
        """The version of a source known at `origin`, after `steps`, without unreleased periods."""
        archive = self._archive(source)
        if self.begins_late(source) and origin < archive.releases[0]:
            nothing = _Known(source, 0, archive.newest.locations, 0)
            panel = self._prepare(nothing, steps)
            missing = np.full((*panel.values.shape[:2], 1), np.nan)
            last = panel.end_of(panel.period(origin - self.delay(source)))
            return replace(panel, values=missing, first=last, zero_before=False)
        (version, day), newest = self._visible(source, origin), archive.newest
        version = None if self._final else version
        starts = self._late_starts(source, version)
        hidden = tuple(location for location, start in starts.items() if start > day)
        beyond = max(newest.frequency.between(newest.last, day), 0)
        added = beyond + -beyond % _ADDED_PERIODS
        known = _Known(source, version, hidden, added, archive.unseen(day))
        return self._prepare(known, steps).until(day)

    def _late_starts(self, source: str, version: int | None) -> dict[str, float]:
        """For a source that starts at zero, the day of each location's first value (or never)."""
        if (source, version) not in self._starts:
            archive, starts = self._archive(source), {}
            if self._from_zero(source):
                panel = archive.panel(version, archive.unseen(archive.newest.first))
                known = np.asarray(~np.isnan(panel.values).all(axis=0))
                days = panel.end_of(known.argmax(axis=1))
                first = np.where(known.any(axis=1), days, np.inf)
                starts = dict(zip(panel.locations, first.tolist(), strict=True))
            self._starts[source, version] = starts
        return self._starts[source, version]

    def _prepare(self, known: _Known, steps: tuple[Step, ...]) -> Panel:
        """A whole version of a source after `steps`. Recently used results stay in memory."""
        key = (known, steps)
        with self._lock:
            if key in self._prepared:
                self._prepared.move_to_end(key)
                return self._prepared[key][0]
            archive, before = self._archive(known.source), None
            if steps and archive.newest.values.nbytes <= _SMALL_BYTES:
                before = self._prepare(known, steps[:-1])
                panel = steps[-1](before, self.geography)
            else:
                panel = archive.panel(known.version, known.unseen).without(known.hidden)
                panel = panel.until(panel.frequency.shift(panel.last, known.added_periods))
                for step in steps:
                    panel = step(panel, self.geography)
            panel.values.flags.writeable = False
            is_shared = panel.values is (before or archive.newest).values
            self._prepared[key] = panel, 0 if is_shared else panel.values.nbytes
            self._bytes += self._prepared[key][1]
            while len(self._prepared) > _KEPT_PANELS and self._bytes > _KEPT_BYTES:
                self._bytes -= self._prepared.popitem(last=False)[1][1]
            return panel


@dataclass(frozen=True)
class Snapshot:
    """The data released by one origin. Each panel ends at its source's newest released period."""

    _knowledge: Knowledge
    origin: int
    _panels: dict[object, Panel] = field(default_factory=dict, compare=False, repr=False)

    @cached_property
    def anchor(self) -> int:
        """The last day of the newest known target period. Horizons count from this day."""
        return self._knowledge.anchor(self.origin)

    def horizon_ends(self, horizons: Ints) -> Ints:
        """The last days of these horizons. Horizon 0 ends on the anchor, and -1 before it."""
        return self._knowledge.forecast_frequency.shift(self.anchor, horizons)

    def earlier(self, periods: int, frequency: Frequency = DAILY) -> "Snapshot":
        """The snapshot of `periods` periods before this origin. It is never a later snapshot."""
        return self._knowledge.at(frequency.shift(self.origin, -max(periods, 0)))

    def edition(self, source: str) -> object:
        """A key for the values of a source that this snapshot shows, to cache work on them.

        Snapshots with equal keys show the same values. The later one may only end with more missing
        periods, if the source has stopped.
        """
        archive = self._knowledge._archive(source)
        version, day = self._knowledge._visible(source, self.origin)
        return version, archive.version_on(self.origin), min(day, archive.newest.last)

    def raw(self, source: str, *steps: Step) -> Panel:
        """A source as it was read, after `steps`."""
        if (key := (source, steps)) not in self._panels:
            self._panels[key] = self._knowledge._released(source, self.origin, steps)
        return self._panels[key]

    def native(self, source: str, *steps: Step) -> Panel:
        """A cleaned source at its own frequency, with a row for each location of the geography."""
        settings = self._knowledge.sources[source]
        cleaned = Cleaned(settings.corrections, settings.signed, settings.starts_at_zero)
        is_target, combine = source == TARGET, self._knowledge.over_places(source)
        totals = AllPlaces(combine, settings.signed and not is_target, is_target)
        return self.raw(source, cleaned, totals, ZeroIfAbsent(), *steps)

    def resampled(self, source: str) -> Resampled:
        """The step that brings a source to the study's frequency."""
        known, weeks = self._knowledge, self.to_weeks(source)
        return Resampled(known.frequency, known._week_end, weeks.combine, weeks.samples)

    def to_weeks(self, source: str) -> Weeks:
        """The step that joins a source's days into weeks. The target's weeks must be whole."""
        return Weeks(self._knowledge.sources[source].combine, samples=source != TARGET)

    def series(self, source: str, *steps: Step) -> Panel:
        """Like `native`, but converted to the study's frequency before `steps` are applied."""
        return self.native(source, self.resampled(source), *steps)

    def weeks(self, source: str = TARGET, *, carried: bool = False) -> Panel:
        """For each period, the total (or mean) of the week that ends with that period.

        With `carried`, a missing week takes the last known week's value.
        """
        if (key := (source, carried)) not in self._panels:
            self._panels[key] = self.series(source, self.to_weeks(source), *[Carried()] * carried)
        return self._panels[key]

    def weeks_silent(self, places: Ints) -> Floats:
        """How much older each location's newest known week is than the anchor, in weeks.

        It is 0 for a location that is up to date, or that has never reported.
        """
        weeks, ages = self.weeks(), np.zeros(len(places))
        if (silent := np.isnan(weeks.window(0, places, self.anchor, 1))[:, 0]).any():
            past = weeks.window(0, places[silent], self.anchor, weeks.values.shape[2])
            per_week = weeks.frequency.per(self._knowledge.forecast_frequency)
            ages[silent] = (~np.isnan(past))[:, ::-1].argmax(axis=1) / per_week
        return ages

    def silent_since(self, age: float) -> int:
        """The last day with data of a location to which `weeks_silent` gives this age."""
        data, forecast = self._knowledge.frequency, self._knowledge.forecast_frequency
        return data.shift(self.anchor, -round(age * data.per(forecast)))

    def started(self, places: Ints) -> Bools:
        """Whether each location has reported the target yet, itself or through all its states.

        A location that has not reported yet must not affect the forecast of any other.
        """
        geography, by_reporters = self._knowledge.geography, self._knowledge._started
        if (seen := self.reporters) not in by_reporters:
            started = [code in seen or geography.is_whole(code, seen) for code in geography.codes]
            by_reporters[seen] = np.array(started)
        return by_reporters[seen][places]

    def has_reported(self, source: str, *steps: Step) -> Bools:
        """For each location of `raw(source, *steps)`, whether it has had any value yet."""
        values = self.raw(source, *steps).values[0]
        silent: Bools = np.isnan(values[:, -1])
        silent[silent] = np.isnan(values[silent]).all(axis=1)
        return ~silent

    @cached_property
    def reporters(self) -> frozenset[str]:
        """The codes of the locations that have reported a target value of their own so far."""
        return frozenset(compress(self.raw(TARGET).locations, self.has_reported(TARGET).tolist()))
