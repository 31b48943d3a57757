"""The last step of every model's quantiles: keeping them sensible where a series is odd.

Models learn the width of their intervals from ordinary weeks. That width is wrong in two cases.
Counts near zero have huge relative errors, which give absurd upper quantiles. And a location that
has stopped reporting is forecast from an old value, which the width does not allow for. The
quantiles of every other location pass through unchanged.
"""

from functools import partial

import numpy as np

from fastargo.data import Snapshot, trailing_sum
from fastargo.models.fallbacks import ceiling
from fastargo.models.levels import LEVELS, MEDIAN, symmetric_shape
from fastargo.models.past_errors import fourth_root, mean_known
from fastargo.models.study_setup import Setup
from fastargo.periods import WEEKLY
from fastargo_kernels import Floats, Ints

_TINY_WEEKS = 104  # A series is tiny if it has stayed small through two seasons, or since it began.
_TINY_COUNT = 10  # Above this, counting noise is under a third of the count, and models cope.
_ABSURD = 2.0  # Up to this many times what a series has shown, a model may be right to expect more.
_RECENT_WEEKS = 8
_YEAR = WEEKLY.per_year
_STRAY_VALUES = 2  # So few high weeks are a backlog or a slip, and no season.
_DUST = 1e-9
_LEAST_DISPERSION = 0.05  # No surveillance count is quite as regular as a Poisson count.
_SIDE = np.sign(LEVELS - 0.5)


def sensible(setup: Setup, snapshot: Snapshot, places: Ints, quantiles: Floats) -> Floats:
    """Adjust quantiles [location, horizon, level], and keep them in order and within bounds."""
    unit = setup.study.target_unit
    ages, growth = snapshot.weeks_silent(places), np.ones(len(places))
    quantiles = _limited_if_tiny(setup, snapshot, places, np.maximum(quantiles, 0.0), growth)
    if len(silent := np.flatnonzero(ages)):
        for row in silent:
            growth[row] = _others_growth(setup, snapshot, places[row], ages[row])
            quantiles[row] = _widened(
                setup, snapshot, places[row], ages[row], growth[row], quantiles[row]
            )
        # Widening multiplies a tiny series' relative errors, so it needs the limit again.
        quantiles[silent] = _limited_if_tiny(
            setup, snapshot, places[silent], quantiles[silent], growth[silent]
        )
    # Undoing a transform leaves dust in place of zero, and then no interval holds a true zero.
    quantiles[quantiles < _DUST * unit.offset] = 0.0
    top = unit.maximum or ceiling(setup, snapshot, places)[:, None, None] * 0.999
    return np.maximum.accumulate(np.minimum(quantiles, top), axis=2)


def _one_case(weeks: Floats) -> Floats:
    """[location]: the size of one case in a rate or percentage, from `weeks` [week, location].

    If a series has had zeros, that is its smallest other value, or 0 if it has had no other.
    Without zeros it cannot be told, and is NaN.
    """
    smallest = np.where(weeks > 0, weeks, np.inf).min(axis=0)
    return np.where((weeks == 0).any(axis=0), np.nan_to_num(smallest, posinf=0.0), np.nan)


