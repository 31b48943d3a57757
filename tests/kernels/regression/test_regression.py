"""The regression with an absolute loss, compared with SciPy's optimisers."""

import numpy as np
import pytest

from fastargo_kernels.regression import fit_absolute
from tests.kernels.regression.independent import flat, linear_programme, problem, quasi_newton


@pytest.mark.parametrize("corner", [0.01, 0.1, 5.0])
@pytest.mark.parametrize(
    "shape", [(40, 7, 4, 3), (60, 30, 9, 20), (5, 1, 6, 4), (30, 4, 0, 3), (30, 4, 3, 0)]
)
def test_it_agrees_with_a_general_optimiser(shape, corner):
    own, shared, y, weights = problem(1, *shape)
    ridge = np.linspace(1e-3, 1e-2, sum(shape[2:]))
    fit = fit_absolute(own, shared, y, weights, ridge, corner)
    assert fit.converged
    expected = quasi_newton(own, shared, y, weights, ridge, corner)
    np.testing.assert_allclose(fit.coefficients, expected, atol=2e-6)
    fitted = (flat(own, shared) @ fit.coefficients).reshape(y.shape)
    np.testing.assert_allclose(fit.residuals, y - fitted, atol=1e-12)


@pytest.mark.parametrize("seed", range(3))
def test_a_sharp_corner_gives_least_absolute_deviations(seed):
    data = problem(seed)
    fit = fit_absolute(*data, np.full(7, 1e-8), 1e-6)
    assert fit.converged
    np.testing.assert_allclose(fit.coefficients, linear_programme(*data), atol=1e-4)


def test_an_intercept_is_the_weighted_median():
    y, weights = np.array([[1.0, 2.0, 7.0, 900.0]]), np.array([[1.0, 1.0, 3.0, 1.0]])
    fit = fit_absolute(np.empty((0, 1, 4)), np.ones((1, 1)), y, weights, np.array([1e-9]), 1e-6)
    assert fit.coefficients[0] == pytest.approx(7.0, abs=1e-5)


def test_duplicate_columns_share_their_coefficient_and_no_rows_give_zeros():
    own, shared, y, weights = problem(2)
    own[1] = own[0]
    fit = fit_absolute(own, shared, y, weights, np.full(7, 1e-6), 0.1)
    assert fit.converged
    assert fit.coefficients[0] == pytest.approx(fit.coefficients[1], abs=1e-7)
    empty = fit_absolute(own, shared, y, 0 * weights, np.ones(7), 0.1)
    assert empty.converged
    assert not empty.coefficients.any()


def test_running_out_of_steps_is_reported():
    assert not fit_absolute(*problem(0), np.full(7, 1e-3), 0.01, max_steps=1).converged


def test_wrong_arguments_are_refused():
    own, shared, y, weights = problem(0)
    ridge = np.ones(7)
    for arguments in (
        (own[:, 1:], shared, y, weights, ridge, 0.1),
        (own, shared[1:], y, weights, ridge, 0.1),
        (own, shared, y, -weights, ridge, 0.1),
        (own, shared, y, weights, 0 * ridge, 0.1),
        (own, shared, y, weights, ridge, 0.0),
    ):
        with pytest.raises(ValueError, match="must be"):
            fit_absolute(*arguments)


def test_starting_from_a_fit_with_other_weights_ends_at_the_same_place():
    own, shared, y, weights = problem(3)
    ridge = np.full(7, 1e-3)
    other = fit_absolute(own, shared, y, weights[::-1], 10 * ridge, 0.1)
    kept = other.coefficients.copy()
    fit = fit_absolute(own, shared, y, weights, ridge, 0.1, start=other)
    expected = quasi_newton(own, shared, y, weights, ridge, 0.1)
    np.testing.assert_allclose(fit.coefficients, expected, atol=2e-6)
    np.testing.assert_array_equal(other.coefficients, kept)
