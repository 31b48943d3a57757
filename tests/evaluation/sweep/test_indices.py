"""Sobol indices, on functions whose indices are known."""

from itertools import product

import numpy as np
import pytest
from pytest import approx
from scipy.optimize import approx_fprime
from scipy.stats import qmc

from fastargo.evaluation.sweep.indices import sobol_indices
from fastargo.evaluation.sweep.surrogate import Dimension, Surrogate
from fastargo.study.sweep_axes import Listed, Range

UNIT = Range(0, 1, log=False, whole=False)
ANGLE = Range(-np.pi, np.pi, log=False, whole=False)
ISHIGAMI = np.array([[0.3139, 0.4424, 0], [0.5576, 0.4424, 0.2437]])


def ishigami(a, b, c):
    return np.sin(a) + 7 * np.sin(b) ** 2 + 0.1 * c**4 * np.sin(a)


def indices(function, axes, count=64, seed=0):
    shares = qmc.Sobol(len(axes), seed=seed).random(count)
    drawn = [[axis.at(share) for axis, share in zip(axes, row, strict=True)] for row in shares]
    positions = np.array([[position for position, _ in row] for row in drawn])
    scores = [function(*(value for _, value in row)) for row in drawn]
    return sobol_indices(axes, positions, np.array(scores, float))


@pytest.mark.parametrize(("count", "error"), [(64, 0.1), (128, 0.01)])
def test_ishigamis_function(count, error):
    estimate, low, high = np.moveaxis(indices(ishigami, [ANGLE] * 3, count).values, 2, 0)
    assert estimate == approx(ISHIGAMI, abs=error)
    assert ((low <= ISHIGAMI) & (high >= ISHIGAMI)).all()


@pytest.mark.parametrize(("offset", "scale"), [(0, 1), (1e6, 1), (0, 1e-200), (0, 1e200)])
def test_a_linear_function_at_any_offset_and_scale(offset, scale):
    found = indices(lambda a, b, _: offset + scale * (4 * a + b), [UNIT] * 3, 32)
    assert found.values[..., 0] == approx(np.array([[16 / 17, 1 / 17, 0]] * 2), abs=0.002)
    assert found.explained > 0.999


def test_they_agree_with_salib_on_400_times_the_points():
    from SALib.analyze import sobol
    from SALib.sample import sobol as sampler

    def function(a, b, c, d):
        return np.exp(2 * a * b) + np.abs(4 * c - 1) + 0.2 * d

    problem = {"num_vars": 4, "names": list("abcd"), "bounds": [[0, 1]] * 4}
    design = sampler.sample(problem, 4096, calc_second_order=False, seed=1)
    theirs = sobol.analyze(problem, function(*design.T), calc_second_order=False, num_resamples=2)
    ours = indices(function, [UNIT] * 4).values[..., 0]
    assert ours == approx(np.array([theirs["S1"], theirs["ST"]]), abs=0.015)


@pytest.mark.long
def test_the_intervals_hold():
    """On Sobol's g function, whose kinks no smooth surrogate has, and on Ishigami's."""
    sizes = np.array([0, 1, 4.5, 9, 99, 99])
    parts = 1 / 3 / (1 + sizes) ** 2
    truth = np.array([parts, parts * np.prod(1 + parts) / (1 + parts)]) / (np.prod(1 + parts) - 1)

    def g(*x):
        return np.prod((np.abs(4 * np.array(x) - 2) + sizes) / (1 + sizes))

    for function, axes, right in ((g, [UNIT] * 6, truth), (ishigami, [ANGLE] * 3, ISHIGAMI)):
        found = np.array([indices(function, axes, seed=seed).values for seed in range(10)])
        assert ((found[..., 1] <= right) & (right <= found[..., 2])).mean() >= 0.93
        assert (found[..., 2] - found[..., 1]).mean() < 0.3


@pytest.mark.parametrize("count", [16, 32, 64])
def test_noise_gets_no_indices(count):
    rng = np.random.default_rng(count)
    found = indices(lambda *_: rng.normal(), [UNIT] * 4, count)
    assert np.isnan(found.values).all()
    assert found.explained < 0.3
    assert "points left out" in found.why


def test_repeated_points_do_not_pass_for_a_good_prediction():
    rng = np.random.default_rng(0)
    table, whole = rng.normal(size=(8, 8)), Range(0, 7, log=False, whole=True)
    positions = rng.integers(8, size=(30, 2)).repeat(4, axis=0)[rng.permutation(120)]
    found = sobol_indices([whole] * 2, (positions + 0.5) / 8, table[*positions.T])
    assert found.explained < 0.3


@pytest.mark.parametrize("level", [0, 5, 1e9])
def test_a_constant_score_gets_no_indices(level):
    found = indices(lambda a, _: level * (1 + 1e-15 * a), [UNIT] * 2, 16)
    assert np.isnan(found.values).all()
    assert "same at every point" in found.why


def test_a_few_failed_points_are_left_out_and_many_give_no_indices():
    def failing_above(limit):
        return indices(lambda a, b: np.nan if b > limit else 2 * a + b, [UNIT] * 2, 32)

    assert failing_above(0.875).values[1, :, 0] == approx([0.8, 0.2], abs=0.005)
    assert failing_above(0.5).why == "16 of 32 points have no score"


def test_too_few_points_get_no_indices():
    assert "need 12 different points" in indices(lambda a, b, c: a, [UNIT] * 3, 8).why


def test_lists_whole_numbers_and_log_scales_beside_each_other():
    effect = {"x": 0, "y": 3, "z": 0}  # Variance 2.
    axes = [
        Listed([*effect]),
        Range(1, 4, False, True),
        Range(1, np.e**3, True, False),
        Listed([0]),
    ]
    found = indices(lambda name, n, size, _: effect[name] + n + np.log(size), axes)
    assert found.values[1, :, 0] == approx(np.array([2, 15 / 12, 9 / 12, 0]) / 4, abs=0.005)


def test_a_whole_grid_gives_exact_indices():
    # By hand, for a·b with a in {0, 1} and b in {0, 1, 2}: 1/4, 1/6, and 1/6 together.
    positions = np.array(list(product([1 / 4, 3 / 4], [1 / 8, 3 / 8, 5 / 8, 7 / 8])))
    scores = np.array([0, 0, 0, np.nan, 0, 1, 2, np.nan])
    found = sobol_indices([Listed([0, 1]), Listed([0, 1, 2, "fails"])], positions, scores)
    for column in range(3):
        assert found.values[..., column] == approx(np.array([[3, 2], [5, 4]]) / 7)


def test_the_likelihoods_slope_is_that_of_finite_differences():
    rng = np.random.default_rng(0)
    nodes, weights = np.array([0.1, 0.5, 0.9]), np.array([0.2, 0.3, 0.5])
    dimensions = [Dimension(nodes, weights, is_ordered) for is_ordered in (True, False)]
    x, y = np.column_stack([rng.random(12), rng.choice(nodes, 12)]), rng.normal(size=12)
    surrogate, logs = Surrogate(dimensions, x, y), rng.normal(-1, 0.5, 5)

    def misfit(at):
        surrogate._take(at)
        return surrogate._misfit(x, y)

    assert misfit(logs)[1] == approx(approx_fprime(logs, lambda at: misfit(at)[0], 1e-6), abs=1e-4)
