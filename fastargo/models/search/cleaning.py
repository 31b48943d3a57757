"""Cleaning search data: regional enrichment and the outlier filter."""

from dataclasses import dataclass, replace

import numpy as np

import fastargo_kernels as kernels
from fastargo.data import AllPlaces, Panel, Smoothed, Snapshot, Step, has_started
from fastargo.geography import Geography
from fastargo.models.transforms import Transformed
from fastargo.periods import DAILY
from fastargo.study import Study
from fastargo.support.units import Combine

SEARCH = "search"


@dataclass(frozen=True)
class Kept:
    """A step that keeps only these terms, in this order."""

    terms: tuple[str, ...]

    def __call__(self, panel: Panel, geography: Geography) -> Panel:
        if self.terms == panel.variables:
            return panel
        rows = [panel.variables.index(term) for term in self.terms]
        return replace(panel, values=panel.values[rows], variables=self.terms)


@dataclass(frozen=True)
class National:
    """A step that keeps only the national series, combining the states' where it is missing."""

    regions: Combine

    def __call__(self, panel: Panel, geography: Geography) -> Panel:
        if geography.nation not in panel.locations or (
            len(panel.locations) > 1 and np.isnan(panel.values[:, 0, 0]).any()
        ):
            panel = AllPlaces(self.regions)(panel, geography)
        return replace(panel, values=panel.values[:, :1].copy(), locations=(geography.nation,))


@dataclass(frozen=True)
class Enriched:
    """A step that mixes each state's series with its region's (regional enrichment).

    Until a location's own series starts, that location gets the national series.
    """

    regions: Combine
    own_share: float
    own_only: tuple[str, ...]

    def __call__(self, panel: Panel, geography: Geography) -> Panel:
        if panel.locations == (geography.nation,):
            return panel
        panel = AllPlaces(self.regions)(panel, geography)
        values, index = panel.values, geography.index
        own_only = {geography.resolve(name) for name in self.own_only}
        for code in geography.states:
            if (region := geography[code].region) and code not in own_only:
                own, around = values[:, index[code]], values[:, index[region]]
                mixed = self.own_share * own + (1 - self.own_share) * around
                np.copyto(own, mixed, where=~np.isnan(around))
        np.copyto(values, values[:, :1].copy(), where=~has_started(values))
        return panel


@dataclass(frozen=True)
class Filtered:
    """A step that replaces spikes and dips in daily series. See `filter_outliers`."""

    history: int
    high: float
    low: float
    sigmas: float

    def __call__(self, panel: Panel, geography: Geography) -> Panel:
        series = np.array(panel.values).reshape(-1, panel.values.shape[2])
        filtered = kernels.series.filter_outliers(
            series, history=self.history, high=self.high, low=self.low, sigmas=self.sigmas
        )
        return panel.with_values(filtered.reshape(panel.values.shape))


def search_panel(
    snapshot: Snapshot, study: Study, terms: tuple[str, ...], *, national: bool = False
) -> Panel:
    """The cleaned series of `terms` for every location, or only the nation's if `national`.

    The setting `search.national` has the same effect as that argument.
    """
    settings = study.search
    steps: list[Step] = [Kept(terms)]
    if national or settings.national:
        steps.append(National(settings.regions))
    else:
        steps.append(Enriched(settings.regions, settings.own_share, settings.own_only))
    if snapshot.raw(SEARCH).frequency is DAILY and settings.filter_outliers:
        steps.append(
            Filtered(
                settings.outlier_history,
                settings.outlier_high,
                settings.outlier_low,
                settings.outlier_sigmas,
            )
        )
    steps.append(replace(snapshot.resampled(SEARCH), combine="mean", samples=False))
    steps.append(Smoothed(settings.smooth or study.first_step.smooth))
    return snapshot.raw(SEARCH, *steps, Transformed(settings.transform))
