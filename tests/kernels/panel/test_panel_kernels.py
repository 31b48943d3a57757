"""The panel model's means and its regression on errors, beside slow and obvious versions."""

import numpy as np
import pytest

from fastargo_kernels.panel import ErrorTable, group_means, trailing_mean
from tests.kernels.regression.independent import quasi_newton


def with_gaps(rng, shape, share=0.3):
    return np.where(rng.random(shape) < share, np.nan, rng.exponential(size=shape))


def mean_or_nan(values, weights=None):
    known = ~np.isnan(values)
    weights = np.ones(len(values)) if weights is None else weights
    return np.average(values[known], weights=weights[known]) if known.any() else np.nan


def test_group_means_pass_over_missing_values():
    rng = np.random.default_rng(0)
    values, weights = with_gaps(rng, (30, 5), 0.5), rng.uniform(1, 9, 6)
    members, bounds = np.array([4, 1, 2, 3, 1, 4]), np.array([0, 4, 4, 6])
    groups = [slice(0, 4), slice(4, 4), slice(4, 6)]
    expected = [[mean_or_nan(week[members[g]], weights[g]) for g in groups] for week in values]
    np.testing.assert_allclose(group_means(values, weights, members, bounds), expected)


@pytest.mark.parametrize("weeks", [1, 3, 50])
def test_a_trailing_mean_is_of_the_known_recent_weeks(weeks):
    values = with_gaps(np.random.default_rng(1), (20, 3), 0.5)
    expected = [
        [mean_or_nan(series[max(t + 1 - weeks, 0) : t + 1]) for series in values.T]
        for t in range(20)
    ]
    np.testing.assert_allclose(trailing_mean(values, weeks), expected)
    np.testing.assert_allclose(trailing_mean(values[:, 1], weeks), np.array(expected)[:, 1])


def test_the_trailing_mean_of_zeros_is_exactly_zero():
    assert trailing_mean(np.array([0.1, 1e9, 0.7, 0.0, 0.0]), 2)[-1] == 0.0


@pytest.mark.parametrize("shape", [(9, 1), (12, 13)])
@pytest.mark.parametrize("corner", [100.0, 1.0, 0.02])
def test_the_sizes_of_errors_agree_with_a_general_optimiser(shape, corner):
    rng = np.random.default_rng(2)
    forecast, centre, value, level = (with_gaps(rng, shape, 0.05) for _ in range(4))
    noise, weights, national = rng.random(shape), rng.random(shape), rng.random(shape[0])
    errors, offset = with_gaps(rng, shape) * (0.5 + noise), rng.uniform(1, 2, shape[1])
    table = ErrorTable(noise)
    table.fill(errors, weights, (forecast, centre, value, level), national, 2.0, (offset, 0.5, 0.2))
    sizes, mean = table.expected_sizes(ridge=0.01, corner=corner, prior=3.0, prior_share=0.25)

    move, poisson = (
        centre - value,
        (0.5 + 0.2 * centre) * np.sqrt(forecast + 1) / (forecast + offset),
    )
    own = [noise, abs(move), np.clip((level + move) / 2, -1, 1), national[:, None] + 0 * noise]
    own = np.nan_to_num([*own, np.minimum(poisson, 1)])
    weights = weights * ~np.isnan(errors)
    weights, errors = weights / weights.sum(), np.nan_to_num(errors)
    own -= (own * weights).sum(axis=(1, 2), keepdims=True)
    assert mean == pytest.approx(0.75 * (weights * errors).sum() + 0.25 * 3.0)
    nothing = np.empty((shape[0], 0))
    slopes = quasi_newton(own, nothing, errors - mean, weights, np.full(5, 0.01), corner)
    np.testing.assert_allclose(sizes, mean + np.tensordot(slopes, own, 1), atol=1e-5)


def test_without_a_known_error_every_size_is_the_prior():
    ones = np.ones((3, 2))
    table = ErrorTable(ones)
    table.fill(ones * np.nan, ones, (ones,) * 4, np.ones(3), 3.0, (np.ones(2), 1.0, 0.0))
    sizes, mean = table.expected_sizes(ridge=1.0, corner=1.0, prior=0.2, prior_share=1.0)
    assert mean == 0.2
    np.testing.assert_array_equal(sizes, 0.2)
