"""Raw pointers and a structure of them, for kernels that count no references and wrap no index.

Each function's Python body is its definition, and runs when the JIT is off. Compiled code gets
the LLVM instructions beside it. (A named tuple of arrays takes minutes to compile.)
"""

import operator
from collections.abc import Callable
from typing import Annotated, Any, TypeAlias, TypeVar, get_args

import numpy as np
from llvmlite import ir
from numba import types
from numba.core.datamodel import default_manager
from numba.core.typing.templates import (
    AbstractTemplate,
    AttributeTemplate,
    infer_getattr,
    infer_global,
    signature,
)
from numba.extending import (
    lower_builtin,
    lower_getattr_generic,
    lower_setattr_generic,
    models,
    register_model,
)

from fastargo_kernels.jit import F

T = TypeVar("T")

DOUBLE, INTEGER = ir.DoubleType(), ir.IntType(64)
_LLVM_TYPES: dict[str, Any] = {}


class _PlainType(types.Type):  # type: ignore[misc]
    pass


@register_model(_PlainType)
class _PlainModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _LLVM_TYPES[kind.name])


def plain_type(name: str, llvm_type: Any) -> Any:
    """A Numba type that is one LLVM value."""
    _LLVM_TYPES[name] = llvm_type
    return _PlainType(name)


real, integer = types.float64, types.int64
reals = plain_type("lasso_reals", DOUBLE.as_pointer())
integers = plain_type("lasso_integers", INTEGER.as_pointer())

# With the JIT off, each is the rest of a flat array.
Pointer: TypeAlias = Annotated[Any, reals]
IntPointer: TypeAlias = Annotated[Any, integers]

_ANNOTATED: dict[Any, Any] = {None: types.none, bool: types.boolean, int: integer, float: real}


def numba_type(annotation: Any) -> Any:
    return _ANNOTATED.get(annotation) or get_args(annotation)[1]


def define(function: Any, cases: list[Any], emit: Callable[..., Any]) -> None:
    """Compile calls that match one of the signatures to `emit(builder, *arguments)`."""

    class Template(AbstractTemplate):  # type: ignore[misc]
        key = function

        def generic(self, args: Any, kwargs: Any) -> Any:
            plain = tuple(types.unliteral(arg) for arg in args)
            return next((case for case in cases if case.args == plain), None)

    def lower(context: Any, builder: Any, case: Any, args: Any) -> Any:
        result = emit(builder, *args)
        return context.get_dummy_value() if case.return_type == types.none else result

    infer_global(function, types.Function(Template))
    for case in cases:
        lower_builtin(function, *case.args)(lower)


def compiled_as(emit: Callable[..., Any], *cases: Any) -> Callable[[F], F]:
    def register(function: F) -> F:
        define(function, list(cases), emit)
        return function

    return register


def tagged(builder: Any, access: Any, region: str = "data") -> Any:
    """Tell LLVM that writing data changes no structure's field, so that loops need not reload."""
    add, zero = builder.module.add_metadata, INTEGER(0)
    kind = add([region, add(["fastargo"]), zero])
    access.set_metadata("tbaa", add([kind, kind, zero]))
    return access


define(
    operator.getitem,
    [signature(real, reals, integer), signature(integer, integers, integer)],
    lambda b, pointer, index: tagged(b, b.load(b.gep(pointer, [index]))),
)
define(
    operator.setitem,
    [signature(types.none, p, integer, x) for p, x in ((reals, real), (integers, integer))],
    lambda b, pointer, index, value: tagged(b, b.store(value, b.gep(pointer, [index]))),
)


@compiled_as(
    lambda b, array: b.extract_value(array, default_manager[real[::1]].get_field_position("data")),
    *(signature(reals, types.Array(real, ndim, "C")) for ndim in range(1, 5)),
)
def pointer_to(array: Any) -> Pointer:
    """The start of a C-contiguous array, which the caller keeps alive."""
    return array.reshape(-1)


@compiled_as(lambda b, p, i: b.gep(p, [i]), *(signature(p, p, integer) for p in (reals, integers)))
def at(pointer: Pointer, index: int) -> Pointer:
    return pointer[index:]


@compiled_as(lambda b, p: b.bitcast(p, INTEGER.as_pointer()), signature(integers, reals))
def as_integers(pointer: Pointer) -> IntPointer:
    return pointer.view(np.int64)


def structure(cls: type[T]) -> Callable[[Pointer], T]:
    """A function that places an instance of `cls` in memory, one word for each annotated field."""
    fields = {name: numba_type(annotation) for name, annotation in cls.__annotations__.items()}
    kind = _ANNOTATED[cls] = plain_type(f"lasso_{cls.__name__}", DOUBLE.as_pointer())

    @infer_getattr
    class Fields(AttributeTemplate):  # type: ignore[misc]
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

    @compiled_as(lambda _, memory: memory, signature(kind, reals))
    def place(memory: Pointer) -> T:
        return cls()

    return place
