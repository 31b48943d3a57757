"""The 8 × 8 matrix product that the dense algebra is made of. BLAS would bring its own threads."""

from typing import Any

from numba import types
from numba.core import cgutils

from fastargo_kernels.arrays import Floats
from fastargo_kernels.second_step.vectors import (
    LANES,
    LLVM_VECTOR,
    compile_as,
    emit_load,
    emit_splat,
    emit_store,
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
    """Set, or add to, the tile of `out` at `corner`: that of factor · left[span]ᵀ right[span].

    The matrices are C-contiguous, and may be the same one. This body runs with the JIT off.
    """
    down, across = (slice(first, first + LANES) for first in corner)
    product = factor * (left[slice(*span), down].T @ right[slice(*span), across])
    out[down, across] = out[down, across] + product if add else product


def _emit_tile(
    builder: Any, out: Any, left: Any, right: Any, corner: Any, span: Any, factor: Any, add: Any
) -> None:
    def multiply_add(scalar: Any, values: Any, total: Any) -> Any:
        return builder.fadd(total, builder.fmul(emit_splat(builder, scalar), values))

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


_KINDS = [*[types.Array] * 3, *[types.BaseTuple] * 2, types.Float, types.Boolean]
compile_as(multiply_tile, types.void, _KINDS, _emit_tile)