def _limited_if_tiny(
    setup: Setup, snapshot: Snapshot, places: Ints, quantiles: Floats, growth: Floats
) -> Floats:
    """Cut a tiny series' upper quantiles, if far too high, to a negative binomial count's.

    A rate or percentage can be a tiny count too. `growth` [location] is how much a silent series
    may have grown unseen.
    """
    weeks = snapshot.weeks().at(places, snapshot.horizon_ends(-np.arange(_TINY_WEEKS)[::-1]))
    one = np.ones(len(places))
    if setup.study.unit != "count":
        one = _one_case(weeks)
        one[one == 0] = setup.study.target_unit.offset
    if not ((weeks > _TINY_COUNT * one)[-_YEAR:].sum(axis=0) <= _STRAY_VALUES)[one > 0].any():
        return quantiles  # The usual case, which is quick to tell.
    weeks = _without_old_highs(weeks, _TINY_COUNT * one)
    highest = np.fmax.reduce(weeks, axis=0)
    if len(tiny := np.flatnonzero(highest <= _TINY_COUNT * one)):

        def limits(rows: Ints, levels: slice) -> Floats:
            size, most = one[rows, None, None], highest[rows, None, None]
            counts, medians = weeks[:, rows].T / one[rows, None], quantiles[rows, :, MEDIAN, None]
            credible = np.where(medians <= _ABSURD * most, medians, most)
            means = (credible / size)[..., 0]
            found = _count_quantiles(counts, means, growth[rows], LEVELS[levels]) * size
            # A credible median stays as it is, and so do the quantiles below it.
            is_kept = (medians == credible) | (_SIDE[levels] >= 0)
            return np.where(is_kept, np.maximum(found, credible), found)

        # The limits are slow to compute. So only the highest is, unless it is exceeded, and not
        # even that where it cannot be: it is at least a credible median plus two Poisson sds.
        medians, tops = quantiles[tiny, :, MEDIAN], quantiles[tiny, :, -1]
        least = medians + 2 * np.sqrt(medians * one[tiny, None])
        is_near = (medians <= _ABSURD * highest[tiny, None]) & (tops <= _ABSURD * least)
        tiny = tiny[~is_near.all(axis=1)]
        absurd = quantiles[tiny, :, -1:] > _ABSURD * limits(tiny, slice(-1, None))
        if (is_cut := absurd.any(axis=(1, 2))).any():
            rows = tiny[is_cut]
            is_credible = quantiles[rows, :, MEDIAN] <= _ABSURD * highest[rows, None]
            levels = slice(MEDIAN if is_credible.all() else None, None)
            own, cut = quantiles[rows, :, levels], limits(rows, levels)
            quantiles[rows, :, levels] = np.where(absurd[is_cut], np.minimum(own, cut), own)
        quantiles[highest == 0, :, :MEDIAN] = 0.0
    return quantiles


def _without_old_highs(weeks: Floats, high: Floats) -> Floats:
    """Blank the values of `weeks` [week, location] that say nothing of a series' size today.

    Those are one or two stray values above `high` [location], unless they are recent, and all that
    came before a year of zeros.
    """
    is_high, known_since = weeks > high, np.cumsum(~np.isnan(weeks[::-1]), axis=0)[::-1]
    is_recent = known_since <= _RECENT_WEEKS
    few = (is_high.sum(axis=0) <= _STRAY_VALUES) & ~(is_high & is_recent).any(axis=0)
    few &= known_since[0] >= _YEAR  # A young series has too few other weeks to call one stray.
    weeks = np.where(is_high & few, np.nan, weeks)
    weeks[:-_YEAR, (weeks[-_YEAR:] == 0).all(axis=0)] = np.nan
    return weeks


def _count_quantiles(counts: Floats, medians: Floats, growth: Floats, levels: Floats) -> Floats:
    """[location, horizon, level], from `counts` [location, week].

    The mean m is the largest of the forecast's median, the recent mean and the long-run mean, times
    `growth` [location] if that is above 1. The variance is m + φm², where φ is how much more than
    Poisson noise the series has strayed from its recent mean over that horizon.
    """
    from scipy.special import nbdtrik  # Slow to import, and most studies have no tiny series.

    known = trailing_sum(1.0 * ~np.isnan(counts), _RECENT_WEEKS, 0.0)
    recent = trailing_sum(np.nan_to_num(counts), _RECENT_WEEKS, 0.0) / np.maximum(known, 1)
    recent = np.maximum(recent, mean_known(counts, axis=1)[:, None])
    dispersion = np.empty(medians.shape)
    for horizon in range(1, medians.shape[1] + 1):
        expected, actual = recent[:, :-horizon], counts[:, horizon:]
        excess = np.nansum((actual - expected) ** 2 - expected, axis=1)
        dispersion[:, horizon - 1] = excess / (np.where(actual >= 0, expected**2, 0.0).sum(1) + 1)
    mean = np.maximum(np.fmax(medians, recent[:, -1:]), 1 / _TINY_WEEKS)
    mean = (mean * np.fmax(growth, 1.0)[:, None])[..., None]

    def limits_at(dispersion: Floats, mean: Floats) -> Floats:
        # nbdtrik inverts the distribution function between whole counts. Half a count is added,
        # so that the limit rounds to the count's own quantile.
        shape = 1 / np.maximum(dispersion, _LEAST_DISPERSION)[..., None]
        return np.asarray(np.nan_to_num(nbdtrik(levels, shape, shape / (shape + mean))) + 0.5)

    # A huge dispersion puts nearly all the weight on zero, and would pull the middle quantiles of
    # an outbreak down with it. So each limit is also at least a geometric count's.
    limits, huge = limits_at(np.minimum(dispersion, 1.0), mean), dispersion > 1
    limits[huge] = np.maximum(limits[huge], limits_at(dispersion[huge], mean[huge]))
    return limits


