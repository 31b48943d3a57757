"""The regression with an absolute loss, compared with SciPy's optimisers."""

import numpy as np
import pytest

from fastargo_kernels.regression import as_rows, empty_rows, fill_rows, fit_absolute, predict
from tests.kernels.regression.independent import flat, linear_programme, problem, quasi_newton


def rows_of(own):
    return fill_rows(empty_rows(*own.shape[1:], len(own)), list(own))


def fit_one(own, shared, y, weights, ridge, corner, **options):
    return fit_absolute([rows_of(own)], shared, y[None], weights, ridge[None], corner, **options)


@pytest.mark.parametrize("corner", [0.01, 0.1, 5.0])
@pytest.mark.parametrize(
    "shape",
    [
        (40, 7, 4, 3),
        (60, 30, 9, 20),
        (5, 1, 6, 4),
        (30, 4, 0, 3),
        (30, 4, 3, 0),
        (6, 64, 24, 2),
        (5, 139, 41, 40),
    ],
)
def test_it_agrees_with_a_general_optimiser(shape, corner):
    own, shared, y, weights = problem(1, *shape)
    ridge = np.linspace(1e-3, 1e-2, sum(shape[2:]))
    fit = fit_one(own, shared, y, weights, ridge, corner)
    assert fit.converged.all()
    expected = quasi_newton(own, shared, y, weights, ridge, corner)
    np.testing.assert_allclose(fit.coefficients[0], expected, atol=2e-6)
    fitted = (flat(own, shared) @ fit.coefficients[0]).reshape(y.shape)
    np.testing.assert_allclose(fit.residuals[0], y - fitted, atol=1e-12)
    np.testing.assert_allclose(
        predict(rows_of(own), shared, fit.coefficients)[0], fitted, atol=1e-12
    )


@pytest.mark.parametrize("seed", range(3))
def test_a_sharp_corner_gives_least_absolute_deviations(seed):
    data = problem(seed)
    fit = fit_one(*data, np.full(7, 1e-8), 1e-6)
    assert fit.converged.all()
    np.testing.assert_allclose(fit.coefficients[0], linear_programme(*data), atol=1e-4)


def test_an_intercept_is_the_weighted_median():
    y, weights = np.array([[1.0, 2.0, 7.0, 900.0]]), np.array([[1.0, 1.0, 3.0, 1.0]])
    fit = fit_one(np.empty((0, 1, 4)), np.ones((1, 1)), y, weights, np.array([1e-9]), 1e-6)
    assert fit.coefficients[0, 0] == pytest.approx(7.0, abs=1e-5)


def test_duplicate_columns_share_their_coefficient_and_no_rows_give_zeros():
    own, shared, y, weights = problem(2)
    own[1] = own[0]
    fit = fit_one(own, shared, y, weights, np.full(7, 1e-6), 0.1)
    assert fit.converged.all()
    assert fit.coefficients[0, 0] == pytest.approx(fit.coefficients[0, 1], abs=1e-7)
    empty = fit_one(own, shared, y, 0 * weights, np.ones(7), 0.1)
    assert empty.converged.all()
    assert not empty.coefficients.any()


def test_running_out_of_steps_is_reported():
    assert not fit_one(*problem(0), np.full(7, 1e-3), 0.01, max_steps=1).converged.any()


def test_wrong_arguments_are_refused():
    own, shared, y, weights = problem(0)
    ridge = np.ones(7)
    for arguments in (
        (own[:, 1:], shared, y, weights, ridge, 0.1),
        (own, shared[1:], y, weights, ridge, 0.1),
        (own, shared, y, weights, np.ones(70), 0.1),
        (own, shared, y, -weights, ridge, 0.1),
        (own, shared, y, weights, 0 * ridge, 0.1),
        (own, shared, y, weights, ridge, 0.0),
    ):
        with pytest.raises(ValueError, match="must be"):
            fit_one(*arguments)
    with pytest.raises(ValueError, match="must be"):
        as_rows([own[0], own[1, 1:]])


def test_starting_from_a_fit_with_other_weights_ends_at_the_same_place():
    own, shared, y, weights = problem(3)
    ridge = np.full(7, 1e-3)
    other = fit_one(own, shared, y, weights[::-1], 10 * ridge, 0.1)
    kept = other.coefficients.copy()
    fit = fit_one(own, shared, y, weights, ridge, 0.1, start=other)
    expected = quasi_newton(own, shared, y, weights, ridge, 0.1)
    np.testing.assert_allclose(fit.coefficients[0], expected, atol=2e-6)
    np.testing.assert_array_equal(other.coefficients, kept)


def test_outcomes_that_are_fitted_together_are_each_fitted_as_if_alone():
    own, shared, y, weights = problem(4, periods=12, series=11)
    rng = np.random.default_rng(0)
    outcomes = np.stack([y, 0.01 * y, 9 * y[::-1], y * np.nan])
    outcomes[rng.random(outcomes.shape) < 0.2] = np.nan
    ridges, rows = rng.uniform(1e-3, 1e-2, (4, 7)), rows_of(own)
    fit = fit_absolute([rows[:5], rows[5:]], shared, outcomes, 7 * weights, ridges, 0.1)
    assert fit.converged.all()
    assert not fit.coefficients[3].any()
    for found, outcome, ridge in zip(fit.coefficients[:3], outcomes, ridges, strict=False):
        alone = fit_one(own, shared, outcome, 7 * weights, ridge, 0.1)
        np.testing.assert_array_equal(found, alone.coefficients[0])
        known = weights * ~np.isnan(outcome)
        problem_alone = own, shared, np.nan_to_num(outcome), known / known.sum(), ridge, 0.1
        np.testing.assert_allclose(found, quasi_newton(*problem_alone), atol=2e-6)


def test_rows_hold_the_columns_in_order_with_zeros_for_what_is_missing():
    columns = [np.arange(6.0).reshape(2, 3), None, np.array([[np.nan, 7, 8]] * 2)]
    rows = fill_rows(empty_rows(2, 3, 3), columns)
    assert rows[1, 0].tolist() == [3, 0, 0, 0, 0, 0, 0, 0]
    assert rows[0, 2].tolist() == [2, 0, 8, 0, 0, 0, 0, 0]


@pytest.mark.parametrize("factor", [0.0, 0.3, 1e9, np.arange(40.0).reshape(8, 5)])
def test_a_start_gives_the_same_steps_whether_or_not_its_sums_can_be_kept(factor):
    own, shared, y, weights = problem(5, periods=14, series=5)
    rows, ridge, others = rows_of(own), np.full((1, 7), 1e-3), weights.copy()
    others[:8] *= factor
    others[8:] = weights[8:][::-1]

    def second_fit(parts):
        first = fit_absolute(parts, shared, y[None], weights, ridge, 0.1, least_gain=1e-3)
        return fit_absolute(parts, shared, y[None], others, ridge, 0.1, max_steps=2, start=first)

    in_parts, whole = second_fit([rows[:8], rows[8:]]), second_fit([rows])
    np.testing.assert_allclose(in_parts.coefficients, whole.coefficients, atol=1e-11)
