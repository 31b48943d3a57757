"""The quadratic that equals the loss for as long as every residual stays in its zone.

A residual r is in zone −1 if r ≤ −c, in zone 1 if r ≥ c, and otherwise in zone 0, where c is the
corner. With ψ = r / c in zone 0 and ψ = the zone elsewhere, and x a row of the design:

    pull = Σ w ψ x, the negative gradient            H = Σ w x xᵀ / c, over the rows in zone 0
"""

from typing import NamedTuple

import numpy as np

from fastargo_kernels.arrays import Floats, Ints
from fastargo_kernels.routines import inlined
from fastargo_kernels.vectors import LANES, aligned_zeros, broadcast, lane_sum, load, store

Problem = tuple[Floats, Floats, Floats, float]  # own [p, T·S], shared, weights [T·S], corner.

_BLOCK = 128  # Rows gathered at once: they stay in the first-level cache.
_UNSEEN = 2.0  # The zone of a row that is not in the sums yet.


class Quadratic(NamedTuple):
    zones: Floats  # [T·S]
    pull: Floats  # [p + q]
    hessian: Floats  # [p + q, p + q], the lower triangle.
    changed: Ints  # [block]: the rows of a block that have changed their zone.
    block: Floats  # [p + 2, block]: their own columns, and what they add to w / c and to w ψ.
    lanes: Floats  # [p, p + 1, 8]: sums for H's own columns and for the pull, lane by lane.
    sums: Floats  # [p + q]


def empty_quadratic(rows: int, own_columns: int, columns: int) -> Quadratic:
    return Quadratic(
        np.full(rows, _UNSEEN),
        np.zeros(columns),
        np.zeros((columns, columns)),
        np.zeros(_BLOCK, np.int64),
        aligned_zeros(own_columns + 2, _BLOCK + LANES),
        aligned_zeros(own_columns, own_columns + 1, LANES),
        np.zeros(columns),
    )


@inlined
def dot(a: Floats, b: Floats, count: int) -> float:
    total = 0.0
    for i in range(count):
        total += a[i] * b[i]
    return total


@inlined
def add(target: Floats, factor: float, source: Floats, count: int) -> None:
    """target[:count] += factor · source[:count]."""
    for i in range(count):
        target[i] += factor * source[i]


@inlined
def _zone(residual: float, corner: float) -> float:
    return np.float64(residual >= corner) - np.float64(residual <= -corner)


@inlined
def _gather(problem: Problem, residuals: Floats, state: Quadratic, start: int, stop: int) -> int:
    """Put the rows from `start` to `stop` that have changed their zone in `block`. Count them."""
    own, _, weights, corner = problem
    zones, changed, block, p = state.zones, state.changed, state.block, len(own)
    # Unsigned indices cannot be negative, which saves Numba's check and lets loops use vectors.
    first, last, count, differing = np.uint64(start), np.uint64(stop), np.uint64(0), 0
    for i in range(first, last):
        differing += (_zone(residuals[i], corner) != zones[i]) & (weights[i] > 0.0)
    if differing == 0:
        return 0
    for i in range(first, last):
        changed[count] = i
        count += np.uint64((_zone(residuals[i], corner) != zones[i]) & (weights[i] > 0.0))
    for row in range(count):
        index = np.uint64(changed[row])
        old, new = zones[index], _zone(residuals[index], corner)
        inside = (np.float64(new == 0.0) - np.float64(old == 0.0)) / corner
        outside = new - old * np.float64(old != _UNSEEN)
        block[p, row] = weights[index] * inside
        block[p + 1, row] = weights[index] * (inside * residuals[index] + outside)
        zones[index] = new
    for j in range(p):
        for row in range(count):
            block[j, row] = own[j, np.uint64(changed[row])]
    store(block, (p, differing), 0.0)  # The rest of the last vector must add nothing.
    store(block, (p + 1, differing), 0.0)
    return differing


@inlined
def _add_block(state: Quadratic, shared: Floats, count: int) -> None:
    """Add the first `count` rows of `block`, all of one period, whose `shared` [q] is given."""
    block, lanes, sums, p = state.block, state.lanes, state.sums, len(state.lanes)
    curvatures = pulls = broadcast(0.0)
    for row in range(0, count, LANES):
        curvatures, pulls = curvatures + load(block, (p, row)), pulls + load(block, (p + 1, row))
    for j in range(p):
        total = broadcast(0.0)
        for row in range(0, count, LANES):
            values = load(block, (j, row))
            weighted = values * load(block, (p, row))
            total = total + weighted
            for k in range(j + 1):
                store(lanes, (j, k, 0), load(lanes, (j, k, 0)) + weighted * load(block, (k, row)))
            store(lanes, (j, p, 0), load(lanes, (j, p, 0)) + values * load(block, (p + 1, row)))
        sums[j] = lane_sum(total)
    curvature, pull = lane_sum(curvatures), lane_sum(pulls)
    for j in range(len(shared)):
        sums[p + j] = curvature * shared[j]
        if shared[j] != 0.0:
            state.pull[p + j] += pull * shared[j]
            add(state.hessian[p + j], shared[j], sums, p + j + 1)


@inlined
def update_zones(problem: Problem, residuals: Floats, state: Quadratic) -> None:
    """Move each row to the zone of its residual [T·S], and update `pull` and `hessian` for it."""
    own, shared, _, _ = problem
    p, series = len(own), len(residuals) // max(len(shared), 1)
    for t in range(len(shared)):
        for start in range(t * series, (t + 1) * series, _BLOCK):
            count = _gather(problem, residuals, state, start, min(start + _BLOCK, (t + 1) * series))
            if count:
                _add_block(state, shared[t], count)
    for j in range(p):
        for k in range(p + 1):
            total = lane_sum(load(state.lanes, (j, k, 0)))
            store(state.lanes, (j, k, 0), 0.0)
            if k < p:
                state.hessian[j, k] += total
            else:
                state.pull[j] += total
