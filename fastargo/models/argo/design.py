"""The series and lags of an origin's regressions, laid out for the LASSO kernel.

No design matrix is built: the kernel reads each column from its series at its lag.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from fastargo.data import TARGET, Panel, Smoothed, Snapshot, carry_forward
from fastargo.models.argo.predictors import ABSENT, PredictorGroup, lags_at
from fastargo.models.own_lags import rows_and_lags
from fastargo.models.transforms import Transformed
from fastargo.periods import DAYS_IN_WEEK, WEEKDAYS, weekday_of
from fastargo.study import Study
from fastargo_kernels import Bools, Floats, Ints

_SERIES_AT_ONCE = 256
WEEKDAY_LABELS = tuple(day.capitalize() for day in WEEKDAYS[:6])


@dataclass(frozen=True, eq=False)
class LassoDesign:
    """One origin's regressions, for L locations, D leads and P columns.

    `series` holds S series of T periods. Its first L rows are the locations' targets.
    """

    series: Floats  # [S, T]
    columns: Ints  # [L, P]: the row of `series` that each column reads.
    lags: Ints  # [D, P]
    end: int  # The period of the newest training row, as an index into T.
    rows: int  # The number of training rows.
    current: Floats  # [L, D, P]: the values to predict with; NaN where there is none.
    left_out: Bools  # [L, D]: whether any column is dropped because of missing values.
    in_use: Bools  # [L, P]: whether a column is kept for any lead.
    # The G locations whose own lags have a gap, and for each lead their targets without the rows
    # that it touches, as rows of `series`.
    with_gaps: Ints  # [G]
    gap_targets: Ints  # [G, D]

    def batches(self) -> Iterator[tuple[Ints | slice, slice, Ints]]:
        """The locations, leads and targets of each call to the kernel.

        The leads of one call share their rows, so a location with a gap needs a call for each lead.
        """
        everyone = np.arange(len(self.columns))
        if not len(self.with_gaps):
            yield slice(None), slice(None), everyone
            return
        if len(whole := np.delete(everyone, self.with_gaps)):
            yield whole, slice(None), whole
        for lead, targets in enumerate(self.gap_targets.T):
            yield self.with_gaps, slice(lead, lead + 1), targets


class Layout:
    """Which series each location's regression reads. This is the same at every origin."""

    def __init__(
        self, study: Study, groups: Sequence[PredictorGroup], places: Ints, window: int
    ) -> None:
        self._study, self._groups, self._places, self._window = study, groups, places, window
        self._weekdays = len(WEEKDAY_LABELS) * study.first_step.weekday
        self._carry = study.data_frequency.periods_in(study.first_step.carry_days)
        self._series: list[tuple[Ints, Ints]] = []
        columns, own = [], []
        count = len(places)
        for group in groups:
            rows, width = group.rows[places], len(group.rows)
            present = rows != ABSENT
            pairs, which = np.unique((group.variables * width + rows)[present], return_inverse=True)
            columns.append(np.full(rows.shape, ABSENT))
            columns[-1][present] = count + which
            self._series.append((pairs // width, pairs % width))
            count += len(pairs)
            own.append((rows == places[:, None]) & (group.source == TARGET))
        columns.append(np.tile(count + np.arange(self._weekdays), (len(places), 1)))
        self._columns = np.concatenate(columns, axis=1)
        own.append(np.zeros((len(places), self._weekdays), bool))
        self._is_own_lag = np.concatenate(own, axis=1)
        self._count = count + self._weekdays + 1

    def at(self, snapshot: Snapshot, leads: Ints) -> LassoDesign:
        """The design for these leads, filled with the data known in `snapshot`."""
        study, first_step = self._study, self._study.first_step
        anchor, last_lead = snapshot.anchor, study.horizons * study.periods_per_horizon
        target = snapshot.series(TARGET, Smoothed(first_step.smooth), Transformed.of_target(study))
        rows = max(self._window, target.period(anchor) + 1 if first_step.expanding else 0)
        panels = [group.panel(snapshot) for group in self._groups]
        reaches = [
            0 if group.source == TARGET else min(_periods_after(panel, anchor), last_lead)
            for group, panel in zip(self._groups, panels, strict=True)
        ]
        every_lead = np.arange(1, last_lead + 1)
        lags = np.concatenate(
            [
                lags_at(every_lead, group.lags, group.count_from, ahead)
                for group, ahead in zip(self._groups, reaches, strict=True)
            ]
            + [np.zeros((last_lead, self._weekdays), np.int64)],
            axis=1,
        )
        end = rows - 1 + int(lags.max(initial=0)) + self._carry

        series = np.empty((self._count, end + 1 + last_lead))
        series[: len(self._places), end + 1 :] = series[-1] = np.nan
        row = len(self._places)
        series[:row, : end + 1] = target.window(0, self._places, anchor, end + 1)
        series[row:, end + 1 + min([0, *reaches]) :] = np.nan
        gappy = np.zeros(self._count, bool)
        for panel, ahead, (variables, locations) in zip(panels, reaches, self._series, strict=True):
            # A few series at a time, so that the copies stay in the processor's cache.
            for first in range(0, len(variables), _SERIES_AT_ONCE):
                some = slice(first, first + _SERIES_AT_ONCE)
                day, length = study.data_frequency.shift(anchor, ahead), end + 1 + ahead
                window = panel.window(variables[some], locations[some], day, length)
                block = slice(row, row := row + len(window))
                if (missing := np.isnan(window)).any():
                    gappy[block] = missing.any(axis=1)
                    window = carry_forward(window, self._carry)
                series[block, : window.shape[1]] = window
        if self._weekdays:
            days = weekday_of(anchor - end) + np.arange(series.shape[1])
            series[row:-1] = days % DAYS_IN_WEEK == np.arange(self._weekdays)[:, None]

        if first_step.expanding:
            self._drop_rows_before_predictors(series, lags[-1], end)
        lags = lags[leads - 1]
        # ABSENT names the last row, which is left empty.
        cells = self._columns[:, None, :] * series.shape[1] + (end + leads[:, None] - lags)
        current = series.ravel()[cells]
        left_out = np.zeros(current.shape[:2], bool)
        in_use = np.asarray(~np.isnan(current).all(axis=1))
        with_gaps, gap_targets = np.empty(0, np.int64), np.empty((0, len(leads)), np.int64)
        place, column = np.nonzero(gappy[self._columns])
        if len(place):
            holes, oldest = sliding_window_view(np.isnan(series), rows, axis=1), end - rows + 1
            past = holes[self._columns[place, column, None], oldest - lags.T[column]]
            has_target = ~holes[: len(self._places), None, oldest]
            trained = has_target.repeat(len(leads), axis=1)  # [L, D, row]
            unknown, own = np.isnan(current[place, :, column]), self._is_own_lag[place, column]
            for location in np.unique(place[own]):
                its = own & (place == location)
                trained[location] = self._rows_to_keep(
                    has_target[location], past[its], lags.T[column[its]], unknown[its]
                )
            lost = (past & trained[place]).any(axis=2) | unknown
            np.logical_or.at(left_out, place, lost)
            in_use[place, column] &= ~lost.all(axis=1)
            with_gaps = np.flatnonzero((trained != has_target).any(axis=(1, 2)))
            if len(with_gaps):
                series, gap_targets = _with_targets(series, with_gaps, trained[with_gaps], end)
        return LassoDesign(
            series,
            self._columns,
            lags,
            end,
            rows,
            current,
            left_out,
            in_use,
            with_gaps,
            gap_targets,
        )

    def _rows_to_keep(self, has_target: Bools, missing: Bools, lags: Ints, unknown: Bools) -> Bools:
        """[lead, row] for one location, from what its own lags are `missing` [lag, lead, row].

        A lag whose value at the origin is `unknown` cannot be used, and so costs no row.
        """
        shortest_first = np.lexsort((lags, unknown), axis=0)[..., None]
        missing = np.take_along_axis(missing & ~unknown[..., None], shortest_first, axis=0)
        least = self._study.first_step.least_rows(self._window)
        rows = rows_and_lags(has_target, missing.swapaxes(0, 1), least)[0]
        # The first periods of a long gap were carried. If there are rows to spare, theirs go too.
        touched = np.asarray(missing.any(axis=0))
        for _ in range(self._carry):
            touched[:, :-1] |= touched[:, 1:]
        clean = rows & ~touched
        return np.where(clean.sum(axis=1, keepdims=True) >= least, clean, rows)

    def _drop_rows_before_predictors(self, series: Floats, lags: Ints, end: int) -> None:
        """Start an expanding window at the first period for which every lagged predictor exists.

        Otherwise the oldest rows would always have missing values, and those predictors would be
        dropped at every origin.
        """
        starts = (~np.isnan(series)).argmax(axis=1)
        ready = np.where(self._columns != ABSENT, starts[self._columns] + lags, 0)
        first = np.minimum(ready.max(axis=1, initial=0), end - self._window + 1)
        series[: len(first)][np.arange(series.shape[1]) < first[:, None]] = np.nan


def _with_targets(series: Floats, targets: Ints, trained: Bools, end: int) -> tuple[Floats, Ints]:
    """Append a copy of each target for each lead, which has only the rows that are `trained` on.

    `trained` is [target, lead, row]. Also returns where the copies are, as [target, lead].
    """
    copies = series[targets, None].repeat(trained.shape[1], axis=1)
    copies[..., end + 1 - trained.shape[2] : end + 1][~trained] = np.nan
    positions = len(series) + np.arange(copies[..., 0].size).reshape(copies.shape[:2])
    return np.concatenate([series, *copies]), positions


def _periods_after(panel: Panel, day: int) -> int:
    return -panel.frequency.between(panel.last, day)
