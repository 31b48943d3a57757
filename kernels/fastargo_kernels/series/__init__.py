"""Kernels that clean and fill in time series."""

from fastargo_kernels.series.imputation import impute_days
from fastargo_kernels.series.outliers import filter_outliers
from fastargo_kernels.series.silence import estimate_silent

__all__ = ["estimate_silent", "filter_outliers", "impute_days"]
