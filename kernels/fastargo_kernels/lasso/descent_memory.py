"""Coordinate descent's own memory, which it cuts from the block `Workspace.descent`."""

from typing import Any

from fastargo_kernels.pointers import IntPointer, Pointer, as_integers, at, structure
from fastargo_kernels.routines import inlined
from fastargo_kernels.vectors import LANES, padded

# The slots that members who have left may fill before the system is built again.
SPARE_SLOTS = 32


class Descent:
    """The state of the path being solved. A member is a column with a nonzero coefficient.

    The Newton system has an unknown for each member's slot or, if `by_rows`, for each row. The
    vectors, and the rows of `matrix` and `upper`, are `pitch` long.
    """

    path: int
    n_columns: int
    pitch: int
    is_wide: int  # 1 if columns outnumber rows; see descent_columns.py
    by_rows: int  # 1 if members outnumber rows
    slots: int  # the entries of `members` in use
    order: int  # the unknowns of the system
    factored: int  # how many of the unknowns `upper` and `pivots` are right for
    ridge: float  # what the factorisation adds to the diagonal of `matrix`
    residual: Pointer  # the image of y − Zβ
    image: Pointer  # scratch
    roots: Pointer  # [row] the square root of the weight; 0 if the row is held out
    pivots: Pointer  # [unknown] D of the factorisation Uᵀ D U
    members: IntPointer  # [slot] the column; 0 once it has left
    step: Pointer  # [slot] the Newton step
    matrix: Pointer  # [unknown, unknown] only the upper triangle is kept
    upper: Pointer  # [unknown, unknown] U, with zeros for its diagonal of ones
    covariances: Pointer  # [column, entry] each member's `covariance_row`, unless `is_wide`


_place_descent = structure(Descent)
_HEADER = LANES * (1 + len(Descent.__annotations__) // LANES)


@inlined
def _pitch(work: Any) -> int:
    """An odd number of cache lines, so that a column's values do not evict each other."""
    return padded(min(work.n_rows, work.most_columns) + SPARE_SLOTS) | LANES


@inlined
def descent_size(work: Any) -> int:
    """The floats that coordinate descent needs, for a `Workspace` whose sizes have been set."""
    pitch, is_tall = _pitch(work), work.most_columns <= work.n_rows
    size: int = (6 + 2 * pitch) * pitch + (2 + is_tall * work.most_columns) * work.stride
    return _HEADER + size


@inlined
def lay_out_descent(work: Any, n_columns: int, path: int) -> Descent:
    """Divide the block into the buffers of a `Descent`. Nothing is kept from an earlier call."""
    own, pitch = _place_descent(work.descent), _pitch(work)
    own.path, own.n_columns, own.pitch = path, n_columns, pitch
    own.is_wide = work.most_columns > work.n_rows
    own.residual = at(work.descent, _HEADER)
    own.image = at(own.residual, pitch)
    own.roots = at(own.image, pitch)
    own.pivots = at(own.roots, pitch)
    own.step = at(own.pivots, pitch)
    own.members = as_integers(at(own.step, pitch + work.stride))
    own.matrix = at(own.step, 2 * (pitch + work.stride))
    own.upper = at(own.matrix, pitch * pitch)
    own.covariances = at(own.upper, pitch * pitch)
    return own
