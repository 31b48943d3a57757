"""A leaderboard: each model's relative WIS, with its interval."""

from typing import TYPE_CHECKING

import polars as pl

from fastargo.figures.drawing import COLOURS, add_legend, literal, new_figure
from fastargo.figures.ratios import draw_ratios

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_TITLES = {"relative_log_wis": "Log WIS", "relative_wis": "WIS"}
_ROW_INCHES = 0.15
_LONGEST_NAME = 40


def ranking_figure(table: pl.DataFrame, title: str, baseline: str) -> "Figure":
    """`table` has the columns of leaderboard.csv, and `flattered` for a model with an advantage."""
    model = pl.col("model")
    shortened = model.str.head(_LONGEST_NAME // 2) + "…" + model.str.tail(_LONGEST_NAME // 2 - 1)
    rows = table.with_columns(
        label=pl.concat_str(
            pl.when(model.str.len_chars() > _LONGEST_NAME).then(shortened).otherwise(model),
            pl.when("flattered").then(pl.lit("†")),
            pl.format("({})", pl.col("rank").cast(pl.String).fill_null("not ranked")),
            separator=" ",
            ignore_nulls=True,
        ),
        colour=pl.when("from_run").then(pl.lit(COLOURS[1])).otherwise(pl.lit(COLOURS[0])),
        hollow=~pl.col("in_best_set").fill_null(False) & pl.col("in_best_set").any(),
    )
    height = 1.3 + _ROW_INCHES * rows.height
    with new_figure(1, len(_TITLES), height=height, sharey=True) as (figure, panels):
        from matplotlib.lines import Line2D

        for axes, (score, heading) in zip(panels, _TITLES.items(), strict=True):
            ends = {end: pl.col(f"{score}_{end}") for end in ("low", "high")}
            draw_ratios(axes, rows.with_columns(ratio=score, **ends))
            axes.set_title(heading)
            axes.set_xlabel("Ratio (below 1 is better)")
        bars = ", with 95% intervals" if rows["relative_log_wis_low"].count() else ""
        figure.suptitle(f"{literal(title)}\nRelative to {literal(baseline)}{bars}")

        def dot(colour: str, fill: str) -> Line2D:
            return Line2D([], [], color=colour, markerfacecolor=fill, marker="o", linestyle="")

        entries = [
            (dot(COLOURS[0], COLOURS[0]), "Team", not rows["from_run"].all()),
            (dot(COLOURS[1], COLOURS[1]), "Backtest", rows["from_run"].any()),
            (
                dot("black", "black"),
                "Cannot be told from the best by log WIS",
                rows["hollow"].any(),
            ),
            (dot("black", "white"), "Others", rows["hollow"].any()),
            (Line2D([], [], linestyle=""), "† May have had an advantage", rows["flattered"].any()),
        ]
        add_legend(figure, [(handle, label) for handle, label, is_used in entries if is_used])
    return figure
