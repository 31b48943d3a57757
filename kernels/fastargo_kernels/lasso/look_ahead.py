"""Computing two rows of a wide tableau in one pass over the stack.

A wide stack does not fit in the processor's fastest cache, and reading it takes longer than the
arithmetic. So the row of the column that enters is computed together with that of the runner-up,
which most often enters next. That spare row then lacks only the pivots in between. Its terms
are added in the same order either way, so a guess changes no digit.
"""

from fastargo_kernels.lasso.row_sums import HAS_AVX512, clear_column
from fastargo_kernels.lasso.tableau_memory import Tableau
from fastargo_kernels.lasso.workspace import Workspace, combine
from fastargo_kernels.pointers import at
from fastargo_kernels.precision import Reals
from fastargo_kernels.routines import inlined, routine
from fastargo_kernels.tags import tag_of
from fastargo_kernels.vectors import LANES, Vector, lane_max, load, store, where

LEAST_WIDTH = 96  # With fewer entries in a row, the stack is quick enough to read twice.
# Six sums at once fill 12 of AVX2's 16 registers. AVX-512 needs eight to be kept busy.
_BLOCK = (4 if HAS_AVX512 else 3) * LANES


@inlined
def _runner_up(work: Workspace, tableau: Tableau, j: int) -> int:
    """The column that seems next to enter after j. 0 if there is none, or it has entered before."""
    crossings = load(tableau.next_crossings, 0)
    second = lane_max(where(crossings < tableau.breakpoint, crossings, 0.0))
    k = tag_of(second, work.tag_mask) * int(second > 0.0)
    return k * int(k != j and tableau.last_pivot[k] == 0.0)


@inlined
def _unless_pivoted(base: Reals, last: Reals, c: int) -> Vector:
    return where(load(last, c) == 0.0, load(base, c), 0.0)


@inlined
def _two_rows(work: Workspace, tableau: Tableau, j: int, k: int) -> None:
    """Write the tableau's row j to the top of the stack, and its row k to `spare`."""
    stride, depth = work.stride, tableau.depth
    width, stack = tableau.full_width, tableau.stack
    last, inverse = tableau.last_pivot, tableau.inverse_pivot
    for_j, for_k = work.factors, work.spare_factors
    for i in range(depth):
        for_j[i], for_k[i] = inverse[i] * stack[i * stride + j], inverse[i] * stack[i * stride + k]
    base_j = at(work.zeros, tableau.first_base + j * stride)
    base_k = at(work.zeros, tableau.first_base + k * stride)
    out_j, out_k = at(stack, depth * stride), tableau.spare
    for start in range(0, width, _BLOCK):
        a = min(start, width - _BLOCK)  # The last block overlaps the one before.
        b, c, d = a + LANES, a + 2 * LANES, a + _BLOCK - LANES  # With three vectors, d is c.
        ja, ka = _unless_pivoted(base_j, last, a), _unless_pivoted(base_k, last, a)
        jb, kb = _unless_pivoted(base_j, last, b), _unless_pivoted(base_k, last, b)
        jc, kc = _unless_pivoted(base_j, last, c), _unless_pivoted(base_k, last, c)
        jd, kd = _unless_pivoted(base_j, last, d), _unless_pivoted(base_k, last, d)
        for i in range(depth):
            row = at(stack, i * stride + a)
            ja, ka = ja - for_j[i] * load(row, 0), ka - for_k[i] * load(row, 0)
            jb, kb = jb - for_j[i] * load(row, LANES), kb - for_k[i] * load(row, LANES)
            jc, kc = jc - for_j[i] * load(row, 2 * LANES), kc - for_k[i] * load(row, 2 * LANES)
            if HAS_AVX512:
                jd, kd = jd - for_j[i] * load(row, 3 * LANES), kd - for_k[i] * load(row, 3 * LANES)
        if HAS_AVX512:
            store(out_j, d, jd)
            store(out_k, d, kd)
        store(out_j, a, ja)
        store(out_j, b, jb)
        store(out_j, c, jc)
        store(out_k, a, ka)
        store(out_k, b, kb)
        store(out_k, c, kc)


@routine
def row_by_looking_ahead(work: Workspace, tableau: Tableau, j: int) -> bool:
    """Do what `eliminate` would for a column j that has not entered before, or return False."""
    stride, depth = work.stride, tableau.depth
    width, stack = tableau.full_width, tableau.stack
    if tableau.spare_column == j:
        since, tableau.spare_column = tableau.spare_depth, 0
        for i in range(since, depth):
            work.factors[i - since] = tableau.inverse_pivot[i] * stack[i * stride + j]
        new, spare = at(stack, depth * stride), tableau.spare
        combine(new, spare, at(stack, since * stride), stride, work.factors, depth - since, width)
    else:
        k = _runner_up(work, tableau, j)
        if k == 0:
            return False
        _two_rows(work, tableau, j, k)
        tableau.spare_column, tableau.spare_depth = k, depth
    clear_column(at(stack, j), stride, depth)
    return True
