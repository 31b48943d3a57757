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
_HIGHEST_LIMIT = 11  # Of those under which agencies suppress counts.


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
    values, period = variable.values, variable.frequency.period
    newest = int(np.flatnonzero(~np.isnan(values).all(axis=0)).max(initial=0))
    # The low stretch may be zeros that fill up the year, or the two newest weeks.
    starts = {min(variable.final_zeros, newest), newest}
    has_recovered = np.nansum(values[:, newest] - 1.2 * values[:, newest - 1]) > 0
    if variable.frequency is WEEKLY and newest and not has_recovered:
        starts.add(newest - 1)
    for start in sorted(starts):
        if share := _shortfall(variable, start):
            count = newest - start + 1
            span = f"for its last {count} {period}s" if count > 1 else f"in its newest {period}"
            span += ", in nearly all locations" * (len(values) > 1)
            return Doubt(
                f"'{variable.name}' is low {span}: "
                f"{share:.0%} below its trend on {variable.date_of(start)}. If those reports are "
                "incomplete, remove their rows, or mark them as false in a column 'complete'.",
                variable=variable.name,
                dates=variable.dates_of(np.arange(start, newest + 1)),
            )
    return None


def _shortfall(variable: Variable, period: int) -> float | None:
    """The share by which a period is below the trend, if that is beyond noise and everywhere."""
    week = variable.frequency.per(WEEKLY)  # A day is compared with the same weekday.
    weeks = variable.values[:, period % week : period + 1 : week][:, -_WEEKS_OF_HABIT:]
    if weeks.shape[1] <= _LEAST_PERIODS:
        return None
    old, new = weeks[:, :-1], weeks[:, 1:]
    both = (old >= 0) & (new >= 0)
    totals = np.where(both, old, 0).sum(axis=0), np.where(both, new, 0).sum(axis=0)
    if not (totals[0][-_LEAST_PERIODS:] > 0).all():
        return None
    growth = totals[1][totals[0] > 0] / totals[0][totals[0] > 0]
    trend = min(float(np.median(growth[-_LEAST_PERIODS:-1])), 1)
    share = growth[-1] / trend if trend else 1
    noise = 1.5 * np.median(np.abs(np.diff(np.log(growth[:-1].clip(0.01))))) / np.sqrt(2)
    if variable.is_whole:
        noise = max(noise, np.sqrt(2 / totals[0][-1]))
    if share > min(0.7, np.exp(-4 * noise)) or (variable.is_whole and trend * totals[0][-1] < 10):
        return None
    sizeable = both[:, -1] & (old[:, -1] > (9 if variable.is_whole else 0))
    falls = new[sizeable, -1] < 0.85 * trend * old[sizeable, -1]
    # Where all counts are small, only their total can tell, and only if there are many.
    is_general = falls.mean() >= 0.9 if falls.size else totals[0][-1] >= 50
    return float(1 - share) if is_general else None


def absent_zeros(evidence: Evidence) -> Iterator[Doubt]:
    """Counts that go down to 1, or to a limit of privacy, and then vanish, but are never 0."""
    if evidence.options.absent or evidence.use.blank_is_zero or evidence.table.zero_before:
        return
    for variable in evidence.variables:
        values = variable.values
        least = np.fmin.reduce(values, axis=None)
        if not (1 <= least <= _HIGHEST_LIMIT and variable.is_whole):
            continue
        if least > 2 and (values == least).sum() < max(5, (values == least + 1).sum() / 2):
            continue  # The counts thin out towards their lowest, so nothing was cut off.
        missing = np.isnan(values)
        edges = missing[:, 1:] != missing[:, :-1]
        beside = np.fmax(values[:, 1:], values[:, :-1])[edges]
        # Large counts have gaps for other reasons.
        if (beside <= max(3, 2 * least)).sum() < max(3, beside.size / 2):
            continue
        rows, periods = np.nonzero(missing)
        locations = variable.locations_of(rows)
        seen, fix = "small counts but never a 0", "had no cases, set absent=zero"
        if least > 2:
            seen, fix = f"no count under {least:g}", f"were suppressed, write them as <{least:g}"
        yield Doubt(
            f"'{variable.name}' has {seen}, and no value for "
            f"{counted(len(rows), variable.frequency.period)} in {some(locations)}. Those are read "
            f"as missing, so they are neither fitted nor scored. If they {fix}, and otherwise set "
            "absent=missing.",
            variable=variable.name,
            locations=locations,
            dates=variable.dates_of(periods),
        )
