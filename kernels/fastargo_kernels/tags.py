"""Operations on the bits of floats: tags, which say where a maximum came from, and signs.

A tag is a position that is written into the last bits of a float that is not negative. One search
for the largest value then also finds its position, and the first position wins a tie. `tag_mask`
is 2ᵏ − 1 for k such bits, so a tag changes a value by a share of at most 2ᵏ⁻⁵².
"""

from typing import Any

import numpy as np
from llvmlite import ir

from fastargo_kernels.intrinsics import DOUBLE, INTEGER, compiled_as, integer, real
from fastargo_kernels.pointers import IntPointer, integers, numba_type
from fastargo_kernels.vectors import LANES, LLVM_VECTOR, Vector, emit_broadcast, emit_load

_WORDS = ir.VectorType(INTEGER, LANES)
_vector = numba_type(Vector)


def _emit_words(builder: Any, word: Any) -> Any:
    return builder.bitcast(emit_broadcast(builder, builder.bitcast(word, DOUBLE)), _WORDS)


def _emit_tagged(builder: Any, values: Any, positions: Any, tag_mask: Any) -> Any:
    filled = builder.or_(builder.bitcast(values, _WORDS), _emit_words(builder, tag_mask))
    words = builder.bitcast(
        emit_load(builder, builder.bitcast(positions, DOUBLE.as_pointer()), INTEGER(0)), _WORDS
    )
    return builder.bitcast(builder.xor(filled, words), LLVM_VECTOR)


@compiled_as(_emit_tagged, (_vector, _vector, integers, integer))
def tagged_vector(values: Vector, positions: IntPointer, tag_mask: int) -> Vector:
    """The values, tagged with the first eight `positions`."""
    return ((values.view(np.int64) | tag_mask) ^ positions[:LANES]).view(np.float64)


@compiled_as(
    lambda b, value, mask: b.and_(b.not_(b.bitcast(value, INTEGER)), mask), (integer, real, integer)
)
def tag_of(value: float, tag_mask: int) -> int:
    return int(~np.float64(value).view(np.int64) & tag_mask)


@compiled_as(
    lambda b, value, mask: b.bitcast(b.and_(b.bitcast(value, INTEGER), b.not_(mask)), DOUBLE),
    (real, real, integer),
)
def untagged(value: float, tag_mask: int) -> float:
    """The value with its tag's bits cleared, which is never more than it was before tagging."""
    return float((np.float64(value).view(np.int64) & ~tag_mask).view(np.float64))


def _emit_times_sign(builder: Any, values: Any, signed: Any) -> Any:
    signs = builder.and_(builder.bitcast(signed, _WORDS), _WORDS([-(2**63)] * LANES))
    return builder.bitcast(builder.xor(builder.bitcast(values, _WORDS), signs), LLVM_VECTOR)


@compiled_as(_emit_times_sign, (_vector, _vector, _vector))
def times_sign(values: Vector, signed: Vector) -> Vector:
    """The values, negated in the lanes where `signed` is negative."""
    return values * np.copysign(1.0, signed)
