"""A source as weeks that count back from its newest day, and arithmetic along those weeks.

A "week" is a period of the study's `forecast_frequency`. NaN stands for a missing value.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np

import fastargo_kernels as kernels
from fastargo.data import Panel, or_zero
from fastargo.periods import Frequency
from fastargo_kernels import Bools, Floats

Role = Literal["target", "leading", "history", "search"]

SMALLEST_RATE = 1e-5  # A floor that is low enough for any unit, even a proportion.
_PEAK_QUANTILE = 0.95  # Below the highest week, so that one backlog cannot set a usual peak.


@dataclass(frozen=True, eq=False)
class Reports:
    """One source's weeks at an origin, after repairs. Arrays are [week, location]."""

    values: Floats  # What predictors are made of: backlogs are capped, and gaps are filled.
    recent: Floats | None  # Daily targets only: each week's last days, as a weekly rate.
    observed: Floats  # What the regression predicts: backlogs and gaps remain.
    typical: Floats  # The weeks from which a location's usual peak is taken.
    trains: Bools  # Whether a week can be a training row.
    last_day: int
    frequency: Frequency
    role: Role = "target"
    counts: bool = False
    # The `scale` of the target's unit. For another source, each location's largest value.
    unit_scale: Floats | float = 1.0
    rate_of_one_case: Floats | float = 0.0  # [location]: known only for rates of a few cases.
    revision_noise: Floats | float = 0.0  # [location]: the doubt about the newest week.

    def at_least(self, rate: float) -> Floats | float:
        """A floor that suits the source's unit: one case, or else this rate."""
        return 1.0 if self.counts else rate * self.unit_scale


def newest_day(panel: Panel, patience: int) -> int:
    """The last day of the newest period with a value, looking back at most `patience` days.

    If none of those periods has a value, this is the panel's last day.
    """
    recent = panel.values[..., -(panel.frequency.periods_in(patience) + 1) :]
    known = np.asarray(~np.isnan(recent).all(axis=(0, 1)))
    return panel.frequency.shift(panel.last, -int(known[::-1].argmax()))


def weekly(panel: Panel, week: Frequency, day: int, count: int, rows: slice | int = 0) -> Floats:
    """[week, ..., location]: the variables `rows`, at the ends of `count` weeks up to `day`."""
    stop, stride = panel.period(day) + 1, panel.frequency.per(week)
    known = panel.values[rows, :, max(stop - 1, 0) % stride : max(stop, 0) : stride]
    return newest(np.moveaxis(known, -1, 0), count)


def newest(values: Floats, count: int) -> Floats:
    """The newest `count` weeks of `values` [week, ...], with NaN before the first."""
    if len(values) >= count:
        return values[-count:]
    return np.concatenate([np.full((count - len(values), *values.shape[1:]), np.nan), values])


def lagged(values: Floats, weeks: int) -> Floats:
    """Shift `values` [week, ...] so that each row holds the value from `weeks` weeks earlier."""
    shifted = np.empty(values.shape)
    shifted[:weeks], shifted[weeks:] = np.nan, values[: max(len(values) - weeks, 0)]
    return shifted


def ahead(values: Floats, weeks: int) -> Floats:
    """Shift `values` [week, ...] so that each row holds the value from `weeks` weeks later."""
    shifted = np.empty(values.shape)
    shifted[:-weeks], shifted[-weeks:] = values[weeks:], np.nan
    return shifted


def trailing_mean(values: Floats, weeks: int) -> Floats:
    """The mean of the known values of each week and the `weeks` - 1 before it, or else NaN."""
    if len(values) < 2:  # Naming the columns takes one week, and so need not load Numba.
        return values.copy()
    return kernels.panel.trailing_mean(values, weeks)


def decayed(weights: Floats, half_life: float | None) -> Floats:
    """`weights` [week, location], halved for every `half_life` weeks of age, if there is one."""
    ages = np.arange(len(weights))[::-1, None]
    return weights * 0.5 ** (ages / half_life) if half_life else weights


def median_of_three(a: Floats, b: Floats, c: Floats) -> Floats:
    return np.clip(a, np.minimum(b, c), np.maximum(b, c))


def usual_peak(weeks: Floats) -> Floats:
    """[location]: the `_PEAK_QUANTILE` of the known weeks, not interpolated; 0 if none is known."""
    count = (~np.isnan(weeks)).sum(axis=0)
    rank = np.ceil(_PEAK_QUANTILE * np.maximum(count - 1, 0)).astype(np.int64)
    return or_zero(np.sort(weeks, axis=0)[rank, np.arange(weeks.shape[1])])


def smallest_step(weeks: Floats) -> Floats:
    """[location]: the smallest difference between two of its values, or infinity if none differ."""
    gaps = np.diff(np.sort(weeks, axis=0), axis=0)
    step: Floats = np.where(gaps > 0, gaps, np.inf).min(axis=0, initial=np.inf)
    return step
