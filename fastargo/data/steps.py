"""Steps: transformations of a panel, such as cleaning, aggregating and smoothing.

Every step is causal: its value for a period depends on no later period. A step can therefore run
once on a whole version, and its result can be cut at each origin afterwards. Steps are hashable so
that their results can be cached. tests/data/test_steps.py finds every step, and checks it.
"""

from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

from fastargo.data.panel import Panel, carry_forward, or_zero, trailing_sum
from fastargo.data.source import Correction
from fastargo.geography import Geography
from fastargo.periods import DAILY, DAYS_IN_WEEK, WEEKLY, Frequency, first_weekday_from, to_day
from fastargo.support.units import Combine, adds_days
from fastargo_kernels import Bools, Floats


class Step(Protocol):
    """A causal, hashable function from one panel to another."""

    def __call__(self, panel: Panel, geography: Geography) -> Panel: ...

    def __hash__(self) -> int: ...


def has_started(values: Floats) -> Bools:
    """For each series and period (the last axis), whether the series has had a value by then."""
    return np.logical_or.accumulate(~np.isnan(values), axis=-1)


def zero_until_started(panel: Panel) -> Panel:
    """Fill each series with 0 before its first value."""
    filled = np.where(has_started(panel.values), panel.values, 0.0)
    return replace(panel, values=filled, zero_before=True)


@dataclass(frozen=True)
class Cleaned:
    """Apply corrections, set negatives to 0 unless `signed`, and fill in leading zeros.

    A series is 0 before its first value if `starts_at_zero` or if it came from running totals.
    """

    corrections: tuple[Correction, ...] = ()
    signed: bool = False
    starts_at_zero: bool = False

    def __call__(self, panel: Panel, geography: Geography) -> Panel:
        values = panel.values.copy()
        for correction in self.corrections:
            code = geography.resolve(correction.location)
            period = panel.period_holding(to_day(correction.date))
            if code in panel.locations and 0 <= period < values.shape[2]:
                cell = values[:, panel.locations.index(code), period]
                # A smaller value cannot contain the artefact: it may have been revised away.
                cell[cell >= correction.subtract] -= correction.subtract
        panel = panel.with_values(values if self.signed else np.maximum(values, 0.0))
        return zero_until_started(panel) if self.starts_at_zero or panel.zero_before else panel


@dataclass(frozen=True)
class Weeks:
    """For each day, the value of the week that ends on it. Weekly data are unchanged.

    A week needs all its days or, for "last", its last day. If the values are `samples`, any day
    will do for a "mean" or a "last".
    """

    combine: Combine
    samples: bool = False

    def __call__(self, panel: Panel, geography: Geography) -> Panel:
        if panel.frequency is not DAILY:
            return panel
        if self.combine == "last":
            most = (DAYS_IN_WEEK - 1) * self.samples
            return panel.with_values(carry_forward(panel.values, most))
        if self.combine == "mean" and self.samples:
            return panel.with_values(_mean_of_samples(panel))
        total = trailing_sum(panel.values, DAYS_IN_WEEK, 0.0 if panel.zero_before else np.nan)
        return panel.with_values(total / DAYS_IN_WEEK if self.combine == "mean" else total)


def _mean_of_samples(panel: Panel) -> Floats:
    """For each day, the mean of the known values in the week that ends on it.

    A series that had every day of a week and then falls silent is late, not sparse. It has no weeks
    until it resumes, since a part of a week would be biased by the weekdays that it holds.
    """
    known = ~np.isnan(panel.values)
    total = trailing_sum(or_zero(panel.values), DAYS_IN_WEEK, 0.0)
    count = trailing_sum(known.astype(np.float64), DAYS_IN_WEEK, float(panel.zero_before))
    is_late = ~known & (carry_forward(np.where(known, count, np.nan)) == DAYS_IN_WEEK)
    return total / np.where(is_late | (count == 0), np.nan, count)


@dataclass(frozen=True)
class Resampled:
    """Convert a panel to another frequency.

    Days are combined into weeks that end on `weekday`. A week's value is spread evenly over its
    days.
    """

    frequency: Frequency
    weekday: int
    combine: Combine
    samples: bool = False  # As for `Weeks`.

    def __call__(self, panel: Panel, geography: Geography) -> Panel:
        if panel.frequency is self.frequency:
            return panel
        if self.frequency is DAILY:
            shares = panel.values / (DAYS_IN_WEEK if adds_days(self.combine) else 1)
            days = np.repeat(shares, DAYS_IN_WEEK, axis=2)
            return replace(panel, values=days, first=WEEKLY.first_day(panel.first), frequency=DAILY)
        first = first_weekday_from(panel.first, self.weekday)
        every_day = Weeks(self.combine, self.samples)(panel, geography).values
        weeks = every_day[..., first - panel.first :: DAYS_IN_WEEK]
        return replace(panel, values=np.ascontiguousarray(weeks), first=first, frequency=WEEKLY)


@dataclass(frozen=True)
class Carried:
    """A missing period takes the last known value, however old."""

    def __call__(self, panel: Panel, geography: Geography) -> Panel:
        return panel.with_values(carry_forward(panel.values))


@dataclass(frozen=True)
class Smoothed:
    """The mean of the known values in the last `length` periods. A missing period stays missing."""

    length: int

    def __call__(self, panel: Panel, geography: Geography) -> Panel:
        if self.length == 1:
            return panel
        known = ~np.isnan(panel.values)
        total = trailing_sum(np.nan_to_num(panel.values), self.length, 0.0)
        count = trailing_sum(known.astype(np.float64), self.length, float(panel.zero_before))
        return panel.with_values(total / np.where(known, count, np.nan))
