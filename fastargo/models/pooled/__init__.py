"""`pooled`: one robust regression over all states. docs/pooled.md describes the method."""

from fastargo.models.pooled.model import Pooled
from fastargo.models.pooled.design import PooledDesign

__all__ = ["PooledDesign", "Pooled"]
