"""Vectors of 8 float64 or 16 float32 values, with arithmetic and comparisons on each lane.

The kernels' loops, over some 50 locations or columns, are too short for the compiler to vectorise
well by itself. Compiled, these are LLVM's portable vectors, which it splits on processors with
narrower registers. With the JIT off they are NumPy arrays, and the Python bodies below run.
A float beside a vector stands for a copy of itself in each lane, as in NumPy.
"""

import math
import operator
from collections.abc import Callable
from typing import Annotated, Any, TypeAlias

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils

from fastargo_kernels.arrays import Floats
from fastargo_kernels.intrinsics import (
    INTEGER,
    compiled_as,
    define,
    emit_conversion,
    integer,
    plain_type,
)
from fastargo_kernels.pointers import reals, tagged
from fastargo_kernels.precision import BITS, LLVM_REAL, Real, scalar, scalars

LANES = 512 // BITS
LLVM_VECTOR = ir.VectorType(LLVM_REAL, LANES)

_SIZE = BITS // 8
_INT32 = ir.IntType(32)
_vector = plain_type(f"fastargo_vector{BITS}", LLVM_VECTOR)
_mask = plain_type(f"fastargo_mask{BITS}", ir.VectorType(ir.IntType(1), LANES))
_FLOAT = types.Float  # Of either size: it is converted to the vector's.
_OPERANDS = (_vector, _vector), (_vector, _FLOAT), (_FLOAT, _vector)
_ADDRESSES = (scalars, integer), (types.Array, types.BaseTuple)

Vector: TypeAlias = Annotated[Any, _vector]


class _UncompiledVector(np.ndarray):
    """A vector when the JIT is off. As in compiled code, += makes a new vector."""

    def __iadd__(self, other: Any) -> Any:  # type: ignore[misc]
        return self + other


