"""The regression kernel's problem, solved by SciPy."""

import numpy as np
from scipy import optimize, sparse


def problem(seed, periods=40, series=7, p=4, q=3):
    """Heavy tails, uneven weights, rows of no weight, and shared columns that are mostly zero."""
    rng = np.random.default_rng(seed)
    own = rng.normal(0, 0.3, (p, periods, series))
    shared = rng.normal(0, 0.3, (periods, q)) * (rng.random((periods, q)) < 0.5)
    y = (flat(own, shared) @ rng.normal(0, 0.5, p + q)).reshape(periods, series)
    y += 0.2 * rng.standard_t(2, y.shape)
    weights = rng.exponential(size=y.shape) * (rng.random(y.shape) < 0.9)
    return own, shared, y, weights / weights.sum()


def flat(own, shared):
    """The full design matrix [T·S, p + q]."""
    p, periods, series = own.shape
    return np.hstack([own.reshape(p, periods * series).T, shared.repeat(series, axis=0)])


def quasi_newton(own, shared, y, weights, ridge, corner):
    """The coefficients that minimise `fit_absolute`'s objective, by BFGS."""
    x, y, weights = flat(own, shared), y.ravel(), weights.ravel()

    def objective(b):
        r = y - x @ b
        loss = np.where(np.abs(r) < corner, r * r / (2 * corner) + corner / 2, np.abs(r))
        gradient = ridge * b - x.T @ (weights * np.clip(r / corner, -1, 1))
        return weights @ loss + ridge @ b**2 / 2, gradient

    start = np.zeros(x.shape[1])
    return optimize.minimize(objective, start, jac=True, method="BFGS", options={"gtol": 1e-11}).x


def linear_programme(own, shared, y, weights):
    """The exact absolute loss, with no penalty."""
    x, identity = flat(own, shared), sparse.identity(y.size)
    columns = x.shape[1]
    return optimize.linprog(
        np.concatenate([np.zeros(columns), weights.ravel(), weights.ravel()]),
        A_eq=sparse.hstack([sparse.csr_matrix(x), identity, -identity]),
        b_eq=y.ravel(),
        bounds=[(None, None)] * columns + [(0, None)] * (2 * y.size),
    ).x[:columns]
