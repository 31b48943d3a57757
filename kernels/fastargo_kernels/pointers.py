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
    emit_conversion,
    integer,
    plain_type,
    real,
)

T = TypeVar("T")


def tagged(builder: Any, access: Any, region: str = "data") -> Any:
    """Mark a load or store as one of "data" or of the fields of the structure named `region`.

    LLVM then knows that writing data changes no field, so loops need not read the fields again.
    """
    add, zero = builder.module.add_metadata, INTEGER(0)
    kind = add([region, add(["fastargo"]), zero])
    access.set_metadata("tbaa", add([kind, kind, zero]))
    return access


def at(pointer: Any, index: int) -> Any:
    """The pointer `index` elements further on."""
    return pointer[index:]


def pointer_type(name: str, element: Any, llvm_element: Any) -> Any:
    """A new Numba type of pointer, for indexing and `at`. A stored float may have either size."""
    kind = plain_type(name, llvm_element.as_pointer())

    def put(builder: Any, pointer: Any, index: Any, value: Any) -> None:
        value = emit_conversion(builder, value, llvm_element)
        tagged(builder, builder.store(value, builder.gep(pointer, [index])))

    define(
        operator.getitem,
        lambda b, pointer, index: tagged(b, b.load(b.gep(pointer, [index]))),
        (element, kind, integer),
    )
    define(operator.setitem, put, (types.none, kind, integer, type(element)))
    define(at, lambda b, pointer, index: b.gep(pointer, [index]), (kind, kind, integer))
    return kind


reals = pointer_type("fastargo_reals", real, DOUBLE)
integers = pointer_type("fastargo_integers", integer, INTEGER)

# With the JIT off, a pointer is a view of a flat array, from that position to the end.
Pointer: TypeAlias = Annotated[Any, reals]
IntPointer: TypeAlias = Annotated[Any, integers]

_ANNOTATED: dict[Any, Any] = {None: types.none, bool: types.boolean, int: integer, float: real}


def numba_type(annotation: Any) -> Any:
    """The Numba type for a Python annotation: a scalar, a pointer or a `structure` class."""
    return _ANNOTATED.get(annotation) or get_args(annotation)[1]


@compiled_as(
    lambda _, address_of: address_of([]),
    *((reals, types.Array(real, ndim, "C")) for ndim in range(1, 5)),
)
def pointer_to(array: Any) -> Pointer:
    """A pointer to the start of a C-contiguous array, which the caller must keep alive."""
    return array.reshape(-1)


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

    Each annotated field takes eight bytes. With the JIT off, the instance is an ordinary object,
    which is found again by its address.
    """
    instances: dict[int, T] = {}
    fields = {name: numba_type(annotation) for name, annotation in cls.__annotations__.items()}
    kind = _ANNOTATED[cls] = plain_type(f"{cls.__module__}.{cls.__name__}", DOUBLE.as_pointer())

    @infer_getattr
    class FieldTyping(AttributeTemplate):  # type: ignore[misc]
        key = kind

        def generic_resolve(self, _: Any, name: str) -> Any:
            return fields.get(name)

    def address(context: Any, builder: Any, memory: Any, name: str) -> Any:
        word = builder.gep(memory, [INTEGER(list(fields).index(name))])
        return builder.bitcast(word, context.get_value_type(fields[name]).as_pointer())

    def get(context: Any, builder: Any, _: Any, memory: Any, name: str) -> Any:
        return tagged(builder, builder.load(address(context, builder, memory, name)), kind.name)

    def put(context: Any, builder: Any, case: Any, args: Any, name: str) -> Any:
        value = context.cast(builder, args[1], case.args[1], fields[name])
        tagged(builder, builder.store(value, address(context, builder, args[0], name)), kind.name)

    lower_getattr_generic(kind)(get)
    lower_setattr_generic(kind)(put)

    @compiled_as(lambda _, memory: memory, (kind, reals))
    def place(memory: Pointer) -> T:
        return instances.setdefault(memory.ctypes.data, cls())

    return place
