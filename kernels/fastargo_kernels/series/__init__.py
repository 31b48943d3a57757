"""Kernels that clean and fill in time series."""

from fastargo_kernels.series.imputation import impute_days
from fastargo_kernels.series.outliers import filter_outliers

__all__ = ["filter_outliers", "impute_days"]
