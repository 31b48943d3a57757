"""`adaptive`: the main model for the hubs. docs/adaptive.md describes the method."""

from fastargo.models.adaptive.model import Adaptive

__all__ = ["Adaptive"]
