"""Coordinate descent as a kernel of its own, which `fit_batch` calls by its address.

Most runs never need descent, so they need not wait for it to be compiled.
"""

from typing import Any

from numba import config, types
from numba.core.registry import cpu_target

from fastargo_kernels.intrinsics import compiled_as, integer
from fastargo_kernels.jit import kernel
from fastargo_kernels.lasso.descent import descend
from fastargo_kernels.lasso.workspace import Workspace
from fastargo_kernels.pointers import numba_type

_ARGUMENTS = numba_type(Workspace), integer, integer, integer


@kernel
def _descend(work: Workspace, n_columns: int, path: int, stop: int) -> bool:
    return descend(work, n_columns, path, stop)


def load_descent() -> int:
    """Compile descent, or read it from disk, and return its address, which is never 0."""
    if config.DISABLE_JIT:
        return 1
    dispatcher: Any = _descend
    dispatcher.compile(_ARGUMENTS)
    compiled = dispatcher.overloads[_ARGUMENTS]
    return int(compiled.library.get_pointer_to_function(compiled.fndesc.llvm_func_name))


def _emit_call(builder: Any, address: Any, *args: Any) -> Any:
    convention = cpu_target.target_context.call_conv
    kind = convention.get_function_type(types.boolean, _ARGUMENTS)
    function = builder.inttoptr(address, kind.as_pointer())
    # Descent raises nothing, so the call's error status is ignored.
    return convention.call_function(builder, function, types.boolean, _ARGUMENTS, args)[1]


@compiled_as(_emit_call, (types.boolean, integer, *_ARGUMENTS))
def descend_at(address: int, work: Workspace, n_columns: int, path: int, stop: int) -> bool:
    """`descend`, given the `address` from `load_descent`."""
    return descend(work, n_columns, path, stop)
