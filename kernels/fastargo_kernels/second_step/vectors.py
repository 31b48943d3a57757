"""Vectors of eight floats for the kernels, with +, −, × and ÷.

At about 50 locations, loops are too short for the compiler to vectorise well by itself. These are
LLVM's portable vectors, which it splits on processors with narrower registers. With the JIT off
they are NumPy arrays, and the plain bodies below run instead.
"""

import math
import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typing import templates
from numba.extending import lower_builtin, models, register_model

from fastargo_kernels.arrays import Floats

LANES = 8
LLVM_VECTOR = ir.VectorType(ir.DoubleType(), LANES)

Vector = Floats


def padded(size: int) -> int:
    """`size`, rounded up to a multiple of LANES."""
    return -(-size // LANES) * LANES


def workspace(*shape: int) -> Floats:
    """Zeros that start on a cache line, so that no vector straddles two."""
    size = math.prod(shape)
    memory = np.zeros(size + LANES)
    start = -(memory.ctypes.data // memory.itemsize) % LANES
    return memory[start : start + size].reshape(shape)


def load(array: Floats, index: tuple[int, ...]) -> Vector:
    """The values of a C-contiguous array from `index` on along its last axis. No index is < 0."""
    vector: Vector = array[index[:-1]][np.arange(LANES) + index[-1]]
    return vector


def store(array: Floats, index: tuple[int, ...], vector: Vector) -> None:
    """The reverse of `load`."""
    array[index[:-1]][np.arange(LANES) + index[-1]] = vector


class _Immutable(Floats):
    """As in compiled code, += makes a new vector."""

    def __iadd__(self, other: Any) -> Any:  # type: ignore[misc]
        return self + other


def splat(value: float) -> Vector:
    """`value` in every lane."""
    return np.full(LANES, value).view(_Immutable)


def square_root(vector: Vector) -> Vector:
    return np.sqrt(vector)


def if_above(value: Vector, bound: Vector, then: Vector, otherwise: Vector) -> Vector:
    """Lane by lane, `then` where value > bound."""
    return np.where(value > bound, then, otherwise)


class _VectorType(types.Type):  # type: ignore[misc]
    """Numba's type for a vector."""


@register_model(_VectorType)
class _VectorModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, LLVM_VECTOR)


_VECTOR = _VectorType("fastargo_vector")


def compile_as(function: Any, result: Any, kinds: list[Any], emit: Callable[..., Any]) -> None:
    """In kernels, replace a call to `function` by the code of `emit(builder, *arguments)`.

    `kinds` are the classes of the arguments' Numba types. An array arrives as a function from
    indices to an address, and a tuple as a list.
    """

    class Typing(templates.AbstractTemplate):  # type: ignore[misc]
        def generic(self, given: Any, keywords: Any) -> Any:
            fits = len(given) == len(kinds) and all(map(isinstance, given, kinds))
            contiguous = all(getattr(each, "layout", "C") == "C" for each in given)
            return result(*given) if fits and contiguous else None

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        def unpack(kind: Any, value: Any) -> Any:
            if isinstance(kind, types.Array):
                array = context.make_array(kind)(context, builder, value)
                return lambda index: cgutils.get_item_pointer(context, builder, kind, array, index)
            if isinstance(kind, types.BaseTuple):
                return cgutils.unpack_tuple(builder, value)
            return value

        value = emit(builder, *map(unpack, signature.args, values))
        return context.get_dummy_value() if result == types.void else value

    templates.infer_global(function)(Typing)
    lower_builtin(function, *kinds)(lower)


def emit_load(builder: Any, address: Any, index: Any) -> Any:
    return builder.load(builder.bitcast(address(index), LLVM_VECTOR.as_pointer()), align=8)


def emit_store(builder: Any, address: Any, index: Any, vector: Any) -> None:
    builder.store(vector, builder.bitcast(address(index), LLVM_VECTOR.as_pointer()), align=8)


def emit_splat(builder: Any, value: Any) -> Any:
    first = builder.insert_element(LLVM_VECTOR(None), value, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), LANES)(None))


def _emit_square_root(builder: Any, vector: Any) -> Any:
    kind = ir.FunctionType(LLVM_VECTOR, [LLVM_VECTOR])
    function = cgutils.get_or_insert_function(builder.module, kind, f"llvm.sqrt.v{LANES}f64")
    return builder.call(function, [vector])


def _emit_if_above(builder: Any, value: Any, bound: Any, then: Any, otherwise: Any) -> Any:
    return builder.select(builder.fcmp_ordered(">", value, bound), then, otherwise)


compile_as(load, _VECTOR, [types.Array, types.BaseTuple], emit_load)
compile_as(store, types.void, [types.Array, types.BaseTuple, _VectorType], emit_store)
compile_as(splat, _VECTOR, [types.Float], emit_splat)
compile_as(square_root, _VECTOR, [_VectorType], _emit_square_root)
compile_as(if_above, _VECTOR, [_VectorType] * 4, _emit_if_above)
for _operators, _emit in (
    ((operator.add, operator.iadd), ir.IRBuilder.fadd),
    ((operator.sub,), ir.IRBuilder.fsub),
    ((operator.mul,), ir.IRBuilder.fmul),
    ((operator.truediv,), ir.IRBuilder.fdiv),
):
    for _operator in _operators:
        compile_as(_operator, _VECTOR, [_VectorType] * 2, _emit)
