"""The inner loops of the LASSO: weighted sums of matrix rows, accumulated in registers.

The public functions are intrinsics. Their Python bodies say what they compute, and the `_emit`
functions write the same computation as LLVM instructions.
"""

from functools import partial
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils, config
from numba.core.codegen import get_host_cpu_features

from fastargo_kernels.intrinsics import INTEGER, compiled_as, integer
from fastargo_kernels.pointers import tagged
from fastargo_kernels.precision import BITS, LLVM_REAL, Reals, scalars
from fastargo_kernels.vectors import LANES, emit_broadcast, emit_call, emit_load, emit_store

HAS_AVX512 = "+avx512f" in (config.CPU_FEATURES or get_host_cpu_features())
_MOST_VECTORS = 7  # Sums held at once. With AVX2 they fill 14 of the 16 registers.


def _emit_block(
    builder: Any, first: Any, vectors: int, eliminating: bool, args: Any, last: bool
) -> None:
    """The sums for `vectors` vectors from entry `first` on."""
    out, base, rows, stride, factors, count, _, *rest = args
    # With the pointers moved to the block, every position is a constant.
    out, base, rows = (builder.gep(pointer, [first]) for pointer in (out, base, rows))
    positions = [INTEGER(k * LANES) for k in range(vectors)]
    starts = [emit_load(builder, base, position) for position in positions]
    if eliminating:
        blanked, j = builder.gep(rest[0], [first]), builder.sub(rest[1], first)
        zero = emit_broadcast(builder, LLVM_REAL(0))
        keep = [builder.fcmp_ordered("==", emit_load(builder, blanked, c), zero) for c in positions]
        starts = [builder.select(k, x, zero) for k, x in zip(keep, starts, strict=True)]
    sums = [cgutils.alloca_once_value(builder, start) for start in starts]
    with cgutils.for_range(builder, count) as loop:
        row = builder.gep(rows, [builder.mul(loop.index, stride)])
        factor = builder.load(builder.gep(factors, [loop.index]))
        if eliminating:
            factor = builder.fmul(factor, builder.load(builder.gep(row, [j])))
        factor = emit_broadcast(builder, factor)
        for position, running in zip(positions, sums, strict=True):
            term = builder.fmul(factor, emit_load(builder, row, position), flags=["contract"])
            builder.store(builder.fsub(builder.load(running), term, flags=["contract"]), running)
        if eliminating and last:
            tagged(builder, builder.store(LLVM_REAL(0), builder.gep(row, [j])))
    for position, running in zip(positions, sums, strict=True):
        emit_store(builder, out, position, builder.load(running))


def _emit_blocks(eliminating: bool, builder: Any, *args: Any) -> None:
    """Go through the row in blocks of the most vectors, and then one last block of any size."""
    width, block = args[6], INTEGER(_MOST_VECTORS * LANES)
    rest = cgutils.alloca_once_value(builder, INTEGER(0))
    with cgutils.for_range_slice(builder, INTEGER(0), builder.sub(width, block), block) as loop:
        _emit_block(builder, loop[0], _MOST_VECTORS, eliminating, args, last=False)
        builder.store(builder.add(loop[0], block), rest)
    first = builder.load(rest)
    *cases, done = (builder.append_basic_block() for _ in range(_MOST_VECTORS + 1))
    switch = builder.switch(builder.sub(width, first), done)
    for vectors, case in enumerate(cases, 1):
        switch.add_case(INTEGER(vectors * LANES), case)
        builder.position_at_end(case)
        _emit_block(builder, first, vectors, eliminating, args, last=True)
        builder.branch(done)
    builder.position_at_end(done)


_COMMON = scalars, scalars, scalars, integer, scalars, integer, integer


@compiled_as(partial(_emit_blocks, False), (types.none, *_COMMON))
def subtract_rows(
    out: Reals,
    base: Reals,
    rows: Reals,
    stride: int,
    factors: Reals,
    count: int,
    width: int,
) -> None:
    """out = base − Σ factors[i] rows[i] over `count` rows; `width` is a multiple of LANES."""
    sums = base[:width].copy()
    for i in range(count):
        sums -= factors[i] * rows[i * stride : i * stride + width]
    out[:width] = sums


