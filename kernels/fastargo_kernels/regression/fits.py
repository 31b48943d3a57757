"""The sizes and buffers of some fits that have the same predictors and weights."""

from fastargo_kernels.pointers import IntPointer, Pointer, at, structure
from fastargo_kernels.routines import inlined

MOST_LISTED = 64  # A period's rows are added this many at a time, to stay in the fastest cache.
TILE = 6  # Rows of the Hessian that are summed at once: as many as AVX2's registers hold.


class Fits:
    """Rows are numbered period by period. The columns are the own, their padding, the shared."""

    periods: int
    series: int
    own_columns: int
    width: int  # `own_columns`, padded
    shared_columns: int
    size: int  # `width` + `shared_columns`
    stride: int  # the length of a row of `hessian` and `factor`, and of a fit's `pull` and `step`
    row_stride: int  # the length of a fit's `residuals` and `moves`
    corner: float
    earlier_periods: int
    earlier: Pointer  # [period, series, width]
    later: Pointer  # the same for the remaining periods
    shared: Pointer  # [period, shared column]
    weights: Pointer  # [row]
    residuals: Pointer  # [fit, row] NaN where y is unknown
    moves: Pointer  # [fit, row] the design times `step`
    step: Pointer  # [fit, column]
    pull: Pointer  # [fit, column]
    hessian: Pointer  # [fit, size + TILE, column] the lower triangle
    # Scratch.
    factor: Pointer  # [column, column] Cholesky's, upper
    present: IntPointer  # the shared columns that are not zero in one period
    sums: Pointer  # [width] one period's Σ w x / c
    listed: IntPointer  # [MOST_LISTED] where each row that changes its zone starts
    curvatures: Pointer  # [MOST_LISTED] its change of w / c
    pulls: Pointer  # [MOST_LISTED] its change of w ψ
    weighted: Pointer  # [MOST_LISTED, width + 8] its values, times its change of w / c


place_fits = structure(Fits)


@inlined
def rows_of(fits: Fits, period: int) -> Pointer:
    """The period's own columns, [series, width]."""
    if period < fits.earlier_periods:
        return at(fits.earlier, period * fits.series * fits.width)
    return at(fits.later, (period - fits.earlier_periods) * fits.series * fits.width)


@inlined
def hessian_of(fits: Fits, fit: int) -> Pointer:
    return at(fits.hessian, fit * (fits.size + TILE) * fits.stride)
