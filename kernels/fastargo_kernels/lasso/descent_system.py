"""The linear system of a Newton step, and its factorisation, kept up as members join and leave.

With U the members' images as columns, and S their sums of squares, a step solves
(UᵀU + ridge S) step = pull. `matrix` is UᵀU while that is the smaller. With more members than rows
it is U S⁻¹ Uᵀ, and by Woodbury's identity

    step = S⁻¹ (pull − Uᵀ (U S⁻¹ Uᵀ + ridge I)⁻¹ U S⁻¹ pull) / ridge
"""

from fastargo_kernels.lasso.descent_columns import (
    add_multiple,
    add_to_image,
    clear,
    covariance_with,
)
from fastargo_kernels.lasso.descent_memory import Descent
from fastargo_kernels.lasso.workspace import Workspace, combine, is_halted
from fastargo_kernels.pointers import Pointer, at
from fastargo_kernels.routines import inlined, routine
from fastargo_kernels.vectors import (
    LANES,
    broadcast,
    lane_numbers,
    lane_sum,
    load,
    padded,
    store,
    where,
)

# Keeps the step defined where the members are dependent.
_DAMPING = 1e-13
# This much on the diagonal takes the slot of a member that has left out of the system.
_PIN = 1e20


@inlined
def _add_outer_product(own: Descent, weight: float) -> None:
    """Add weight · image imageᵀ to the matrix, and update its factorisation. Spoils `image`."""
    image = own.image
    for k in range(own.order):
        if image[k] != 0.0:
            add_multiple(at(own.matrix, k * own.pitch), weight * image[k], image, k, own.order)
    for k in range(own.factored):
        value, row, old = image[k], at(own.upper, k * own.pitch), own.pivots[k]
        if value != 0.0:
            image[k] = 0.0
            own.pivots[k] = new = max(old + weight * value * value, own.ridge * own.by_rows)
            add_multiple(image, -value, row, k, own.factored)
            add_multiple(row, weight * value / new, image, k, own.factored)
            weight *= old / new


@routine
def change_member(work: Workspace, own: Descent, slot: int, sign: float) -> None:
    """Put the newest slot's column in the system (`sign` 1), or take any slot's out (`sign` −1)."""
    j, weight = own.members[slot], _PIN
    clear(own.image, own.pitch)
    if own.by_rows or sign > 0.0:
        add_to_image(work, own, own.image, j, 1.0)
    if own.by_rows:
        weight = sign / work.squares[own.path * work.stride + j]
    elif sign > 0.0:
        own.order = slot + 1
        for k in range(own.order):
            own.matrix[k * own.pitch + slot] = covariance_with(work, own, own.image, own.members[k])
        return
    else:
        own.image[slot] = 1.0
    _add_outer_product(own, weight)


@inlined
def _factorise(work: Workspace, own: Descent) -> None:
    """Extend Uᵀ D U = matrix + ridge to the columns from `factored` on, a row at a time."""
    pitch, order = own.pitch, own.order
    for m in range(order if own.factored < order else 0):
        if is_halted(work):
            return
        for k in range(m):
            own.image[k] = own.upper[k * pitch + m] * own.pivots[k]
        first, row = max(m, own.factored) & -LANES, at(own.upper, m * pitch)
        base, above = at(own.matrix, m * pitch + first), at(own.upper, first)
        combine(at(row, first), base, above, pitch, own.image, m, padded(order) - first)
        if m >= first:
            shift = own.ridge * (1.0 if own.by_rows else base[m - first])
            own.pivots[m] = max(row[m], 0.0) + shift
        for c in range(first, order, LANES):
            column = lane_numbers() + float(c)
            scaled = where(column > float(m), load(row, c) * (1.0 / own.pivots[m]), 0.0)
            store(row, c, where(column < float(order), scaled, 0.0))
    own.factored = order


@inlined
def _substitute(own: Descent, values: Pointer) -> None:
    """Solve Uᵀ D U x = values, in place."""
    order = own.order
    store(values, order, 0.0)
    for k in range(order):
        add_multiple(values, -values[k], at(own.upper, k * own.pitch), k, order)
    for k in range(order - 1, -1, -1):
        sums = broadcast(0.0)
        for c in range(k & -LANES, order, LANES):
            sums = sums + load(own.upper, k * own.pitch + c) * load(values, c)
        values[k] = values[k] / own.pivots[k] - lane_sum(sums)


@inlined
def solve_for_step(work: Workspace, own: Descent, l2: float) -> None:
    """Turn each slot's pull, in `step`, into its Newton step for the ridge penalty `l2`."""
    ridge = max(l2, _DAMPING * (own.n_columns if own.by_rows else 1))
    if ridge != own.ridge:
        own.ridge, own.factored = ridge, 0
    _factorise(work, own)
    squares, slots = at(work.squares, own.path * work.stride), own.slots * own.by_rows
    clear(own.image, own.pitch)
    for slot in range(slots):
        j = own.members[slot]
        if j:
            add_to_image(work, own, own.image, j, own.step[slot] / squares[j])
    _substitute(own, own.image if own.by_rows else own.step)
    for slot in range(slots):
        j = own.members[slot]
        if j:
            left = own.step[slot] - covariance_with(work, own, own.image, j)
            own.step[slot] = left / (ridge * squares[j])
