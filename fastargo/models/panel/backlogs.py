"""Whether a location's newest week holds a backlog. Only notes use this, and no forecast."""

import numpy as np

from fastargo.data import TARGET, Snapshot
from fastargo.models.panel.faults import capped
from fastargo.models.panel.weeks import smallest_step, usual_peak
from fastargo.models.study_setup import Setup
from fastargo.periods import DAILY, DAYS_IN_WEEK
from fastargo.support.units import adds_days
from fastargo_kernels import Bools, Floats, Ints

_WEEKS_BEFORE = 4  # A backlog is higher than all of these, and far higher than the newest two.
# Epidemics seldom grow this much faster than they just have, or than they do elsewhere. After a
# week without a report, about twice the usual is two weeks' worth.
_FACTOR, _FACTOR_AFTER_A_LAPSE = 2.5, 1.6
_LARGEST_OWN_GROWTH = 2.0
_LEAST_OTHERS = 3  # With fewer locations, one backlog would move their median growth.
_CASES, _POISSON_SDS = 10, 4  # Added to the limit, because small counts jump by chance.
_SHARE_OF_PEAK = 0.25  # Added for a rate, whose cases are not known.
# The panel model's cap on daily counts matters if it takes this share of a week, and these cases.
_CAPPED_SHARE, _CAPPED_CASES = 1 / 3, 20


def backlogged(setup: Setup, snapshot: Snapshot, places: Ints) -> Bools:
    """[location]: whether its newest week is far above what the weeks before it lead to expect."""
    study, counts = setup.study, setup.study.unit == "count"
    count = _WEEKS_BEFORE + 1 if counts else 2 * study.forecast_frequency.per_year
    weeks = snapshot.weeks().at(places, snapshot.horizon_ends(-np.arange(count)[::-1]))
    found = _jumped(np.maximum(weeks, 0.0), counts=counts)
    if counts and study.data_frequency is DAILY and adds_days(study.sources[TARGET].combine):
        length = count * DAYS_IN_WEEK
        days = snapshot.series(TARGET).window(0, places, snapshot.anchor, length)
        cut = (days - capped(days))[:, -DAYS_IN_WEEK:].sum(axis=1)
        found |= cut > np.maximum(_CAPPED_SHARE * weeks[-1], _CAPPED_CASES)
    return found


def _jumped(weeks: Floats, *, counts: bool) -> Bools:
    newest, before = weeks[-1], weeks[-1 - _WEEKS_BEFORE : -1]
    highest, level = np.fmax.reduce(before, axis=0), np.fmax(before[-1], before[-2])
    level = np.where(level > 0, level, highest)
    own = before[-1] / np.where(before[-2] > 0, before[-2], np.nan)
    others = (newest / np.where(level > 0, level, np.nan))[(level > 0) & (newest > 0)]
    common = np.median(others) if len(others) >= _LEAST_OTHERS else 1.0
    expected = level * np.fmax(np.minimum(own, _LARGEST_OWN_GROWTH), max(common, 1.0))
    if counts:
        is_after_a_lapse = ~(before[-1] > 0) & (highest > 0)
        factor = np.where(is_after_a_lapse, _FACTOR_AFTER_A_LAPSE, _FACTOR)
        limit = factor * expected + _CASES + _POISSON_SDS * np.sqrt(expected)
    else:
        peak, step = usual_peak(weeks[:-1]), smallest_step(weeks[:-1])
        limit = _FACTOR * expected + np.maximum(_SHARE_OF_PEAK * peak, _CASES * step)
    jumped: Bools = newest > np.maximum(limit, highest)
    return jumped
