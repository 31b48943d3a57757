"""Values that were not reported: for a whole location, the newest period, or periods of zero."""

from collections.abc import Iterator

import numpy as np

from fastargo.periods import WEEKLY
from fastargo.reading.audit.evidence import Evidence, Variable
from fastargo.reading.notes import Doubt, RoutineDoubt
from fastargo.support.errors import counted, some

_LEAST_PERIODS = 4
_RARE = 20  # Where the usual location has fewer cases in all, another may truly have none.
_FEW_VARIABLES, _MANY_VARIABLES = 3, 20
_WEEKS_OF_HABIT = 26


def empty_locations(evidence: Evidence) -> Iterator[Doubt]:
    """Locations that are blank or zero throughout, beside others that are not."""
    if evidence.is_search or len(evidence.names) > _MANY_VARIABLES:
        return  # A rare term is below the publisher's threshold in many locations.
    for variable in evidence.variables:
        values = variable.values
        sizes = np.nansum(np.abs(values), axis=1)
        empty = sizes == 0
        if not empty.any() or empty.all() or values.shape[1] < _LEAST_PERIODS:
            continue
        blank = np.isnan(values[empty]).all(axis=1)
        state = "blank" if blank.all() else "blank or zero" if blank.any() else "zero"
        may_be_true = not blank.any() and variable.is_whole and np.median(sizes[~empty]) < _RARE
        matters = evidence.use.scored and not may_be_true
        locations = variable.locations_of(np.flatnonzero(empty))
        yield (Doubt if matters else RoutineDoubt)(
            f"'{variable.name}' is {state} throughout for {some(locations)}, but not for "
            f"{counted(int((~empty).sum()), 'other location')}. If the values are in other rows or "
            "columns, check the options where and variables. If there are none, leave the "
            "location out of the study's locations.",
            variable=variable.name,
            locations=locations,
        )


def low_newest_period(evidence: Evidence) -> Iterator[Doubt]:
    """A newest period far below the trend in all locations, as when reports are still coming in."""
    if evidence.is_search or len(evidence.names) > _FEW_VARIABLES:
        return
    for variable in evidence.variables:
        if doubt := _low_newest(variable):
            yield doubt


def _low_newest(variable: Variable) -> Doubt | None:
    week = variable.frequency.per(WEEKLY)  # A day is compared with the same weekday.
    newest = int(np.flatnonzero(~np.isnan(variable.values).all(axis=0)).max(initial=0))
    weeks = variable.values[:, newest % week : newest + 1 : week][:, -_WEEKS_OF_HABIT:]
    if weeks.shape[1] <= _LEAST_PERIODS:
        return None
    old, new = weeks[:, :-1], weeks[:, 1:]
    both = (old > 0) & (new >= 0)
    totals = np.where(both, old, 0).sum(axis=0), np.where(both, new, 0).sum(axis=0)
    if not (totals[0][-_LEAST_PERIODS:] > 0).all():
        return None
    growth = totals[1][totals[0] > 0] / totals[0][totals[0] > 0]
    trend = min(float(np.median(growth[-_LEAST_PERIODS:-1])), 1)
    share = growth[-1] / trend if trend else 1
    noise = 1.5 * np.median(np.abs(np.diff(np.log(growth[:-1].clip(0.01))))) / np.sqrt(2)
    if variable.is_whole:
        noise = max(noise, np.sqrt(2 / totals[0][-1]))
    if share > min(0.7, np.exp(-4 * noise)):
        return None
    sizeable = both[:, -1] & (old[:, -1] >= (10 if variable.is_whole else 0))
    falls = new[sizeable, -1] < 0.85 * trend * old[sizeable, -1]
    if not falls.size or falls.mean() < 0.9:
        return None
    period = variable.frequency.period
    return Doubt(
        f"the newest {period} of '{variable.name}', {variable.date_of(newest)}, is "
        f"{1 - share:.0%} below its trend, and is low in {falls.sum():,} of "
        f"{counted(falls.size, 'location')}. If its reports are incomplete, remove its rows, or "
        "raise the source's delay.",
        variable=variable.name,
        dates=[variable.date_of(newest)],
    )


def absent_zeros(evidence: Evidence) -> Iterator[Doubt]:
    """Counts that go down to 1 and then vanish, but are never 0."""
    if evidence.options.absent or evidence.use.blank_is_zero or evidence.table.zero_before:
        return
    for variable in evidence.variables:
        values = variable.values
        if np.fmin.reduce(values, axis=None) not in (1, 2) or not variable.is_whole:
            continue
        missing = np.isnan(values)
        edges = missing[:, 1:] != missing[:, :-1]
        beside = np.fmax(values[:, 1:], values[:, :-1])[edges]
        # Large counts have gaps for other reasons.
        if (beside <= 3).sum() < max(3, beside.size / 2):
            continue
        rows, periods = np.nonzero(missing)
        locations = variable.locations_of(rows)
        yield Doubt(
            f"'{variable.name}' has small counts but never a 0, and no value for "
            f"{counted(len(rows), variable.frequency.period)} in {some(locations)}. Those are read "
            "as missing, so they are neither fitted nor scored. If they had no cases, set "
            "absent=zero, and otherwise absent=missing.",
            variable=variable.name,
            locations=locations,
            dates=variable.dates_of(periods),
        )
