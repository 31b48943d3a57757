"""`blp` and `constrain_sum`. tests/kernels/second_step compares `blp` with R's argo."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from fastargo import InputError, blp, constrain_sum
from tests.kernels.second_step import reference, simulate

pytestmark = pytest.mark.filterwarnings("error")
Z, W, NOW, ROWS = simulate.batch(0, locations=5, ragged=False)


def long_form(z, w, now, alone=False):
    arrays = z, w, now, [z.shape[1]] * len(z)
    return reference.alone(*arrays) if alone else reference.joint(*arrays, [False] * w.shape[1])


@pytest.mark.parametrize("alone", [False, True])
@pytest.mark.parametrize(
    ("blocks", "rows", "locations"), [(4, 30, 5), (1, 30, 1), (2, 2, 3), (6, 9, 20)]
)
def test_blp_is_the_long_form_singly_and_in_a_batch(blocks, rows, locations, alone):
    arrays = simulate.batch(1, 3, blocks, rows, locations, ragged=False)[:3]
    together = np.array(blp(*arrays, alone=alone))
    assert_allclose(together, long_form(*arrays, alone), rtol=1e-7, atol=1e-9)
    for b in range(3):
        assert_array_equal(blp(*(each[b] for each in arrays), alone=alone), together[:, b])


def test_blp_with_constant_and_repeated_inputs():
    z, w = Z.copy(), W.copy()
    z[..., 0], w[:, 1, :, 1], w[:, 3] = 0.0, 0.7, w[:, 2]
    z[..., 4], w[..., 4] = z[..., 3], w[..., 3]
    assert_allclose(blp(z, w, NOW), long_form(z, w, NOW), atol=1e-9)
    assert_allclose(blp(Z * 0 + 2, W * 0, NOW), [[[2] * 5] * 3, [[0] * 5] * 3])


def test_blp_takes_any_unit_in_which_the_variance_is_a_float():
    units = np.array([1e-140, 1e-80, 1, 1e80, 1e140])
    mean, variance = blp(Z * units, W * units, NOW * units)
    assert_allclose([mean / units, variance / units**2], blp(Z, W, NOW), rtol=1e-9)


@pytest.mark.parametrize(
    ("arrays", "message"),
    [
        ((Z[0].T, W[0], NOW[0]), r"\[row, location\].*\(5, 30\), \(4, 30, 5\) and \(4, 5\)"),
        ((Z[0], W[0].swapaxes(0, 1), NOW[0]), r"\[block, row, location\]"),
        ((Z[0], W[0], NOW[0].T), r"\[block, location\]"),
        ((Z[0], W[0, 0], NOW[0, 0]), "shapes"),
        ((Z, W, NOW[0]), "leading axis"),
        ((Z[:2], W, NOW), "leading axis"),
        ((1, 2, 3), "shapes"),
        ((Z[:, :1], W[:, :, :1], NOW), "two rows"),
        ((Z, W[:, :0], NOW[:, :0]), "one block"),
        ((Z, W, NOW * [1, 1, np.inf, 1, 1]), r"current\[0, 0, 2\] is -?inf"),
        ((Z * 1e200, W * 1e200, NOW * 1e200), "another unit"),
        ((Z * 1e-200, W * 1e-200, NOW * 1e-200), "another unit"),
        ((Z, W * 1e200, NOW), "same unit"),
    ],
)
def test_blp_explains_bad_input(arrays, message):
    with pytest.raises(InputError, match=message):
        blp(*arrays)


def test_the_two_together_are_the_papers_constrained_solution():
    """With G = Σ_WW + D, A = (Σ_ZW + μ 1 wᵀ) G⁻¹, where μ makes 1ᵀ A w the required sum."""
    last, total, w = np.arange(50.0, 55.0), 275.0, np.hstack(W[0])
    zw, ww = reference.structured_covariances(Z[0], W[0], [False] * 4)
    inverse = np.linalg.inv(ww + np.diag(w.var(0, ddof=1)))
    deviation, base = NOW[0].ravel() - w.mean(0), last + Z[0].mean(0)
    gap = total - base.sum() - (zw @ inverse @ deviation).sum()
    multiplier = gap / (5 * deviation @ inverse @ deviation)
    expected = base + (zw + multiplier * deviation) @ inverse @ deviation
    assert_allclose(constrain_sum(last + blp(Z[0], W[0], NOW[0])[0], total), expected)


@pytest.mark.parametrize("unit", [1, 1e-310, 7e306])
@pytest.mark.parametrize(
    ("forecasts", "total", "shares", "expected"),
    [
        ([1, 2, 3], 12, None, [3, 4, 5]),
        ([1, 2, 3], 12, [10, 20, 0], [3, 6, 3]),
        ([1, 2, 3], 12, [8e307, 16e307, 0], [3, 6, 3]),
        ([1, 2, 3], 12, [1e-320, 2e-320, 0], [3, 6, 3]),
        ([2, 4, 20], 13, None, [0, 0, 13]),
        ([1, 2, 3], 0, None, [0, 0, 0]),
        ([[1, 2], [3, 4]], 9, None, [[4, 5], [4, 5]]),
        ([[1, 2], [3, 4]], [7, 3], [3, 1], [[4, 3], [0, 3]]),
        ([[1, 2], [3, 4]], [7, 3], [[3, 1], [1, 3]], [[4, 3], [2, 1]]),
    ],
)
def test_the_constraint_worked_by_hand(forecasts, total, shares, expected, unit):
    result = constrain_sum(np.multiply(forecasts, unit), np.multiply(total, unit), shares)
    assert result.shape == np.shape(expected)
    assert_allclose(result / unit, expected, atol=1e-9)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([1, 2], [3, 4]), r"\[batch, location\].*\(2,\) for total"),
        (([1, 2], 3, [1, 1, 1]), r"\(3,\) for shares"),
        (([], 3), r"\[location\]"),
        ((Z, 3), r"\[location\]"),
        (([1, 2], np.nan), "total is nan"),
        (([1, 2], -1), "total is -1"),
        (([1, 2], 3, [1, -1]), "negative"),
        (([1, 2], 3, [0, 0]), "above 0"),
        (([1e20, 1, 2], 5), "lost in rounding"),
    ],
)
def test_the_constraint_explains_bad_input(arguments, message):
    with pytest.raises(InputError, match=message):
        constrain_sum(*arguments)


@pytest.mark.parametrize("mask", [[False, False], np.zeros(2, bool)])
def test_blp_refuses_a_mask_of_stand_alone_locations(mask):
    with pytest.raises(InputError, match="True or False"):
        blp(np.eye(2), [np.eye(2)], [[0, 0]], alone=mask)
