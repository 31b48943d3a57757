"""Measure how often the intervals and the best set hold, and write docs/intervals.md's tables."""

import logging
from collections.abc import Iterator
from itertools import combinations
from pathlib import Path

import numpy as np
import polars as pl

import fastargo
from doc_tables import DOCS, parser_for, replace_table, run_script
from fastargo.runs import losses_of
from fastargo.scoring import ratio_interval
from simulated_losses import held_and_found, kept_and_dropped

WEEKS = (12, 18, 28, 52, 156)
PAIRS, FIELDS = 2000, 400
ORIGIN = pl.col("origin")
Table = Iterator[list[str]]


def pairs_table() -> Table:
    yield ["Held / found, %", *(f"{weeks} weeks" for weeks in WEEKS)]
    for name, errors in {
        "ρ = 0.5, peaked": {},
        "The same, on daily origins": {"step": 1},
        "The same, with twice the noise": {"noise": 0.3},
        "ρ = 0.7, peaked": {"rho": 0.7},
        "ρ = 0, level": {"rho": 0, "peak": 1},
    }.items():
        yield [name, *(percents(held_and_found(weeks, PAIRS, **errors)) for weeks in WEEKS)]


def sets_table() -> Table:
    yield [
        "Equal models", "Weeks", "Each is kept, %", "All are kept, %",
        "A third more loss is dropped, %", "Twice the loss is dropped, %",
    ]  # fmt: skip
    for equals in (3, 50):
        for weeks in (18, 28, 156):
            shares = kept_and_dropped(equals, weeks, FIELDS)
            yield [str(equals), str(weeks), *(percents([share]) for share in shares)]


def agreement(losses: pl.DataFrame, score: str, period: pl.Expr) -> list[str]:
    """For each pair of models, does a period's ratio agree with that of all the other periods?"""
    means = losses.group_by("model", "origin").agg(pl.col(score).mean())
    wide = means.pivot("model", index="origin", values=score).sort("origin")
    periods = wide.select(period).to_series().to_numpy()
    days = wide["origin"].to_physical().to_numpy()
    cases = []
    for own, base in combinations(wide.drop("origin").to_numpy().T, 2):
        both = np.isfinite(own + base)
        for one in np.unique(periods):
            parts = both & (periods == one), both & (periods != one)
            cases.append([ratio_interval(own[part], base[part], days[part]) for part in parts])
    logs = np.log(cases)[np.isfinite(cases).all(axis=(1, 2))]  # [case, part, low or high]
    middles, margins = logs.mean(axis=2).T, np.ptp(logs, axis=2).T / 2
    agreed = np.abs(middles[0] - middles[1]) <= np.hypot(*margins)
    return [f"{len(logs):,}", percents([agreed.mean()]), f"{np.exp(np.median(margins[0])):.2f}"]


def real_table(data: Path, teams: Path) -> Table:
    def states(preset: str, **settings: object) -> pl.DataFrame:
        return losses_of(fastargo.backtest(preset, data, settings=settings)).filter(level="state")

    def ranked_teams(year: int) -> pl.DataFrame:
        board = fastargo.leaderboard(
            teams,
            target="wk inc flu hosp",
            start=f"{year}-09-01",
            end=f"{year + 1}-08-31",
            truth=data / "respiratory/admissions.parquet",
        )
        ranked = board.scores.join(board.table.drop_nulls("rank"), "model", "semi")
        return ranked.rename({"round": "origin"})

    season = ORIGIN.dt.year() - (ORIGIN.dt.month() < 9)
    eighteen_weeks = (ORIGIN - ORIGIN.min()).dt.total_days() // (18 * 7)
    flu, hub = states("flu-states"), pl.concat(map(ranked_teams, (2023, 2024, 2025)))
    daily = states(
        "covid-admissions", origins="daily", end="2022-04-30", models="naive,ar,argo,pooled"
    )
    yield ["Errors of", "Period", "Score", "Cases", "Agree, %", "Median reach"]
    for name, label, losses, period in (
        ("`flu-states`", "October to May", flu.remove(ORIGIN.dt.month().is_between(6, 9)), season),
        ("`flu-states`", "18 weeks", flu, eighteen_weeks),
        ("FluSight's teams, 2023 to 2026", "A season", hub, season),
        ("`covid-admissions`, daily origins", "18 weeks", daily, eighteen_weeks),
    ):
        for score in ("wis", "log_wis"):
            yield [name, label, f"`{score}`", *agreement(losses, score, period)]


def percents(shares: tuple | list) -> str:
    return " / ".join(f"{100 * share:.0f}" for share in shares)


def main() -> None:
    parser = parser_for(
        "check-intervals",
        __doc__,
        teams=("reference/hub/teams-flu.parquet", "a table of FluSight's teams' forecasts"),
    )
    logging.disable(logging.WARNING)
    real = real_table(**vars(parser.parse_args()))
    for name, table, words in (
        ("pairs", pairs_table(), 1),
        ("sets", sets_table(), 0),
        ("real", real, 3),
    ):
        header, *rows = table
        rule = ["---"] * words + ["--:"] * (len(header) - words)
        replace_table(DOCS / "intervals.md", name, [header, rule, *rows])


if __name__ == "__main__":
    run_script(main)
