"""What a leaderboard holds, and its files."""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import polars as pl

from fastargo.runs import ReportWriter, saving
from fastargo.support.files import write_parquet, write_sheet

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
