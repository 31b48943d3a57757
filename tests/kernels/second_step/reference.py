"""Slow versions of the second steps, written directly from the formulas with dense solves."""

import numpy as np


def covariance(left, right=None):
    right = left if right is None else right
    # Taking off the first row makes a constant column exactly 0.
    left, right = left - left[0], right - right[0]
    return (left - left.mean(0)).T @ (right - right.mean(0)) / (len(left) - 1)


def correlation(left, right):
    scale = np.sqrt(np.outer(np.diag(covariance(left)), np.diag(covariance(right))))
    return np.divide(covariance(left, right), scale, out=np.zeros_like(scale), where=scale > 0)


def factor(target, base):
    """The clipped least-squares factor from `base` to `target`."""
    return np.clip((target * base).sum() / (base**2).sum(), -0.99, 0.99) if base.any() else 0.0


def predict(z, w, now, zw, ww, shrinkage=0.5):
    """Ẑ and Var. Raises LinAlgError unless Σ_WW + D is positive definite."""
    ridge = np.diag(covariance(w))
    kept = ridge > 0
    shrunk = (1 - shrinkage) * ww + shrinkage * np.diag(ridge)
    root = np.linalg.cholesky(shrunk[np.ix_(kept, kept)])
    gain = np.linalg.solve(root, (1 - shrinkage) * zw[:, kept].T)
    mean = z.mean(0) + gain.T @ np.linalg.solve(root, (now - w.mean(0))[kept])
    return mean, np.maximum(np.diag(covariance(z)) - (gain**2).sum(0), 0)


def structured_covariances(z, blocks, diagonal):
    s = covariance(z)
    rho = factor(correlation(z, blocks[0]), correlation(z, z))
    count = len(blocks)
    cells = [[rho * s if (i == 0) != (j == 0) else s for j in range(count)] for i in range(count)]
    for k in range(1, count):
        error = covariance(blocks[k] - z)
        cells[k][k] = s + (np.diag(np.diag(error)) if diagonal[k] else error)
    return np.hstack([rho * s] + [s] * (count - 1)), np.block(cells)


def items(change, predictors, current, rows):
    for b, count in enumerate(rows):
        yield change[b, :count], predictors[b, :, :count], current[b]


def joint(change, predictors, current, rows, diagonal, shrinkage=0.5):
    answers = [
        predict(
            z,
            np.hstack(blocks),
            now.ravel(),
            *structured_covariances(z, blocks, diagonal),
            shrinkage,
        )
        for z, blocks, now in items(change, predictors, current, rows)
    ]
    return np.swapaxes(answers, 0, 1)


def predict_from_sample(z, w, now, shrinkage):
    return predict(z, w, now, covariance(z, w), covariance(w), shrinkage)


def alone(change, predictors, current, rows, shrinkage=0.5):
    answers = [
        np.hstack(
            [
                predict_from_sample(z[:, [j]], blocks[..., j].T, now[:, j], shrinkage)
                for j in range(z.shape[1])
            ]
        )
        for z, blocks, now in items(change, predictors, current, rows)
    ]
    return np.swapaxes(answers, 0, 1)


def one_solve(z, blocks, now, m, f, f_later, f_now, concurrent, shrinkage):
    """State m of one region, for one imputation: Ẑ, Var, and whether it fell back."""
    own, lagged = z[:, [m]], blocks[0][:, [m]]
    w = np.hstack([lagged, blocks[1], blocks[2][:, [m]], blocks[3][:, [m]], f])
    now = np.hstack([now[0, m], now[1], now[2, m], now[3, m], f_now])
    s, c = covariance(z), covariance(z, f_later)
    s_m, s_mm, c_m = s[[m]], covariance(own), c[[m]]
    rho = np.clip(correlation(own, lagged).item(), -0.99, 0.99)
    rho_f = 1.0 if concurrent else factor(correlation(own, f), correlation(own, f_later))
    lagged_f = covariance(lagged, f) if concurrent else c_m
    e_state = covariance(blocks[1] - z)
    e_region, e_nation = (covariance(blocks[k][:, [m]] - own) for k in (2, 3))
    zw = np.hstack([rho * s_mm, s_m, s_mm, s_mm, rho_f * c_m])
    ww = np.block(
        [
            [s_mm, rho * s_m, rho * s_mm, rho * s_mm, lagged_f],
            [rho * s_m.T, s + e_state, s_m.T, s_m.T, rho_f * c],
            [rho * s_mm, s_m, s_mm + e_region, s_mm, rho_f * c_m],
            [rho * s_mm, s_m, s_mm, s_mm + e_nation, rho_f * c_m],
            [lagged_f.T, rho_f * c.T, rho_f * c_m.T, rho_f * c_m.T, covariance(f)],
        ]
    )
    try:
        return np.hstack([*predict(own, w, now, zw, ww, shrinkage), 0])
    except np.linalg.LinAlgError:
        return np.hstack([*predict_from_sample(own, w, now, shrinkage), 1])


def one_state(
    change, predictors, current, rows, regions, other, other_times, concurrent, shrinkage=0.5
):
    answers = np.empty((3, len(rows), len(regions), len(other)))
    for b, (z, blocks, now) in enumerate(items(change, predictors, current, rows)):
        t0, t1, t2, t3 = other_times[b, : rows[b]].T
        f = other[..., t0] - other[..., t1]
        f_later = f if concurrent else other[..., t2] - other[..., t3]
        f_now = other[..., other_times[b, -1, 0]] - other[..., other_times[b, -1, 1]]
        reports = ~np.isnan(f.sum((0, 2)) + f_later.sum((0, 2)) + f_now.sum(0))
        for state, region in enumerate(regions):
            members = [state] if region < 0 else list(np.flatnonzero(regions == region))
            own = z[:, members], blocks[..., members], now[:, members], members.index(state)
            used = [j for j in members if reports[j]]
            for i in range(len(other)):
                answers[:, b, state, i] = one_solve(
                    *own, f[i, used].T, f_later[i, used].T, f_now[i, used], concurrent, shrinkage
                )
    return *np.median(answers[:2], axis=-1), answers[2].sum(-1)
