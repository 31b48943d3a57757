"""Forecasts for regions and the nation, from those of their states."""

from collections.abc import Iterable

import numpy as np

from fastargo.geography import Geography
from fastargo.models.pooled import constants as tuned
from fastargo_kernels import Bools, Floats, Ints


class Totals:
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
        """The states that make each total, of those `known`. `reports`: it has its own series."""
        found = {}
        for total, members in self._members.items():
            whole = members if reports[total] else members[known[members]]
            states = members[(known & self._kept)[members]]
            least = tuned.LEAST_SHARE_OF_PEOPLE[self._unit] * self._people[whole].sum()
            if len(states) and self._people[states].sum() >= least:
                found[total] = states
        return found

    def of(self, values: Floats, states: Ints) -> Floats:
        """[...] from [..., place]."""
        people = self._people[states]
        shares = people / people.sum() if self._unit == "percent" else 1.0
        total: Floats = (values[..., states] * shares).sum(axis=-1)
        return total
