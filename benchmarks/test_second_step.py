"""The second-step kernels beside batched NumPy/SciPy, on one core and inputs of real size.

The NumPy versions use the same algebra as the kernels: n × n solves for the joint model and, for
the state-by-state model, moments shared by a region's states and imputations. `error` is the
largest distance from the dense formulas.
"""

import time

import numpy as np
import pytest
from scipy.linalg import lapack
from threadpoolctl import threadpool_limits

from fastargo_kernels.second_step import (
    alone_predictor,
    constrain_sum,
    joint_predictor,
    one_state_predictor,
)
from tests.kernels.second_step import reference, simulate

pytestmark = pytest.mark.benchmark(timer=time.thread_time, max_time=0.5, min_rounds=3)

# Ten regions, with as many states as the HHS regions have.
REGIONS = np.repeat(np.arange(10), [6, 2, 6, 8, 6, 5, 4, 6, 4, 4])


@pytest.fixture(autouse=True)
def _one_blas_thread():
    with threadpool_limits(1):
        yield


def standardised(values, axis):
    """The mean, and deviations from it whose products sum to covariances."""
    mean = values.mean(axis, keepdims=True)
    deviations = values - mean
    deviations *= (values.shape[axis] - 1) ** -0.5
    return mean.squeeze(axis), deviations


def diagonals(matrices):
    return np.einsum("...ii->...i", matrices)


def inverse_roots(matrices):
    """L⁻¹ of each matrix's Cholesky factor. A loop over LAPACK is quicker than np.linalg.inv."""
    for matrix in matrices.reshape(-1, *matrices.shape[-2:]):
        lapack.dpotrf(matrix.T, overwrite_a=True)
        lapack.dtrtri(matrix.T, overwrite_c=True)
    return matrices


def numpy_joint(change, predictors, current, rows, diagonal):
    (z_mean, z), (w_mean, w) = standardised(change, 1), standardised(predictors, 2)
    s, ridge = z.mT @ z, np.einsum("bkri,bkri->bki", w, w)
    sd = np.sqrt(diagonals(s))
    own = s / (sd[:, :, None] * sd[:, None])
    lagged = z.mT @ w[:, 0] / (sd[:, :, None] * np.sqrt(ridge[:, :1]))
    weights = np.ones((*ridge.shape[:2], 1, 1))
    weights[:, 0, 0, 0] = ((own * lagged).sum((1, 2)) / (own**2).sum((1, 2))).clip(-0.99, 0.99)
    w[:, 1:] -= z[:, None]
    noise = np.empty((*ridge.shape, ridge.shape[-1]))
    noise[:, 0] = (1 - weights[:, 0] ** 2) * s
    np.matmul(w[:, 1:].mT, w[:, 1:], out=noise[:, 1:])
    diagonals(noise)[:] += ridge
    roots = inverse_roots(noise)
    readings = (roots @ (current - w_mean)[..., None]).reshape(len(s), -1, 1)
    roots *= weights
    stacked = roots.reshape(len(s), -1, s.shape[-1])
    root = inverse_roots(stacked.mT @ stacked)
    pooled = root.mT @ root
    reading = pooled @ (stacked.mT @ readings)
    root = inverse_roots(s + pooled)
    gain = root @ s
    explained = np.einsum("bij,bij->bj", gain, gain)
    return z_mean + (gain.mT @ (root @ reading))[..., 0], diagonals(s) - explained / 2


def numpy_alone(change, predictors, current, rows):
    (z_mean, z), (w_mean, w) = standardised(change, 1), standardised(predictors, 2)
    ww, zw = np.einsum("bkri,blri->bikl", w, w), np.einsum("bkri,bri->bik", w, z)
    diagonals(ww)[:] *= 2
    gain = np.linalg.solve(ww, zw[..., None])[..., 0]
    variance = np.einsum("bri,bri->bi", z, z) - np.vecdot(gain, zw) / 2
    return z_mean + np.vecdot(gain, (current - w_mean).mT), variance


def numpy_state(m, own, deviation, cross, later, f_covariance, f_deviation, f_scales, concurrent):
    """State m for every item and imputation, by the Schur complement of the shared block."""
    states = own.shape[1] // 5
    w = np.array([states + m, *range(2 * states, 3 * states), 3 * states + m, 4 * states + m])
    z, block = w % states, w // states

    def cells(down, across):
        return own[:, down[:, None], across]

    ridge = diagonals(own)[:, w]
    rho = (own[:, m, w[0]] / np.sqrt(own[:, m, m] * ridge[:, 0])).clip(-0.99, 0.99)
    weights = np.where(block == 1, rho[:, None], 1.0)
    errors = (cells(w, w) - cells(w, z) - cells(z, w) + cells(z, z)) * (block > 1)
    ww = cells(z, z) * weights[:, None] * weights[..., None]
    ww = np.where(block[:, None] == block, cells(z, z) + errors, ww)
    diagonals(ww)[:] += ridge
    if concurrent:
        rho_f, wf = 1.0, later[:, :, z]
        wf[:, :, 0] = cross[:, :, w[0]]
    else:
        target, base = cross[:, :, m] * f_scales[0], later[:, :, m] * f_scales[1]
        rho_f = (np.vecdot(target, base) / np.vecdot(base, base)).clip(-0.99, 0.99)[..., None]
        wf = later[:, :, z] * rho_f[..., None]
        wf[:, :, 0] = later[:, :, m]

    root = inverse_roots(ww)[:, None]
    sides = root @ np.stack([weights * own[:, z, m], deviation[:, w]], -1)[:, None]
    projected = root @ wf
    schur = f_covariance - projected.mT @ projected
    rest = np.stack([rho_f * later[:, :, m], f_deviation], -1) - projected.mT @ sides
    answer = (sides[..., :1] * sides).sum(-2).repeat(rest.shape[1], 1)
    failed = np.zeros(rest.shape[:2], bool)
    for i in range(states):  # NumPy's Cholesky cannot say which matrix of a batch failed.
        failed |= schur[..., i, i] <= 0
        multiples = schur[..., i + 1 :, i, None] / schur[..., i, i, None, None]
        answer += rest[..., i, :] * (rest[..., i, 0] / schur[..., i, i])[..., None]
        schur[..., i + 1 :, i + 1 :] -= multiples * schur[..., None, i, i + 1 :]
        rest[..., i + 1 :, :] -= multiples * rest[..., None, i, :]

    b, i = failed.nonzero()
    if len(b):
        ww, wf = cells(w, w)[b], cross[b, i][:, w]
        diagonals(ww)[:] *= 2
        zw = np.hstack([own[:, m, w][b], cross[b, i, m]])
        gain = np.linalg.solve(np.block([[ww, wf], [wf.mT, f_covariance[b, i]]]), zw[..., None])
        now = np.hstack([deviation[:, w][b], f_deviation[b, i]])
        answer[b, i] = (gain * np.stack([zw, now], -1)).sum(1)
    explained, shift = np.median(answer, axis=1).T
    return shift, (own[:, m, m] - explained / 2).clip(0), failed.sum(1)


