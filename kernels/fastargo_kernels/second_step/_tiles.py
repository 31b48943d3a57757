"""The 8 × 8 matrix product that all the second step's dense algebra is made of.

At about 50 locations, loops are too short for the compiler to vectorise well, and BLAS would
bring its own threads. So this one loop is written in LLVM's portable vector types.
"""

import math
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import intrinsic

from fastargo_kernels._types import Floats

TILE = 8


def whole_tiles(size: int) -> int:
    """`size`, rounded up to a multiple of TILE."""
    return -(-size // TILE) * TILE


def workspace(*shape: int) -> Floats:
    """Zeros that start on a cache line, so that no row of a tile straddles two."""
    size = math.prod(shape)
    memory = np.zeros(size + TILE)
    start = -(memory.ctypes.data // memory.itemsize) % TILE
    return memory[start : start + size].reshape(shape)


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
    down, across = (slice(first, first + TILE) for first in corner)
    product = factor * (left[slice(*span), down].T @ right[slice(*span), across])
    out[down, across] = out[down, across] + product if add else product


def _emit_tile(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    vector = ir.VectorType(ir.DoubleType(), TILE)
    zeros = ir.Constant(vector, [0.0] * TILE)
    row, column = cgutils.unpack_tuple(builder, arguments[3])
    start, stop = cgutils.unpack_tuple(builder, arguments[4])
    factor, add = arguments[5:]
    out, left, right = (
        context.make_array(kind)(context, builder, value)
        for kind, value in zip(signature.args[:3], arguments[:3], strict=True)
    )

    def address(matrix: Any, i: Any, j: Any) -> Any:
        width = builder.extract_value(matrix.shape, 1)
        return builder.gep(matrix.data, [builder.add(builder.mul(i, width), j)])

    def vector_address(matrix: Any, i: Any, j: Any) -> Any:
        return builder.bitcast(address(matrix, i, j), vector.as_pointer())

    def multiply_add(scalar: Any, values: Any, total: Any) -> Any:
        first = builder.insert_element(zeros, scalar, ir.IntType(32)(0))
        lanes = ir.Constant(ir.VectorType(ir.IntType(32), TILE), [0] * TILE)
        product = builder.fmul(builder.shuffle_vector(first, zeros, lanes), values, flags=flags)
        return builder.fadd(total, product, flags=flags)

    flags = ["contract"]
    tile_rows = [builder.add(row, row.type(i)) for i in range(TILE)]
    sums = [cgutils.alloca_once_value(builder, zeros) for _ in tile_rows]
    with cgutils.for_range(builder, stop, start=start) as loop:
        values = builder.load(vector_address(right, loop.index, column), align=8)
        for i, total in zip(tile_rows, sums, strict=True):
            scalar = builder.load(address(left, loop.index, i))
            builder.store(multiply_add(scalar, values, builder.load(total)), total)
    for i, total in zip(tile_rows, sums, strict=True):
        target = vector_address(out, i, column)
        before = builder.select(add, builder.load(target, align=8), zeros)
        builder.store(multiply_add(factor, builder.load(total), before), target, align=8)
    return context.get_dummy_value()


def _type_tile(
    context: Any, out: Any, left: Any, right: Any, corner: Any, span: Any, factor: Any, add: Any
) -> Any:
    matrix, pair = types.float64[:, ::1], types.UniTuple(types.intp, 2)
    return types.void(matrix, matrix, matrix, pair, pair, types.float64, types.boolean), _emit_tile


if not numba.config.DISABLE_JIT:
    multiply_tile = intrinsic(_type_tile)
