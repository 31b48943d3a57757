"""Weighted, cross-validated LASSO and elastic net on windows of lagged series.

docs/lasso.md states the problem, and docs/lasso-kernel.md is a guide to this code.
"""

from fastargo_kernels.lasso.batch import NOT_CONVERGED, OK, TOO_FEW_ROWS
from fastargo_kernels.lasso.entry_points import (
    LaggedFits,
    WindowFit,
    fit_lagged,
    fit_window,
    make_folds,
)

__all__ = [
    "NOT_CONVERGED",
    "OK",
    "TOO_FEW_ROWS",
    "LaggedFits",
    "WindowFit",
    "fit_lagged",
    "fit_window",
    "make_folds",
]
