"""Models that combine other models' forecasts."""

from fastargo.models.ensembles.best_member import Ensemble
from fastargo.models.ensembles.blend import Blend

__all__ = ["Blend", "Ensemble"]
