"""The inner loops of the LASSO: weighted sums of matrix rows, held in registers."""

from functools import partial
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typing.templates import signature

from fastargo_kernels.lasso.lanes import LANES, emit_call, emit_load, emit_spread, emit_store
from fastargo_kernels.lasso.pointers import (
    DOUBLE,
    INTEGER,
    Pointer,
    compiled_as,
    integer,
    reals,
    tagged,
)

_MOST_VECTORS = 7  # Sums held at once. With AVX2 they fill 14 of the 16 registers.


def _emit_block(builder: Any, places: list[Any], eliminating: bool, args: Any, last: bool) -> None:
    out, base, rows, stride, factors, count, _, *rest = args
    starts = [emit_load(builder, base, place) for place in places]
    if eliminating:
        blanked, j, _ = rest
        zero = emit_spread(builder, DOUBLE(0))
        keep = [builder.fcmp_ordered("==", emit_load(builder, blanked, c), zero) for c in places]
        starts = [builder.select(k, x, zero) for k, x in zip(keep, starts, strict=True)]
    sums = [cgutils.alloca_once_value(builder, start) for start in starts]
    with cgutils.for_range(builder, count) as loop:
        row = builder.gep(rows, [builder.mul(loop.index, stride)])
        factor = builder.load(builder.gep(factors, [loop.index]))
        if eliminating:
            factor = builder.fmul(factor, builder.load(builder.gep(row, [j])))
        factor = builder.fneg(emit_spread(builder, factor))
        for place, running in zip(places, sums, strict=True):
            terms = factor, emit_load(builder, row, place), builder.load(running)
            builder.store(emit_call(builder, "fmuladd", *terms), running)
        if eliminating and last:
            tagged(builder, builder.store(DOUBLE(0), builder.gep(row, [j])))
    for place, running in zip(places, sums, strict=True):
        emit_store(builder, out, place, builder.load(running))


def _emit_blocks(eliminating: bool, builder: Any, *args: Any) -> None:
    """Go through the width in blocks, with a loop for each size that a block can have."""
    width, block = args[6], INTEGER(_MOST_VECTORS * LANES)
    start = args[-1] if eliminating else INTEGER(0)
    with cgutils.for_range_slice(builder, start, width, block) as (first, _):
        *cases, more, done = (builder.append_basic_block() for _ in range(_MOST_VECTORS + 2))
        switch = builder.switch(builder.sub(width, first), more)
        for vectors, case in enumerate(cases, 1):
            switch.add_case(INTEGER(vectors * LANES), case)
        for vectors, case in (*enumerate(cases, 1), (_MOST_VECTORS, more)):
            builder.position_at_end(case)
            places = [builder.add(first, INTEGER(k * LANES)) for k in range(vectors)]
            _emit_block(builder, places, eliminating, args, case is not more)
            builder.branch(done)
        builder.position_at_end(done)


_COMMON = reals, reals, reals, integer, reals, integer, integer


@compiled_as(partial(_emit_blocks, False), signature(types.none, *_COMMON))
def subtract_rows(
    out: Pointer,
    base: Pointer,
    rows: Pointer,
    stride: int,
    factors: Pointer,
    count: int,
    width: int,
) -> None:
    """out = base − Σ factors[i] rows[i] over `count` rows; `width` is a multiple of LANES."""
    sums = base[:width].copy()
    for i in range(count):
        sums -= factors[i] * rows[i * stride : i * stride + width]
    out[:width] = sums


@compiled_as(partial(_emit_blocks, True), signature(types.none, *_COMMON, reals, integer, integer))
def eliminate(
    out: Pointer,
    base: Pointer,
    rows: Pointer,
    stride: int,
    factors: Pointer,
    count: int,
    width: int,
    blanked: Pointer,
    j: int,
    start: int,
) -> None:
    """out = base − Σ factors[i] rows[i, j] rows[i] from entry `start` on; then rows[:, j] = 0.

    `base` counts as zero wherever `blanked` is not.
    """
    column = rows[j : count * stride : stride]
    base = np.where(blanked[:width] == 0, base[:width], 0.0)
    factors = factors[:count] * column
    subtract_rows(out[start:], base[start:], rows[start:], stride, factors, count, width - start)
    column[:] = 0.0


def _emit_weighted_products(builder: Any, *args: Any) -> None:
    out, left, right, stride, weights, count = args
    sums = [
        cgutils.alloca_once_value(builder, emit_spread(builder, DOUBLE(0))) for _ in range(LANES)
    ]
    with cgutils.for_range(builder, count) as loop:
        row = builder.mul(loop.index, stride)
        weight = emit_spread(builder, builder.load(builder.gep(weights, [loop.index])))
        weighted = builder.fmul(weight, emit_load(builder, right, row))
        for k, running in enumerate(sums):
            value = builder.load(builder.gep(left, [builder.add(row, INTEGER(k))]))
            terms = emit_spread(builder, value), weighted, builder.load(running)
            builder.store(emit_call(builder, "fmuladd", *terms), running)
    for k, running in enumerate(sums):
        emit_store(builder, out, builder.mul(INTEGER(k), stride), builder.load(running))


@compiled_as(_emit_weighted_products, signature(types.none, *_COMMON[:-1]))
def weighted_products(
    out: Pointer, left: Pointer, right: Pointer, stride: int, weights: Pointer, count: int
) -> None:
    """out[a, b] = Σ weights[i] left[i, a] right[i, b] over `count` rows, for a, b < LANES."""
    rows = _tile_indices(count, stride)
    out[_tile_indices(LANES, stride)] = left[rows].T @ (weights[:count, None] * right[rows])


def _emit_transpose(builder: Any, out: Any, tile: Any, stride: Any) -> None:
    places = [builder.mul(INTEGER(k), stride) for k in range(LANES)]
    rows, half = [emit_load(builder, tile, place) for place in places], LANES // 2
    zipped = [lane + side for lane in range(LANES) for side in (0, LANES)]
    masks = [ir.VectorType(ir.IntType(32), LANES)(x) for x in (zipped[:LANES], zipped[LANES:])]
    for _ in range(3):  # Three perfect shuffles transpose eight by eight.
        rows = [
            builder.shuffle_vector(rows[k], rows[k + half], m) for k in range(half) for m in masks
        ]
    for place, row in zip(places, rows, strict=True):
        emit_store(builder, out, place, row)


@compiled_as(_emit_transpose, signature(types.none, reals, reals, integer))
def transpose(out: Pointer, tile: Pointer, stride: int) -> None:
    """out[a, b] = tile[b, a], for a, b < LANES."""
    indices = _tile_indices(LANES, stride)
    out[indices] = tile[indices.T]


def _tile_indices(count: int, stride: int) -> Any:
    return np.arange(count)[:, None] * stride + np.arange(LANES)
