"""Figures and tables for papers, from frames. Matplotlib is imported only to draw."""

from fastargo.figures.drawing import COLOURS, GREY, add_legend, literal, new_figure
from fastargo.figures.escaping import markdown_text
from fastargo.figures.forecasts import Panel, forecast_figure
from fastargo.figures.rankings import ranking_figure
from fastargo.figures.ratios import draw_ratios
from fastargo.figures.sweeps import sweep_figure
from fastargo.figures.tables import amount, to_latex, to_markdown

__all__ = [
    "COLOURS",
    "GREY",
    "Panel",
    "add_legend",
    "amount",
    "draw_ratios",
    "forecast_figure",
    "literal",
    "markdown_text",
    "new_figure",
    "ranking_figure",
    "sweep_figure",
    "to_latex",
    "to_markdown",
]
