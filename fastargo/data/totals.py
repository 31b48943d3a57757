"""Steps that give every location a series: regions and the nation get theirs from their states."""

from dataclasses import dataclass, replace

import numpy as np

from fastargo.data.panel import Panel, carry_forward
from fastargo.data.steps import has_started
from fastargo.geography import Geography
from fastargo.units import Combine
from fastargo_kernels import Floats

_DAYS_A_STATE_IS_CARRIED = 14
_BASE_DAYS = 28  # A silent state keeps the size, relative to the others, of its last four weeks.
_LEAST_STARTED = 0.5  # Until states with half the people have reported, there is no total to keep.
_LEAST_OTHERS = 0.1


@dataclass(frozen=True)
class AllPlaces:
    """Give every location of the geography a row, filling regions and the nation from states.

    "sum" adds the states, and "mean" and "rate" weight them by population. A region or nation that
    has its own series uses that series from its first value on.

    A state with a short gap counts with its last value. After that it is left out or, with
    `estimate_silent`, taken to move with the other states.
    """

    combine: Combine
    estimate_silent: bool = False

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
                total = self._total(parts, weights, geography[code].population, panel.step)
                own[~started] = total[~started]
        return replace(panel, values=values, locations=geography.codes)

    def _total(self, parts: Floats, weights: Floats, people: float, step: int) -> Floats:
        """Combine `parts[variable, state, period]`, carrying states forward over short gaps."""
        carried = carry_forward(parts, _DAYS_A_STATE_IS_CARRIED // step)
        if self.estimate_silent and (silent := np.isnan(carried) & has_started(parts)).any():
            estimates = parts.copy()
            for variable in estimates:
                _estimate_silent(variable, weights / people, _BASE_DAYS // step)
            carried = np.where(silent, estimates, carried)
        total, weight = np.zeros_like(parts[:, 0]), np.zeros_like(parts[:, 0])
        for part, population in zip(carried.swapaxes(0, 1), weights, strict=True):
            share, known = 1.0 if self.combine == "sum" else population, ~np.isnan(part)
            total += np.where(known, part, 0.0) * share
            weight += known * share
        if self.combine != "sum":
            total /= np.where(weight > 0, weight, np.nan)
        return np.where(np.isnan(parts).all(axis=1), np.nan, total)


def _in_turn(values: Floats) -> Floats:
    """The sum over the first axis, row by row. NumPy's own rounds by the length of the other."""
    total: Floats = values.cumsum(axis=0)[-1]
    return total


def _estimate_silent(parts: Floats, shares: Floats, base_periods: int) -> None:
    """Fill the gaps in `parts` [state, period], taking each state to move with the others.

    A silent state's value is its mean over its last periods, times the growth since then of the
    states that reported both then and now. `shares` are the states' shares of the total's people.
    """
    reported, started = parts.copy(), has_started(parts)
    silent = started & np.isnan(parts)
    for state, first in np.argwhere(silent[:, 1:] & ~silent[:, :-1]) + np.array([0, 1]):
        if shares[started[:, first]].sum() < _LEAST_STARTED:
            continue
        gap = slice(first, first + np.append(silent[state, first:], False).argmin())
        before = reported[:, max(first - base_periods, 0) : first]
        base = before[:, ~np.isnan(before[state])].mean(axis=1)
        both = ~np.isnan(reported[:, gap] + base[:, None])
        now, then = (_in_turn(np.where(both, v, 0.0)) for v in (reported[:, gap], base[:, None]))
        # Others that were far smaller, or zero, say nothing about this state's growth.
        usable = then > _LEAST_OTHERS * abs(base[state])
        parts[state, gap] = base[state] * np.where(usable, now / np.where(usable, then, 1.0), 1.0)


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
