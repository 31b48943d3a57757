"""The predictor of one state at a time."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from fastargo_kernels.second_step import joint_predictor, one_state_predictor
from tests.kernels.second_step import reference, simulate

REGIONS = np.array([3, 0, -1, 3, 0, 3, -1, 3, 7])
DIRECTIONS = pytest.mark.parametrize("concurrent", [False, True])


def inputs(seed, imputations=4, regions=REGIONS, **sizes):
    batch = simulate.batch(seed, locations=len(regions), **sizes)
    return *batch, regions, *simulate.other_disease(seed, batch[0], batch[3], imputations)


def check(arguments, concurrent):
    answer = one_state_predictor(*arguments, concurrent)
    assert_allclose(answer, reference.one_state(*arguments, concurrent), rtol=1e-7, atol=1e-8)
    return answer


@given(
    seed=st.integers(0, 10**6),
    imputations=st.sampled_from([1, 2, 3, 9]),
    regions=st.lists(st.integers(-1, 1), min_size=1, max_size=7),
    most_rows=st.integers(2, 30),
    concurrent=st.booleans(),
)
def test_it_matches_the_table_of_covariances(seed, imputations, regions, most_rows, concurrent):
    check(inputs(seed, imputations, np.array(regions), items=2, most_rows=most_rows), concurrent)


@DIRECTIONS
def test_only_the_solves_that_are_not_positive_definite_fall_back(concurrent):
    fallbacks = check(inputs(0, 9, np.zeros(10, int), items=4, most_rows=12), concurrent)[2]
    assert fallbacks.dtype == np.int64
    assert np.any(fallbacks == 0)
    assert np.any((fallbacks > 0) & (fallbacks < 9))


@DIRECTIONS
def test_states_that_do_not_report_are_left_out(concurrent):
    *_, other, times = arguments = inputs(1, ragged=False)
    other[:, [1, 4]] = np.nan  # A whole region.
    other[2, 0, 0] = np.nan  # One imputation, in the first item only.
    other[:, 3, times[-1, -1, 0]] = np.nan  # The last item's origin.
    other[:, 5, times[-1, -2, 2]] = np.nan  # Only the last item's F⁺.
    check(arguments, concurrent)


@pytest.mark.parametrize("time", [-1, 10**6])
def test_a_time_outside_the_data_is_missing(time):
    *rest, other, times = inputs(2)
    expected = one_state_predictor(*rest, other * np.nan, times, False)
    times[:, 0, 3] = time
    assert_array_equal(one_state_predictor(*rest, other, times, False), expected)


def test_a_lone_state_with_no_other_disease_is_the_joint_model_of_one():
    change, predictors, current, rows, regions, other, times = inputs(3, regions=np.array([-1]))
    batch = change, predictors, current, rows
    answer = one_state_predictor(*batch, regions, other[..., :0], times, False)
    assert_allclose(answer[:2], joint_predictor(*batch, np.zeros(4, bool)))


@DIRECTIONS
def test_constant_columns_are_left_out(concurrent):
    change, predictors, *_, other, _ = arguments = inputs(4)
    change[..., 0] = 0.1
    predictors[:, 0, :, 1] = predictors[:, 1, :, 3] = predictors[..., 2] = 0.7
    other[:, 5] = 1.3
    exact = check(arguments, concurrent)
    rng = np.random.default_rng(4)
    other[:, 5] += 1e-15 * rng.normal(size=other[:, 5].shape)
    predictors[:, 1, :, 3] = 1e-16 * rng.normal(size=change.shape[:2])
    assert_allclose(one_state_predictor(*arguments, concurrent), exact, atol=1e-12)


@DIRECTIONS
def test_the_units_of_the_two_diseases_do_not_matter(concurrent):
    *arrays, rows, regions, other, times = arguments = inputs(5)
    small = (1e-6 * each for each in arrays)
    mean, variance, count = one_state_predictor(
        *small, rows, regions, 1e6 * other, times, concurrent
    )
    assert_allclose([1e6 * mean, 1e12 * variance, count], check(arguments, concurrent), atol=1e-9)


@DIRECTIONS
def test_an_item_depends_neither_on_its_batch_nor_on_later_values(concurrent):
    change, predictors, current, rows, regions, other, times = arguments = inputs(6, 19, items=5)
    change[0, 0, 0] = np.nan
    together = np.array(one_state_predictor(*arguments, concurrent))
    for b in range(1, 5):
        item = change[[b], : rows[b]], predictors[[b], :, : rows[b]], current[[b]], rows[[b]]
        own_times = times[b, [*range(rows[b]), -1]][None]
        known = other[..., : own_times[own_times < other.shape[2]].max() + 1]
        answer = one_state_predictor(*item, regions, known, own_times, concurrent)
        assert_array_equal(answer, together[:, [b]])


def test_arrays_that_do_not_fit_are_refused():
    *rest, other, times = inputs(7)
    with pytest.raises(ValueError, match="other_times"):
        one_state_predictor(*rest, other, times[:, 1:], False)


def test_an_empty_batch():
    change, predictors, current, rows, regions, other, times = inputs(8)
    empty = change[:0], predictors[:0], current[:0], rows[:0], regions, other, times[:0]
    assert np.shape(one_state_predictor(*empty, False)) == (3, 0, len(regions))


@DIRECTIONS
def test_another_shrinkage_matches_too(concurrent):
    arguments = (*inputs(1), concurrent, 0.2)
    assert_allclose(one_state_predictor(*arguments), reference.one_state(*arguments), 1e-7, 1e-8)
