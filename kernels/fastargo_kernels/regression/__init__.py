"""Robust regression on many rows and few columns."""

from fastargo_kernels.regression.absolute import AbsoluteFit, fit_absolute
from fastargo_kernels.regression.rows import as_rows, empty_rows, fill_rows, predict

__all__ = ["AbsoluteFit", "as_rows", "empty_rows", "fill_rows", "fit_absolute", "predict"]
