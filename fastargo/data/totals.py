"""Steps that give every location a series: regions and the nation get theirs from their states."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

import fastargo_kernels as kernels
from fastargo.data.panel import Panel, carry_forward, or_zero
from fastargo.data.steps import has_started
from fastargo.geography import Geography
from fastargo.periods import Frequency
from fastargo.reading import is_apart
from fastargo.support.units import Combine
from fastargo_kernels import Bools, Floats, Ints

_DAYS_A_STATE_IS_CARRIED = 14
_BASE_DAYS = 28  # A silent state keeps the size, relative to the others, of its last four weeks.
_VALUES_AT_ONCE = 100_000  # Keeps the temporary arrays of a source with many variables small.


@dataclass(frozen=True)
class AllPlaces:
    """Give every location of the geography a row, filling regions and the nation from states.

    "sum" adds the states, and "mean" and "rate" weight them by population. A region or nation that
    has its own series uses that series from its first value on.

    A state with a short gap counts with its last value. After that it is taken to move with the
    other states, so that no total drops when a state stops. A `signed` source has no ratios, so
    there a state follows the others' differences, from the start of its gap.

    The target's totals are forecast, so its estimates wait until states with half the people have
    reported. Its sums are made `with_cities`: that suits counts, but not searches, whose index is
    often higher in the city.
    """

    combine: Combine
    signed: bool = False
    is_target: bool = False

    def __call__(self, panel: Panel, geography: Geography) -> Panel:
        n_variables, _, n_periods = panel.values.shape
        values = np.full((n_variables, len(geography.codes), n_periods), np.nan)
        own_rows = [geography.index[code] for code in panel.locations]
        values[:, own_rows] = panel.values
        present, addends = set(panel.locations), values
        if self.is_target and self.combine == "sum":
            addends = values.copy()
            addends[:, own_rows] = with_cities(panel, geography).values
        totals = []
        for code in (geography.nation, *geography.regions):
            members = [state for state in geography.members(code) if state in present]
            row = geography.index[code]
            if members and (needed := int((~has_started(values[:, row])).any(axis=0).sum())):
                weights = np.array([geography[state].population for state in members])
                rows = np.array([geography.index[state] for state in members])
                totals.append(_Total(row, rows, weights, geography[code].population, needed))
        most = max((total.periods for total in totals), default=0)
        batch = max(_VALUES_AT_ONCE // (len(geography.codes) * max(most, 1)), 1)
        for first in range(0, n_variables if totals else 0, batch):
            parts = addends[first : first + batch, :, :most]
            carried = carry_forward(parts, panel.frequency.periods_in(_DAYS_A_STATE_IS_CARRIED))
            started = has_started(parts)
            for total in totals:
                own = np.s_[:, total.states, : total.periods]
                combined = self._combined(
                    total, parts[own], carried[own], started[own], panel.frequency
                )
                early = values[first : first + batch, total.row, : total.periods]
                np.copyto(early, combined, where=~started[:, total.row, : total.periods])
        return replace(panel, values=values, locations=geography.codes)

    def _combined(
        self, total: "_Total", parts: Floats, carried: Floats, started: Bools, frequency: Frequency
    ) -> Floats:
        """Combine `parts[variable, state, period]`, with estimates for silent states."""
        filled, weights = _by_differences(parts) if self.signed else carried, total.weights
        if (silent := np.isnan(filled) & started).any():
            base = frequency.periods_in(_BASE_DAYS)
            shares = weights / total.people if self.is_target else np.ones(len(weights))
            estimates = [kernels.series.estimate_silent(p, shares, base) for p in parts]
            filled = np.where(silent, estimates, filled)
        if self.combine == "sum":
            combined = _over_states(or_zero(filled))
        else:
            combined = _over_states(or_zero(filled) * weights[:, None])
            weight = _over_states(~np.isnan(filled) * weights[:, None])
            combined /= np.where(weight > 0, weight, np.nan)
        return np.where(np.isnan(parts).all(axis=1), np.nan, combined)


class _Total(NamedTuple):
    """A region or nation that has to be made from its states."""

    row: int
    states: Ints  # Their rows.
    weights: Floats  # Their populations.
    people: float
    periods: int  # Those before its own series begins.


def _by_differences(parts: Floats) -> Floats:
    """Fill the gaps in `parts[variable, state, period]` by the mean change of the other states."""
    changes = np.diff(parts, prepend=np.nan)
    mean = _over_states(or_zero(changes)) / np.maximum((~np.isnan(changes)).sum(axis=1), 1)
    path = mean.cumsum(axis=1)[:, None]
    return np.where(np.isnan(parts), carry_forward(parts - path) + path, parts)


def with_cities(panel: Panel, geography: Geography) -> Panel:
    """Counts in which each state includes the locations within it, ready to be added up.

    ILINet's New York leaves out New York City. A city is added to its state from the period in
    which the counts show that, and never to earlier periods, which earlier origins have seen.
    """
    values, row_of = panel.values, {code: row for row, code in enumerate(panel.locations)}
    for code, row in row_of.items():
        if (state := row_of.get(geography[code].within or "")) is not None:
            city = values[:, row]
            if (apart := is_apart(city, values[:, state], panel.frequency)).any():
                values = values.copy()
                values[:, state] += np.where(apart, city, 0.0)
    return panel.with_values(values)


def _over_states(values: Floats) -> Floats:
    """The sum over axis 1, added one state at a time.

    The rounding of `np.sum` depends on the array's shape, so later periods would alter past totals.
    """
    total: Floats = values.cumsum(axis=1)[:, -1]
    return total


@dataclass(frozen=True)
class ZeroIfAbsent:
    """In a source that starts at zero, give zeros to each location that has no series.

    At an origin, a location that never reports cannot be told from one that has yet to. A location
    within another is left alone, since few files list it.
    """

    def __call__(self, panel: Panel, geography: Geography) -> Panel:
        if not panel.zero_before:
            return panel
        missing = np.isnan(panel.values)
        # Every series that exists has a value, if only a zero, in the first period.
        absent = (
            missing[..., :1] & np.array([not geography[c].within for c in panel.locations])[:, None]
        )
        # A period that no series has stays missing, so that it does not pass for the newest.
        reported = ~missing.all(axis=1, keepdims=True) | missing[..., :1].all(axis=1, keepdims=True)
        return panel.with_values(np.where(absent & reported, 0.0, panel.values))
