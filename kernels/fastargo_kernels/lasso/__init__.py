"""Weighted, cross-validated LASSO and elastic net on windows of lagged series."""

from fastargo_kernels.lasso.batch import NOT_CONVERGED, OK, TOO_FEW_ROWS
from fastargo_kernels.lasso.calls import LaggedFits, WindowFit, fit_lagged, fit_window, make_folds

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
