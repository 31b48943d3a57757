"""The joint and stand-alone predictors."""

import numpy as np
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from fastargo import blp
from fastargo_kernels.second_step import alone_predictor, joint_predictor
from tests.kernels.second_step import reference, simulate

FULL = np.zeros(4, bool)
PREDICTORS = pytest.mark.parametrize(
    "predictor",
    [lambda *batch: joint_predictor(*batch, FULL), alone_predictor],
    ids=["joint", "alone"],
)


def check_both(batch, diagonal=FULL):
    expected = reference.joint(*batch, diagonal)
    assert_allclose(joint_predictor(*batch, diagonal), expected, rtol=1e-7, atol=1e-8)
    assert_allclose(alone_predictor(*batch), reference.alone(*batch), rtol=1e-7, atol=1e-8)


def test_both_match_r_argo(shared):
    folder = shared / "reference" / "second-step"
    inputs = pl.read_csv(folder / "inputs.csv").sort("date", "location")
    expected = pl.read_csv(folder / "expected.csv").sort("date", "location")
    names = inputs["location"].unique(maintain_order=True)
    truth, *estimates = (
        inputs[column].to_numpy().reshape(-1, len(names))
        for column in ("truth", "state", "regional", "national")
    )
    last = np.roll(truth, 1, axis=0)
    w = np.stack([last - np.roll(last, 1, axis=0), *(each - last for each in estimates)])
    weeks = np.flatnonzero(np.isin(inputs["date"].unique().sort(), expected["date"].unique()))
    training = weeks[:, None] + np.arange(-104, 0)
    z, blocks, now = (
        (truth - last)[training],
        w[:, training].swapaxes(0, 1),
        w[:, weeks].swapaxes(0, 1),
    )
    apart = names.is_in(["HI", "AK", "VT", "MT", "ND", "ME", "SD"]).to_numpy()

    forecast = last[weeks]
    forecast[:, ~apart] += blp(z[..., ~apart], blocks[..., ~apart], now[..., ~apart])[0]
    alone = z[..., apart], blocks[:, [0, 1, 3]][..., apart], now[:, [0, 1, 3]][..., apart]
    forecast[:, apart] += blp(*alone, alone=True)[0]
    assert_allclose(forecast.ravel(), expected["argox"], rtol=0, atol=1e-5)


@given(
    seed=st.integers(0, 10**6),
    diagonal=st.lists(st.booleans(), min_size=2, max_size=4),
    most_rows=st.integers(2, 40),
    locations=st.integers(1, 26),
)
def test_both_match_the_dense_formulas(seed, diagonal, most_rows, locations):
    check_both(simulate.batch(seed, 2, len(diagonal), most_rows, locations), np.array(diagonal))


def test_one_predictor_worked_by_hand():
    # S = 1, Var W = D = 4 and Cov = 2: the gain is 2 / 8, and Var = 1 − ½ · 4 / 8.
    z = np.array([1.0, 2.0, 3.0]).reshape(1, 3, 1)
    answer = alone_predictor(z, 2 * z[None], np.full((1, 1, 1), 8.0), np.array([3]))
    assert_allclose(np.ravel(answer), [3.0, 0.75])


def test_more_locations_than_rows_with_errors_of_low_rank():
    change, predictors, current, rows = simulate.batch(1, most_rows=28, locations=51)
    predictors[:, 2] = change + (predictors[:, 2] - change)[..., np.arange(51) % 10]
    predictors[:, 3] = change + (predictors[:, 3] - change)[..., :1]
    check_both((change, predictors, current, rows))


def test_constant_columns_and_duplicate_locations():
    change, predictors, current, rows = simulate.batch(2)
    change[..., 0] = 0.1
    predictors[:, 1, :, 1] = 0.7
    predictors[..., 2] = 0.3
    change[..., 3] = predictors[..., 3] = 0.0
    change[..., 9], predictors[..., 9] = change[..., 4], predictors[..., 4]
    predictors[:, 1, :, 5] = change[..., 5]
    check_both((change, predictors, current, rows))


def test_a_constant_lag_gives_no_persistence():
    change, predictors, current, rows = simulate.batch(3)
    predictors[:, 0] = 1.0
    check_both((change, predictors, current, rows))


@PREDICTORS
def test_with_no_predictor_left_the_mean_and_variance_remain(predictor):
    change, predictors, current, rows = simulate.batch(4, ragged=False)
    answer = predictor(change, np.full_like(predictors, 0.1), current, rows)
    assert_allclose(answer, [change.mean(1), change.var(1, ddof=1)])


@PREDICTORS
def test_rounding_noise_is_not_a_predictor(predictor):
    change, predictors, current, rows = simulate.batch(5)
    predictors[:, 1] *= 1e-16
    noisy = predictor(change, predictors, current, rows)
    predictors[:, 1] = 0.0
    assert_allclose(noisy, predictor(change, predictors, current, rows))


@PREDICTORS
def test_each_location_may_have_its_own_scale(predictor):
    *arrays, rows = simulate.batch(6, most_rows=20, locations=30)
    scale = np.random.default_rng(6).permutation(np.logspace(-4, 6, 30))
    mean, variance = predictor(*(each * scale for each in arrays), rows)
    assert_allclose([mean / scale, variance / scale**2], predictor(*arrays, rows), atol=1e-10)


@PREDICTORS
def test_an_item_does_not_depend_on_its_batch(predictor):
    change, predictors, current, rows = simulate.batch(7, items=6, locations=19)
    change[2, 0, 3] = np.nan
    together = np.array(predictor(change, predictors, current, rows))
    for b in (0, 1, 3, 4, 5):
        item = change[[b], : rows[b]], predictors[[b], :, : rows[b]], current[[b]], rows[[b]]
        assert_array_equal(predictor(*item), together[:, [b]])


@PREDICTORS
def test_empty_batches(predictor):
    *arrays, rows = simulate.batch(8)
    assert predictor(*(each[:0] for each in arrays), rows[:0])[0].shape == (0, 11)
    assert predictor(*(each[..., :0] for each in arrays), rows)[0].shape == (3, 0)


@PREDICTORS
def test_arrays_that_do_not_fit_are_refused(predictor):
    change, predictors, current, rows = simulate.batch(9)
    with pytest.raises(ValueError, match="shapes"):
        predictor(change[..., 1:], predictors, current, rows)
    with pytest.raises(ValueError, match="between 2 and 30"):
        predictor(change, predictors, current, rows + 1)


@pytest.mark.parametrize("shrinkage", [0.1, 0.9])
def test_another_shrinkage_mixes_the_covariance_with_its_diagonal(shrinkage):
    batch = simulate.batch(3)
    expected = reference.joint(*batch, FULL, shrinkage)
    assert_allclose(joint_predictor(*batch, FULL, shrinkage), expected, rtol=1e-7, atol=1e-8)
    assert_allclose(alone_predictor(*batch, shrinkage), reference.alone(*batch, shrinkage), 1e-7)
    assert not np.allclose(expected, reference.joint(*batch, FULL))
