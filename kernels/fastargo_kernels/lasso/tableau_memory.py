"""The memory of one path's tableau, which is cut from the block `Workspace.tableaus`.

A pivot takes some 150 cycles, so all that it needs is at hand here, with no address to work out.
"""

from typing import Any

from fastargo_kernels.pointers import Pointer, at, structure
from fastargo_kernels.precision import BITS, Reals, Scalar, as_reals
from fastargo_kernels.routines import inlined
from fastargo_kernels.vectors import LANES, padded


class Tableau:
    """The state of one path in the homotopy. tableau.py says how it is used."""

    path: int
    # The path's own rows of the workspace's buffers.
    offset: Reals  # [entry]
    slope: Reals  # [entry]
    sign: Reals  # [column]
    penalty: Reals  # [column]
    squares: Reals  # [column]
    residuals: Reals  # from the first held-out row on
    n_carried: int  # the held-out rows among the entries
    full_width: int  # the entries, padded
    # The pivots.
    stack: Reals  # [pivot, entry]
    inverse_pivot: Reals  # [pivot]
    depth: int  # the rows in the stack
    capacity: int  # the depth at which the tableau is rebuilt
    steps_left: int  # the pivots that the path may still make
    last_pivot: Reals  # [entry] WHOLE + 1 + the column's newest row in the stack; 0 if none
    # How far after `zeros` the covariances lie that a row of the tableau starts from: those in
    # `gram` or in `kept`. 0 if `covariance_row` has to compute them.
    first_base: int
    diagonal: Reals  # [column] of the tableau, in single precision only
    curvature: Scalar  # the residual sum of squares is offset[0] + λ² curvature
    # The breakpoints.
    border: Reals  # [column] the penalty, or 0 if the column is active
    noise: Reals  # [column] a smaller offset is rounding error
    segment_start: Scalar  # the λ of the last breakpoint
    breakpoint: Scalar  # the λ of the next breakpoint, tagged with its column
    # See look_ahead.py.
    next_crossings: Reals  # [lane] the largest tagged λ in each lane
    spare: Reals  # [entry] a row of the tableau that was computed ahead of its pivot
    spare_column: int  # the spare row's column; 0 if there is no spare row
    spare_depth: int  # the rows that the stack had when the spare row was computed


_place_tableau = structure(Tableau)
_FIELDS = 8 * (1 + len(Tableau.__annotations__) // 8)  # In words, filling whole cache lines.
_ROWS = 5  # The buffers of one row each.


@inlined
def tableau_size(stride: int, stack_rows: int) -> int:
    """The words of 64 bits that one tableau needs."""
    return _FIELDS + ((_ROWS + stack_rows) * stride + LANES + padded(stack_rows)) * BITS // 64


@inlined
def _memory_of(work: Any, path: int) -> Pointer:
    return at(work.tableaus, path * work.tableau_size)


@inlined
def tableau_of(work: Any, path: int) -> Tableau:
    return _place_tableau(_memory_of(work, path))


@inlined
def lay_out_tableau(work: Any, path: int) -> Tableau:
    """Set the pointers of a path's tableau in a `Workspace`."""
    tableau, stride, row = tableau_of(work, path), work.stride, path * work.stride
    tableau.path = path
    tableau.offset = at(work.offset, row)
    tableau.slope = at(work.slope, row)
    tableau.sign = at(work.sign, row)
    tableau.penalty = at(work.penalty, row)
    tableau.squares = at(work.squares, row)
    tableau.residuals = at(work.residuals, work.fold_start[path] * LANES)
    tableau.border = as_reals(at(_memory_of(work, path), _FIELDS))
    tableau.noise = at(tableau.border, stride)
    tableau.last_pivot = at(tableau.noise, stride)
    tableau.diagonal = at(tableau.last_pivot, stride)
    tableau.spare = at(tableau.diagonal, stride)
    tableau.next_crossings = at(tableau.spare, stride)
    tableau.inverse_pivot = at(tableau.next_crossings, LANES)
    tableau.stack = at(tableau.inverse_pivot, padded(work.stack_rows))
    return tableau
