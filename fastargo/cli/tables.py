"""The table of scores that ends a backtest or a comparison."""

from typing import Any

import polars as pl
from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from fastargo.cli.cells import Marks, formatted, plain
from fastargo.runs import Run, baseline_of, losses_of, summary_of
from fastargo.scoring import main_score

_TITLES = {"state": "States", "region": "Regions", "nation": "Nation"}


def print_scores(run: Run) -> None:
    """Print the models' scores for states, regions and the nation, the best model first."""
    console = Console(highlight=False)
    losses, baseline = losses_of(run), baseline_of(run)
    if losses.is_empty():
        console.print("No scores yet: none of the forecast weeks has a truth.")
        return
    score = main_score(run.info["study"])
    other = "rmse" if score == "mae" else "mae"
    summary = summary_of(run).sort(score, "model")
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    table.add_column("Model", overflow="fold")
    for heading in (score.upper(), "ratio", "wins", other.upper(), "WIS", "ratio", "95%"):
        table.add_column(heading, justify="right", no_wrap=True)
    marks = Marks(run.caveats, summary["model"].to_list())
    marks.add_column(table)
    for level, title in _TITLES.items():
        rows = summary.filter(pl.col("level") == level)
        if rows.is_empty():
            continue
        count = losses["location"].filter(losses["level"] == level).n_unique()
        table.add_row(Text(title if level == "nation" else f"{title} ({count})", style="bold"))
        for row in rows.iter_rows(named=True):
            cells = _cells(row, score, other, baseline)
            table.add_row(plain(f" {row['model']}"), *cells, *marks.cell(row["model"]))
    console.print(table)
    marks.print_legend(console)
    legend = "Means over locations. 95%: how often that interval held the truth."
    if summary["rivalled"].sum():
        legend += (
            f"\nratio: to {plain(baseline)}; below 1 is better. "
            f"wins: locations with a lower {score.upper()}."
        )
    console.print(Text(legend, style="dim"))


def print_common(comparison: Run) -> None:
    """Say how many forecasts a comparison rests on."""
    counts, rounds = comparison.info["comparison"], comparison.forecasts["origin"]
    levels = f" WIS is on {len(counts['levels'])} levels." if counts["levels"] else ""
    Console(highlight=False).print(
        f"{counts['common']:,} forecasts are common to all the models, and {counts['scored']:,} of "
        f"them have a truth.\nThe rounds are from {rounds.min()!s} to {rounds.max()!s}.{levels}\n"
    )


def _cells(row: dict[str, Any], score: str, other: str, baseline: str) -> list[str]:
    has_baseline = row["rivalled"] and row["model"] != baseline
    return [
        amount(row[score]),
        formatted(row[f"relative_{score}"], ".3f"),
        f"{row[f'wins_{score}']}/{row['rivalled']}" if has_baseline else "-",
        amount(row[other]),
        amount(row["wis"]),
        formatted(row["relative_wis"], ".3f"),
        formatted(row["coverage_95"], ".1%"),
    ]


def amount(value: float | None) -> str:
    """A score or forecast with at least three significant digits, however small it is."""
    size = abs(value or 0)
    if 0 < size < 0.1:
        return formatted(value, "#.3g" if size >= 1e-4 else ".2e")
    for limit, form in ((10, ".3f"), (1000, ".1f"), (1e7, ",.0f")):
        if size < limit:
            return formatted(value, form)
    return formatted(value, ".2e")
