"""Steps: transformations of a panel, such as cleaning, aggregating and smoothing.

Every step is causal: its value for a period depends on no later period. A step can therefore run
once on a whole version, and its result can be cut at each origin afterwards. Steps are hashable so
that their results can be cached.
"""

from dataclasses import dataclass, replace
from typing import Literal, Protocol

import numpy as np

from fastargo.data.days import on_or_before, to_day
from fastargo.data.panel import Panel, carry_forward, trailing_sum
from fastargo.data.source import Correction
from fastargo.geography import Geography
from fastargo_kernels import Bools, Floats

Combine = Literal["sum", "mean"]
_DAYS_A_STATE_IS_CARRIED = 14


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
            period = panel.period(to_day(correction.date) + panel.step - 1)
            if code in panel.locations and 0 <= period < values.shape[2]:
                cell = values[:, panel.locations.index(code), period]
                # A smaller value cannot contain the artefact: it may have been revised away.
                cell[cell >= correction.subtract] -= correction.subtract
        panel = panel.with_values(values if self.signed else np.maximum(values, 0.0))
        return zero_until_started(panel) if self.starts_at_zero or panel.zero_before else panel


@dataclass(frozen=True)
class AllPlaces:
    """Give every location of the geography a row, filling regions and the nation from states.

    "sum" adds the states, and "mean" weights them by population. A region or nation that has its
    own series uses that series from its first value on.
    """

    combine: Combine

    def __call__(self, panel: Panel, geography: Geography) -> Panel:
        n_variables, _, n_periods = panel.values.shape
        values = np.full((n_variables, len(geography.codes), n_periods), np.nan)
        values[:, [geography.index[code] for code in panel.locations]] = panel.values
        for code in (geography.nation, *geography.regions):
            own = values[:, geography.index[code]]
            members = [state for state in geography.members(code) if state in panel.locations]
            if members and not (started := has_started(own)).all():
                weights = np.array([geography[state].population for state in members])
                parts = values[:, [geography.index[state] for state in members]]
                own[~started] = self._total(parts, weights, panel.step)[~started]
        return replace(panel, values=values, locations=geography.codes)

    def _total(self, parts: Floats, weights: Floats, step: int) -> Floats:
        """Combine `parts[variable, state, period]`, carrying states forward over short gaps."""
        carried = carry_forward(parts, _DAYS_A_STATE_IS_CARRIED // step)
        total, weight = np.zeros_like(parts[:, 0]), np.zeros_like(parts[:, 0])
        for part, population in zip(carried.swapaxes(0, 1), weights, strict=True):
            share = population if self.combine == "mean" else 1.0
            total += np.nan_to_num(part) * share
            weight += ~np.isnan(part) * share
        if self.combine == "mean":
            total /= np.where(weight > 0, weight, np.nan)
        return np.where(np.isnan(parts).all(axis=1), np.nan, total)


@dataclass(frozen=True)
class Weeks:
    """For each day, the sum or mean of the 7 days that end on it. Weekly data are unchanged."""

    combine: Combine

    def __call__(self, panel: Panel, geography: Geography) -> Panel:
        if panel.step == 7:
            return panel
        total = trailing_sum(panel.values, 7, 0.0 if panel.zero_before else np.nan)
        return panel.with_values(total if self.combine == "sum" else total / 7)


@dataclass(frozen=True)
class Resampled:
    """Convert a panel to periods of `step` days.

    Days are combined into weeks that end on `weekday`. A week's value is spread evenly over its
    days.
    """

    step: int
    weekday: int
    combine: Combine

    def __call__(self, panel: Panel, geography: Geography) -> Panel:
        if panel.step == self.step:
            return panel
        if self.step == 1:
            days = np.repeat(panel.values / (7 if self.combine == "sum" else 1), 7, axis=2)
            return replace(panel, values=days, first=panel.first - 6, step=1)
        first = on_or_before(panel.first + 6, self.weekday)
        weeks = Weeks(self.combine)(panel, geography).values[..., first - panel.first :: 7]
        return replace(panel, values=np.ascontiguousarray(weeks), first=first, step=7)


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
