"""Forecasts for regions and the nation, from those of their states.

Adding up the states' forecasts averages out their noise. But a total is scored on its own series,
which need not be the sum of its states: some cases have no state, some states are missing, and a
national percentage has weights of its own. So the sum is scaled to that series, and is used only
if it has fitted the series better than both persistence and the regression applied to the total.
"""

from collections.abc import Iterator

import numpy as np

from fastargo.data import carry_forward
from fastargo.geography import Geography
from fastargo.models.pooled import constants as tuned
from fastargo.models.pooled.design import Rows
from fastargo.models.pooled.weeks import lagged
from fastargo_kernels import Bools, Floats, Ints


class Totals:
    """Adds up states' counts, or averages their other values by population."""

    def __init__(self, geography: Geography, places: Ints, *, counts: bool) -> None:
        """Only the totals among `places` are made."""
        self._people = np.array([place.population for place in geography.places], float)
        self._counts = counts
        self._members = {
            geography.index[code]: np.array(
                [geography.index[state] for state in geography.members(code)], np.int64
            )
            for code in (geography.nation, *geography.regions)
            if geography.index[code] in places
        }

    def from_states(
        self, rows: Rows, expected: Floats, has_own_series: Bools
    ) -> Iterator[tuple[int, Ints, Floats]]:
        """Each total that has enough states reporting, those states, and its fitted values.

        `expected` holds every location's fitted values, [horizon, week, location]. A total's come
        back as [horizon, week].
        """
        known = ~np.isnan(expected[0, -1])
        reporting = ~np.isnan(rows.observed[-1 - tuned.WEEKS_A_STATE_MAY_MISS :]).all(axis=0)
        least = tuned.LEAST_SHARE_IN_A_SUM if self._counts else tuned.LEAST_SHARE_IN_A_MEAN
        for total, members in self._members.items():
            whole = members if has_own_series[total] else members[known[members]]
            states = members[(known & reporting)[members]]
            if not len(states) or self._people[states].sum() < least * self._people[whole].sum():
                continue
            combined, ratios = self._combine(expected, states), self._ratios(rows, total, states)
            steady = _median_of_three(ratios)
            if (np.abs(steady[-tuned.ADD_UP_WEEKS :] - 1) <= tuned.ADD_UP_TOLERANCE).all():
                yield total, states, combined
                continue
            persistence = np.broadcast_to(rows.series.values[:, total], combined.shape)
            candidates = [combined * steady, combined * ratios, expected[..., total], persistence]
            yield total, states, candidates[_best(np.stack(candidates), rows.observed[:, total])]

    def _combine(self, values: Floats, states: Ints) -> Floats:
        """The total of `values` [..., location] over `states`."""
        people = self._people[states]
        shares = 1.0 if self._counts else people / people.sum()
        total: Floats = (values[..., states] * shares).sum(axis=-1)
        return total

    def _ratios(self, rows: Rows, total: int, states: Ints) -> Floats:
        """[week]: the total's series over its states' combined value, as last known; at first 1."""
        parts = self._combine(rows.observed, states)
        ratios = rows.observed[:, total] / np.where(parts > 0, parts, np.nan)
        return np.nan_to_num(carry_forward(np.where(ratios > 0, ratios, np.nan)), nan=1.0)


def _median_of_three(ratios: Floats) -> Floats:
    """[week]: the median of each ratio and the two before it, which ignores a one-off backlog."""
    a, b = (lagged(ratios, weeks) for weeks in (1, 2))
    a, b = np.where(np.isnan(a), ratios, a), np.where(np.isnan(b), ratios, b)
    median: Floats = np.minimum(np.maximum(ratios, np.minimum(a, b)), np.maximum(a, b))
    return median


def _best(candidates: Floats, observed: Floats) -> int:
    """Of fitted values [candidate, horizon, week], the first with the least recent error."""
    horizons = range(1, candidates.shape[1] + 1)
    outcomes = np.stack([lagged(observed[::-1], horizon)[::-1] for horizon in horizons])
    errors = np.abs(candidates - outcomes)[..., -tuned.RECORD_WEEKS :]
    return int(np.where(np.isnan(errors).any(axis=0), 0.0, errors).sum(axis=(1, 2)).argmin())
