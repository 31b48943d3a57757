"""The page of a leaderboard."""

from datetime import date
from functools import partial
from pathlib import Path
from typing import Any

import polars as pl

from fastargo.evaluation import LEAST_SHARE, Leaderboard, save_leaderboard
from fastargo.report.notes import Notes
from fastargo.report.page import write_page
from fastargo.scoring import TASK, ratio_interval, ratio_of
from fastargo.support.notes import caveats_in

_TASK = [column.replace("origin", "round") for column in TASK]
_PARTS = ("log_dispersion", "log_overprediction", "log_underprediction")
_MOST_LOCATIONS = 10
_MOST_FORECASTS = 8
_ORDINALS = {1: "st", 2: "nd", 3: "rd"}


def write_leaderboard_report(board: Leaderboard, path: Path) -> None:
    """Write the page that shows the ranking, and where each run's model loses to the best team."""
    info, table = board.info, board.table
    teams = table.filter(~pl.col("from_run")).drop_nulls("rank")
    best = teams["model"].first()
    ours: list[dict[str, Any]] = [
        row | {"place": _ordinal(row["rank_among_teams"]), "duel": _duel(board, row["model"], best)}
        for row in table.filter("from_run").to_dicts()
    ]
    skills = ("model", "relative_wis", "relative_log_wis")
    by_round = board.by_round.select(*skills, at=pl.col("round").cast(pl.Int32))
    write_page(
        path,
        "leaderboard.html",
        ["leaderboard.js"],
        {
            "baseline": info["baseline"],
            "best": best,
            "table": table.to_dicts(),
            "byRound": _by_model(by_round),
            "byHorizon": _by_model(board.by_horizon.select(*skills, at="horizon")),
            "duels": [row["duel"] and row["duel"]["charts"] for row in ours],
        },
        info=info,
        notes=Notes.of(info, caveats_in(info["warnings"])),
        study={"name": info["target"] or "Forecasts"},
        rounds=[date.fromisoformat(day) for day in info["rounds"]],
        rows=table.to_dicts(),
        teams=teams.to_dicts(),
        ours=ours,
        least_share=f"{LEAST_SHARE:.0%}",
    )


def _by_model(rows: pl.DataFrame) -> list[dict[str, Any]]:
    return rows.group_by("model", maintain_order=True).agg(pl.all()).to_dicts()


def _duel(board: Leaderboard, model: str, rival: Any) -> dict[str, Any] | None:
    """A model beside a rival on the forecasts that both made, by WIS on the log scale."""
    theirs = board.scores.filter(pl.col("model").eq_missing(rival))
    both = board.scores.filter(model=model).join(
        theirs, on=_TASK, suffix="_rival", maintain_order="left"
    )
    if not both["log_wis_rival"].sum():
        return None
    own, other = pl.col("log_wis"), pl.col("log_wis_rival")
    both = both.with_columns(
        excess=own - other, name=pl.col("location").replace(board.info["locations"])
    )

    def totals(*keys: str) -> pl.DataFrame:
        return both.group_by(keys).agg(own.sum(), other.sum(), pl.col("excess").mean()).sort(keys)

    ratio = ratio_of(own.sum(), other.sum()).alias("ratio")
    rounds, places = totals("round"), totals("location", "name")
    low, high = ratio_interval(
        *(rounds[name].to_physical().to_numpy() for name in ("log_wis", "log_wis_rival", "round"))
    )
    losing = pl.col("excess") > 0

    def worst(rows: pl.DataFrame, count: int) -> list[dict[str, Any]]:
        return (
            rows.filter(losing)
            .sort("excess", descending=True, maintain_order=True)
            .head(count)
            .to_dicts()
        )

    bounded = low <= high  # Both are NaN if there is no interval.
    return {
        "n": both.height,
        "ratio": both.select(ratio).item(),
        "low": low if bounded else None,
        "high": high if bounded else None,
        "lost_rounds": rounds.filter(losing).height,
        "rounds": rounds.height,
        "lost_locations": places.filter(losing).height,
        "locations": places.height,
        "parts": [both.select(pl.mean(part, f"{part}_rival")).row(0) for part in _PARTS],
        "horizons": totals("horizon").select("horizon", ratio=own / other).fill_nan(None).rows(),
        "forecasts": worst(both, _MOST_FORECASTS),
        "charts": {
            "rounds": rounds.select(pl.col("round").cast(pl.Int32), "excess").rows(),
            "locations": [(row["name"], row["excess"]) for row in worst(places, _MOST_LOCATIONS)],
        },
    }


def _ordinal(number: int | None) -> str | None:
    if number is None:
        return None
    return f"{number}{'th' if number % 100 in (11, 12, 13) else _ORDINALS.get(number % 10, 'th')}"


def publish_leaderboard(board: Leaderboard, folder: Path) -> None:
    """Write a leaderboard's tables and page into a claimed folder."""
    save_leaderboard(board, folder, partial(write_leaderboard_report, board))
