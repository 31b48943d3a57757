"""Coordinate descent's own memory, which it cuts from the block `Workspace.descent`."""

from typing import Any

from fastargo_kernels.pointers import IntPointer, Pointer, as_integers, at
from fastargo_kernels.routines import inlined


@inlined
def most_members(work: Any) -> int:
    """A LASSO needs no more nonzero coefficients than rows. An elastic net may need them all."""
    size: int = work.most_columns
    return min(size, work.stack_rows) if work.l1_ratio == 1.0 else size


@inlined
def descent_size(work: Any) -> int:
    """The floats that coordinate descent needs, for a `Workspace` whose sizes have been set."""
    size: int = (1 + 2 * most_members(work)) * work.stride
    return size


@inlined
def members(work: Any) -> IntPointer:
    """[member] the column's index."""
    return as_integers(work.descent)


@inlined
def covariances(work: Any) -> Pointer:
    """[member, entry]"""
    return at(work.descent, work.stride)


@inlined
def cholesky(work: Any) -> Pointer:
    """[member, member]"""
    return at(work.descent, (1 + most_members(work)) * work.stride)
