"""Is one model's gain over another more than noise? docs/intervals.md has the formulas."""

import math
from dataclasses import dataclass
from functools import cache
from typing import Self

import numpy as np

from fastargo.periods import DAYS_IN_WEEK
from fastargo_kernels import Bools, Floats, Ints

LEAST_WEEKS = 12
TIE = 1e-9  # Scores whose ratio is this near 1 differ only by rounding.
_CONFIDENCE = 0.95
_LEAST_COSINES = 4
_LARGEST_SHARE = 0.99  # A week with more of both entrants' loss leaves nothing to measure noise by.
_PERSISTENCE = 0.5  # The correlation of successive weeks' errors at which the variance is unbiased.


def ratio_interval(own: Floats, base: Floats, days: Ints) -> tuple[float, float]:
    """The 95% interval of Σ own / Σ base.

    `own` and `base` are two models' summed losses at the origins `days`, which rise. Both ends are
    NaN if too few weeks have a loss, one has nearly all, `base` has none, or a loss is not finite.
    """
    low, high = LogScores.of_losses(np.array([own, base], np.float64), days).intervals(1)
    return float(low[0]), float(high[0])


def best_set(losses: Floats, days: Ints) -> Bools | None:
    """Which entrants cannot be told from the best, or None if there are too few origins.

    `losses` is [entrant, origin]: summed losses on the same forecasts, at the origins `days`. An
    entrant with a loss that is not finite is left out of the set.
    """
    return LogScores.of_losses(np.asarray(losses, np.float64), days).best_set()


@dataclass(frozen=True)
class LogScores:
    """The logs of entrants' scores, and what each week adds to them.

    Attributes:
        values: [entrant]. NaN without a score, and -inf without a loss.
        effects: [entrant, week]: the derivative of the value by the log of the week's weight.
        shares: [entrant, week]: the week's part of the entrant's loss.
        present: [entrant, week]: whether the entrant made forecasts.
    """

    values: Floats
    effects: Floats
    shares: Floats
    present: Bools

    @classmethod
    def of_losses(cls, losses: Floats, days: Ints) -> Self:
        """Of each entrant's total, from `losses` [entrant, origin] on the same forecasts."""
        largest = losses.max(axis=1, initial=0)
        with np.errstate(divide="ignore", invalid="ignore"):
            # A sum of finite losses may overflow.
            weeks = by_week(losses / np.where(largest > 0, largest, 1)[:, None], days)
            totals = weeks.sum(axis=1)
            values, shares = np.log(totals) + np.log(largest), weeks / totals[:, None]
        shares = np.nan_to_num(shares)
        return cls(values, shares, shares, np.ones(shares.shape, bool))

    def __getitem__(self, rows: Ints) -> Self:
        return type(self)(*(array[rows] for array in vars(self).values()))

    def intervals(self, base: int) -> Floats:
        """[low or high, entrant]: the 95% interval of each score over that of the row `base`."""
        gaps, errors, cosines = self._against(base)
        margins = errors * _critical_values(cosines, entrants=2)
        with np.errstate(over="ignore", invalid="ignore"):
            bounds = np.exp([gaps - margins, gaps + margins])
        bounds[:, (np.abs(gaps) < TIE) & (margins < TIE)] = 1
        return np.where(np.isfinite(bounds).all(axis=0), bounds, np.nan)

    def best_set(self) -> Bools | None:
        """Which entrants cannot be told from the best, or None if none can be tested.

        The best of many owes part of its lead to luck, so the gap that drops an entrant is wider
        than a lone pair's. That luck grows with the number of the best's close rivals, and with the
        noise between it and them. Entrants that are far behind add none, and copies count once.
        """
        kept = ~np.isnan(self.values)
        if not kept.any():
            return None
        gaps, errors, cosines = self._against(int(np.nanargmin(self.values)))
        if np.isnan(errors).all():
            return None
        lone = _critical_values(cosines, entrants=2)
        rivals = kept & (gaps > TIE) & (gaps <= lone * errors)
        distinct = np.count_nonzero(np.diff(np.sort(gaps[rivals]), prepend=0) > TIE)
        noise = np.minimum(errors, np.median(errors[rivals]) if rivals.any() else 0)
        luck = (_critical_values(cosines, int(distinct) + 2) - lone) * noise
        return np.asarray(kept & ~(gaps > np.maximum(lone * errors + luck, TIE)))

    def _against(self, base: int) -> tuple[Floats, Floats, Ints]:
        """Each value less that of `base`, its standard error or NaN, and the cosines behind it."""
        shares = self.shares + self.shares[base]
        weeks = np.count_nonzero(self.present & self.present[base] & (shares > 0), axis=1)
        with np.errstate(invalid="ignore"):
            gaps = self.values - self.values[base]
        errors, cosines = np.full(len(gaps), np.nan), np.full(len(gaps), _LEAST_COSINES)
        if (rows := (weeks >= LEAST_WEEKS) & ~np.isnan(gaps)).any():
            effects = self.effects[rows] - self.effects[base]
            errors[rows], cosines[rows] = _standard_errors(effects, shares[rows])
        return gaps, np.where(np.isinf(gaps) & (weeks >= LEAST_WEEKS), 0, errors), cosines


