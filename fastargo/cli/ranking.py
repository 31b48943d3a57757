"""The table that ends a leaderboard."""

import polars as pl
from rich.console import Console
from rich.text import Text

from fastargo.cli.cells import Marks, compact_table, formatted, plain
from fastargo.evaluation import LEAST_SHARE, Leaderboard
from fastargo.support.errors import some
from fastargo.support.notes import caveats_in


def print_leaderboard(board: Leaderboard) -> None:
    """Print the ranked models and the runs' models, and say where each of the latter stands."""
    console, info = Console(highlight=False), board.info
    console.print(
        plain(
            f"{info['target'] or 'Forecasts'}: {info['forecasts']:,} forecasts in the rounds from "
            f"{info['rounds'][0]} to {info['rounds'][-1]}."
        )
    )
    table = compact_table()
    table.add_column("Rank", justify="right")
    table.add_column("Model", overflow="fold")
    for heading in ("log WIS", "WIS", "50%", "95%", "share"):
        table.add_column(heading, justify="right", no_wrap=True)
    judged = bool(board.table["in_best_set"].count())
    if judged:
        table.add_column("best", no_wrap=True)
    marks = Marks(caveats_in(info["warnings"]), board.table["model"].to_list())
    marks.add_column(table)
    for row in board.table.iter_rows(named=True):
        table.add_row(
            formatted(row["rank"], "d"),
            plain(row["model"] + " *" * row["from_run"]),
            *(formatted(row[name], ".3f") for name in ("relative_log_wis", "relative_wis")),
            *(formatted(row[name], ".1%") for name in ("coverage_50", "coverage_95", "share")),
            *["yes" if row["in_best_set"] else ""] * judged,
            *marks.cell(row["model"]),
            style="bold" if row["from_run"] else None,
        )
    console.print(table)
    marks.print_legend(console)
    legend = (
        f"WIS: pairwise, relative to {plain(info['baseline'])}; below 1 is better.\n"
        "50%, 95%: how often that interval held the truth.\n"
        f"share: of the baseline's forecasts. A model under {LEAST_SHARE:.0%} is not ranked."
    )
    if judged:
        legend += "\nbest: cannot be told from the best by log WIS, at 95% confidence."
    if absent := info["without_forecasts"]:
        legend += f"\nWithout quantiles for these forecasts: {plain(some(absent))}."
    console.print(Text(legend, style="dim"))
    teams = board.table.filter(~pl.col("from_run"))["rank"].count()
    ours = board.table.filter("from_run")
    for row in ours.drop_nulls("rank").iter_rows(named=True):
        name, place = row["model"], row["rank_among_teams"]
        verdict = f"{name} would have ranked {place} of {teams + 1} among the teams."
        if tied := board.table.filter(rank=row["rank"]).remove(model=name)["model"].to_list():
            verdict += f" It ties with {some(tied)}."
        console.print(plain(verdict + (f" Caveats: {row['caveats']}." if row["caveats"] else "")))
    if ours.height:
        console.print(
            "* A backtest: unlike the teams' forecasts, it was not made under a deadline."
        )
