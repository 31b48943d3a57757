"""The absolute-loss regression of `pooled`, on one core and inputs of real size."""

import time

import numpy as np
import pytest

from fastargo_kernels.regression import as_rows, fit_absolute
from tests.kernels.regression.independent import problem, quasi_newton

pytestmark = pytest.mark.benchmark(timer=time.thread_time, max_time=0.5, min_rounds=3)

# The numbers of weeks, locations, columns specific to a location, and shared columns.
SHAPES = {"covid-deaths": (110, 64, 14, 6), "flusight": (820, 64, 9, 54)}


def kernel(own, shared, y, weights, ridge, corner):
    return fit_absolute([as_rows(own)], shared, y[None], weights, ridge[None], corner).coefficients[
        0
    ]


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize(
    "function",
    [
        pytest.param(kernel, id="fastargo", marks=pytest.mark.quick),
        pytest.param(quasi_newton, id="scipy", marks=pytest.mark.peer),
    ],
)
def test_absolute_loss(benchmark, function, shape):
    benchmark.group = f"absolute loss, {shape}"
    arguments = *problem(0, *SHAPES[shape]), np.full(sum(SHAPES[shape][2:]), 0.002), 0.1
    error = np.abs(function(*arguments) - quasi_newton(*arguments)).max()
    benchmark.extra_info["error"] = float(error)
    assert error < 1e-5
    benchmark(function, *arguments)
