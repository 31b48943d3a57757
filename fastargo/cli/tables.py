"""The table of scores that ends a backtest, a comparison or a leaderboard."""

from collections.abc import Collection, Iterable
from string import ascii_lowercase
from typing import TYPE_CHECKING, Any

import polars as pl
from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from fastargo.runs import Run, baseline_of, losses_of, summary_of
from fastargo.scoring import main_score
from fastargo.support.errors import some
from fastargo.support.notes import Caveat, Kind, Routine, caveats_in
from fastargo.support.paths import terminal_safe

if TYPE_CHECKING:
    from fastargo.evaluation import Leaderboard

_TITLES = {"state": "States", "region": "Regions", "nation": "Nation"}


class _Marks:
    """A letter beside a model's scores for each kind of caveat. The words would not fit there."""

    def __init__(self, caveats: Iterable[Caveat], models: Collection[str]) -> None:
        self._letters: dict[str, dict[str, None]] = {}  # By model.
        self._legend: dict[tuple[str, bool], dict[str, dict[str, None]]] = {}  # Models by label.
        kinds: dict[Kind, str] = {}
        for caveat in sorted(caveats, key=lambda caveat: isinstance(caveat, Routine)):
            for model, label, _ in caveat.findings:
                if model in models:
                    letter = kinds.setdefault(caveat.kind, ascii_lowercase[len(kinds)])
                    self._letters.setdefault(model, {})[letter] = None
                    line = self._legend.setdefault((letter, isinstance(caveat, Routine)), {})
                    line.setdefault(label, {})[model] = None

    def add_column(self, table: Table) -> None:
        if self._letters:
            table.add_column("caveats", no_wrap=True)

    def cell(self, model: str) -> list[str]:
        return [",".join(sorted(self._letters.get(model, ())))] if self._letters else []

    def print_legend(self, console: Console) -> None:
        for (letter, is_routine), labels in sorted(self._legend.items()):
            parts = (f"{', '.join(models)}: {label}" for label, models in labels.items())
            line = _plain(f"({letter}) {'; '.join(parts)}")
            console.print(line, style="dim" if is_routine else None)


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
    marks = _Marks(run.caveats, summary["model"].to_list())
    marks.add_column(table)
    for level, title in _TITLES.items():
        rows = summary.filter(pl.col("level") == level)
        if rows.is_empty():
            continue
        count = losses["location"].filter(losses["level"] == level).n_unique()
        table.add_row(Text(title if level == "nation" else f"{title} ({count})", style="bold"))
        for row in rows.iter_rows(named=True):
            cells = _cells(row, score, other, baseline)
            table.add_row(_plain(f" {row['model']}"), *cells, *marks.cell(row["model"]))
    console.print(table)
    marks.print_legend(console)
    legend = "Means over locations. 95%: how often that interval held the truth."
    if summary["rivalled"].sum():
        legend += (
            f"\nratio: to {_plain(baseline)}; below 1 is better. "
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


def print_leaderboard(board: "Leaderboard") -> None:
    """Print the ranked models and the runs' models, and say where each of the latter stands."""
    from fastargo.evaluation import LEAST_SHARE  # A backtest need not import these.

    console, info = Console(highlight=False), board.info
    console.print(
        _plain(
            f"{info['target'] or 'Forecasts'}: {info['forecasts']:,} forecasts in the rounds from "
            f"{info['rounds'][0]} to {info['rounds'][-1]}."
        )
    )
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    table.add_column("Rank", justify="right")
    table.add_column("Model", overflow="fold")
    for heading in ("log WIS", "WIS", "50%", "95%", "share"):
        table.add_column(heading, justify="right", no_wrap=True)
    marks = _Marks(caveats_in(info["warnings"]), board.table["model"].to_list())
    marks.add_column(table)
    for row in board.table.iter_rows(named=True):
        table.add_row(
            _formatted(row["rank"], "d"),
            _plain(row["model"] + " *" * row["from_run"]),
            *(_formatted(row[name], ".3f") for name in ("relative_log_wis", "relative_wis")),
            *(_formatted(row[name], ".1%") for name in ("coverage_50", "coverage_95", "share")),
            *marks.cell(row["model"]),
            style="bold" if row["from_run"] else None,
        )
    console.print(table)
    marks.print_legend(console)
    legend = (
        f"WIS: pairwise, relative to {_plain(info['baseline'])}; below 1 is better.\n"
        "50%, 95%: how often that interval held the truth.\n"
        f"share: of the baseline's forecasts. A model under {LEAST_SHARE:.0%} is not ranked."
    )
    if absent := info["without_forecasts"]:
        legend += f"\nWithout quantiles for these forecasts: {_plain(some(absent))}."
    console.print(Text(legend, style="dim"))
    teams = board.table.filter(~pl.col("from_run"))["rank"].count()
    ours = board.table.filter("from_run")
    ranked = ours.drop_nulls("rank").select("model", "rank_among_teams", "caveats")
    for name, place, caveats in ranked.iter_rows():
        verdict = f"{name} would have ranked {place} of {teams + 1} among the teams."
        console.print(_plain(verdict + (f" Caveats: {caveats}." if caveats else "")))
    if ours.height:
        console.print(
            "* A backtest: unlike the teams' forecasts, it was not made under a deadline."
        )


def _cells(row: dict[str, Any], score: str, other: str, baseline: str) -> list[str]:
    has_baseline = row["rivalled"] and row["model"] != baseline
    return [
        amount(row[score]),
        _formatted(row[f"relative_{score}"], ".3f"),
        f"{row[f'wins_{score}']}/{row['rivalled']}" if has_baseline else "-",
        amount(row[other]),
        amount(row["wis"]),
        _formatted(row["relative_wis"], ".3f"),
        _formatted(row["coverage_95"], ".1%"),
    ]


def amount(value: float | None) -> str:
    """A score or forecast with at least three significant digits, however small it is."""
    size = abs(value or 0)
    if 0 < size < 0.1:
        return _formatted(value, "#.3g" if size >= 1e-4 else ".2e")
    for limit, form in ((10, ".3f"), (1000, ".1f"), (1e7, ",.0f")):
        if size < limit:
            return _formatted(value, form)
    return _formatted(value, ".2e")


def _formatted(value: float | None, form: str) -> str:
    return "-" if value is None else format(value, form)


def _plain(name: str) -> Text:
    """A user's name as plain text, in which markup and control characters have no effect."""
    return Text(terminal_safe(name))
