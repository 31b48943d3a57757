"""Operations across the lanes of vectors, which only the regression needs."""

from typing import Any

import numpy as np
from llvmlite import ir

from fastargo_kernels.intrinsics import INTEGER, compiled_as, integer
from fastargo_kernels.pointers import numba_type
from fastargo_kernels.vectors import LANES, LLVM_VECTOR, Vector

_vector = numba_type(Vector)


def _emit_pair_sums(builder: Any, left: Any, right: Any) -> Any:
    indices = ir.VectorType(ir.IntType(32), LANES)
    halves = (indices([*range(first, 2 * LANES, 2)]) for first in (0, 1))
    return builder.fadd(*(builder.shuffle_vector(left, right, half) for half in halves))


@compiled_as(_emit_pair_sums, (_vector, _vector, _vector))
def pair_sums(left: Vector, right: Vector) -> Vector:
    """The sums of neighbouring lanes: first those of `left`, and then those of `right`."""
    return np.concatenate([left, right]).reshape(LANES, 2).sum(axis=1)


def _emit_nonzero_lanes(builder: Any, vector: Any) -> Any:
    mask = builder.fcmp_ordered("!=", vector, LLVM_VECTOR(None))
    return builder.zext(builder.bitcast(mask, ir.IntType(LANES)), INTEGER)


@compiled_as(_emit_nonzero_lanes, (integer, _vector))
def nonzero_lanes(vector: Vector) -> int:
    """A number whose bit i is set if lane i is neither 0 nor NaN."""
    return sum(1 << i for i in range(LANES) if abs(vector[i]) > 0)


@compiled_as(lambda b, bits: b.cttz(bits, ir.IntType(1)(True)), (integer, integer))
def lowest_bit(bits: int) -> int:
    """The position of the lowest bit that is set, of which there must be one."""
    return (bits & -bits).bit_length() - 1
