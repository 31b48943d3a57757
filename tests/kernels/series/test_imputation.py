"""The imputation of days from weeks."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy.stats import chisquare

from fastargo_kernels.series import impute_days
from tests.kernels.series import reference


def inputs(seed):
    rng = np.random.default_rng(seed)
    weekly, daily = rng.uniform(1, 5, (3, 10)), rng.normal(5, 5, (3, 70))
    weekly[0, 4] = daily[1, 17] = np.nan
    daily[2, 7:21] = -1.0
    return weekly, daily, np.arange(-3, 7), rng.integers(-(2**62), 2**62, 3)


@given(st.integers(-(2**70), 2**70), st.integers(-3, 12), st.integers(0, 10))
def test_it_matches_the_definition_and_days_sum_to_their_week(seed, first_donor, first_week):
    arguments = *inputs(abs(seed)), first_donor, first_week, 4, seed
    days = impute_days(*arguments)
    assert_allclose(days, reference.impute_days(*arguments), rtol=1e-13)
    for sums in days.reshape(3, 4, 10 - first_week, 7).sum(-1).swapaxes(0, 1):
        assert_allclose(sums, arguments[0][:, first_week:], rtol=1e-13)


def test_one_donor_worked_by_hand():
    daily = np.array([[9.0] * 6 + [0, 1, 3, -2, 0, 0, 0, 4]])
    days = impute_days(np.array([[7.0, 16.0]]), daily, np.arange(2), np.arange(1), 1, 0, 1, 0)
    assert_allclose(days.ravel(), [1] * 7 + [2, 6, 0, 0, 0, 0, 8])


def test_a_week_depends_on_no_later_week_and_no_other_location():
    weekly, daily, weeks, places = inputs(0)
    whole = impute_days(weekly, daily, weeks, places, 2, 0, 9, 5)
    part = impute_days(weekly[1:, 1:8], daily[1:, 7:56], weeks[1:8], places[1:], 1, 3, 4, 5)
    assert_array_equal(part, whole[1:, :4, 28:56])


def test_draws_are_uniform_and_independent():
    def donors(seed):
        # Week w has all its cases on its day w, so the imputed days show which week was drawn.
        daily = np.tile(np.eye(7).ravel(), (2, 1))
        days = impute_days(np.ones((2, 7)), daily, np.arange(7), np.arange(2), 1, 0, 6000, seed)
        return days.reshape(2, 6000, 7, 7).argmax(-1)

    drawn = donors(0)
    for w in range(1, 7):
        assert set(drawn[..., w].ravel()) == set(range(1, w + 1))
    last = drawn[0, :, 6]
    for partner in drawn[1, :, 6], drawn[0, :, 5], np.roll(last, 1), donors(1)[0, :, 6]:
        counts = np.unique(7 * last + partner, return_counts=True)[1]
        assert len(counts) == 6 * partner.max()
        assert chisquare(counts).pvalue > 1e-3


def test_arrays_that_do_not_fit_are_refused():
    weekly, daily, weeks, places = inputs(0)
    with pytest.raises(ValueError, match="shapes"):
        impute_days(weekly, daily[:, 1:], weeks, places, 0, 0, 1, 0)
    with pytest.raises(ValueError, match="first_week"):
        impute_days(weekly, daily, weeks, places, 0, 11, 1, 0)
