"""Forecasts for regions and the nation, from those of their states."""

from collections.abc import Iterable

import numpy as np

from fastargo.geography import Geography
from fastargo.models.pooled import constants as tuned
from fastargo_kernels import Bools, Floats, Ints


class Totals:
    """Adds up states' counts, or averages their percentages by population."""

    def __init__(self, geography: Geography, excluded: Iterable[int], unit: str) -> None:
        self._people = np.array([place.population for place in geography.places], float)
        self._unit = unit
        self._kept = ~np.isin(np.arange(len(geography.codes)), list(excluded))
        self._members = {
            geography.index[code]: np.array(
                [geography.index[state] for state in geography.members(code)], np.int64
            )
            for code in (geography.nation, *geography.regions)
        }

    def parts(self, known: Bools, reports: Bools) -> dict[int, Ints]:
        """Maps each region or nation that can be forecast from its states to those states.

        `known` marks the locations with a forecast, and `reports` those with a series of their own.
        """
        found = {}
        for total, members in self._members.items():
            whole = members if reports[total] else members[known[members]]
            states = members[(known & self._kept)[members]]
            least = tuned.LEAST_SHARE_OF_PEOPLE[self._unit] * self._people[whole].sum()
            if len(states) and self._people[states].sum() >= least:
                found[total] = states
        return found

    def of(self, values: Floats, states: Ints) -> Floats:
        """The total of `values` [..., location] over `states`."""
        people = self._people[states]
        shares = people / people.sum() if self._unit == "percent" else 1.0
        total: Floats = (values[..., states] * shares).sum(axis=-1)
        return total