@compiled_as(partial(_emit_blocks, True), (types.none, *_COMMON, scalars, integer))
def eliminate(
    out: Reals,
    base: Reals,
    rows: Reals,
    stride: int,
    factors: Reals,
    count: int,
    width: int,
    blanked: Reals,
    j: int,
) -> None:
    """out = base − Σ factors[i] rows[i, j] rows[i]; then rows[:, j] = 0.

    An entry of `base` counts as zero wherever `blanked` is nonzero.
    """
    column = rows[j : count * stride : stride]
    base = np.where(blanked[:width] == 0, base[:width], 0.0)
    factors = factors[:count] * column
    subtract_rows(out, base, rows, stride, factors, count, width)
    column[:] = 0.0


def _emit_clear_column(builder: Any, column: Any, stride: Any, count: Any) -> None:
    with cgutils.for_range(builder, count) as loop:
        # LLVM makes no scatter instruction of atomic stores. AMD's processors are slow at those.
        cell = builder.gep(column, [builder.mul(loop.index, stride)])
        tagged(builder, builder.store_atomic(LLVM_REAL(0), cell, "unordered", BITS // 8))


@compiled_as(_emit_clear_column, (types.none, scalars, integer, integer))
def clear_column(column: Reals, stride: int, count: int) -> None:
    """Set `count` values, which lie `stride` apart, to zero."""
    column[: count * stride : stride] = 0.0


def _emit_weighted_products(builder: Any, *args: Any) -> None:
    # Only AVX-512 has the registers for a whole tile's sums at once.
    at_once = LANES if HAS_AVX512 else 4
    for first in range(0, LANES, at_once):
        _emit_product_rows(builder, range(first, first + at_once), *args)


def _emit_product_rows(builder: Any, rows: range, *args: Any) -> None:
    out, left, right, stride, weights, count = args
    sums = {
        k: cgutils.alloca_once_value(builder, emit_broadcast(builder, LLVM_REAL(0))) for k in rows
    }
    with cgutils.for_range(builder, count) as loop:
        row = builder.mul(loop.index, stride)
        weight = emit_broadcast(builder, builder.load(builder.gep(weights, [loop.index])))
        weighted = builder.fmul(weight, emit_load(builder, right, row))
        for k, running in sums.items():
            value = builder.load(builder.gep(left, [builder.add(row, INTEGER(k))]))
            terms = emit_broadcast(builder, value), weighted, builder.load(running)
            builder.store(emit_call(builder, "fmuladd", *terms), running)
    for k, running in sums.items():
        emit_store(builder, out, builder.mul(INTEGER(k), stride), builder.load(running))


@compiled_as(_emit_weighted_products, (types.none, *_COMMON[:-1]))
def weighted_products(
    out: Reals, left: Reals, right: Reals, stride: int, weights: Reals, count: int
) -> None:
    """out[a, b] = Σ weights[i] left[i, a] right[i, b] over `count` rows, for a, b < LANES."""
    rows = _tile_indices(count, stride)
    out[_tile_indices(LANES, stride)] = left[rows].T @ (weights[:count, None] * right[rows])


def _emit_transpose(builder: Any, out: Any, out_stride: Any, tile: Any, stride: Any) -> None:
    rows = [emit_load(builder, tile, builder.mul(INTEGER(k), stride)) for k in range(LANES)]
    half = LANES // 2
    zipped = [lane + side for lane in range(LANES) for side in (0, LANES)]
    masks = [ir.VectorType(ir.IntType(32), LANES)(x) for x in (zipped[:LANES], zipped[LANES:])]
    for _ in range(half.bit_length()):  # k perfect shuffles transpose 2ᵏ by 2ᵏ.
        rows = [
            builder.shuffle_vector(rows[k], rows[k + half], m) for k in range(half) for m in masks
        ]
    for k, row in enumerate(rows):
        emit_store(builder, out, builder.mul(INTEGER(k), out_stride), row)


@compiled_as(_emit_transpose, (types.none, scalars, integer, scalars, integer))
def transpose(out: Reals, out_stride: int, tile: Reals, stride: int) -> None:
    """out[a, b] = tile[b, a], for a, b < LANES."""
    out[_tile_indices(LANES, out_stride)] = tile[_tile_indices(LANES, stride).T]


def _tile_indices(count: int, stride: int) -> Any:
    return np.arange(count)[:, None] * stride + np.arange(LANES)
