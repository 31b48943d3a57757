"""The panel model's passes over every week and location, around its regressions."""

from fastargo_kernels.panel.errors import ERROR_PREDICTORS, error_predictors
from fastargo_kernels.panel.means import group_means

__all__ = ["ERROR_PREDICTORS", "error_predictors", "group_means"]
