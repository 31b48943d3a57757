"""`pooled`: one robust regression over all states. docs/pooled.md describes the method."""

from fastargo.models.pooled.design import PooledDesign
from fastargo.models.pooled.model import Pooled

__all__ = ["Pooled", "PooledDesign"]
