"""Side sources that are not amounts: logarithms, anomalies, indices. Arrays are [location, period].

The panel model learns from relative changes, which mean nothing in such a source. So it is first
turned into amounts that vary as the target does.
"""

import re
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from fastargo.data import Panel, or_zero
from fastargo.geography import Geography
from fastargo.models.past_errors import mean_known
from fastargo_kernels import Bools, Floats

# The negative values of a count are corrections, which are rare and come singly. A source is
# signed if this share of its values is negative, or if this many are, and mostly in runs.
_SIGNED_SHARE, _SIGNED_IN_RUNS = 0.2, 8
_NAMED_LOG = re.compile(r"(?<![a-z])(log|ln)(?![a-z])", re.IGNORECASE)
# A positive source is flat, as the log of a count is, if its sd over its mean is below the first
# number, and below the second times the sd of the target's log.
_FLAT, _FLAT_AGAINST_TARGET = 0.25, 0.5
_LEAST_CORRELATION = 0.5  # Noise is flat too, but does not follow the target.
# The log of small numbers is not flat. It is less skewed than this, and departs from the shape of
# the target's log by under this share of what its own log does. Real amounts give 2 to 10.
_LARGEST_SKEW, _MISFIT_SHARE = 1.0, 0.5
_USUAL_SPREAD = 1.0  # The sd of the log of an epidemic series, where the target does not show it.
_OFFSET_SHARE = 0.01  # Of the target's mean. It keeps the log of a zero finite.
_LARGEST_EXPONENT = 20.0


def signed_variables(values: Floats) -> Bools:
    """[variable]: which of `values` [variable, location, period] are negative by their nature."""
    negatives = (values < 0).sum(axis=(1, 2))
    signed: Bools = negatives > _SIGNED_SHARE * (np.abs(values) > 0).sum(axis=(1, 2))
    for variable in np.flatnonzero(~signed & (negatives >= _SIGNED_IN_RUNS)):
        signs = values[variable][np.abs(values[variable]) > 0] < 0  # Samples may be days apart.
        signed[variable] = 2 * (signs[1:] & signs[:-1]).sum() > negatives[variable]
    return signed


def is_named_a_log(variable: str, values: Floats) -> bool:
    """A log of calls has whole numbers, and a logarithm has not."""
    return bool(_NAMED_LOG.search(variable) and (values % 1 > 0).any())


def may_be_a_log(values: Floats) -> bool:
    """A test that needs no target, and that most amounts fail."""
    return _relative_spread(values) < _FLAT or _median(_skews(values)) < _LARGEST_SKEW


def is_like_a_log(values: Floats, target: Floats, *, same_days: bool) -> bool:
    """Whether a source is flat or has the shape of the target's log, and follows it if it can."""
    logs = _logs(target)
    if same_days and not abs(_correlation(values, logs)) > _LEAST_CORRELATION:
        return False
    if _relative_spread(values) < min(_FLAT, _FLAT_AGAINST_TARGET * _median(_spreads(logs))):
        return True
    if not same_days:
        return False
    # Sorted values compare the shapes, by however much the source leads.
    own, logs = (np.sort(each, axis=1) for each in _where_both(_positive(values), logs))
    return 1 - _correlation(own, logs) < _MISFIT_SHARE * (1 - _correlation(_logs(own), logs))


class Mapped(NamedTuple):
    """A series becomes exp(z), or 1 + z if it `is_linear`, where z = (value - centre) · factor."""

    variable: int
    location: str
    centre: float
    factor: float
    is_linear: bool


@dataclass(frozen=True)
class AsAmounts:
    """A step that maps some series to amounts.

    A logarithm comes back near its original whatever its base, and so does a shifted amount.
    """

    series: tuple[Mapped, ...]

    def __call__(self, panel: Panel, geography: Geography) -> Panel:
        values, rows = panel.values.copy(), {code: i for i, code in enumerate(panel.locations)}
        for variable, code, centre, factor, is_linear in self.series:
            own = values[variable, rows[code]]
            z = np.clip((own - centre) * factor, -_LARGEST_EXPONENT, _LARGEST_EXPONENT)
            own[:] = np.maximum(1 + z, 0.0) if is_linear else np.exp(z)
        return panel.with_values(values)


def mapped(panel: Panel, variable: int, target: Floats, *, same_days: bool) -> list[Mapped]:
    """How each location's series becomes amounts. `target` is on the panel's days if `same_days`.

    The series is taken for the log of an amount, or for a shifted one, by which its skew is like.
    """
    own = shared = panel.values[variable]
    if same_days:
        shared, target = _where_both(own, target)
    logs = _logs(target)
    sign = -1 if same_days and _correlation(shared, logs) < -_LEAST_CORRELATION else 1
    linear, logged = (_median(np.abs(sign * _skews(shared) - _skews(y))) for y in (target, logs))
    is_linear = linear < logged
    wanted = _spreads(target) / _positive(mean_known(target, 1)) if is_linear else _spreads(logs)
    factors = wanted / _spreads(shared)
    factors = sign * or_zero(np.where(np.isnan(factors), _USUAL_SPREAD / _spreads(own), factors))
    centres = np.where(np.isnan(shared).all(axis=1), mean_known(own, 1), mean_known(shared, 1))
    rows = zip(panel.locations, centres.tolist(), factors.tolist(), strict=True)
    return [Mapped(variable, *row, is_linear) for row in rows if not np.isnan(row[1])]


def _where_both(x: Floats, y: Floats) -> tuple[Floats, Floats]:
    return np.where(np.isnan(y), np.nan, x), np.where(np.isnan(x), np.nan, y)


def _logs(amounts: Floats) -> Floats:
    offsets = _OFFSET_SHARE * _positive(mean_known(amounts, 1))
    logs: Floats = np.log(np.maximum(amounts, 0.0) + offsets[:, None])
    return logs


def _positive(values: Floats) -> Floats:
    return np.where(values > 0, values, np.nan)


def _spreads(values: Floats) -> Floats:
    """[location]: the sd of its known values, or NaN if they are all the same."""
    deviations = values - mean_known(values, 1)[:, None]
    varies = np.fmax.reduce(values, axis=1) > np.fmin.reduce(values, axis=1)
    return np.where(varies, np.sqrt(mean_known(deviations**2, 1)), np.nan)


def _scores(values: Floats) -> Floats:
    return (values - mean_known(values, 1)[:, None]) / _spreads(values)[:, None]


def _skews(values: Floats) -> Floats:
    return mean_known(_scores(values) ** 3, 1)


def _relative_spread(values: Floats) -> float:
    return _median(_spreads(values) / _positive(mean_known(values, 1)))


def _correlation(x: Floats, y: Floats) -> float:
    x, y = _where_both(x, y)
    return _median(mean_known(_scores(x) * _scores(y), 1))


def _median(values: Floats) -> float:
    """The median over the locations that have a value, or NaN."""
    known = values[~np.isnan(values)]
    return float(np.median(known)) if len(known) else np.nan
