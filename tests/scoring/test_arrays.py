import numpy as np
import pytest

from fastargo.scoring.arrays import covered, interval_score, log_scale
from tests.runs.made_up import LEVELS

FIVE = np.array([0.1, 0.25, 0.5, 0.75, 0.9])


def test_wis_of_known_examples():
    quantiles = np.array([[-1, 0, 1, 2, 3], [-2, 1, 2, 2, 4], [-2, 0, 3, 3, 4]], dtype=float)
    score = interval_score(np.array([1.0, -15, 22]), quantiles, FIVE)
    assert score.wis == pytest.approx([0.36, 15.34, 19.14])


def test_parts_are_those_of_the_sum_over_intervals():
    rng = np.random.default_rng(0)
    quantiles, truth = np.sort(rng.normal(size=(50, 23))), rng.normal(0, 2, 50)
    score = interval_score(truth, quantiles, np.array(LEVELS))
    for i, (q, y) in enumerate(zip(quantiles, truth, strict=True)):
        width = sum(LEVELS[k] * (q[22 - k] - q[k]) for k in range(11))
        over = sum(max(q[k] - y, 0) for k in range(11)) + max(q[11] - y, 0) / 2
        under = sum(max(y - q[22 - k], 0) for k in range(11)) + max(y - q[11], 0) / 2
        expected = np.array([width + over + under, width, over, under]) / 11.5
        assert [part[i] for part in score] == pytest.approx(expected)


def test_lopsided_levels_still_give_twice_the_pinball_loss():
    score = interval_score(np.array([4.0]), np.array([[1.0, 6.0]]), np.array([0.2, 0.9]))
    assert score.wis == pytest.approx([0.2 * 3 + 0.1 * 2])


def test_coverage_includes_both_ends():
    quantiles = np.tile([0.0, 1, 2, 3, 4], (5, 1))
    truth = np.array([1, 3, 0.99, 3.01, np.nan])
    np.testing.assert_array_equal(covered(truth, quantiles, FIVE, 50), [1, 1, 0, 0, np.nan])
    assert np.isnan(covered(truth, quantiles, FIVE, 95)).all()


def test_log_scale_takes_negative_corrections_as_zero():
    assert log_scale(np.array([-5, 0, np.e - 1])) == pytest.approx([0, 0, 1])
