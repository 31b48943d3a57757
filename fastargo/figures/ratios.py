"""Ratios with their intervals, one to a row."""

from typing import TYPE_CHECKING

import numpy as np
import polars as pl

from fastargo.figures.drawing import COLOURS, GREY, literal

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_WIDEST_LINEAR = 4  # The largest ratio over the smallest. Beyond it, the scale is logarithmic.


def draw_ratios(axes: "Axes", rows: pl.DataFrame) -> None:
    """Draw a point and a bar for each row, from the top down, and a line at 1.

    `rows` has `label`, `ratio`, `low` and `high`, whose numbers may be null. It may have `colour`,
    and `hollow` for a point that is not filled. A row needs about 0.17 inches.
    """
    from matplotlib import ticker

    numbers = rows.select(pl.col("ratio", "low", "high").cast(pl.Float64)).to_numpy()
    ratio, low, high = numbers.T
    places = np.arange(rows.height)
    colours = rows.get_column("colour", default=pl.Series([COLOURS[0]] * rows.height)).to_list()
    hollow = rows.get_column("hollow", default=pl.Series([False] * rows.height))
    fills = ["white" if empty else colour for colour, empty in zip(colours, hollow, strict=True)]
    axes.axvline(1, color=GREY, linewidth=0.6)
    axes.hlines(places, low, high, colors=colours)
    axes.scatter(ratio, places, facecolors=fills, edgecolors=colours, linewidths=0.9, zorder=3)
    axes.set_yticks(places, [literal(label) for label in rows["label"]])
    axes.set_ylim(rows.height - 0.4, -0.6)
    axes.tick_params(axis="y", length=0)
    axes.spines["left"].set_visible(False)
    axes.grid(axis="y")
    shown = np.append(numbers[np.isfinite(numbers)], 1)
    if shown.min() > 0 and shown.max() > _WIDEST_LINEAR * shown.min():
        axes.set_xscale("log")
        steps = (1, 2, 5) if shown.max() < 300 * shown.min() else (1,)
        axes.xaxis.set_major_locator(ticker.LogLocator(subs=steps))
        axes.xaxis.set_major_formatter("{x:g}")
        axes.xaxis.set_minor_locator(ticker.NullLocator())
    else:
        axes.locator_params(axis="x", nbins=6)
