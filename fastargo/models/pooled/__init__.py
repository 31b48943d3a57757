"""`pooled`: one robust regression over all states. docs/pooled.md describes the method.

The other names here are the parts that `adaptive` is built from.
"""

from fastargo.models.pooled.design import Designer, PooledDesign, Rows, stacked_columns
from fastargo.models.pooled.intervals import Spread, shape_of
from fastargo.models.pooled.model import Pooled
from fastargo.models.pooled.panel_regression import (
    HorizonFit,
    PanelRegression,
    fit_changes,
    ridge_for,
)
from fastargo.models.pooled.predictors import (
    SEASON,
    Columns,
    Series,
    StateMeans,
    change,
    correlation,
    lags,
    limited,
    season_columns,
    season_hats,
    target_columns,
)
from fastargo.models.pooled.search_predictors import search_columns, search_names
from fastargo.models.pooled.weeks import Scale, lagged, newest_day, usual_peak, without_lapses

__all__ = [
    "SEASON",
    "Columns",
    "Designer",
    "HorizonFit",
    "PanelRegression",
    "Pooled",
    "PooledDesign",
    "Rows",
    "Scale",
    "Series",
    "Spread",
    "StateMeans",
    "change",
    "correlation",
    "fit_changes",
    "lagged",
    "lags",
    "limited",
    "newest_day",
    "ridge_for",
    "search_columns",
    "search_names",
    "season_columns",
    "season_hats",
    "shape_of",
    "stacked_columns",
    "target_columns",
    "usual_peak",
    "without_lapses",
]
