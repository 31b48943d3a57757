"""Scores of trajectories and of ordered categories, as plain array functions. Lower is better."""

import numpy as np

from fastargo_kernels import Floats, Ints


def energy_score(truth: Floats, samples: Floats) -> Floats:
    """E‖X − y‖ − E‖X − X′‖ / 2, for `truth` (n, horizons) and `samples` (n, horizons, draws)."""
    draws = samples.shape[2]
    apart = np.zeros(len(truth))
    for draw in range(draws - 1):  # Each pair once, and never all pairs in memory.
        apart += np.linalg.norm(samples[..., draw + 1 :] - samples[..., [draw]], axis=1).sum(axis=1)
    missed = np.linalg.norm(samples - truth[..., None], axis=1).mean(axis=1)
    score: Floats = missed - apart / draws**2
    return score


def variogram_score(truth: Floats, samples: Floats) -> Floats:
    """The sum over pairs of horizons of (√|yᵢ − yⱼ| − E√|Xᵢ − Xⱼ|)². Shapes are as above."""
    first, second = np.triu_indices(truth.shape[1], 1)
    seen = np.sqrt(np.abs(truth[:, first] - truth[:, second]))
    expected = np.sqrt(np.abs(samples[:, first] - samples[:, second])).mean(axis=2)
    score: Floats = ((seen - expected) ** 2).sum(axis=1)
    return score


def ranked_probability_score(observed: Ints, chances: Floats) -> Floats:
    """The sum of the squared errors of the cumulative probabilities.

    `chances` is (n, categories) in the categories' order, and `observed` (n,) counts from 0.
    """
    reached = observed[:, None] <= np.arange(chances.shape[1])
    score: Floats = ((chances.cumsum(axis=1) - reached) ** 2).sum(axis=1)
    return score
