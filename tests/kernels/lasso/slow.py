"""A slow, obvious cross-validated LASSO, and the windows that the tests share."""

from types import SimpleNamespace

import numpy as np


def moments(X, y, weights):
    """Normalised weights, standardised X (zero where constant), centred y, X's means and sds."""
    w = weights / weights.sum()
    varies = np.ptp(X[w > 0], axis=0) > 0
    centre = w @ X
    scale = np.where(varies, np.sqrt(w @ (X - centre) ** 2), np.inf)
    return w, (X - centre) / scale, y - w @ y, centre, scale


def path(X, y, weights, lambdas, l1_ratio=1.0):
    """Intercept and coefficients for each λ, by an active-set search with dense solves."""
    w, Z, centred, centre, scale = moments(X, y, weights)
    y_sd = np.sqrt(w @ centred**2) or 1.0
    gram, covariance = Z.T @ (w[:, None] * Z), Z.T @ (w * centred)
    beta, rows = np.zeros(X.shape[1]), []
    for lam in lambdas:
        hessian = gram + np.eye(len(beta)) * (lam * (1 - l1_ratio) / y_sd + 1e-13)
        sign = np.sign(beta)
        for _ in range(10_000):
            on = sign != 0
            goal = np.zeros_like(beta)
            goal[on] = np.linalg.solve(hessian[on][:, on], (covariance - lam * l1_ratio * sign)[on])
            if (crossed := np.flatnonzero(goal * sign < 0)).size:
                steps = beta[crossed] / (beta[crossed] - goal[crossed])
                beta += steps.min() * (goal - beta)
                beta[crossed[steps.argmin()]] = sign[crossed[steps.argmin()]] = 0
                continue
            beta, pull = goal, covariance - hessian @ goal
            excess = np.where(on, 0, np.abs(pull) - lam * l1_ratio)
            if excess.max(initial=0) <= 1e-10 * y_sd:
                break
            first = np.argmax(excess >= excess.max() * (1 - 1e-9))
            sign[first] = np.sign(pull[first])
        else:
            raise AssertionError("the slow solver did not converge")
        rows.append([w @ y - centre @ (beta / scale), *(beta / scale)])
    return np.array(rows)


def predict(X, coef):
    return coef[..., 0] + X @ coef[..., 1:].T


def default_grid(X, y, weights, l1_ratio):
    """The default grid of λ, ended early as glmnet ends it."""
    w, Z, centred, _, _ = moments(X, y, weights)
    top = np.abs(Z.T @ (w * centred)).max() / max(l1_ratio, 1e-3)
    grid = top * np.geomspace(1, 1e-2 if len(X) < X.shape[1] else 1e-4, 100)
    residuals = y[:, None] - predict(X, path(X, y, weights, grid, l1_ratio))
    r2 = 1 - w @ residuals**2 / (w @ centred**2)
    for k in range(4, 100):
        if r2[k] > 0.999 or r2[k] - r2[k - 1] < 1e-5 * r2[k]:
            return grid[: k + 1]
    return grid


def cross_validate(X, y, weights, folds, lambdas=None, l1_ratio=1.0):
    """The grid, the error curves, each rule's grid index, and the coefficients at every λ."""
    grid = default_grid(X, y, weights, l1_ratio) if lambdas is None else np.asarray(lambdas)
    errors = np.empty((len(y), len(grid)))
    for fold in np.unique(folds):
        held = folds == fold
        coef = path(X[~held], y[~held], weights[~held], grid, l1_ratio)
        errors[held] = (y[held, None] - predict(X[held], coef)) ** 2
    w = weights / weights.sum()
    mean = w @ errors
    se = np.sqrt(w @ (errors - mean) ** 2 / (len(y) - 1))
    least = mean.argmin()
    return SimpleNamespace(
        lambdas=grid,
        cv_mean=mean,
        cv_se=se,
        index={"min": least, "1se": np.argmax(mean <= mean[least] + se[least])},
        coef=path(X, y, weights, grid, l1_ratio),
    )


def violation(X, y, weights, lam, intercept, coef):
    """How far a LASSO solution is from optimal, in standard deviations of y."""
    w, Z, centred, _, _ = moments(X, y, weights)
    residual = y - intercept - X @ coef
    pull = Z.T @ (w * residual)
    gaps = np.where(coef == 0, np.abs(pull) - lam, np.abs(pull - lam * np.sign(coef)))
    return max(gaps.max(initial=0), abs(w @ residual)) / (np.sqrt(w @ centred**2) or 1.0)


def window(seed, n_rows=40, n_columns=12, decay=1.0, n_folds=5):
    """X, y, weights and folds, with correlated columns on very different scales."""
    rng = np.random.default_rng(seed)
    X = rng.normal(size=(n_rows, n_columns)) + 2 * rng.normal(size=(n_rows, 1))
    y = X[:, :3] @ rng.normal(size=min(3, n_columns)) + rng.normal(size=n_rows) + 5
    X = (X + rng.normal(size=n_columns)) * 10 ** rng.uniform(-2, 3, n_columns)
    return X, y, decay ** np.arange(n_rows)[::-1], rng.permutation(np.arange(n_rows) % n_folds)


def epidemic(seed, n_series=12, length=160, size=20.0):
    """Daily counts [series, time] that follow one wave; with a small `size`, mostly zeros."""
    rng = np.random.default_rng(seed)
    level = np.exp(np.cumsum(rng.normal(0, 0.06, length)))
    weekday = 1 + 0.4 * np.sin(2 * np.pi * np.arange(length) / 7)
    return rng.poisson(size * level * weekday * rng.uniform(0.3, 3, (n_series, 1))).astype(float)
