"""ARGO, the papers' first step: a rolling, cross-validated LASSO for each location."""

from fastargo.models.argo.model import Argo

__all__ = ["Argo"]
