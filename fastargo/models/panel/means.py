"""Means over states, from which the predictors of a region and of the nation are made."""

import numpy as np

import fastargo_kernels as kernels
from fastargo.geography import Geography
from fastargo_kernels import Floats, Ints


class StateMeans:
    """Means over the states of a region or nation, weighted by the square root of population."""

    def __init__(self, geography: Geography) -> None:
        places = geography.places
        self.people: Floats = np.array([place.population for place in places], float)
        is_state = np.array([place.level == "state" for place in places])
        home = [place.region if place.level == "state" else place.code for place in places]
        homes = np.array([geography.index[code] if code else 0 for code in home])
        # The nation comes first, so its group is that of the locations without a region.
        regions, self._groups = np.unique(np.append(0, homes), return_inverse=True)
        self._groups = self._groups[1:]
        groups = [np.flatnonzero(is_state & ((homes == r) | (r == 0))) for r in regions]
        self._members: Ints = np.concatenate(groups)
        self._bounds: Ints = np.cumsum([0, *map(len, groups)])
        self._weights = np.sqrt(self.people[self._members])

    def nation(self, values: Floats) -> Floats:
        """[week]: the mean of all states, or the nation's own value where no state has one."""
        return self._means(values, self._bounds[:2])[:, 0]

    def region(self, values: Floats) -> Floats:
        """[week, location]: the mean of each location's region, or of the nation if it has none."""
        means = self._means(values, self._bounds).take(self._groups, axis=1)
        np.copyto(means, values, where=np.isnan(means))
        return means

    def _means(self, values: Floats, bounds: Ints) -> Floats:
        means = kernels.panel.group_means(values, self._weights, self._members, bounds)
        np.copyto(means[:, 0], values[:, 0], where=np.isnan(means[:, 0]))
        return means


class NoMeans(StateMeans):
    """Stands in where only the names of columns are wanted, so that Numba need not be loaded."""

    def _means(self, values: Floats, bounds: Ints) -> Floats:
        return np.full((len(values), len(bounds) - 1), np.nan)
