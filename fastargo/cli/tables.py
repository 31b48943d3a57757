"""The table of scores that ends a backtest or a comparison."""

from typing import Any

from rich.console import Console
from rich.text import Text

from fastargo.cli.cells import Marks, compact_table, formatted, plain
from fastargo.figures import amount
from fastargo.runs import Run, baseline_of, losses_of, point_score, ranking
from fastargo.scoring import main_score
from fastargo.support.units import score_name

_TITLES = {"state": "States", "region": "Regions", "nation": "Nation"}
_BESIDE = {"mae": "rmse", "mse": "mae", "wis": "log_wis", "log_wis": "wis"}


def print_scores(run: Run) -> None:
    """Print the run's summary for states, regions and the nation, the best model first."""
    console = Console(highlight=False)
    losses, baseline = losses_of(run), baseline_of(run)
    if losses.is_empty():
        console.print("No scores yet: none of the forecast weeks has a truth.")
        return
    summary, score = ranking(run, [], baseline), main_score(run.info["study"])
    point = point_score(run)
    other, last = _BESIDE[score], "wis" if score == point else point
    table = compact_table()
    table.add_column("Model", overflow="fold")
    for heading in (
        score_name(score),
        "ratio",
        "wins",
        score_name(other),
        score_name(last),
        "ratio",
        "95%",
    ):
        table.add_column(heading, justify="right", no_wrap=True)
    if has_set := summary["in_best_set"].any():
        table.add_column("best", no_wrap=True)
    marks = Marks(run.caveats, summary["model"].to_list())
    marks.add_column(table)
    for (level,), rows in summary.group_by("level", maintain_order=True):
        count = losses["location"].filter(losses["level"] == level).n_unique()
        title = _TITLES[level] + ("" if level == "nation" else f" ({count})")
        table.add_row(Text(title, style="bold"))
        for row in rows.iter_rows(named=True):
            cells = _cells(row, (score, other, last), baseline)
            cells += ["yes" if row["in_best_set"] else ""] * has_set
            table.add_row(plain(f" {row['model']}"), *cells, *marks.cell(row["model"]))
    if console.measure(table).maximum >= console.width:
        table.padding = 0  # Narrower gaps read better than folded names.
    console.print(table)
    marks.print_legend(console)
    legend = ["Means over locations. 95%: how often that interval held the truth."]
    if summary["rivalled"].sum():
        legend.append(
            f"ratio: to {plain(baseline)}; below 1 is better. "
            f"wins: locations with a lower {score_name(score)}."
        )
    if has_set:
        legend.append(
            f"best: cannot be told from the best by {score_name(score)}, at 95% confidence."
        )
    if summary[score].has_nulls():
        legend.append(
            f"Models without quantiles come last, in the order of their {score_name(point)}."
        )
    console.print(Text("\n".join(legend), style="dim"))


def print_common(comparison: Run) -> None:
    """Say how many forecasts a comparison rests on."""
    counts, rounds = comparison.info["comparison"], comparison.forecasts["origin"]
    levels = f" WIS is on {len(counts['levels'])} levels." if counts["levels"] else ""
    Console(highlight=False).print(
        f"{counts['common']:,} forecasts are common to all the models, and {counts['scored']:,} of "
        f"them have a truth.\nThe rounds are from {rounds.min()!s} to {rounds.max()!s}.{levels}\n"
    )


def _cells(row: dict[str, Any], scores: tuple[str, str, str], baseline: str) -> list[str]:
    score, other, last = scores
    has_wins = row["rivalled"] and row["model"] != baseline and row[score] is not None
    return [
        amount(row[score]),
        formatted(row[f"relative_{score}"], ".3f"),
        f"{row[f'wins_{score}']}/{row['rivalled']}" if has_wins else "-",
        amount(row[other]),
        amount(row[last]),
        formatted(row[f"relative_{last}"], ".3f"),
        formatted(row["coverage_95"], ".1%"),
    ]
