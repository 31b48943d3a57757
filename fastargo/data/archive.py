"""A source with its whole history of releases."""

import hashlib
import math
from dataclasses import dataclass, field, replace
from functools import cached_property
from statistics import median_high
from typing import Self

import numpy as np
import polars as pl

from fastargo.data.panel import Panel
from fastargo.geography import Geography
from fastargo.periods import DAYS_IN_WEEK, Frequency, to_date
from fastargo.reading import Table, distinct_of, rows_of_each
from fastargo_kernels import Floats, Ints

_ROWS_AT_ONCE = 1 << 16  # Keeps the temporaries small.


def _no_ints() -> Ints:
    return np.empty(0, np.int64)


@dataclass(frozen=True, eq=False)
class Archive:
    """All the versions of a source: the newest panel, and a log that can undo each release.

    Version k was released on the day `releases[k]`. It changed the positions
    `cells[bounds[k]:bounds[k + 1]]` of the flattened panel, and the same slice of `before` holds
    their previous values. `starts[k]` is the last day of the earliest period listed by then, and
    `reach[k]` is the last day of the latest period that had a value by then. For a source without
    versions, all these arrays are empty.

    Such a source may have `hindsight` instead. Each row is a stretch of values that rest on a later
    period's row: its series, the last day of its first period, and that of the later period.
    """

    newest: Panel
    releases: Ints = field(default_factory=_no_ints)
    starts: Ints = field(default_factory=_no_ints)
    reach: Ints = field(default_factory=_no_ints)
    bounds: Ints = field(default_factory=_no_ints)
    cells: Ints = field(default_factory=_no_ints)
    before: Floats = field(default_factory=lambda: np.empty(0))
    hindsight: Ints = field(default_factory=lambda: np.empty((0, 3), np.int64))
    # The locations whose running totals begin with a blank, so that their past is not zero.
    begin_blank: tuple[str, ...] = ()

    @classmethod
    def from_table(cls, table: Table, geography: Geography) -> Self:
        """Arrange a tidy table as arrays, with its locations in the geography's order."""
        frame = table.frame.cast({"variable": pl.Categorical, "location": pl.Categorical})
        variables = tuple(sorted(distinct_of(frame["variable"]).cast(pl.String)))
        present = set(distinct_of(frame["location"]).cast(pl.String))
        locations = tuple(code for code in geography.codes if code in present)
        days = frame["date"].to_physical().to_numpy()
        first, frequency = int(days.min()), table.frequency
        shape = (len(variables), len(locations), frequency.between(first, int(days.max())) + 1)
        rows_of = _lookup(variables, shape[1] * shape[2]), _lookup(locations, shape[2])

        def cells_of(rows: pl.DataFrame) -> Ints:
            variable, location, day = (
                rows[name].to_physical().to_numpy() for name in ("variable", "location", "date")
            )
            cells: Ints = rows_of[0].take(variable) + rows_of[1].take(location)
            cells += frequency.between(first, day)
            return cells

        values = np.full(math.prod(shape), np.nan)
        panel = Panel(
            values.reshape(shape), variables, locations, first, frequency, table.zero_before
        )
        begin_blank = _begin_blank(frame) if table.zero_before else ()
        if "as_of" not in frame.columns:
            for piece in frame.iter_slices(_ROWS_AT_ONCE):
                values[cells_of(piece)] = piece["value"].to_numpy()
            archive = cls(panel, begin_blank=begin_blank)
            if (stretches := table.hindsight) is None:
                return archive
            series = cells_of(stretches.with_columns(date=to_date(first))) // shape[2]
            bounds = stretches.select(pl.col("first", "shown").to_physical()).to_numpy()
            hindsight = np.column_stack([series, np.maximum(bounds, first)])
            return replace(archive, hindsight=hindsight[np.lexsort(hindsight.T)])

        cells, observed = cells_of(frame), frame["value"].to_numpy()
        as_of = frame["as_of"].to_physical().to_numpy()
        by_release = rows_of_each(as_of)
        changed, before, reach = [], [], []
        for rows in by_release:
            old, new = values[cells[rows]], observed[rows]
            differs = np.flatnonzero((old != new) & ~(np.isnan(old) & np.isnan(new)))
            differs = differs[np.argsort(cells[rows[differs]])]  # The rows' order must not matter.
            changed.append(cells[rows[differs]])
            before.append(old[differs])
            reach.append(days[rows][~np.isnan(new)].max(initial=frequency.shift(first, -1)))
            values[cells[rows]] = new
        return cls(
            panel,
            np.array([as_of[rows[0]] for rows in by_release], np.int64),
            np.minimum.accumulate([days[rows].min() for rows in by_release]).astype(np.int64),
            np.maximum.accumulate(reach).astype(np.int64),
            np.cumsum([0, *map(len, changed)]),
            np.concatenate(changed).astype(np.int64),
            np.concatenate(before),
            begin_blank=begin_blank,
        )

    @property
    def versioned(self) -> bool:
        return len(self.releases) > 0

    @property
    def last_reported(self) -> int:
        """The last day of the latest period that has a value in the newest version."""
        reported = np.flatnonzero(~np.isnan(self.newest.values).all(axis=(0, 1)))
        return self.newest.end_of(int(reported.max(initial=0)))

    @cached_property
    def usual_delay(self) -> int:
        """The median of the days from a period's end to the first version that has it."""
        reach, first = np.unique(self.reach, return_index=True)
        delays = (self.releases[first] - reach).tolist()
        return int(median_high(delays[1:] or delays))  # The first version may be a late snapshot.

    def version_on(self, day: int) -> int:
        """The index of the newest release by `day`, or -1 if there is none."""
        return int(np.searchsorted(self.releases, day, side="right")) - 1

    def unseen(self, day: int) -> tuple[int, ...]:
        """The rows of `hindsight` that have begun by `day`, but rest on a later period."""
        if not len(self.hindsight):
            return ()
        _, first, shown = self.hindsight.T
        return tuple(np.flatnonzero((first <= day) & (day < shown)).tolist())

    def hindsight_digest(self, day: int) -> bytes:
        """A hash of what `unseen` hides on each day up to `day`."""
        if not len(begun := self.hindsight[self.hindsight[:, 1] <= day]):
            return b""
        begun[:, 2] = np.minimum(begun[:, 2], day + 1)
        return hashlib.sha256(begun[np.lexsort(begun.T)].data).digest()

    def panel(self, version: int | None = None, unseen: tuple[int, ...] = ()) -> Panel:
        """The values as they stood in a version, by default the newest, without those `unseen`."""
        if unseen:
            values, period = self.newest.values.copy(), self.newest.period
            for series, first, shown in self.hindsight[list(unseen)].tolist():
                values.reshape(-1, values.shape[2])[series, period(first) : period(shown)] = np.nan
            return self.newest.with_values(values)
        if version is None or version >= len(self.releases) - 1:
            return self.newest
        start = self.bounds[version + 1]
        cells, first_change = np.unique(self.cells[start:], return_index=True)
        values = self.newest.values.copy()
        values.reshape(-1)[cells] = self.before[start:][first_change]
        # History that a later version added must not even show as missing periods.
        first = int(self.starts[version])
        return replace(self.newest, values=values[..., self.newest.period(first) :], first=first)

    def day_with(self, periods: int, frequency: Frequency, delay: int) -> int:
        """The first day on which the released periods can cover `periods` of `frequency`.

        `delay` is the source's setting: the days from the end of a period to its release.
        """
        starts = self.starts if self.versioned else np.array([self.newest.first])
        ready = frequency.shift(self.newest.frequency.shift(starts, -1), periods) + delay
        if not self.versioned:
            return int(ready[0])
        # Origins before the first release see a truncated first version, so the day of that
        # release sets no limit.
        return int(min(ready[0], np.maximum(ready, self.releases).min()))

    def day_covering(self, day: int, delay: int) -> int:
        """The day by which all the periods that end by `day` have been released.

        If no version reaches that far, this is a week after `day` or the last release, whichever is
        later.
        """
        if not self.versioned:
            return day + delay
        period_before = self.newest.frequency.shift(day, -1)
        version = int(np.searchsorted(self.reach, period_before, side="right"))
        if version == len(self.releases):
            return max(day, int(self.releases[-1])) + DAYS_IN_WEEK
        return max(day, int(self.releases[version]))

    @cached_property
    def digest(self) -> str:
        """A hash of the content, whatever file it came from."""
        panel, length = self.newest, self.newest.frequency.days
        labels = (panel.variables, panel.locations, panel.first, length, panel.zero_before)
        digest = hashlib.sha256(repr((labels, len(self.releases), len(self.cells))).encode())
        for array in (
            panel.values,
            self.releases,
            self.starts,
            self.reach,
            self.bounds,
            self.cells,
            self.before,
            self.hindsight.ravel(),
        ):
            digest.update(np.ascontiguousarray(array).data)
        digest.update("".join(self.begin_blank).encode())
        return digest.hexdigest()


def _begin_blank(frame: pl.DataFrame) -> tuple[str, ...]:
    """The locations that have a blank in their first period."""
    if not frame["value"].has_nulls():
        return ()
    is_first = pl.col("date") == pl.col("date").min().over("location")
    return tuple(sorted(frame.filter(is_first, pl.col("value").is_null())["location"].unique()))


def _lookup(labels: tuple[str, ...], stride: int) -> Ints:
    """For each Categorical code, its label's position in `labels` times `stride`."""
    codes = pl.Series(labels, dtype=pl.Categorical).to_physical().to_numpy()
    table = np.zeros(codes.max(initial=0) + 1, np.int64)
    table[codes] = stride * np.arange(len(labels))
    return table
