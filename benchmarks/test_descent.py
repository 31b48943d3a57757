"""The elastic net on wide data, against scikit-learn's `ElasticNetCV` at its default tolerance.

Both get the same 10 folds and 100 values of λ, and one core. `extra_info` gives their CPU times.
"""

import time
import warnings

import numpy as np
import pytest

from fastargo import cv_lasso


def cpu_seconds(call):
    start = time.process_time()
    call()
    return time.process_time() - start


@pytest.mark.peer
@pytest.mark.parametrize(
    ("n_rows", "n_columns", "l1_ratio", "rounds"), [(500, 5000, 0.5, 1), (52, 800, 0.001, 5)]
)
def test_elastic_net(benchmark, n_rows, n_columns, l1_ratio, rounds):
    peer = pytest.importorskip("sklearn.linear_model")
    threads = pytest.importorskip("threadpoolctl")
    rng = np.random.default_rng(0)
    X = rng.normal(size=(n_rows, n_columns))
    y = X[:, :20] @ rng.normal(size=20) + 2 * rng.normal(size=n_rows)
    # On standardised data, the two libraries define the penalty nearly alike.
    X, y = (X - X.mean(axis=0)) / X.std(axis=0), (y - y.mean()) / y.std()
    folds = np.arange(n_rows) * 10 // n_rows
    splits = [(np.flatnonzero(folds != k), np.flatnonzero(folds == k)) for k in range(10)]
    grid = abs(X.T @ y).max() / n_rows / l1_ratio * np.geomspace(1, 0.01, 100)

    def ours():
        return cv_lasso(X, y, folds=folds, lambdas=grid, l1_ratio=l1_ratio, rule="min")

    model = peer.ElasticNetCV(l1_ratio=l1_ratio, alphas=grid, cv=splits)
    fit = benchmark.pedantic(ours, rounds=rounds, warmup_rounds=1)
    with threads.threadpool_limits(1), warnings.catch_warnings(action="ignore"):
        pairs = [(cpu_seconds(ours), cpu_seconds(lambda: model.fit(X, y))) for _ in range(rounds)]
    own, theirs = np.median(pairs, axis=0).tolist()
    assert fit.converged
    benchmark.extra_info.update(
        cpu_seconds=own,
        peer_cpu_seconds=theirs,
        share_of_peer=own / theirs,
        lambda_over_peers=fit.lambda_min / model.alpha_,
    )
