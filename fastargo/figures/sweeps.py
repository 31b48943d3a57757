"""A sweep: which settings matter, and the score against each of them."""

from collections.abc import Mapping, Sequence
from math import ceil
from textwrap import fill, shorten
from typing import TYPE_CHECKING, Any

import numpy as np
import polars as pl

from fastargo.figures.drawing import COLOURS, GREY, add_legend, literal, new_figure
from fastargo.support.units import score_name

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_BARS = {"total": ("Total index", COLOURS[0]), "first_order": ("First-order index", COLOURS[5])}
_MOST_LABELS = 8


def sweep_figure(
    runs: pl.DataFrame, indices: pl.DataFrame, info: Mapping[str, Any], seeds: Sequence[float]
) -> "Figure":
    """`runs` and `indices` are one model's rows of a sweep's summary and of its sensitivity.

    `seeds` are the unchanged study's scores with several seeds.
    """
    indices = indices.sort("total", descending=True, maintain_order=True)
    settings = indices["setting"].to_list() or list(info["vary"])
    has_bars = len(settings) > 1 and bool(indices["total"].count())
    columns = min(len(settings), 3 if len(settings) in (5, 6, 9) else 4)
    heights = [0.3 + 0.17 * len(settings)] * has_bars + [1.15] * ceil(len(settings) / columns)
    height = 0.9 + sum(heights) + 0.45 * len(heights)
    with new_figure(len(heights), columns, height=height, height_ratios=heights) as (figure, grid):
        entries, score = dict[str, Any](), score_name(info["score"])
        panels = grid[columns * has_bars :]
        for number, (axes, setting) in enumerate(zip(panels, settings, strict=False)):
            axes.sharey(panels[0])
            entries |= _draw_scores(axes, runs, setting, info, seeds)
            axes.tick_params(labelleft=number % columns == 0)
            axes.set_ylabel(score if number % columns == 0 else "")
        if has_bars:
            # The names are inside the axes, or their width would push the panels below aside.
            place = grid[0].get_gridspec()[0, :]  # type: ignore[index]
            entries = _draw_indices(figure.add_subplot(place), indices) | entries
        for axes in grid[: columns * has_bars] + panels[len(settings) :]:
            axes.remove()
        title = (
            f"{info['name']}: {runs['model'][0]}'s {score} at {runs['point'].gt(0).sum()} points"
        )
        note = indices["note"][0] if len(indices) > 1 else None
        if has_bars and (explained := indices["r2"][0]) is not None:
            note = f"The surrogate explains {explained:.0%} of the variance at points left out."
        figure.suptitle("\n".join(fill(literal(line), 100) for line in (title, note) if line))
        add_legend(figure, [(handle, label) for label, handle in entries.items()])
    return figure


def _draw_indices(axes: "Axes", indices: pl.DataFrame) -> dict[str, Any]:
    drawn: dict[str, Any] = {}
    rows = np.arange(len(indices))
    for side, (index, (label, colour)) in zip((-0.19, 0.19), _BARS.items(), strict=True):
        drawn[label] = axes.barh(rows + side, indices[index], 0.38, color=colour)
        if indices["r2"].count():
            ends = indices[f"{index}_low"], indices[f"{index}_high"]
            drawn["95% interval"] = axes.hlines(rows + side, *ends, color="black", linewidth=0.7)
    if floor := indices["seed_floor"][0]:
        drawn["Noise from the seed"] = axes.axvspan(0, min(floor, 1), color=GREY, alpha=0.2, lw=0)
    for row, setting in enumerate(indices["setting"]):
        axes.text(-0.01, row, literal(shorten(setting, 60)[-40:]), ha="right", va="center")
    room = 0.016 * min(max(map(len, indices["setting"])), 40)
    axes.set(xlim=(-room, 1), ylim=(len(rows) - 0.5, -0.5), yticks=[], xticks=np.arange(6) / 5)
    axes.set_xlabel("Share of the score's variance", x=(room + 0.5) / (room + 1))
    axes.spines["left"].set_position("zero")
    axes.spines["bottom"].set_bounds(0, 1)
    axes.grid(axis="x")
    return drawn


def _draw_scores(
    axes: "Axes", runs: pl.DataFrame, setting: str, info: Mapping[str, Any], seeds: Sequence[float]
) -> dict[str, Any]:
    if span := info["ranges"].get(setting):
        x = pl.col(setting).cast(pl.Float64, strict=False)
        x = pl.when(x.is_between(span["low"], span["high"])).then(x)  # The unchanged may not be.
        _mark_numbers(axes, span)
    else:
        values = info["vary"][setting]
        x = pl.col(setting).replace_strict(values, range(len(values)), default=None)
        _mark_values(axes, values)
    runs = runs.with_columns(x=x.cast(pl.Float64))
    points, drawn = runs.filter(pl.col("point") > 0), dict[str, Any]()
    drawn["Point"] = axes.scatter(points["x"], points["score"], 7, COLOURS[0], alpha=0.7, lw=0)
    for at, score in runs.filter("unchanged").select("x", "score").rows():
        line = axes.axhline(score, color=COLOURS[1], linewidth=0.7)
        (dot,) = axes.plot(np.nan if at is None else at, score, "D", color=COLOURS[1], ms=3.5)
        drawn["Unchanged study"] = line, dot
        if len(set(seeds)) > 1:
            band = axes.axhspan(min(seeds), max(seeds), color=GREY, alpha=0.2, lw=0)
            drawn["Noise from the seed"] = band
    section, _, name = setting.rpartition(".")
    is_clear = sum(key.endswith(f".{name}") for key in info["vary"]) == 1
    axes.set_xlabel(literal(name) if is_clear else f"{literal(section)}\n{literal(name)}".strip())
    axes.grid(axis="y")
    return drawn


def _mark_numbers(axes: "Axes", span: Mapping[str, Any]) -> None:
    from matplotlib import ticker

    if span["log"]:
        axes.set_xscale("log")
        decades = np.log10(span["high"] / span["low"])
        are_short = span["low"] >= 0.01 and span["high"] < 10_000  # Long labels need more room.
        steps = (1, 2, 5) if decades < 0.7 + 0.7 * are_short else (1, 3) if decades < 2 else (1,)
        axes.xaxis.set_major_locator(ticker.LogLocator(subs=steps, numticks=5))
        axes.xaxis.set_major_formatter("{x:g}")
        axes.xaxis.set_minor_locator(ticker.NullLocator())
    else:
        axes.xaxis.set_major_locator(ticker.MaxNLocator(4, integer=span["whole"]))


def _mark_values(axes: "Axes", values: Sequence[str]) -> None:
    shown = range(0, len(values), ceil(len(values) / _MOST_LABELS))
    labels = [literal(v if len(v) <= 18 else f"…{v[-17:]}") for v in values[:: shown.step]]
    is_crowded = sum(map(len, labels)) > 16
    axes.set_xticks(shown, labels, rotation=35 * is_crowded, ha="right" if is_crowded else "center")
    axes.set_xlim(-0.5, len(values) - 0.5)
