"""Raw pointers into arrays, and a structure whose fields are numbers and pointers.

Unlike a Numba array, a pointer needs no reference counting and no handling of negative indices. The
structure stands in for a named tuple of arrays, which would take minutes to compile.
"""

import operator
from collections.abc import Callable
from typing import Annotated, Any, TypeAlias, TypeVar, get_args

import numpy as np
from llvmlite import ir
from numba import types
from numba.core.typing.templates import AttributeTemplate, infer_getattr
from numba.extending import lower_getattr_generic, lower_setattr_generic

from fastargo_kernels.intrinsics import (
    DOUBLE,
    INTEGER,
    compiled_as,
    define,
    integer,
    plain_type,
    real,
)

T = TypeVar("T")

reals = plain_type("fastargo_reals", DOUBLE.as_pointer())
integers = plain_type("fastargo_integers", INTEGER.as_pointer())

# With the JIT off, a pointer is a view of a flat array, from that position to the end.
Pointer: TypeAlias = Annotated[Any, reals]
IntPointer: TypeAlias = Annotated[Any, integers]

_ANNOTATED: dict[Any, Any] = {None: types.none, bool: types.boolean, int: integer, float: real}


def numba_type(annotation: Any) -> Any:
    """The Numba type for a Python annotation: a scalar, a pointer or a `structure` class."""
    return _ANNOTATED.get(annotation) or get_args(annotation)[1]


def tagged(builder: Any, access: Any, region: str = "data") -> Any:
    """Mark a load or store as one of "data" or of a structure's "field".

    LLVM then knows that writing data changes no field, so loops need not read the fields again.
    """
    add, zero = builder.module.add_metadata, INTEGER(0)
    kind = add([region, add(["fastargo"]), zero])
    access.set_metadata("tbaa", add([kind, kind, zero]))
    return access


define(
    operator.getitem,
    lambda b, pointer, index: tagged(b, b.load(b.gep(pointer, [index]))),
    (real, reals, integer),
    (integer, integers, integer),
)
define(
    operator.setitem,
    lambda b, pointer, index, value: tagged(b, b.store(value, b.gep(pointer, [index]))),
    (types.none, reals, integer, real),
    (types.none, integers, integer, integer),
)


@compiled_as(
    lambda _, address_of: address_of([]),
    *((reals, types.Array(real, ndim, "C")) for ndim in range(1, 5)),
)
def pointer_to(array: Any) -> Pointer:
    """A pointer to the start of a C-contiguous array, which the caller must keep alive."""
    return array.reshape(-1)


@compiled_as(lambda b, p, i: b.gep(p, [i]), *((p, p, integer) for p in (reals, integers)))
def at(pointer: Pointer, index: int) -> Pointer:
    """The pointer `index` elements further on."""
    return pointer[index:]


@compiled_as(lambda b, p: b.bitcast(p, INTEGER.as_pointer()), (integers, reals))
def as_integers(pointer: Pointer) -> IntPointer:
    """The same memory, read as 64-bit integers."""
    return pointer.view(np.int64)


def _emit_prefetch(builder: Any, pointer: Any) -> None:
    options = [ir.IntType(32)(option) for option in (0, 3, 1)]  # To read, in all caches, as data.
    kind = ir.FunctionType(ir.VoidType(), [pointer.type, *(option.type for option in options)])
    builder.call(builder.module.declare_intrinsic("llvm.prefetch", [], kind), [pointer, *options])


@compiled_as(_emit_prefetch, (types.none, reals))
def prefetch(pointer: Pointer) -> None:
    """Ask the processor to fetch this memory, which will be read soon. Any address will do."""


def structure(cls: type[T]) -> Callable[[Pointer], T]:
    """Let compiled code use `cls`, and return a function that places an instance at a pointer.

    Each annotated field takes eight bytes. With the JIT off, the instance is an ordinary object.
    """
    fields = {name: numba_type(annotation) for name, annotation in cls.__annotations__.items()}
    kind = _ANNOTATED[cls] = plain_type(f"fastargo_{cls.__name__}", DOUBLE.as_pointer())

    @infer_getattr
    class FieldTyping(AttributeTemplate):  # type: ignore[misc]
        key = kind

        def generic_resolve(self, _: Any, name: str) -> Any:
            return fields.get(name)

    def address(context: Any, builder: Any, memory: Any, name: str) -> Any:
        word = builder.gep(memory, [INTEGER(list(fields).index(name))])
        return builder.bitcast(word, context.get_value_type(fields[name]).as_pointer())

    def get(context: Any, builder: Any, _: Any, memory: Any, name: str) -> Any:
        return tagged(builder, builder.load(address(context, builder, memory, name)), "field")

    def put(context: Any, builder: Any, case: Any, args: Any, name: str) -> Any:
        value = context.cast(builder, args[1], case.args[1], fields[name])
        tagged(builder, builder.store(value, address(context, builder, args[0], name)), "field")

    lower_getattr_generic(kind)(get)
    lower_setattr_generic(kind)(put)

    @compiled_as(lambda _, memory: memory, (kind, reals))
    def place(memory: Pointer) -> T:
        return cls()

    return place