def numpy_one_state(change, predictors, current, rows, regions, other, times, concurrent):
    result = np.empty((3, len(rows), len(regions)))
    for region in np.unique(regions):
        members = np.flatnonzero(regions == region)
        series = np.concatenate([change[..., members], *predictors[..., members].swapaxes(0, 1)], 2)
        mean, series = standardised(series, 1)
        deviation = -mean
        deviation[:, len(members) :] += current[..., members].reshape(len(rows), -1)
        values = np.ascontiguousarray(other[:, members].transpose(2, 0, 1))

        def changes(newer, older, series=series, values=values):
            mean, f = standardised(values[newer] - values[older], 1)
            cross = (series.mT @ f.reshape(*f.shape[:2], -1)).reshape(len(f), -1, *f.shape[2:])
            scale = np.einsum("brmf,brmf->bmf", f, f) ** -0.5
            return mean, f.swapaxes(1, 2), cross.swapaxes(1, 2), scale

        f_mean, f, cross, scale = changes(times[:, :-1, 0], times[:, :-1, 1])
        later, later_scale = cross, scale
        if not concurrent:
            z = series[..., : len(members)]
            later, later_scale = changes(times[:, :-1, 2], times[:, :-1, 3], z)[2:]
        f_covariance = f.mT @ f
        diagonals(f_covariance)[:] *= 2
        f_deviation = values[times[:, -1, 0]] - values[times[:, -1, 1]] - f_mean
        moments = series.mT @ series, deviation, cross, later, f_covariance, f_deviation
        for m, state in enumerate(members):
            result[:, :, state] = numpy_state(m, *moments, (scale, later_scale), concurrent)
            result[0, :, state] += mean[:, m]
    return result


def kernel_and_numpy(kernel, numpy_version):
    return pytest.mark.parametrize(
        "predictor",
        [
            pytest.param(kernel, id="fastargo", marks=pytest.mark.quick),
            pytest.param(numpy_version, id="numpy", marks=pytest.mark.peer),
        ],
    )


def measure(benchmark, predictor, arguments, expected):
    """Time `predictor`, and compare its first item with `expected`."""
    error = np.abs(np.array(predictor(*arguments))[:, :1] - expected).max()
    benchmark.extra_info.update(items=len(arguments[0]), error=float(error))
    assert error < 1e-7
    benchmark(predictor, *arguments)


@kernel_and_numpy(joint_predictor, numpy_joint)
def test_joint(benchmark, predictor):
    benchmark.group = "second step: joint"
    batch, diagonal = simulate.batch(0, 32, 4, 104, 51, ragged=False), np.zeros(4, bool)
    expected = reference.joint(*(each[:1] for each in batch), diagonal)
    measure(benchmark, predictor, (*batch, diagonal), expected)


@kernel_and_numpy(alone_predictor, numpy_alone)
def test_alone(benchmark, predictor):
    benchmark.group = "second step: stand-alone states"
    batch = simulate.batch(0, 128, 3, 104, 7, ragged=False)
    measure(benchmark, predictor, batch, reference.alone(*(each[:1] for each in batch)))


@kernel_and_numpy(one_state_predictor, numpy_one_state)
@pytest.mark.parametrize(
    ("items", "rows", "imputations", "concurrent"),
    [pytest.param(16, 105, 100, False, id="covid"), pytest.param(64, 30, 1, True, id="flu")],
)
def test_one_state(benchmark, predictor, items, rows, imputations, concurrent):
    benchmark.group = f"second step: state by state, {imputations} imputations"
    batch = simulate.batch(0, items, 4, rows, len(REGIONS), ragged=False)
    other, times = simulate.other_disease(0, batch[0], batch[3], imputations)
    first = (each[:1] for each in batch)
    expected = reference.one_state(*first, REGIONS, other, times[:1], concurrent)
    measure(benchmark, predictor, (*batch, REGIONS, other, times, concurrent), expected)


@pytest.mark.quick
def test_constraint(benchmark):
    benchmark.group = "second step: national constraint"
    forecasts = np.random.default_rng(0).lognormal(3, 2, (400, 51))
    totals = 0.9 * forecasts.sum(1)
    arguments = forecasts, totals, np.ones_like(forecasts)
    benchmark.extra_info["error"] = float(np.abs(constrain_sum(*arguments).sum(1) - totals).max())
    benchmark(constrain_sum, *arguments)
