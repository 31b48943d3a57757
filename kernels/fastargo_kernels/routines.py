"""Decorators that compile a function into the LLVM module of the kernel that calls it.

Numba optimises an ordinary jitted function, and generates its machine code, again for every caller
above it. The LASSO's calls are nested so deeply that this would take minutes. With these decorators
the work is done once.
"""

from copy import copy
from functools import lru_cache
from inspect import iscode
from typing import Any, get_args, get_origin

from numba import types
from numba.core import compiler
from numba.core.cpu import FastMathOptions
from numba.core.typing.templates import AbstractTemplate, infer_global, signature
from numba.extending import lower_builtin

from fastargo_kernels.jit import FASTMATH, F
from fastargo_kernels.pointers import numba_type


def _result_type(annotation: Any) -> Any:
    if get_origin(annotation) is tuple:
        return types.BaseTuple.from_types([numba_type(part) for part in get_args(annotation)])
    return numba_type(annotation)


class _LeanCompiler(compiler.Compiler):  # type: ignore[misc]
    """Numba's compiler, without the passes that take a tenth of its time to find nothing."""

    def define_pipelines(self) -> Any:
        idle = {"NopythonRewrites", "WithLifting"}  # For array expressions and `with` blocks.
        if not any(map(iscode, self.state.func_id.code.co_consts)):
            idle.add("InlineClosureLikes")
        pipelines = super().define_pipelines()
        for pipeline in pipelines:
            pipeline.passes = [step for step in pipeline.passes if step[0].__name__ not in idle]
        return pipelines


@lru_cache(maxsize=1)
def _remembering(typing_context: Any, library: Any) -> Any:
    """A view of Numba's typing context for one kernel, in which each kind of call is typed once."""
    view, known = copy(typing_context), {}

    def resolve(function: Any, args: Any, kwargs: Any) -> Any:
        key = function, tuple(args), tuple(dict(kwargs).items())
        if key not in known:
            known[key] = typing_context.resolve_function_type(function, args, kwargs)
        return known[key]

    view.resolve_function_type = resolve
    return view


def _compile_into(library: Any, context: Any, function: Any, case: Any) -> Any:
    flags = compiler.Flags()
    flags.no_compile = flags.no_cpython_wrapper = flags.no_cfunc_wrapper = flags.nrt = True
    flags.fastmath, flags.error_model = FastMathOptions(FASTMATH), "numpy"
    typing_context = _remembering(context.typing_context, library)
    lean = _LeanCompiler(typing_context, context, library, case.args, case.return_type, flags, {})
    return lean.compile_extra(function).fndesc


def _register(function: F, *attributes: str) -> F:
    compiled: dict[Any, Any] = {}

    class RoutineTyping(AbstractTemplate):  # type: ignore[misc]
        key = function

        def generic(self, args: Any, kwargs: Any) -> Any:
            result = _result_type(function.__annotations__["return"])
            return signature(result, *map(types.unliteral, args))

    def lower(context: Any, builder: Any, case: Any, args: Any) -> Any:
        library = context.active_code_library
        if (library, case) not in compiled:
            compiled[library, case] = callee = _compile_into(library, context, function, case)
            for attribute in attributes:
                library.get_function(callee.llvm_func_name).add_function_attribute(attribute)
        # Routines raise nothing, so the call's error status is ignored.
        return context.call_internal_no_propagate(builder, compiled[library, case], case, args)[1]

    infer_global(function, types.Function(RoutineTyping))
    lower_builtin(function, types.VarArg(types.Any))(lower)
    return function


def routine(function: F) -> F:
    """Compile a function once, for kernels to call. Its result has the annotated type."""
    # The loops are short and already use vectors: unrolling them would only slow the compiler.
    return _register(function, "noinline", "optsize")


def inlined(function: F) -> F:
    """Like `routine`, but the function's code is merged into each caller."""
    return _register(function, "alwaysinline")
