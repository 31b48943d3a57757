"""What a leaderboard holds, and its files."""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import polars as pl

from fastargo.figures import ranking_figure
from fastargo.runs import ReportWriter, saving
from fastargo.support.errors import InputError
from fastargo.support.files import write_parquet, write_sheet
from fastargo.support.notes import caveats_in
from fastargo.workers import fork_safe

if TYPE_CHECKING:
    from matplotlib.figure import Figure

LEAST_SHARE = 0.75  # FluSight ranks the models that made this share of the forecasts.


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Leaderboard:
    """A hub's teams and your runs, ranked. The tables are Polars frames.

    Attributes:
        table: A row for each model, the best first, as in leaderboard.csv.
        by_round: model, round, n, relative_wis, relative_log_wis, coverage_50, coverage_95,
            and the model's caveats.
        by_horizon: The same, by the hub's horizon.
        by_location: The same, by location.
        scores: A row for each scored forecast: model, location, round, horizon, target_end_date,
            truth, median, wis, log_wis and its three parts, coverage_50, coverage_95.
        info: The content of leaderboard.json.
    """

    table: pl.DataFrame
    by_round: pl.DataFrame
    by_horizon: pl.DataFrame
    by_location: pl.DataFrame
    scores: pl.DataFrame
    info: dict[str, Any]

    @fork_safe
    def plot(self, top: int | None = None) -> "Figure":
        """A Matplotlib figure of the ranked models' relative WIS and log WIS, with intervals.

        `top` keeps only the teams down to that rank. Your runs' models are always shown.

        Example:
            >>> from datetime import date
            >>> import polars as pl
            >>> import fastargo
            >>> weeks = [date(2024, 12, 28), date(2025, 1, 4)]
            >>> truth = pl.DataFrame({"date": weeks, "location": "GA", "value": [80, 100]})
            >>> teams = {"model": ["Hub-baseline", "Lab-model"], "value": [80, 95], "quantile": 0.5}
            >>> task = {"location": "GA", "reference_date": weeks[1], "target_end_date": weeks[1]}
            >>> pl.DataFrame(teams | task).write_csv("teams.csv")
            >>> figure = fastargo.leaderboard("teams.csv", truth=truth).plot()
            >>> [label.get_text() for label in figure.axes[0].get_yticklabels()]
            ['Lab-model (1)', 'Hub-baseline (2)']
        """
        if top is not None and not (type(top) is int and top >= 1):
            raise InputError(f"top is {top!r}. Give a whole number from 1, or leave it out.")
        info, shown = self.info, pl.col("rank") <= (top or self.table.height)
        caveats = caveats_in(info["warnings"])
        flattered = [name for each in caveats if each.kind.value.flatters for name in each.models]
        rows = self.table.filter(shown | pl.col("from_run"))
        return ranking_figure(
            rows.with_columns(flattered=pl.col("model").is_in(flattered)),
            f"{info['target'] or 'Forecasts'}: rounds {info['rounds'][0]} to {info['rounds'][-1]}",
            info["baseline"],
        )

    def __repr__(self) -> str:
        ranked = self.table["rank"].count()
        return f"<Leaderboard {self.info['target']!r}: models={self.table.height}, ranked={ranked}>"


def save_leaderboard(board: Leaderboard, folder: Path, report: ReportWriter) -> None:
    """Write a leaderboard into a claimed folder."""
    sheets = {
        "leaderboard.csv": board.table,
        "leaderboard-by-round.csv": board.by_round,
        "leaderboard-by-horizon.csv": board.by_horizon,
        "leaderboard-by-location.csv": board.by_location,
    }
    with saving(folder, "leaderboard", report) as place_of:
        summary = json.dumps(board.info, indent=2, default=str)
        place_of("leaderboard.json").write_text(summary, encoding="utf-8")
        for name, sheet in sheets.items():
            write_sheet(sheet, place_of(name))
        write_parquet(board.scores, place_of("forecast-scores.parquet"))
