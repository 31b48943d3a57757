"""Scores of trajectories and categories, against values worked by hand."""

import numpy as np
import pytest

from fastargo.scoring import energy_score, ranked_probability_score, variogram_score


def test_energy():
    # The draws (0, 0), (3, 4) and (3, 0) are 0, 5 and 3 from the truth, and 5, 3 and 4 apart.
    samples = np.array([[[0.0, 3, 3], [0, 4, 0]]])
    assert energy_score(np.zeros((1, 2)), samples) == pytest.approx([8 / 3 - 12 / 9])


def test_variogram():
    # The truth's gaps are 9, 0 and 9. The draws' are 1, 0, 1 and 0, 4, 4.
    samples = np.array([[[0.0, 0], [1, 0], [0, 4]]])
    expected = (3 - 0.5) ** 2 + (0 - 1) ** 2 + (3 - 1.5) ** 2
    assert variogram_score(np.array([[0.0, 9, 0]]), samples) == pytest.approx([expected])


def test_ranked_probability():
    chances = np.array([[0.2, 0.5, 0.3]] * 2)
    scores = ranked_probability_score(np.array([0, 2]), chances)
    assert scores == pytest.approx([0.8**2 + 0.3**2, 0.2**2 + 0.7**2])
