"""The product of 8 × 8 tiles, from which the second step's matrix algebra is built.

BLAS is not used, because it would start threads of its own.
"""

from typing import Any

from numba import types
from numba.core import cgutils

from fastargo_kernels.arrays import Floats
from fastargo_kernels.intrinsics import compiled_as, real
from fastargo_kernels.vectors import LANES, LLVM_VECTOR, emit_broadcast, emit_load, emit_store


def _emit_tile(
    builder: Any, out: Any, left: Any, right: Any, corner: Any, span: Any, factor: Any, add: Any
) -> None:
    def multiply_add(scalar: Any, values: Any, total: Any) -> Any:
        return builder.fadd(total, builder.fmul(emit_broadcast(builder, scalar), values))

    top, column = corner
    zeros = LLVM_VECTOR(None)
    rows = [builder.add(top, top.type(i)) for i in range(LANES)]
    sums = [cgutils.alloca_once_value(builder, zeros) for _ in rows]
    with cgutils.for_range(builder, span[1], start=span[0]) as loop:
        values = emit_load(builder, right, [loop.index, column])
        for row, total in zip(rows, sums, strict=True):
            scalar = builder.load(left([loop.index, row]))
            builder.store(multiply_add(scalar, values, builder.load(total)), total)
    for row, total in zip(rows, sums, strict=True):
        before = builder.select(add, emit_load(builder, out, [row, column]), zeros)
        emit_store(builder, out, [row, column], multiply_add(factor, builder.load(total), before))


@compiled_as(
    _emit_tile, (types.none, *[types.Array] * 3, *[types.BaseTuple] * 2, real, types.boolean)
)
def multiply_tile(
    out: Floats,
    left: Floats,
    right: Floats,
    corner: tuple[int, int],
    span: tuple[int, int],
    factor: float,
    add: bool,
) -> None:
    """Compute the 8 × 8 tile at `corner` of factor · left[span]ᵀ right[span].

    The tile replaces that of `out` or, if `add`, is added to it. `span` is a range of rows. The
    matrices are C-contiguous, and may be the same array.
    """
    down, across = (slice(first, first + LANES) for first in corner)
    product = factor * (left[slice(*span), down].T @ right[slice(*span), across])
    out[down, across] = out[down, across] + product if add else product
