"""Simulated losses, and how the intervals and the best set do on them. The tests share these."""

import numpy as np

from fastargo.scoring import best_set, ratio_interval


def simulated(
    rng: np.random.Generator,
    models: int,
    weeks: int,
    *,
    rho: float = 0.5,
    peak: float = 16,
    noise: float = 0.15,
    step: int = 7,
) -> tuple[np.ndarray, np.ndarray]:
    """Equal models' losses [model, origin], and the origins' days, which are `step` apart.

    A season lasts a year, or the whole study if that is shorter, and its `peak` is that many times
    its trough. A loss's log has the sd `noise`, and the correlation `rho` from week to week.
    """
    days = np.arange(0, 7 * weeks, step)
    errors, kept = rng.normal(size=(len(days), models)), rho ** (step / 7)
    for origin in range(1, len(days)):
        errors[origin] = kept * errors[origin - 1] + np.sqrt(1 - kept**2) * errors[origin]
    season = peak ** np.sin(np.pi * days / (7 * min(weeks, 52))) ** 2
    return season * np.exp(noise * errors.T), days


def held_and_found(weeks: int, pairs: int, **errors: float) -> tuple[float, float]:
    """How often the interval holds a true ratio of 0.75, and how often it is below 1."""
    losses, days = simulated(np.random.default_rng(weeks), 2 * pairs, weeks, **errors)
    bounds = [ratio_interval(0.75 * own, base, days) for own, base in losses.reshape(pairs, 2, -1)]
    low, high = np.transpose(bounds)
    return np.mean((low <= 0.75) & (high >= 0.75)), np.mean(high < 1)


def kept_and_dropped(equals: int, weeks: int, fields: int) -> tuple[float, float, float, float]:
    """How often the set keeps an equal, keeps them all, drops 4/3 the loss, and drops twice it."""
    losses, days = simulated(np.random.default_rng(weeks), fields * (equals + 2), weeks)
    factors = np.array([*[1] * equals, 4 / 3, 2])[:, None]
    kept = np.array([best_set(factors * field, days) for field in np.split(losses, fields)])
    return kept[:, :-2].mean(), kept[:, :-2].all(axis=1).mean(), *(1 - kept[:, -2:].mean(axis=0))
