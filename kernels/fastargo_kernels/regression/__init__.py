"""Robust regression on many rows and few columns."""

from fastargo_kernels.regression.absolute import AbsoluteFit, fit_absolute

__all__ = ["AbsoluteFit", "fit_absolute"]
