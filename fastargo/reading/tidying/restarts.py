"""Running totals that start again from zero, as each year or season begins.

A total is judged only by the totals up to its own period, so no count depends on a later one.
"""

from typing import NamedTuple

import numpy as np

from fastargo_kernels import Bools, Floats, Ints

_SMALL = 10  # Below this, a correction of a few cases can halve a total.
_JUMP = 3  # A count is hardly ever more than this many times the largest recent one.


class Totals(NamedTuple):
    """Every known total, in order of series and then of period."""

    total: Floats
    before: Floats  # The series' previous total, or 0.
    span: Ints  # The periods since that total, or 0 for a series' first.
    series: Ints
    period: Ints


class Rises(NamedTuple):
    """What each total adds to its series, and the positions of the totals that fall far."""

    values: Floats
    restarts: Ints
    recoveries: Ints  # These return to the level before a restart, which was thus a slip.
    falls: Ints  # Too high for one period's count, so taken for corrections.


def rises_of(totals: Totals, variables: Ints, new_year: Bools, recent: int) -> Rises:
    """The rise since the previous total or, at a restart, since zero.

    `variables` numbers each series' variable, `new_year` marks the periods in which a year may
    begin, and `recent` is the number of totals that show the size of a series' counts.
    """
    total, before, span, series, period = totals
    rises = total - before
    fell = np.flatnonzero((rises < 0) & (span > 0) & (total >= 0))
    halved = total[fell] <= before[fell] / 2
    if not len(suspects := fell[halved | new_year[period[fell]]]):
        return Rises(rises, suspects, suspects, suspects)

    def usual(rows: Ints) -> Floats:
        """The most that each row's span could add, going by the series' recent counts."""
        earlier = np.maximum(rows[:, None] - np.arange(1, recent + 1), 0)
        own = (series[earlier] == series[rows, None]) & (span[earlier] > 0)
        counts = np.where(own, rises[earlier] / np.maximum(span[earlier], 1), 0.0)
        most: Floats = _JUMP * counts.max(axis=1, initial=0) * span[rows]
        return most

    def is_one_count(rows: Ints) -> Bools:
        return total[rows] <= np.maximum(usual(rows) + _SMALL, before[rows] / 10)

    halves, january = fell[halved], fell[new_year[period[fell]]]
    large = halves[before[halves] >= _SMALL]
    likely = np.union1d(large, _with_the_rest(totals, variables, period[suspects]))
    restarts = np.union1d(likely[is_one_count(likely)], january[total[january] <= usual(january)])

    # A slip, such as a blank written as 0, stands still and then jumps back to the old level.
    later = np.minimum(restarts[:, None] + np.arange(1, recent + 1), len(total) - 1)
    level, room = before[restarts, None], usual(restarts)[:, None] + _SMALL
    is_back = (
        (series[later] == series[restarts, None])
        & (level > room)
        & (before[later] == total[restarts, None])
        & (rises[later] > room)
        & (total[later] >= 0.9 * level)
        & (total[later] <= level + room * (period[later] - period[restarts, None] + 1))
    )
    slipped = is_back.any(axis=1)
    recoveries = later[slipped, is_back[slipped].argmax(axis=1)]
    rises[restarts] = total[restarts]
    rises[recoveries] -= before[restarts[slipped]]
    return Rises(rises, restarts, recoveries, np.setdiff1d(large, restarts))


def _with_the_rest(totals: Totals, variables: Ints, periods: Ints) -> Ints:
    """The positions of all totals of a variable, in those `periods` in which most of them restart.

    A small total shows a restart poorly: it may go from 2 to 2.
    """
    rows = np.flatnonzero(np.isin(totals.period, periods) & (totals.before > 0))
    total, before = totals.total[rows], totals.before[rows]
    keys = variables[totals.series[rows]] * (periods.max() + 1) + totals.period[rows]
    group = np.unique(keys, return_inverse=True)[1]
    now, earlier, falls = (np.bincount(group, x) for x in (total, before, total < before))
    together = (2 * falls > np.bincount(group)) & (earlier >= _SMALL) & (now <= earlier / 2)
    restarting: Ints = rows[together[group]]
    return restarting
