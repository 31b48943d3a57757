"""A worker that fits reference windows with another library: `lasso_peers.py LIBRARY FILE...`.

For each line of input it fits every window, and prints one line of JSON: the CPU seconds, and
each window's λ of least error with its fitted values. It imports nothing of fastargo, since
adelie needs an older NumPy.
"""

import json
import sys
import time
import warnings

import numpy as np


def standardise(X, w):
    centre = w @ X
    scale = np.where(np.ptp(X, axis=0) > 0, np.sqrt(w @ (X - centre) ** 2), np.inf)
    return centre, scale


def splits(folds):
    return [(np.flatnonzero(folds != k), np.flatnonzero(folds == k)) for k in np.unique(folds)]


def least_ratio(X):
    return 1e-2 if len(X) < X.shape[1] else 1e-4


def lasso_cv(X, y, w, folds):
    """scikit-learn's LassoCV. X is standardised once, since it cannot be done in each fold."""
    from sklearn.linear_model import LassoCV

    centre, scale = standardise(X, w)
    Z = (X - centre) / scale
    model = LassoCV(eps=least_ratio(X), cv=splits(folds)).fit(Z, y, sample_weight=w)
    return model.alpha_, model.predict(Z)


def lasso_lars_cv(X, y, w, folds):
    """scikit-learn's LassoLarsCV. It takes no weights, so the rows are centred once and scaled."""
    from sklearn.linear_model import LassoLarsCV

    centre, scale = standardise(X, w)
    Z, root = (X - centre) / scale, np.sqrt(w * len(w))
    model = LassoLarsCV(cv=splits(folds), fit_intercept=bool(np.ptp(w) == 0))
    model.fit(Z * root[:, None], (y - w @ y) * root)
    return model.alpha_, w @ y + model.predict(Z)


def adelie_cv(X, y, w, folds):
    """adelie's path for each fold, since its own cross-validation does not accept given folds."""
    import adelie

    def predictions(rows, **options):
        weights = w[rows] / w[rows].sum()
        centre, scale = standardise(X[rows], weights)
        Z = (X - centre) / scale
        response = adelie.glm.gaussian(y[rows], weights=weights)
        state = adelie.grpnet(np.asfortranarray(Z[rows]), response, progress_bar=False, **options)
        return state.lmdas, (state.betas @ Z.T).T + state.intercepts

    grid, fitted = predictions(np.arange(len(y)), min_ratio=least_ratio(X), adev_tol=0.999)
    errors = np.zeros(len(grid))
    for training, held in splits(folds):
        path = predictions(training, lmda_path=grid, early_exit=False)[1]
        path = path[:, np.minimum(np.arange(len(grid)), path.shape[1] - 1)]
        errors += w[held] @ (y[held, None] - path[held]) ** 2
    return grid[errors.argmin()], fitted[:, errors.argmin()]


def read_window(path):
    """X, y, weights that sum to 1, and folds."""
    table = np.loadtxt(path, delimiter=",", skiprows=1)
    weights = table[:, 1] / table[:, 1].sum()
    return table[:, 3:].copy(), table[:, 2].copy(), weights, table[:, 0].astype(int)


def main(library, *files):
    warnings.simplefilter("ignore")
    fit = {"LassoCV": lasso_cv, "LassoLarsCV": lasso_lars_cv, "adelie": adelie_cv}[library]
    windows = [read_window(file) for file in files]
    try:
        fit(*windows[0])
    except ModuleNotFoundError:
        print("missing", flush=True)
        return
    print("ready", flush=True)
    for _ in sys.stdin:
        start = time.process_time()
        fits = [fit(*window) for window in windows]
        seconds = time.process_time() - start
        print(json.dumps([seconds, [[lam, *fitted] for lam, fitted in fits]]), flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
