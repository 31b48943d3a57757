"""The forecasting models: their interface, the baselines, and a folder for each family.

To add a model, subclass `interface.Model` and list it in `registry.py`. To add a predictor, see
`predictors.py` in the family's folder.
"""

from fastargo.models.argo import Argo
from fastargo.models.argox import WITHOUT_NATION, WITHOUT_REGION, SecondStep
from fastargo.models.checks import check_names, check_places
from fastargo.models.declaration import Cost
from fastargo.models.dependence import dependence_stage
from fastargo.models.doubts import doubted_values
from fastargo.models.gaps import gap_notes
from fastargo.models.interface import USED, Block, Inputs, Model, Need, Status, Work
from fastargo.models.levels import LEVELS
from fastargo.models.quantiles import quantile_stage
from fastargo.models.registry import BASELINE, Models
from fastargo.models.search import SEARCH
from fastargo.models.side_notes import search_notes, side_source_notes
from fastargo.models.study_setup import Setup
from fastargo.models.users import TableModel
from fastargo.models.uses import used, with_all_uses

__all__ = [
    "BASELINE",
    "LEVELS",
    "SEARCH",
    "USED",
    "WITHOUT_NATION",
    "WITHOUT_REGION",
    "Argo",
    "Block",
    "Cost",
    "Inputs",
    "Model",
    "Models",
    "Need",
    "SecondStep",
    "Setup",
    "Status",
    "TableModel",
    "Work",
    "check_names",
    "check_places",
    "dependence_stage",
    "doubted_values",
    "gap_notes",
    "quantile_stage",
    "search_notes",
    "side_source_notes",
    "used",
    "with_all_uses",
]
