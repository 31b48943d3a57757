"""Vectors of eight floats, for loops too short for automatic vectorisation.

Each function's Python body is its definition, and runs when the JIT is off. Compiled code gets
the target-independent LLVM instructions beside it, which LLVM splits to the processor's width.
"""

import operator
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typing.templates import signature

from ._pointers import (
    DOUBLE,
    INTEGER,
    Pointer,
    compiled_as,
    define,
    integer,
    plain_type,
    real,
    reals,
    tagged,
)

LANES = 8
_MOST_VECTORS = 7  # Sums that subtract_rows holds in registers: with AVX2, 14 of the 16.

Lanes: TypeAlias = Any  # With the JIT off, an array of eight.

_INT32 = ir.IntType(32)
_VECTOR = ir.VectorType(DOUBLE, LANES)
_lanes = plain_type("lasso_lanes", _VECTOR)
_mask = plain_type("lasso_mask", ir.VectorType(ir.IntType(1), LANES))


def _spread(builder: Any, value: Any, count: int = LANES) -> Any:
    if isinstance(value.type, ir.VectorType):
        return value
    empty = ir.Constant(ir.VectorType(DOUBLE, count), ir.Undefined)
    first = builder.insert_element(empty, value, _INT32(0))
    return builder.shuffle_vector(first, empty, ir.Constant(ir.VectorType(_INT32, count), None))


def _address(builder: Any, pointer: Any, index: Any, count: int = LANES) -> Any:
    vector = ir.VectorType(DOUBLE, count)
    return builder.bitcast(builder.gep(pointer, [index]), vector.as_pointer())


def _call(builder: Any, name: str, *args: Any) -> Any:
    vector = args[0].type
    kind = ir.FunctionType(vector, [vector] * len(args))
    name = f"llvm.{name}.v{vector.count}f64"
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), args)


def _reduce(builder: Any, vector: Any, combine: Callable[[Any, Any], Any]) -> Any:
    for half in (4, 2, 1):
        low, high = (
            builder.shuffle_vector(
                vector, vector, ir.Constant(ir.VectorType(_INT32, half), [*range(k, k + half)])
            )
            for k in (0, half)
        )
        vector = combine(low, high)
    return builder.extract_element(vector, _INT32(0))


_OPERANDS = [(_lanes, _lanes), (_lanes, real), (real, _lanes)]


def _define_operator(function: Any, result: Any, method: str, *first: str) -> None:
    def emit(builder: Any, left: Any, right: Any) -> Any:
        return getattr(builder, method)(*first, _spread(builder, left), _spread(builder, right))

    define(function, [signature(result, *pair) for pair in _OPERANDS], emit)


_define_operator(operator.add, _lanes, "fadd")
_define_operator(operator.sub, _lanes, "fsub")
_define_operator(operator.mul, _lanes, "fmul")
_define_operator(operator.truediv, _lanes, "fdiv")
_define_operator(operator.gt, _mask, "fcmp_ordered", ">")
_define_operator(operator.lt, _mask, "fcmp_ordered", "<")
_define_operator(operator.eq, _mask, "fcmp_ordered", "==")
define(abs, [signature(_lanes, _lanes)], lambda b, x: _call(b, "fabs", x))


@compiled_as(
    lambda b, p, i: tagged(b, b.load(_address(b, p, i), align=8)), signature(_lanes, reals, integer)
)
def load(pointer: Pointer, index: int) -> Lanes:
    return pointer[index : index + LANES].copy()


def _emit_store(builder: Any, pointer: Any, index: Any, value: Any) -> None:
    address = _address(builder, pointer, index)
    tagged(builder, builder.store(_spread(builder, value), address, align=8))


@compiled_as(_emit_store, *(signature(types.none, reals, integer, x) for x in (_lanes, real)))
def store(pointer: Pointer, index: int, value: Lanes) -> None:
    pointer[index : index + LANES] = value


@compiled_as(_spread, signature(_lanes, real))
def spread(value: float) -> Lanes:
    return np.full(LANES, value)


@compiled_as(lambda _: _VECTOR([float(k) for k in range(LANES)]), signature(_lanes))
def lane_numbers() -> Lanes:
    return np.arange(float(LANES))


@compiled_as(
    lambda b, mask, yes, no: b.select(mask, _spread(b, yes), _spread(b, no)),
    *(signature(_lanes, _mask, *pair) for pair in _OPERANDS),
)
def where(mask: Any, yes: Lanes, no: Lanes) -> Lanes:
    return np.where(mask, yes, no)


@compiled_as(lambda b, x: _call(b, "sqrt", x), signature(_lanes, _lanes))
def root(value: Lanes) -> Lanes:
    return np.sqrt(value)


@compiled_as(lambda b, x: _reduce(b, x, b.fadd), signature(real, _lanes))
def total(value: Lanes) -> float:
    return float(value.sum())


@compiled_as(
    lambda b, x: _reduce(b, x, lambda u, v: b.select(b.fcmp_ordered(">", u, v), u, v)),
    signature(real, _lanes),
)
def largest(value: Lanes) -> float:
    return float(value.max())


def _emit_subtract_rows(builder: Any, *args: Any) -> None:
    out, base, rows, stride, factors, count, width = args
    block = INTEGER(_MOST_VECTORS * LANES)
    with cgutils.for_range_slice(builder, INTEGER(0), width, block) as (first, _):
        done = builder.append_basic_block()
        cases = [builder.append_basic_block() for _ in range(_MOST_VECTORS)]
        switch = builder.switch(builder.sub(width, first), cases[-1])
        for vectors, case in enumerate(cases, 1):
            size = vectors * LANES
            switch.add_case(INTEGER(size), case)
            builder.position_at_end(case)
            start = builder.load(_address(builder, base, first, size), align=8)
            sums = cgutils.alloca_once_value(builder, start)
            with cgutils.for_range(builder, count) as loop:
                factor = builder.fneg(builder.load(builder.gep(factors, [loop.index])))
                index = builder.add(first, builder.mul(loop.index, stride))
                row = builder.load(_address(builder, rows, index, size), align=8)
                terms = _spread(builder, factor, size), row, builder.load(sums)
                builder.store(_call(builder, "fmuladd", *terms), sums)
            builder.store(builder.load(sums), _address(builder, out, first, size), align=8)
            builder.branch(done)
        builder.position_at_end(done)


@compiled_as(
    _emit_subtract_rows,
    signature(types.none, reals, reals, reals, integer, reals, integer, integer),
)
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
