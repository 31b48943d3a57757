"""Faults in reporting: backlogs and gaps."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from fastargo.data import Panel, trailing_sum
from fastargo.geography import Geography
from fastargo.periods import DAYS_IN_WEEK
from fastargo_kernels import Floats

_BACKLOG_DAYS = 14  # A day's count is compared with this many before it: each weekday twice.
_BACKLOG_FACTOR = 2  # Real growth rarely doubles the second highest count of those days.
_BACKLOG_ALLOWANCE = 5  # Added to the cap, because small counts often double by chance.


@dataclass(frozen=True)
class Capped:
    """A step that caps backlogs in daily counts.

    The cap is `_BACKLOG_ALLOWANCE` plus `_BACKLOG_FACTOR` times the usual count, which is the
    second highest of the previous `_BACKLOG_DAYS` days. After days without reports, the usual count
    is at least the mean of those previous days times the number of days that the report covers. A
    report that covers more than a week is scaled down to one week's share.
    """

    def __call__(self, panel: Panel, geography: Geography) -> Panel:
        return panel.with_values(capped(panel.values))


def capped(counts: Floats) -> Floats:
    """Daily `counts` [..., day], as `Capped` leaves them."""
    if counts.shape[-1] <= _BACKLOG_DAYS:
        return counts
    before = sliding_window_view(counts[..., :-1], _BACKLOG_DAYS, axis=-1)
    second = np.sort(before, axis=-1)[..., -2]
    mean = trailing_sum(counts, _BACKLOG_DAYS)[..., _BACKLOG_DAYS - 1 : -1] / _BACKLOG_DAYS
    days = np.arange(counts.shape[-1])
    reported = np.maximum.accumulate(np.where(counts > 0, days, 0), axis=-1)
    waited = (days[1:] - reported[..., :-1])[..., _BACKLOG_DAYS - 1 :]
    # After missing values the limit is NaN, so nothing is capped.
    usual = np.maximum(second, mean * waited * (waited > 1))
    limit = _BACKLOG_ALLOWANCE + _BACKLOG_FACTOR * usual
    result = counts.copy()
    later = result[..., _BACKLOG_DAYS:]
    np.copyto(later, limit, where=later > limit)
    later *= np.minimum(DAYS_IN_WEEK / waited, 1.0)
    return result


def bridged(values: Floats, observed: Floats) -> Floats:
    """Fill `values` [week, location] where `observed` is missing, from both sides of each gap.

    A value carried over the gap would make all the gap's change look like one week's. After the
    last observed week, that week's value stays.
    """
    weeks, known = np.arange(len(values))[:, None], ~np.isnan(observed)
    before = np.maximum.accumulate(np.where(known, weeks, -1), axis=0)
    after = np.minimum.accumulate(np.where(known, weeks, len(values))[::-1], axis=0)[::-1]
    after = np.where(after < len(values), after, before)
    first, last = (np.take_along_axis(values, side, axis=0) for side in (before, after))
    share = (weeks - before) / np.maximum(after - before, 1)
    return np.where(known | (before < 0), values, first + share * (last - first))
