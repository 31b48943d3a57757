"""The panel model's passes over every week and location, around its regressions."""

from fastargo_kernels.panel.errors import ErrorTable
from fastargo_kernels.panel.means import group_means, trailing_mean

__all__ = ["ErrorTable", "group_means", "trailing_mean"]
