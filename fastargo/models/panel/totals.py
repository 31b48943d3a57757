"""Forecasts for regions and the nation, from those of their states.

Adding up the states' forecasts averages out their noise. But a total is scored on its own series,
which need not be the sum of its states: some cases have no state, some states are missing, and a
national percentage has weights of its own. So the sum is scaled to that series, and is used only
if it has fitted the series better than both persistence and the regression applied to the total.
"""

from collections.abc import Iterator

import numpy as np

from fastargo.data import carry_forward
from fastargo.models.panel.weeks import Reports, ahead, lagged, median_of_three
from fastargo.models.study_setup import Setup
from fastargo_kernels import Bools, Floats, Ints

# The share of a total's people that its states must have, for their forecasts to make its own.
# A sum misses all that happens in an absent state, whereas a mean hardly moves.
_LEAST_SHARE_IN_A_SUM = 0.95
_LEAST_SHARE_IN_A_MEAN = 0.5
_WEEKS_A_STATE_MAY_MISS = 2  # After longer, it is no part of the total, as in `AllPlaces`.
# States add up to a total that they have matched this closely for this many weeks. A smaller
# difference, such as a few cases from territories, is far below any forecast's error.
_ADD_UP_TOLERANCE = 0.01
_ADD_UP_WEEKS = 4


class Totals:
    """Adds up states' counts, or averages their other values by population."""

    def __init__(self, setup: Setup) -> None:
        """Only the totals that the study forecasts are made."""
        geography = setup.geography
        self._people, self._counts = setup.populations, setup.study.unit == "count"
        self._members = {
            geography.index[code]: np.array(
                [geography.index[state] for state in geography.members(code)], np.int64
            )
            for code in (geography.nation, *geography.regions)
            if geography.index[code] in setup.places
        }

    def from_states(
        self, target: Reports, expected: Floats, has_own_series: Bools
    ) -> Iterator[tuple[int, Ints, Floats]]:
        """Each total that has enough states reporting, those states, and its fitted values.

        `expected` holds every location's fitted values, [horizon, week, location]. A total's come
        back as [horizon, week].
        """
        known = ~np.isnan(expected[0, -1])
        reporting = ~np.isnan(target.observed[-1 - _WEEKS_A_STATE_MAY_MISS :]).all(axis=0)
        least = _LEAST_SHARE_IN_A_SUM if self._counts else _LEAST_SHARE_IN_A_MEAN
        for total, members in self._members.items():
            whole = members if has_own_series[total] else members[known[members]]
            states = members[(known & reporting)[members]]
            if not len(states) or self._people[states].sum() < least * self._people[whole].sum():
                continue
            combined, ratios = self._combine(expected, states), self._ratios(target, total, states)
            steady = _steadied(ratios)
            if (np.abs(steady[-_ADD_UP_WEEKS:] - 1) <= _ADD_UP_TOLERANCE).all():
                yield total, states, combined
                continue
            persistence = np.broadcast_to(target.values[:, total], combined.shape)
            candidates = [combined * steady, combined * ratios, expected[..., total], persistence]
            yield total, states, candidates[_best(np.stack(candidates), target, total)]

    def _combine(self, values: Floats, states: Ints) -> Floats:
        """The total of `values` [..., location] over `states`."""
        people = self._people[states]
        shares = 1.0 if self._counts else people / people.sum()
        parts = values.take(states, axis=-1)
        total: Floats = np.multiply(parts, shares, out=parts).sum(axis=-1)
        return total

    def _ratios(self, target: Reports, total: int, states: Ints) -> Floats:
        """[week]: the total's series over its states' combined value, as last known; at first 1."""
        parts = self._combine(target.observed, states)
        ratios = target.observed[:, total] / np.where(parts > 0, parts, np.nan)
        return np.nan_to_num(carry_forward(np.where(ratios > 0, ratios, np.nan)), nan=1.0)


def _steadied(ratios: Floats) -> Floats:
    """[week]: the median of each ratio and the two before it, which ignores a one-off backlog."""
    before = (lagged(ratios, weeks) for weeks in (1, 2))
    return median_of_three(ratios, *(np.where(np.isnan(past), ratios, past) for past in before))


def _best(candidates: Floats, target: Reports, total: int) -> int:
    """Which of these fitted values [candidate, horizon, week] erred least over the last year."""
    horizons = range(1, candidates.shape[1] + 1)
    outcomes = np.stack([ahead(target.observed[:, total], horizon) for horizon in horizons])
    errors = np.abs(candidates - outcomes)[..., -target.frequency.per_year :]
    return int(np.where(np.isnan(errors).any(axis=0), 0.0, errors).sum(axis=(1, 2)).argmin())
