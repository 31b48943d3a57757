"""The panel model: one robust regression over all states. docs/panel-model.md has the method.

Start at recipes.py, where `pooled` and `adaptive` each set up the same six stages: repair, scale,
weigh, predictors, fit and spread. Each stage has a module of that name. design.py runs the first
four, and model.py the last two. Before them all, the data pass through screen.py.
"""

from fastargo.models.panel.backlogs import backlogged
from fastargo.models.panel.fit import Design
from fastargo.models.panel.missed import (
    LAPSE_WEEKS,
    Lapse,
    missed_zeros,
    one_case_in_side_source,
    one_case_in_target,
    short_lapses,
)
from fastargo.models.panel.model import PanelModel
from fastargo.models.panel.screen import Screened
from fastargo.models.panel.signed_sources import signed_variables

__all__ = [
    "LAPSE_WEEKS",
    "Design",
    "Lapse",
    "PanelModel",
    "Screened",
    "backlogged",
    "missed_zeros",
    "one_case_in_side_source",
    "one_case_in_target",
    "short_lapses",
    "signed_variables",
]
