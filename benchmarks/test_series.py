"""The outlier filter and the imputation, on one core and inputs of real size."""

import time

import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view

from fastargo_kernels.series import filter_outliers, impute_days
from tests.kernels.series import reference

pytestmark = pytest.mark.benchmark(timer=time.thread_time, max_time=0.5, min_rounds=3)


def numpy_filter(values):
    """The filter for series with no gaps: sorting each day's window beats np.quantile."""
    result = values.copy()
    days = np.arange(28, values.shape[1])
    fraction, rank = np.modf(np.outer([0.01, 0.999], np.minimum(days, 365) - 1))
    rank, row = rank.astype(int), np.arange(len(days))
    for series, filtered in zip(values, result, strict=True):
        past = sliding_window_view(np.append(np.full(365, np.inf), series), 365)[28:-1]
        ranked, week, value = np.sort(past), past[:, -7:], series[28:]
        low, high = ranked[row, rank] + fraction * (ranked[row, rank + 1] - ranked[row, rank])
        spike = (value > high) & (value > week.mean(1) + 3 * week.std(1, ddof=1))
        filtered[28:] = np.where(spike | (value < low), week[:, -3:].mean(1), value)
    return result


@pytest.mark.parametrize(
    "function",
    [
        pytest.param(filter_outliers, id="fastargo", marks=pytest.mark.quick),
        pytest.param(numpy_filter, id="numpy", marks=pytest.mark.peer),
    ],
)
def test_outlier_filter(benchmark, function):
    benchmark.group = "outlier filter"
    values = np.random.default_rng(0).lognormal(size=(421, 850))
    error = np.abs(function(values[:2]) - reference.filter_outliers(values[:2])).max()
    benchmark.extra_info["error"] = float(error)
    assert error < 1e-12
    benchmark(function, values)


@pytest.mark.quick
def test_imputation(benchmark):
    benchmark.group = "imputation"
    rng = np.random.default_rng(0)
    weekly, daily = rng.uniform(1, 5, (51, 90)), rng.lognormal(size=(51, 630))
    arguments = weekly, daily, np.arange(90), np.arange(51), 10, 0, 100, 0
    sums = impute_days(*arguments).reshape(51, 100, 90, 7).sum(-1)
    benchmark.extra_info["error"] = float(np.abs(sums - weekly[:, None]).max())
    benchmark(impute_days, *arguments)
