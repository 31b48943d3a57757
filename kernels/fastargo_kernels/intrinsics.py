"""Intrinsics: Python functions that Numba replaces by LLVM instructions that we write ourselves.

An intrinsic has two definitions. Its Python body says what it does, and runs when the JIT is off.
Its `emit` function writes the same operation as LLVM instructions, for compiled code.
"""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AbstractTemplate, infer_global, signature
from numba.extending import lower_builtin, models, register_model

from fastargo_kernels.jit import F

DOUBLE, INTEGER = ir.DoubleType(), ir.IntType(64)  # LLVM's types.
real, integer = types.float64, types.int64  # Numba's types.

# The Numba types of an intrinsic's result and then of its arguments. For an argument, a class
# such as `types.Array` accepts every type of that class.
Case = tuple[Any, ...]

_LLVM_TYPES: dict[str, Any] = {}


class _PlainType(types.Type):  # type: ignore[misc]
    pass


@register_model(_PlainType)
class _PlainModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _LLVM_TYPES[kind.name])


def plain_type(name: str, llvm_type: Any) -> Any:
    """A new Numba type whose values are single LLVM values of `llvm_type`."""
    _LLVM_TYPES[name] = llvm_type
    return _PlainType(name)


def emit_conversion(builder: Any, value: Any, kind: Any) -> Any:
    """Emit a float64 as a float32, or the reverse, unless it already has the LLVM type `kind`."""
    if value.type == kind:
        return value
    return (builder.fpext if kind == DOUBLE else builder.fptrunc)(value, kind)


def _accepts(expected: Any, given: Any) -> bool:
    if isinstance(expected, type):
        return isinstance(given, expected) and getattr(given, "layout", "C") == "C"
    return bool(given == expected)


def _unpack(context: Any, builder: Any, kind: Any, value: Any) -> Any:
    if isinstance(kind, types.Array):
        array = context.make_array(kind)(context, builder, value)
        return lambda index: (
            cgutils.get_item_pointer(context, builder, kind, array, index) if index else array.data
        )
    if isinstance(kind, types.BaseTuple):
        return cgutils.unpack_tuple(builder, value)
    return value


def define(function: Any, emit: Callable[..., Any], *cases: Case) -> None:
    """Compile each call of `function` that matches one of `cases` as `emit(builder, *arguments)`.

    Arrays must be C-contiguous. `emit` receives an array as a function from a list of indices to
    an address (the empty list gives the array's start), and a tuple as a list.
    """

    class IntrinsicTyping(AbstractTemplate):  # type: ignore[misc]
        key = function

        def generic(self, args: Any, kwargs: Any) -> Any:
            given = [types.unliteral(arg) for arg in args]
            for result, *expected in cases:
                if len(given) == len(expected) and all(map(_accepts, expected, given)):
                    return signature(result, *given)
            return None

    def lower(context: Any, builder: Any, call: Any, args: Any) -> Any:
        pairs = zip(call.args, args, strict=True)
        result = emit(builder, *(_unpack(context, builder, *pair) for pair in pairs))
        return context.get_dummy_value() if call.return_type == types.none else result

    infer_global(function, types.Function(IntrinsicTyping))
    for _, *expected in cases:
        lower_builtin(function, *expected)(lower)


def compiled_as(emit: Callable[..., Any], *cases: Case) -> Callable[[F], F]:
    """`define`, as a decorator of the Python definition."""

    def register(function: F) -> F:
        define(function, emit, *cases)
        return function

    return register