def by_week(losses: Floats, days: Ints) -> Floats:
    """Sum the last axis, which is that of `days`, over each week that has any of them."""
    weeks = (np.asarray(days) - days[:1]) // DAYS_IN_WEEK
    return np.add.reduceat(losses, np.unique(weeks, return_index=True)[1], axis=-1)


def _standard_errors(effects: Floats, sizes: Floats) -> tuple[Floats, Ints]:
    """Each row's standard error, and its degrees of freedom, from arrays [row, week].

    The slowest cosines of the effects vary much as their sum does, even if errors last. They run
    on a clock that is fastest where the `sizes` of the losses are large, so that they cut a peak
    into several parts.
    """
    shares = sizes / sizes.sum(axis=1, keepdims=True)
    concentration = (shares**2).sum(axis=1)
    pace = shares**2 / concentration[:, None]
    clock = pace.cumsum(axis=1) - pace / 2
    cosines = np.maximum(_LEAST_COSINES, np.rint(0.5 * concentration ** (-2 / 3))).astype(np.int64)
    weeks = np.arange(shares.shape[1])
    correlation = _PERSISTENCE ** np.abs(weeks[:, None] - weeks)
    correlation[correlation < TIE] = 0  # Numbers near underflow are slow.

    def variance(weights: Floats) -> Floats:
        return np.asarray((weights @ correlation * weights).sum(axis=1))

    total = np.zeros(len(effects))
    for order in range(1, cosines.max() + 1):
        wave = np.cos(np.pi * order * clock)
        wave -= (wave * shares).sum(axis=1, keepdims=True)
        with np.errstate(divide="ignore", invalid="ignore"):
            scaled = (wave * effects).sum(axis=1) ** 2 / variance(wave * shares)
        total += np.where(order <= cosines, scaled, 0)
    total[shares.max(axis=1) > _LARGEST_SHARE] = np.nan
    total[(np.abs(effects) <= TIE * shares).all(axis=1)] = 0  # The ratio is the same in every week.
    return np.sqrt(variance(shares) * total / cosines), cosines


def _critical_values(cosines: Ints, entrants: int) -> Floats:
    distinct, which = np.unique(cosines, return_inverse=True)
    return np.array([critical_value(int(count), entrants) for count in distinct])[which]


@cache
def critical_value(freedom: int, entrants: int) -> float:
    """How many standard errors an entrant may trail the best of its equals, 19 times in 20.

    It is the c for which the mean of P(|Z| < c S) ^ (entrants / 2) is 0.95, where Z is normal and
    S² is χ² / freedom. For two entrants that is Student's t, without SciPy's slow import.
    """
    spreads = np.geomspace(1e-4, 6, 400)
    weights = (spreads * np.exp((1 - spreads**2) / 2)) ** freedom  # The density of log S.
    low, high = 1.0, 64.0
    while high - low > 1e-7:
        middle = (low + high) / 2
        within = np.array([math.erf(x) for x in (middle * spreads / math.sqrt(2)).tolist()])
        if np.average(within ** (entrants / 2), weights=weights) < _CONFIDENCE:
            low = middle
        else:
            high = middle
    return high
