"""Operations on the bits of floats: tags, which say where a maximum came from, and signs.

A tag is a position that is written into the last bits of a float that is not negative. One search
for the largest value then also finds its position, and the first position wins a tie. `tag_mask`
is 2ᵏ − 1 for k such bits, so a tag changes a value by a share of at most 2ᵏ⁻⁵², or 2ᵏ⁻²³ in single
precision.
"""

from typing import Any

import numpy as np
from llvmlite import ir

from fastargo_kernels.intrinsics import INTEGER, compiled_as, integer
from fastargo_kernels.pointers import numba_type
from fastargo_kernels.precision import BITS, LLVM_REAL, Real, scalar
from fastargo_kernels.vectors import LANES, LLVM_VECTOR, Vector, emit_broadcast

_Word, _WORD = np.dtype(f"int{BITS}").type, ir.IntType(BITS)  # An integer of a float's size.
_WORDS = ir.VectorType(_WORD, LANES)
_vector = numba_type(Vector)


def _emit_words(builder: Any, number: Any) -> Any:
    bits = builder.bitcast(builder.trunc(number, _WORD), LLVM_REAL)
    return builder.bitcast(emit_broadcast(builder, bits), _WORDS)


@compiled_as(
    lambda b, first: b.bitcast(b.add(_emit_words(b, first), _WORDS([*range(LANES)])), LLVM_VECTOR),
    (_vector, integer),
)
def positions_from(first: int) -> Vector:
    """The integers `first`, `first` + 1, …, as the bits of a vector, for `tagged_vector`."""
    return np.arange(first, first + LANES, dtype=_Word).view(Real)


def _emit_tagged(builder: Any, values: Any, positions: Any, tag_mask: Any) -> Any:
    filled = builder.or_(builder.bitcast(values, _WORDS), _emit_words(builder, tag_mask))
    return builder.bitcast(builder.xor(filled, builder.bitcast(positions, _WORDS)), LLVM_VECTOR)


@compiled_as(_emit_tagged, (_vector, _vector, _vector, integer))
def tagged_vector(values: Vector, positions: Vector, tag_mask: int) -> Vector:
    return ((values.view(_Word) | _Word(tag_mask)) ^ positions.view(_Word)).view(Real)


@compiled_as(
    lambda b, value, mask: b.and_(b.not_(b.zext(b.bitcast(value, _WORD), INTEGER)), mask),
    (integer, scalar, integer),
)
def tag_of(value: float, tag_mask: int) -> int:
    return int(~Real(value).view(_Word) & tag_mask)


def _emit_untagged(builder: Any, value: Any, tag_mask: Any) -> Any:
    kept = builder.not_(builder.trunc(tag_mask, _WORD))
    return builder.bitcast(builder.and_(builder.bitcast(value, _WORD), kept), LLVM_REAL)


@compiled_as(_emit_untagged, (scalar, scalar, integer))
def untagged(value: float, tag_mask: int) -> float:
    """The value with its tag's bits cleared, which is never more than it was before tagging."""
    return float((Real(value).view(_Word) & _Word(~tag_mask)).view(Real))


# A whole number that is added to this is the sum's last bits, which are quicker to read than to
# convert.
WHOLE = Real(2.0 ** np.finfo(Real).nmant)
_WHOLE_MASK = int(WHOLE) - 1


@compiled_as(
    lambda b, value: b.and_(b.zext(b.bitcast(value, _WORD), INTEGER), INTEGER(_WHOLE_MASK)),
    (integer, scalar),
)
def whole_number_in(value: float) -> int:
    """n if `value` is WHOLE + n, and 0 if it is 0."""
    return int(Real(value).view(_Word) & _WHOLE_MASK)


def _emit_times_sign(builder: Any, values: Any, signed: Any) -> Any:
    signs = builder.and_(builder.bitcast(signed, _WORDS), _WORDS([-(2 ** (BITS - 1))] * LANES))
    return builder.bitcast(builder.xor(builder.bitcast(values, _WORDS), signs), LLVM_VECTOR)


@compiled_as(_emit_times_sign, (_vector, _vector, _vector))
def times_sign(values: Vector, signed: Vector) -> Vector:
    """The values, negated in the lanes where `signed` is negative."""
    return values * np.copysign(1.0, signed)
