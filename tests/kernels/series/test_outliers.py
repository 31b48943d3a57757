"""The outlier filter."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from fastargo_kernels.series import filter_outliers
from tests.kernels.series import reference


def searches(seed, days, missing=0.1):
    """One smooth series and one with many ties, both with spikes and gaps."""
    rng = np.random.default_rng(seed)
    values = rng.lognormal(size=(2, days)) * rng.choice([1, 30], (2, days), p=[0.97, 0.03])
    values[1] = np.round(3 * values[1])
    values[rng.random(values.shape) < missing] = np.nan
    return values


def test_the_defaults_match_the_definition():
    values = searches(0, 850)
    result = filter_outliers(values)
    assert np.sum(result < values) > 3
    assert np.sum(result > values) > 3
    assert_allclose(result, reference.filter_outliers(values), rtol=1e-13)


@given(
    seed=st.integers(0, 10**6),
    history=st.integers(1, 70),
    min_history=st.integers(1, 10),
    high=st.sampled_from([0.75, 0.999, 1.0]),
    low=st.sampled_from([0.0, 0.01, 0.25]),
    sigmas=st.sampled_from([0.51, 3.1]),
    missing=st.sampled_from([0.0, 0.1, 0.6]),
)
def test_any_settings_match_the_definition(seed, missing, **settings):
    values = searches(seed, 60, missing)
    expected = reference.filter_outliers(values, **settings)
    assert_allclose(filter_outliers(values, **settings), expected, rtol=1e-13)


@given(seed=st.integers(0, 10**6), cut=st.integers(0, 500))
def test_the_future_and_the_other_series_change_nothing(seed, cut):
    values = searches(seed, 500)
    assert_array_equal(filter_outliers(values[1:, :cut]), filter_outliers(values)[1:, :cut])


def test_a_spike_and_a_drop_worked_by_hand():
    values = np.tile([10.0, 11.0, 15.0], 20)[None]
    values[0, [5, 40, 50]] = 40.0, 100.0, 1.0
    expected = values.copy()
    expected[0, [40, 50]] = 12.0  # Day 5 has too little history.
    assert_allclose(filter_outliers(values), expected)
    assert values[0, 40] == 100.0


def test_a_falling_series_keeps_falling():
    values = np.arange(100.0, 0.0, -1.0)[None]
    assert_allclose(filter_outliers(values)[0, 28:], values[0, 28:] + 2)


@pytest.mark.parametrize("value", [0.0, 0.1, np.nan])
def test_a_constant_series_is_left_alone(value):
    values = np.full((1, 400), value)
    assert_array_equal(filter_outliers(values), values)


def test_a_quantile_above_one_is_refused():
    with pytest.raises(ValueError, match="between 0 and 1"):
        filter_outliers(np.ones((1, 50)), high=99.9)
