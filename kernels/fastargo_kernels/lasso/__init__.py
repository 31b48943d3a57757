"""Weighted, cross-validated LASSO and elastic net on windows of lagged series.

docs/lasso.md states the problem, and docs/lasso-kernel.md is a guide to this code.
"""

from fastargo_kernels.lasso.batch import NOT_CONVERGED, OK, TOO_FEW_ROWS
from fastargo_kernels.lasso.descent_kernel import load_descent
from fastargo_kernels.lasso.entry_points import (
    LaggedFits,
    RollingWindows,
    WindowFit,
    fit_lagged,
    fit_rolling,
    fit_window,
    make_folds,
    suits_single,
)
from fastargo_kernels.lasso.extremes import mark_extremes
from fastargo_kernels.lasso.window import LEAST_WEIGHT

__all__ = [
    "LEAST_WEIGHT",
    "NOT_CONVERGED",
    "OK",
    "TOO_FEW_ROWS",
    "LaggedFits",
    "RollingWindows",
    "WindowFit",
    "fit_lagged",
    "fit_rolling",
    "fit_window",
    "load_descent",
    "make_folds",
    "mark_extremes",
    "suits_single",
]
