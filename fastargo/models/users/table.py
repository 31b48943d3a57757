"""A table of forecasts that were made elsewhere, behind the interface of every other model."""

from functools import cached_property

import numpy as np

from fastargo.data import Snapshot
from fastargo.forecasters import PastForecasts
from fastargo.models.declaration import Declaration
from fastargo.models.fallbacks import at_most_all, finished
from fastargo.models.interface import Arrays, Inputs, Model, Status, Work
from fastargo.models.levels import LEVELS
from fastargo.support.errors import InputError, counted, some
from fastargo.support.notes import unseen_data
from fastargo_kernels import Ints


class TableModel(Model):
    """Gives, for each week, the table's newest forecast that had been made by the origin.

    `older` [location, horizon] marks those that were made before the origin's newest week was
    known. `quantiles` are the table's own, or NaN.
    """

    @property
    def table(self) -> PastForecasts:
        table = self.setup.forecasters[self.name]
        assert isinstance(table, PastForecasts)
        return table

    @cached_property
    def _statuses(self) -> Ints:
        labels, positions = np.unique(self.table.status, return_inverse=True)
        known = {status.label: status for status in Status if status is not Status.NO_DATA}
        return np.array([known.get(label, Status.OK) for label in labels], np.int64)[positions]

    def declare(self) -> Declaration:
        setup, table, own = self.setup, self.table, f"forecasters.{self.name}"
        # A total that the target lacks is, to a second step, that of the states that it has.
        offered = np.intersect1d(setup.places, table.place)
        places = np.intersect1d(offered, setup.positions(setup.available))
        notes = list(table.notes)
        if totals := [setup.geography.codes[place] for place in np.setdiff1d(offered, places)]:
            notes.append(
                f"The table of '{self.name}' forecasts {some(totals)}, which is left out: the "
                "target has neither that total nor all its states."
            )
        if negative := int(np.count_nonzero(table.value < 0)):
            notes.append(
                f"The table of '{self.name}' has {counted(negative, 'negative forecast')}, taken "
                "as 0. It must be in the target's unit, and not in logs or changes."
            )
        if not len(places):
            codes = (setup.geography.codes[place] for place in np.unique(table.place))
            raise InputError(
                f"The table of '{self.name}' has none of the study's locations, but {some(codes)}. "
                "Change `locations`, or the table."
            )
        return Declaration(
            places,
            settings=(f"{own}.delay",),
            derived=lambda: table.digest,
            indirect_settings=(own,),
            warnings=(unseen_data(self.name), *notes),
            forecasts_jointly=True,
        )

    def forecast(self, snapshot: Snapshot, places: Ints, inputs: Inputs, work: Work) -> Arrays:
        setup, table = self.setup, self.table
        delay = setup.study.forecasters[self.name].delay
        # A cutoff is a week, which was not known until the target's own delay had passed.
        until = snapshot.earlier(delay).anchor if table.by_cutoff else snapshot.origin - delay
        weeks = snapshot.horizon_ends(np.arange(1, setup.study.horizons + 1)).tolist()
        every = len(setup.geography.codes)
        rows = np.stack([table.newest_rows(week, until, every)[places] for week in weeks], axis=1)
        made = rows >= 0

        older = np.zeros_like(made)
        for day in np.unique(table.dated[rows[made]]).tolist():
            age = snapshot.origin - day - min(delay, 0)
            newest = day if table.by_cutoff else snapshot.earlier(age).anchor
            older |= made & (table.dated[rows] == day) & (newest < snapshot.anchor)
        status = np.maximum(self._statuses[rows], older * Status.STALE)
        quantiles = np.full((*rows.shape, len(LEVELS)), np.nan)
        if table.quantiles is not None:
            quantiles[made] = table.quantiles[rows[made]]
        return {
            **finished(at_most_all(setup, np.where(made, table.value[rows], np.nan)), status),
            "quantiles": at_most_all(setup, np.maximum(quantiles, 0.0)),
            "older": older,
        }
