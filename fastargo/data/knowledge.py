"""The one place that decides what is known at an origin (forecast date)."""

import threading
from collections import OrderedDict
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import compress

import numpy as np

from fastargo.data.archive import Archive
from fastargo.data.days import SATURDAY, weekday_of
from fastargo.data.panel import Panel
from fastargo.data.source import Source
from fastargo.data.steps import AllPlaces, Carried, Cleaned, Resampled, Step, Weeks
from fastargo.geography import Geography
from fastargo_kernels import Bools, Ints

TARGET = "target"
_KEPT_BYTES = 200_000_000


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
        step: int,
        *,
        final: bool = False,
    ) -> None:
        self.sources = sources
        self.geography = geography
        self.step = step
        self._archive = archive
        self._final = final
        self._lock = threading.RLock()
        self._prepared: OrderedDict[object, Panel] = OrderedDict()
        self._anchors: dict[int, int] = {}
        target = archive(TARGET).newest
        self._week_end = weekday_of(target.first) if target.step == 7 else SATURDAY

    def at(self, origin: int) -> "Snapshot":
        """The data as they were known at the end of the day `origin`."""
        return Snapshot(self, int(origin))

    def anchor(self, origin: int) -> int:
        """The last day of the newest target period known at `origin`. Horizons count from it."""
        if origin not in self._anchors:
            target = self.at(origin).series(TARGET)
            period = target.values.shape[2] - 1
            while period >= 0 and np.isnan(target.values[..., period]).all():
                period -= 1
            newest = target.first + period * target.step if period >= 0 else target.last
            self._anchors[origin] = newest
        return self._anchors[origin]

    def _released(self, source: str, origin: int, steps: tuple[Step, ...]) -> Panel:
        """The version of a source known at `origin`, after `steps`, without unreleased periods."""
        archive = self._archive(source)
        day, version = origin - self.sources[source].delay, None
        if archive.versioned:
            # An origin before the first release is used only for training, and is never reported.
            # It sees the first version, truncated at the origin minus the source's delay.
            released = archive.version_on(origin)
            version = max(released, 0)
            day = min(day if released < 0 else origin, int(archive.reach[version]))
        newest = archive.newest
        day = newest.first + newest.period(day) * newest.step
        return self._prepare(source, None if self._final else version, steps).until(day)

    def _prepare(self, source: str, version: int | None, steps: tuple[Step, ...]) -> Panel:
        """A whole version of a source after `steps`. Recently used results stay in memory."""
        key = (source, version, steps)
        with self._lock:
            if key not in self._prepared:
                panel = self._archive(source).panel(version)
                for step in steps:
                    panel = step(panel, self.geography)
                panel.values.flags.writeable = False
                self._prepared[key] = panel
                while len(self._prepared) > 16 and self._kept_bytes() > _KEPT_BYTES:
                    self._prepared.popitem(last=False)
            self._prepared.move_to_end(key)
            return self._prepared[key]

    def _kept_bytes(self) -> int:
        return sum(panel.values.nbytes for panel in self._prepared.values())


@dataclass(frozen=True)
class Snapshot:
    """The data released by one origin. Each panel ends at its source's newest released period."""

    _knowledge: Knowledge
    origin: int

    @cached_property
    def anchor(self) -> int:
        """The last day of the newest known target period. Horizons count from this day."""
        return self._knowledge.anchor(self.origin)

    def earlier(self, days: int) -> "Snapshot":
        """The snapshot of `days` days before this origin. It is never a later snapshot."""
        return self._knowledge.at(self.origin - max(days, 0))

    def raw(self, source: str, *steps: Step) -> Panel:
        """A source as it was read, after `steps`."""
        return self._knowledge._released(source, self.origin, steps)

    def native(self, source: str, *steps: Step) -> Panel:
        """A cleaned source at its own frequency, with a row for each location of the geography."""
        settings = self._knowledge.sources[source]
        cleaned = Cleaned(settings.corrections, settings.signed, settings.starts_at_zero)
        return self.raw(source, cleaned, AllPlaces(settings.combine), *steps)

    def resampled(self, source: str) -> Resampled:
        """The step that brings a source to the study's frequency."""
        known = self._knowledge
        return Resampled(known.step, known._week_end, known.sources[source].combine)

    def series(self, source: str, *steps: Step) -> Panel:
        """Like `native`, but converted to the study's frequency before `steps` are applied."""
        return self.native(source, self.resampled(source), *steps)

    def weeks(self, source: str = TARGET, *, carried: bool = False) -> Panel:
        """For each period, the total (or mean) of the week that ends with that period.

        With `carried`, a missing week takes the last known week's value.
        """
        weeks = Weeks(self._knowledge.sources[source].combine)
        if not carried:
            return self.series(source, weeks)
        return self.series(source, weeks, Carried())

    def started(self, places: Ints) -> Bools:
        """Whether each location has reported the target yet, itself or through all its states.

        A location that has not reported yet must not affect the forecast of any other.
        """
        geography, seen = self._knowledge.geography, self.reporters
        codes = [geography.codes[place] for place in places.tolist()]
        if seen.issuperset(codes):
            return np.ones(len(codes), bool)
        return np.array([code in seen or geography.is_whole(code, seen) for code in codes], bool)

    def has_reported(self, source: str, *steps: Step) -> Bools:
        """For each location of `raw(source, *steps)`, whether it has had any value yet."""
        values = self.raw(source, *steps).values[0]
        silent: Bools = np.isnan(values[:, -1])
        silent[silent] = np.isnan(values[silent]).all(axis=1)
        return ~silent

    @cached_property
    def reporters(self) -> set[str]:
        """The codes of the locations that have reported a target value of their own so far."""
        return set(compress(self.raw(TARGET).locations, self.has_reported(TARGET)))
