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

from fastargo_kernels.lasso.pointers import (
    DOUBLE,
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

Lanes: TypeAlias = Any  # With the JIT off, an array of eight.

_INT32 = ir.IntType(32)
_VECTOR = ir.VectorType(DOUBLE, LANES)
_lanes = plain_type("lasso_lanes", _VECTOR)
_mask = plain_type("lasso_mask", ir.VectorType(ir.IntType(1), LANES))


def emit_spread(builder: Any, value: Any) -> Any:
    if isinstance(value.type, ir.VectorType):
        return value
    empty = ir.Constant(_VECTOR, ir.Undefined)
    first = builder.insert_element(empty, value, _INT32(0))
    return builder.shuffle_vector(first, empty, ir.Constant(ir.VectorType(_INT32, LANES), None))


def _address(builder: Any, pointer: Any, index: Any) -> Any:
    return builder.bitcast(builder.gep(pointer, [index]), _VECTOR.as_pointer())


def emit_load(builder: Any, pointer: Any, index: Any) -> Any:
    return tagged(builder, builder.load(_address(builder, pointer, index), align=8))


def emit_store(builder: Any, pointer: Any, index: Any, value: Any) -> None:
    address = _address(builder, pointer, index)
    tagged(builder, builder.store(emit_spread(builder, value), address, align=8))


def emit_call(builder: Any, name: str, *args: Any) -> Any:
    kind = ir.FunctionType(_VECTOR, [_VECTOR] * len(args))
    function = cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.v{LANES}f64")
    return builder.call(function, args)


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
        return getattr(builder, method)(
            *first, emit_spread(builder, left), emit_spread(builder, right)
        )

    define(function, [signature(result, *pair) for pair in _OPERANDS], emit)


_define_operator(operator.add, _lanes, "fadd")
_define_operator(operator.sub, _lanes, "fsub")
_define_operator(operator.mul, _lanes, "fmul")
_define_operator(operator.truediv, _lanes, "fdiv")
_define_operator(operator.gt, _mask, "fcmp_ordered", ">")
_define_operator(operator.lt, _mask, "fcmp_ordered", "<")
_define_operator(operator.eq, _mask, "fcmp_ordered", "==")
define(abs, [signature(_lanes, _lanes)], lambda b, x: emit_call(b, "fabs", x))


@compiled_as(emit_load, signature(_lanes, reals, integer))
def load(pointer: Pointer, index: int) -> Lanes:
    return pointer[index : index + LANES].copy()


@compiled_as(emit_store, *(signature(types.none, reals, integer, x) for x in (_lanes, real)))
def store(pointer: Pointer, index: int, value: Lanes) -> None:
    pointer[index : index + LANES] = value


@compiled_as(emit_spread, signature(_lanes, real))
def spread(value: float) -> Lanes:
    return np.full(LANES, value)


@compiled_as(lambda _: _VECTOR([float(k) for k in range(LANES)]), signature(_lanes))
def lane_numbers() -> Lanes:
    return np.arange(float(LANES))


@compiled_as(
    lambda b, mask, yes, no: b.select(mask, emit_spread(b, yes), emit_spread(b, no)),
    *(signature(_lanes, _mask, *pair) for pair in _OPERANDS),
)
def where(mask: Any, yes: Lanes, no: Lanes) -> Lanes:
    return np.where(mask, yes, no)


@compiled_as(lambda b, x: emit_call(b, "sqrt", x), signature(_lanes, _lanes))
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
