"""The national constraint."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy.optimize import brentq

from fastargo_kernels.second_step import constrain_sum, joint_predictor
from tests.kernels.second_step import reference, simulate


def test_equal_shares_are_the_lagrangian_solution_for_the_coefficients():
    # Minimise tr(A G Aᵀ − 2 A Σ_WZ) over the n × 4n matrix A, subject to 1ᵀ A w = gap.
    change, predictors, current, rows = batch = simulate.batch(0, items=1, locations=5)
    diagonal, last, total = np.zeros(4, bool), np.arange(50.0, 55.0), 275.0
    z, w = change[0], np.hstack(predictors[0])
    zw, ww = reference.structured_covariances(z, predictors[0], diagonal)
    gram = ww + np.diag(w.var(0, ddof=1))
    deviation, base = current.ravel() - w.mean(0), last + z.mean(0)
    constraint = np.tile(deviation, 5)[None]
    system = np.block([[np.kron(np.eye(5), gram), constraint.T], [constraint, np.zeros((1, 1))]])
    coefficients = np.linalg.solve(system, np.append(zw, total - base.sum()))[:-1].reshape(5, 20)

    free = last + joint_predictor(*batch, diagonal)[0]
    assert abs(free.sum() - total) > 1
    constrained = constrain_sum(free, np.array([total]), np.ones((len(rows), 5)))
    assert_allclose(constrained[0], base + coefficients @ deviation, rtol=1e-10)


@pytest.mark.parametrize(
    ("forecasts", "total", "shares", "expected"),
    [
        ([1, 2, 3], 12, [1, 2, 0], [3, 6, 3]),
        ([1, 2, 3], 12, [0, 0, 0], [3, 4, 5]),
        ([1, 4, 20], 13, [1, 1, 1], [0, 0, 13]),
        ([-5, 4, 6], 8, [0, 1, 1], [0, 3, 5]),
        ([1, 4, 6], 6, [1, 0, 0], [0, 2, 4]),
        ([1, 2, 3], 0, [1, 1, 1], [0, 0, 0]),
        ([1, 2, 3], -4, [1, 1, 1], [0, 0, 0]),
        ([1, 2, 3], np.nan, [1, 1, 1], [np.nan] * 3),
    ],
)
def test_worked_by_hand(forecasts, total, shares, expected):
    result = constrain_sum(np.array([forecasts]), np.array([total]), np.array([shares]))
    assert_allclose(result, [expected])


@given(seed=st.integers(0, 10**6), locations=st.integers(1, 60))
def test_it_matches_a_search_for_the_multiplier(seed, locations):
    rng = np.random.default_rng(seed)
    forecasts, shares = rng.normal(5, 10, (3, locations)), rng.uniform(0.1, 3, (3, locations))
    totals = rng.uniform(0.1, 15 * locations, 3)
    result = constrain_sum(forecasts, totals, shares)
    for b in range(3):

        def clipped(multiplier, b=b):
            return np.maximum(forecasts[b] + multiplier * shares[b], 0)

        root = brentq(lambda multiplier, b=b: clipped(multiplier).sum() - totals[b], -1e4, 1e4)
        assert_allclose(result[b], clipped(root), atol=1e-9)
        assert_array_equal(constrain_sum(forecasts[[b]], totals[[b]], shares[[b]]), result[[b]])


def test_arrays_that_do_not_fit_are_refused():
    with pytest.raises(ValueError, match="totals"):
        constrain_sum(np.ones((2, 3)), np.ones(3), np.ones((2, 3)))
