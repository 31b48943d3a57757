"""Scores as array functions, the one table of losses with its key, and summaries of it."""

from fastargo.scoring.arrays import LEVEL_DIGITS, covered
from fastargo.scoring.categories import as_categories, as_text
from fastargo.scoring.entries import Entry
from fastargo.scoring.intervals import LEAST_WEEKS, TIE, best_set, ratio_interval
from fastargo.scoring.joint import energy_score, ranked_probability_score, variogram_score
from fastargo.scoring.keys import FORECAST, KEY, SERIES, TASK
from fastargo.scoring.losses import POINT_LOSSES, forecast_losses, observed_weeks
from fastargo.scoring.pairwise import Pairwise, loss_array, relative_skill
from fastargo.scoring.quantile_grid import Piece, QuantileGrid, quantile_levels, widen
from fastargo.scoring.summaries import LOSS_OF, main_score, score_table, summary_table
from fastargo.scoring.verdicts import best_set_table, ratio_of, ratio_table

__all__ = [
    "FORECAST",
    "KEY",
    "LEAST_WEEKS",
    "LEVEL_DIGITS",
    "LOSS_OF",
    "POINT_LOSSES",
    "SERIES",
    "TASK",
    "TIE",
    "Entry",
    "Pairwise",
    "Piece",
    "QuantileGrid",
    "as_categories",
    "as_text",
    "best_set",
    "best_set_table",
    "covered",
    "energy_score",
    "forecast_losses",
    "loss_array",
    "main_score",
    "observed_weeks",
    "quantile_levels",
    "ranked_probability_score",
    "ratio_interval",
    "ratio_of",
    "ratio_table",
    "relative_skill",
    "score_table",
    "summary_table",
    "variogram_score",
    "widen",
]