def aligned_zeros(*shape: int) -> Floats:
    """An array of zeros that starts on a cache line, so that no vector straddles two lines."""
    size = math.prod(shape)
    memory = np.zeros(size + LANES)
    start = -(memory.ctypes.data // memory.itemsize) % LANES
    return memory[start : start + size].reshape(shape)


def emit_broadcast(builder: Any, value: Any) -> Any:
    """Emit `broadcast`. A value that is already a vector is returned as it is."""
    if isinstance(value.type, ir.VectorType):
        return value
    empty = LLVM_VECTOR(ir.Undefined)
    first = builder.insert_element(empty, emit_conversion(builder, value, LLVM_REAL), _INT32(0))
    return builder.shuffle_vector(first, empty, ir.VectorType(_INT32, LANES)(None))


def _emit_access(builder: Any, memory: Any, index: Any, access: Callable[[Any], Any]) -> Any:
    """Apply `access` to a vector's address in an array, or at an offset from a pointer."""
    is_array = callable(memory)
    address = memory(index) if is_array else builder.gep(memory, [index])
    instruction = access(builder.bitcast(address, LLVM_VECTOR.as_pointer()))
    return instruction if is_array else tagged(builder, instruction)


def emit_load(builder: Any, memory: Any, index: Any) -> Any:
    return _emit_access(builder, memory, index, lambda address: builder.load(address, align=_SIZE))


def emit_store(builder: Any, memory: Any, index: Any, value: Any) -> None:
    vector = emit_broadcast(builder, value)
    _emit_access(builder, memory, index, lambda address: builder.store(vector, address, _SIZE))


def emit_call(builder: Any, name: str, *args: Any) -> Any:
    """Emit a call of LLVM's built-in function `name`, such as "sqrt", on vectors."""
    kind = ir.FunctionType(LLVM_VECTOR, [LLVM_VECTOR] * len(args))
    function = cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.v{LANES}f{BITS}")
    return builder.call(function, args)


def _emit_reduction(builder: Any, vector: Any, combine: Callable[[Any, Any], Any]) -> Any:
    """Combine the lower half of the lanes with the upper half, until one value is left."""
    half = LANES
    while half := half // 2:
        low, high = (
            builder.shuffle_vector(
                vector, vector, ir.VectorType(_INT32, half)([*range(k, k + half)])
            )
            for k in (0, half)
        )
        vector = combine(low, high)
    return builder.extract_element(vector, _INT32(0))


def _define_operator(function: Any, result: Any, instruction: str, *options: str) -> None:
    def emit(builder: Any, left: Any, right: Any) -> Any:
        operands = emit_broadcast(builder, left), emit_broadcast(builder, right)
        return getattr(builder, instruction)(*options, *operands)

    define(function, emit, *((result, *pair) for pair in _OPERANDS))


_define_operator(operator.add, _vector, "fadd")
_define_operator(operator.iadd, _vector, "fadd")
_define_operator(operator.sub, _vector, "fsub")
_define_operator(operator.mul, _vector, "fmul")
_define_operator(operator.truediv, _vector, "fdiv")
_define_operator(operator.gt, _mask, "fcmp_ordered", ">")
_define_operator(operator.lt, _mask, "fcmp_ordered", "<")
_define_operator(operator.eq, _mask, "fcmp_ordered", "==")
define(abs, lambda b, x: emit_call(b, "fabs", x), (_vector, _vector))


@compiled_as(
    lambda b, size: b.and_(b.add(size, INTEGER(LANES - 1), flags=["nsw"]), INTEGER(-LANES)),
    (integer, integer),
)
def padded(size: int) -> int:
    """`size`, rounded up to a multiple of LANES."""
    return (size + LANES - 1) & -LANES


def _lane_indices(index: int | tuple[int, ...]) -> Any:
    """Unlike a slice, these indices raise an IndexError past the end of an array."""
    *outer, first = index if isinstance(index, tuple) else (index,)
    return *outer, np.arange(first, first + LANES)


@compiled_as(emit_load, *((_vector, *address) for address in _ADDRESSES))
def load(memory: Any, index: int | tuple[int, ...]) -> Vector:
    """The LANES consecutive values that start at `index`.

    A pointer takes an integer index, and a C-contiguous array a tuple. No index may be negative.
    """
    return memory[_lane_indices(index)].view(_UncompiledVector)


@compiled_as(
    emit_store, *((types.none, *address, x) for address in _ADDRESSES for x in (_vector, _FLOAT))
)
def store(memory: Any, index: int | tuple[int, ...], value: Vector) -> None:
    """Write a vector, or LANES copies of a float, where `load` would read."""
    memory[_lane_indices(index)] = value


def _emit_rounded(builder: Any, pointer: Any, index: Any) -> Any:
    wide = ir.VectorType(ir.DoubleType(), LANES)
    address = builder.bitcast(builder.gep(pointer, [index]), wide.as_pointer())
    return emit_conversion(builder, tagged(builder, builder.load(address, align=8)), LLVM_VECTOR)


@compiled_as(_emit_rounded, (_vector, reals, integer))
def load_rounded(pointer: Any, index: int) -> Vector:
    """`load` from a pointer to float64, rounded to the vector's precision."""
    return np.asarray(load(pointer, index), Real).view(_UncompiledVector)


@compiled_as(emit_broadcast, (_vector, _FLOAT))
def broadcast(value: float) -> Vector:
    """A vector with `value` in every lane."""
    return np.full(LANES, value, Real).view(_UncompiledVector)


@compiled_as(lambda _: LLVM_VECTOR([float(k) for k in range(LANES)]), (_vector,))
def lane_numbers() -> Vector:
    """The vector 0, 1, …, LANES − 1."""
    return np.arange(LANES, dtype=Real).view(_UncompiledVector)


@compiled_as(
    lambda b, mask, yes, no: b.select(mask, emit_broadcast(b, yes), emit_broadcast(b, no)),
    *((_vector, _mask, *pair) for pair in (*_OPERANDS, (_FLOAT, _FLOAT))),
)
def where(mask: Any, yes: Vector, no: Vector) -> Vector:
    """`yes` in the lanes where a comparison holds, and `no` in the rest. Both may be floats."""
    chosen: Vector = np.asarray(np.where(mask, yes, no), Real)
    return chosen.view(_UncompiledVector)


@compiled_as(lambda b, x: emit_call(b, "sqrt", x), (_vector, _vector))
def square_root(value: Vector) -> Vector:
    return np.sqrt(value)


@compiled_as(lambda b, x: _emit_reduction(b, x, b.fadd), (scalar, _vector))
def lane_sum(value: Vector) -> float:
    """The sum of the lanes."""
    return float(value.sum())


@compiled_as(
    lambda b, x: _emit_reduction(b, x, lambda u, v: b.select(b.fcmp_ordered(">", u, v), u, v)),
    (scalar, _vector),
)
def lane_max(value: Vector) -> float:
    """The largest of the lanes."""
    return float(value.max())


@compiled_as(lambda b, x, y: b.select(b.fcmp_ordered(">", x, y), x, y), (_vector, _vector, _vector))
def larger(one: Vector, other: Vector) -> Vector:
    """The larger value in each lane, or `other` where one of them is NaN."""
    return where(one > other, one, other)
