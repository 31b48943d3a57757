"""Steps that turn a panel into another.

Every step is causal: its value for a period depends on no later period. So a step may run once on
a whole version, and be cut at each origin afterwards. Steps are hashable, so that they run once.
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
    def __call__(self, panel: Panel, geography: Geography) -> Panel: ...

    def __hash__(self) -> int: ...


def has_started(values: Floats) -> Bools:
    """Whether each series has had a value yet."""
    return np.logical_or.accumulate(~np.isnan(values), axis=-1)


def zero_until_started(panel: Panel) -> Panel:
    filled = np.where(has_started(panel.values), panel.values, 0.0)
    return replace(panel, values=filled, zero_before=True)


@dataclass(frozen=True)
class Cleaned:
    """Apply corrections, raise negative values to zero, and start counts from zero."""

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
                # Another file, or a revised one, may not have the artefact.
                cell[cell >= correction.subtract] -= correction.subtract
        panel = panel.with_values(values if self.signed else np.maximum(values, 0.0))
        return zero_until_started(panel) if self.starts_at_zero or panel.zero_before else panel


@dataclass(frozen=True)
class AllPlaces:
    """Give each place of the geography a row, and regions and the nation their states' total.

    "mean" weighs by population. A place's own series counts from its first value on.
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
    """The value of the week that ends with each period."""

    combine: Combine

    def __call__(self, panel: Panel, geography: Geography) -> Panel:
        if panel.step == 7:
            return panel
        total = trailing_sum(panel.values, 7, 0.0 if panel.zero_before else np.nan)
        return panel.with_values(total if self.combine == "sum" else total / 7)


@dataclass(frozen=True)
class Resampled:
    """Days as weeks that end on `weekday`, or each week's value spread evenly over its days."""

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
    """The trailing mean of the known values among `length` periods."""

    length: int

    def __call__(self, panel: Panel, geography: Geography) -> Panel:
        if self.length == 1:
            return panel
        known = ~np.isnan(panel.values)
        total = trailing_sum(np.nan_to_num(panel.values), self.length, 0.0)
        count = trailing_sum(known.astype(np.float64), self.length, float(panel.zero_before))
        return panel.with_values(total / np.where(known, count, np.nan))