def _others_growth(setup: Setup, snapshot: Snapshot, place: int, age: float) -> float:
    """The factor by which the other locations grew in the last `age` weeks, or NaN if unknown."""
    offset = setup.study.target_unit.offset
    others = np.flatnonzero(setup.levels == setup.levels[place])
    days = np.array([snapshot.silent_since(age), snapshot.anchor])
    then, now = snapshot.weeks().at(others, days)
    both = (then + now > 0) & snapshot.started(others)
    return float((now[both].sum() + offset) / (then[both].sum() + offset)) if both.any() else np.nan


def _widened(
    setup: Setup, snapshot: Snapshot, place: int, age: float, growth: float, quantiles: Floats
) -> Floats:
    """Widen the quantiles [horizon, level] of a location whose newest week is `age` weeks old.

    On the fourth-root scale, each quantile's distance from the median is the larger of:

    - the model's own, grown as a random walk's would over the further weeks, plus the move that
      the other locations have made in that direction since this one stopped;
    - that of the location's own past changes, over up to `age` + horizon weeks. This counts in
      part while a daily series is less than a week late.
    """
    offset, weeks = setup.study.target_unit.offset, snapshot.weeks()
    root = partial(fourth_root, setup)
    stopped, frequency = snapshot.silent_since(age), setup.study.forecast_frequency
    days = frequency.shift(stopped, -np.arange(frequency.between(weeks.first, stopped) + 1))
    own = weeks.at(np.array([place]), days)[:, 0]  # The newest first.
    median, horizons = quantiles[:, MEDIAN, None], np.arange(1, len(quantiles) + 1)
    centre = root(median)

    move = 0.0 if np.isnan(growth) else root(own[:1] * growth) - centre
    # The others' move is only a guess at this location's, so it counts fully in the tails alone.
    followed = np.maximum(move * _SIDE, 0.0) * np.minimum(np.abs(4 * LEVELS - 2), 1.0)
    grown = np.abs(root(quantiles) - centre) * np.sqrt(1 + age / horizons)[:, None]

    past = _past_changes(root(own), int(np.ceil(age)) + len(horizons))[-len(horizons) :]
    # A rise that began in a trough would be absurd on top of a peak.
    past = np.where(
        _SIDE > 0, np.minimum(past, root(_ABSURD * np.nanmax(own, keepdims=True)) - centre), past
    )
    distance = grown + followed + min(age, 1.0) * np.maximum(past - grown - followed, 0.0)
    widened = np.maximum(centre + _SIDE * distance, 0.0) ** 4 - offset
    return np.where(_SIDE == 0, median, widened)


def _past_changes(series: Floats, longest: int) -> Floats:
    """[lag, level]: how far the series has moved over that many weeks, or over fewer if further."""
    changes = np.zeros((longest, len(LEVELS)))
    for lag in range(1, min(longest, len(series) - 1) + 1):
        sizes = np.abs(series[lag:] - series[:-lag])
        changes[lag - 1] = np.abs(symmetric_shape(sizes[~np.isnan(sizes)]))
    return np.maximum.accumulate(changes)
