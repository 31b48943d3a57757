"""Forecasts and their intervals, over the truth."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import ceil
from textwrap import fill
from typing import TYPE_CHECKING, Any

import numpy as np
import polars as pl

from fastargo.figures.drawing import COLOURS, add_legend, literal, new_figure
from fastargo.periods import WEEKLY

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_SHADES = {95: 0.18, 50: 0.36}  # The opacity of each interval.
_GAP = 1.5  # A line breaks at a step that is this many times its usual one.
_MOST_DOTS = 40
_TITLE_LETTERS = 90  # Across the whole figure.


@dataclass(frozen=True, kw_only=True)
class Panel:
    """One model's forecasts for one location. Each frame has `date` and `value`."""

    place: str
    model: str
    detail: str  # Which of the model's forecasts these are.
    lines: Sequence[pl.DataFrame]  # They also have low_50, high_50, low_95 and high_95.
    truth: pl.DataFrame
    known: pl.DataFrame  # The target as it stood at the origin, if that differs from the truth.


def forecast_figure(panels: Sequence[Panel], unit: str, note: str) -> "Figure":
    """The panels in order. Those of one place have the same scale. `note` goes under them."""
    columns = 1 if len(panels) <= 3 else 2 if len(panels) <= 12 else 3
    rows = ceil(len(panels) / columns)
    height = 3.0 if rows == 1 else 0.5 + rows * (1.9 if columns == 1 else 1.45)
    with new_figure(rows, columns, height=height) as (figure, grid):
        from matplotlib import dates, ticker

        entries: dict[str, Any] = {}
        first_of: dict[str, Axes] = {}
        for axes, panel in zip(grid, panels, strict=False):
            axes.sharex(grid[0])
            axes.sharey(first_of.setdefault(panel.place, axes))
            entries |= _draw(axes, panel)
            title = literal(f"{panel.place}: {panel.model}, {panel.detail}")
            axes.set_title(
                fill(title, _TITLE_LETTERS // columns), fontsize=9 if columns == 1 else 8
            )
            axes.grid(axis="y")
        for axes in first_of.values():
            shared = axes.get_shared_y_axes().get_siblings(axes)
            if min(each.dataLim.y0 for each in shared) >= 0:
                axes.set_ylim(bottom=0)
            axes.yaxis.set_major_formatter(ticker.StrMethodFormatter("{x:,.10g}"))
        for axes in grid[len(panels) :]:
            axes.remove()
        locator = dates.AutoDateLocator(
            minticks=2 if columns > 1 else 4, maxticks=12 // columns + 1
        )  # type: ignore[no-untyped-call]
        grid[0].xaxis.set_major_locator(locator)
        grid[0].xaxis.set_major_formatter(dates.ConciseDateFormatter(locator))  # type: ignore[no-untyped-call]
        figure.supylabel(unit)
        add_legend(figure, [(handle, label) for label, handle in entries.items()], note)
    return figure


def _draw(axes: "Axes", panel: Panel) -> dict[str, Any]:
    """Returns what was drawn, by its label in the legend."""
    drawn: dict[str, Any] = {}
    if not panel.truth.is_empty():
        drawn["Observed"] = _line(axes, panel.truth, color="black", linewidth=0.9, zorder=3)
    if not panel.known.is_empty():
        drawn["As known at the origin"] = _line(axes, panel.known, color=COLOURS[1], linestyle="--")
    for line in panel.lines:
        drawn["Forecast"] = _line(axes, line, color=COLOURS[0], zorder=4)
        for percent, shade in _SHADES.items():
            days, (low, high) = _broken(line, f"low_{percent}", f"high_{percent}")
            if np.isfinite(low + high).any():
                style: dict[str, Any] = {"color": COLOURS[0], "alpha": shade}
                band = axes.fill_between(days, low, high, linewidth=0, **style)
                drawn[f"{percent}% interval"] = band
                if (alone := _alone(low)).any():
                    axes.vlines(days[alone], low[alone], high[alone], linewidth=4, **style)
    return drawn


def _line(axes: "Axes", rows: pl.DataFrame, **style: Any) -> Any:
    days, (values,) = _broken(rows, "value")
    dots = _alone(values) | (rows.height <= _MOST_DOTS)
    marker = "o" if dots.any() else ""
    return axes.plot(days, values, marker=marker, markersize=2, markevery=dots, **style)[0]


def _broken(rows: pl.DataFrame, *columns: str) -> tuple[Any, Any]:
    """The days, and the values [column, day], with a NaN in each gap so that no line crosses it."""
    rows = rows.sort("date")
    days, values = rows["date"].to_numpy(), rows.select(columns).to_numpy().T
    steps = np.diff(days).astype(int)
    usual = max(float(np.median(steps)) if len(steps) else 0, WEEKLY.days)
    gaps = np.flatnonzero(steps > _GAP * usual) + 1
    return np.insert(days, gaps, days[gaps]), np.insert(values, gaps, np.nan, axis=1)


def _alone(values: Any) -> Any:
    """Which values have no neighbour, and so would not show in a line or a band."""
    known = np.pad(np.isfinite(values), 1)
    return known[1:-1] & ~known[:-2] & ~known[2:]
