"""Which settings matter: Sobol's indices of a score, from a sweep's points.

A setting's first-order index is the share of the score's variance that it explains alone. Its total
index adds what it explains together with other settings.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fastargo.evaluation.sweep.surrogate import Dimension, Surrogate
from fastargo.scoring import TIE
from fastargo.study import Axis, Range
from fastargo_kernels import Floats

LEAST_EXPLAINED = 0.7  # Of the variance at points left out. Below it, indices would mislead.
_LEAST_POINTS, _POINTS_PER_SETTING = 6, 2
_MOST_FAILED = 1 / 3
_FOLDS, _DRAWS_PER_FOLD, _FILLING_POINTS = 8, 60, 256
_NODES = 48
# The cost grows as the cube of the points. Any first part of a Sobol design is a design itself.
_MOST_FOR_KERNEL, _MOST_POINTS = 160, 512


class Indices(NamedTuple):
    """`values` is [first-order or total, setting, estimate or low or high], or NaN with a `why`."""

    values: Floats
    explained: float = math.nan  # R² at points left out. NaN where no surrogate was fitted.
    why: str | None = None


def sobol_indices(
    axes: Sequence[Axis], positions: Floats, scores: Floats, seed: int = 0
) -> Indices:
    """The indices from `scores` [point] at `positions` [point, setting]. NaN is a failed point.

    They are exact if the points hold every combination of values, and else come from a surrogate.
    """
    none = np.full((2, len(axes), 3), np.nan)
    ran = np.isfinite(scores)
    x, y = _distinct(positions[ran], scores[ran])
    if len(y) < 2 or np.ptp(y) <= TIE * np.abs(y).max():
        return Indices(none, why="the score is the same at every point")
    y = (y - y.mean()) / np.ptp(y)  # A score far from zero would lose its digits when squared.
    y /= y.std()
    every = [_dimension(axis, x[:, j]) for j, axis in enumerate(axes)]
    varies = np.array([len(dimension.nodes) > 1 for dimension in every])
    dimensions, x = [one for one in every if len(one.nodes) > 1], x[:, varies]
    values = np.zeros_like(none)
    if all(axis.stretches() for axis in axes) and len(y) == math.prod(len(d.nodes) for d in every):
        values[:, varies] = _exact(dimensions, x, y)[..., None]
        return Indices(values)
    if (~ran).mean() > _MOST_FAILED:
        return Indices(none, why=f"{(~ran).sum()} of {len(ran)} points have no score")
    if len(y) < (least := _LEAST_POINTS + _POINTS_PER_SETTING * len(dimensions)):
        return Indices(none, why=f"they need {least} different points, and there are {len(y)}")
    rng = np.random.default_rng(seed)
    if len(y) > _MOST_POINTS and not any(isinstance(axis, Range) for axis in axes):
        order = rng.permutation(len(y))  # A grid's first points all share their first values.
        x, y = x[order], y[order]
    x, y = x[:_MOST_POINTS], y[:_MOST_POINTS]
    surrogates, explained = _cross_validated(dimensions, x, y)
    if not explained >= LEAST_EXPLAINED:
        why = (
            f"the surrogate explains only {max(explained, 0):.0%} of the variance at points left "
            "out. Run more points, or vary fewer settings or narrower ranges"
        )
        return Indices(none, explained, why)
    values[:, varies] = _estimated(dimensions, surrogates, explained, x, y, rng)
    return Indices(values, explained)


def _distinct(x: Floats, y: Floats) -> tuple[Floats, Floats]:
    """Each position once, in order. A repeat would be predicted from itself when left out."""
    _, first, which = np.unique(x, axis=0, return_index=True, return_inverse=True)
    means, order = np.bincount(which.ravel(), y) / np.bincount(which.ravel()), first.argsort()
    return x[first[order]], means[order]


def _dimension(axis: Axis, seen: Floats) -> Dimension:
    """A listed value at which no point has a score is no part of the axis."""
    stretches = axis.stretches() or dict.fromkeys((np.arange(_NODES) + 0.5) / _NODES, 1.0)
    if not isinstance(axis, Range):
        stretches = {at: share for at, share in stretches.items() if at in seen}
    weights = np.array(list(stretches.values()))
    return Dimension(np.array(list(stretches)), weights / weights.sum(), axis.is_ordered)


def _exact(dimensions: Sequence[Dimension], x: Floats, y: Floats) -> Floats:
    """[2, setting]: the analysis of variance of a whole grid."""
    shape = [len(dimension.nodes) for dimension in dimensions]
    table, weights = y[np.lexsort(x.T[::-1])].reshape(shape), np.ones(())
    for dimension in dimensions:
        weights = np.multiply.outer(weights, dimension.weights)
    table = table - (weights * table).sum()

    def share_left(averaged: tuple[int, ...]) -> float:
        sums = (weights * table).sum(averaged)
        return float((sums**2 / weights.sum(averaged)).sum() / (weights * table**2).sum())

    settings = range(len(shape))
    alone = [share_left(tuple(other for other in settings if other != j)) for j in settings]
    return np.asarray(np.round([alone, [1 - share_left((j,)) for j in settings]], 12).clip(0, 1))


def _cross_validated(
    dimensions: Sequence[Dimension], x: Floats, y: Floats
) -> tuple[list[Surrogate], float]:
    """A surrogate for each fold, fitted afresh without it, and their R² on those folds.

    A fold is a run of neighbours in the sequence, which covers the space evenly. Every eighth point
    of a Sobol sequence would be one slice of the space.
    """
    surrogates, predicted = [], np.empty(len(y))
    for fold in np.array_split(np.arange(len(y)), _FOLDS):
        known = np.delete(x, fold, axis=0), np.delete(y, fold)
        if not np.ptp(known[1]):  # Only this fold's scores differ, so nothing predicts them.
            return [], 0.0
        surrogates.append(Surrogate(dimensions, *(part[:_MOST_FOR_KERNEL] for part in known)))
        predicted[fold] = surrogates[-1].predict(*known, x[fold])
    return surrogates, float(1 - np.mean((predicted - y) ** 2) / y.var())


def _estimated(
    dimensions: Sequence[Dimension],
    surrogates: Sequence[Surrogate],
    explained: float,
    x: Floats,
    y: Floats,
    rng: np.random.Generator,
) -> Floats:
    """[2, setting, 3]: the indices with their 95% intervals.

    Each fold's kernel is used on all the points, so the intervals allow for doubt about the kernel
    too. The share that no surrogate explains may belong to any setting, and widens them.
    """
    filling = [rng.choice(one.nodes, _FILLING_POINTS, p=one.weights) for one in dimensions]
    wider = np.vstack([x, np.transpose(filling)])
    means = [one.indices(x, one.weights(x, y)[:, None]) for one in surrogates]
    draws = [
        one.indices(wider, one.plausible(x, y, wider, _DRAWS_PER_FOLD, rng)) for one in surrogates
    ]
    estimate = np.concatenate(means, axis=2).mean(axis=2)
    low, high = np.quantile(np.concatenate(draws, axis=2), [0.025, 0.975], axis=2)
    low, high = np.minimum(low, estimate), np.maximum(high, estimate)
    slack = 1 - explained
    return np.stack([estimate, low - slack, high + slack], axis=2).clip(0, 1)
