"""The type of float that the importing module computes with: float64, or float32 in a copy.

single.py makes those copies. Whatever differs between the two precisions follows from this module.
"""

from typing import Annotated, Any, TypeAlias

import numpy as np
from llvmlite import ir
from numba import from_dtype

from fastargo_kernels.intrinsics import DOUBLE, compiled_as
from fastargo_kernels.pointers import Pointer, pointer_type, reals

IS_SINGLE = __name__.endswith("_single")

Real: Any = np.float32 if IS_SINGLE else np.float64
BITS = 32 if IS_SINGLE else 64
LLVM_REAL = ir.FloatType() if IS_SINGLE else DOUBLE
scalar = from_dtype(np.dtype(Real))  # Numba's types for a `Real`, and for a pointer to some.
scalars = pointer_type("fastargo_singles", scalar, LLVM_REAL) if IS_SINGLE else reals

Scalar: TypeAlias = Annotated[float, scalar]
Reals: TypeAlias = Annotated[Any, scalars]  # A `Pointer` is to float64 in either precision.


def by_precision(double: float, single: float) -> float:
    """A constant that has a value for each precision, as a `Real`."""
    return Real(single) if IS_SINGLE else double


@compiled_as(lambda b, p: b.bitcast(p, LLVM_REAL.as_pointer()), (scalars, reals))
def as_reals(pointer: Pointer) -> Reals:
    """The same memory, read in this precision."""
    return pointer.view(Real)
