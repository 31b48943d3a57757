"""Rank `adaptive` among the hubs' teams, and write the tables of docs/adaptive.md."""

import logging
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
import polars as pl

import fastargo
from doc_tables import DOCS, parser_for, replace_table, run_script

PAGE = DOCS / "adaptive.md"
SCALES = ("relative_wis", "relative_log_wis")
QUANTILES_ALONE = {"hub_samples": 0, "hub_rate_change": False}
Table = Iterator[list[str]]


class Board(NamedTuple):
    name: str
    preset: str
    teams: str
    year: int  # In whose September the season begins.


BOARDS = (
    Board("Flu 2023-24", "hub-flu", "teams-flu.parquet", 2023),
    Board("Flu 2024-25", "hub-flu", "teams-flu.parquet", 2024),
    Board("Flu 2025-26", "hub-flu", "teams-flu.parquet", 2025),
    Board("Flu ED visits 2025-26", "hub-flu-ed", "teams-flu.parquet", 2025),
    Board("COVID-19 2024-25", "hub-covid", "teams-covid.parquet", 2024),
)
IDEAS = (
    "revisions", "leading", "leading-seasons", "history", "season", "noise", "wave",
    "timing", "long-memory", "short-memory", "recent-errors",
)  # fmt: skip


@dataclass(frozen=True)
class Tables:
    data: Path
    teams: Path
    hubs: Path

    def run(self, board: Board, model: str, without: str, years: int) -> fastargo.Run:
        """One season's backtest. With `years`, the target begins that long before the season."""
        print(board.name, model, without, years or "", file=sys.stderr)
        start, end = date(board.year, 9, 1), date(board.year + 1, 8, 31)
        settings = {**QUANTILES_ALONE, "models": model, "start": start, "end": end}
        settings["adaptive.without"] = [without] if without else []
        with tempfile.TemporaryDirectory() as folder:
            if years:
                file = "ed-visits" if board.preset.endswith("-ed") else "admissions"
                rows = pl.read_parquet(self.data / f"respiratory/{file}.parquet")
                kept = pl.col("target_end_date") >= date(board.year - years, 9, 1)
                rows.filter(kept).write_parquet(path := Path(folder, "cut.parquet"))
                settings["sources.target.path"] = str(path)
            return fastargo.backtest(board.preset, self.data, settings=settings)

    @cache  # noqa: B019
    def ranking(
        self, board: Board, model: str = "adaptive", without: str = "", years: int = 0
    ) -> tuple[pl.DataFrame, pl.DataFrame]:
        """The leaderboard's table, and the run's scores."""
        run = self.run(board, model, without, years)
        season = {"start": date(board.year, 9, 1), "end": date(board.year + 1, 8, 31)}
        return fastargo.leaderboard([run, self.teams / board.teams], **season).table, run.scores

    def ours(self, board: Board, **variant: object) -> dict:
        return self.ranking(board, **variant)[0].filter("from_run").row(0, named=True)

    def skill(self, board: Board, **variant: object) -> np.ndarray:
        return np.array([self.ours(board, **variant)[scale] for scale in SCALES])

    def ranks(self) -> Table:
        yield [
            "Relative WIS, natural / log", "Best team", "`pooled`", "`adaptive`", "Its rank",
            "50 / 95% intervals cover", "The nation's",
        ]  # fmt: skip
        for board in BOARDS:
            table, scores = self.ranking(board)
            teams = table.filter(~pl.col("from_run")).drop_nulls("rank")
            ours, skill = self.ours(board), self.skill(board)
            ranks = [1 + (teams[scale] < ours[scale]).sum() for scale in SCALES]
            nation = scores.filter(model="adaptive", location="US")
            yield [
                board.name,
                pair([teams[scale].min() for scale in SCALES]),
                pair(self.skill(board, model="pooled")),
                f"**{pair(skill)}**",
                f"{ranks[0]} / {ranks[1]} of {len(teams) + 1}",
                f"{100 * ours['coverage_50']:.1f} / {100 * ours['coverage_95']:.1f}",
                coverage(nation),
            ]

    def ideas(self) -> Table:
        yield ["Without", *(board.name for board in BOARDS), "The other five", "All but its best"]
        whole = np.array([mean_scores(run, "adaptive") for _, run in self.other_runs()])
        for idea in IDEAS:
            costs = np.array([self.skill(b, without=idea) / self.skill(b) for b in BOARDS])
            runs = self.other_runs("adaptive", idea)
            others = np.array([mean_scores(run, "adaptive") for _, run in runs]) / whole
            logs = np.log([*costs, *others]).mean(axis=1)
            means = np.exp([logs[len(costs) :].mean(), np.sort(logs)[:-1].mean()])
            yield [f"`{idea}`", *map(changes, costs), *(changes([mean]) for mean in means)]

    def history(self) -> Table:
        yield ["The whole history, against", *(board.name for board in BOARDS)]
        for years in (1, 2, 3):
            costs = (self.skill(board) / self.skill(board, years=years) for board in BOARDS)
            yield [f"the last {years} year(s) before the season", *map(changes, costs)]

    def elsewhere(self) -> Table:
        yield [
            "WIS over `naive`'s, natural / log", "Origins", "`pooled`", "`adaptive`",
            "50 / 95% intervals cover",
        ]  # fmt: skip
        for name, run in self.other_runs():
            naive = mean_scores(run, "naive")
            origins = run.forecasts["origin"]
            yield [
                name,
                f"{origins.min()} to {origins.max()}",
                *(pair(mean_scores(run, model) / naive) for model in ("pooled", "adaptive")),
                coverage(below_nation(run, "adaptive")),
            ]

    def other_runs(
        self, models: str = "pooled,adaptive", without: str = ""
    ) -> Iterator[tuple[str, fastargo.Run]]:
        both = {
            **QUANTILES_ALONE,
            "models": models,
            "adaptive.without": [without] if without else [],
        }
        yield "RSV admissions", fastargo.backtest("hub-rsv", self.data, settings=both)
        # These have few versions or none, so their earlier seasons are backtested as revised.
        revised = {**both, "origins": "wednesday", "start": "2024-09-01", "end": "2025-08-31"}
        visits = self.data / "respiratory/ed-visits.parquet"
        metro = self.hubs / "flu-metrocast/target-data/time-series.parquet"
        europe = self.hubs / "RespiCast/target-data/latest-ILI_incidence.csv"
        with tempfile.TemporaryDirectory() as folder:
            studies = {
                "COVID-19 ED visits": ("hub-covid-ed", visits),
                "RSV ED visits": ("hub-rsv-ed", visits),
                "MetroCast": (study_of(metro, "Flu ED visits pct", Path(folder)), metro),
                "RespiCast": (study_of(europe, "ILI incidence", Path(folder)), europe),
            }
            for name, (study, path) in studies.items():
                if path.suffix == ".parquet":
                    rows = pl.read_parquet(path).sort("as_of")
                    rows = rows.unique(["target", "location", "target_end_date"], keep="last")
                    rows.drop("as_of").write_parquet(path := Path(folder, "newest.parquet"))
                settings = {**revised, "sources.target.path": str(path)}
                yield f"{name}, as revised", fastargo.backtest(study, self.data, settings=settings)


def study_of(data: Path, target: str, folder: Path) -> Path:
    """The study that `init --from-hub` writes for the hub whose target data these are."""
    hub = data.parents[1]
    options = ["--from-hub", hub, "--target", target, "--set", f"sources.target.path={data}"]
    command = [sys.executable, "-m", "fastargo", "init", *options]
    subprocess.run([*command, "--out", path := folder / f"{hub.name}.toml"], check=True)
    return path


def below_nation(run: fastargo.Run, model: str) -> pl.DataFrame:
    return run.scores.filter(model=model).join(run.places.filter(level="state"), "location", "semi")


def mean_scores(run: fastargo.Run, model: str) -> np.ndarray:
    return np.array([weighted(below_nation(run, model), score) for score in ("wis", "log_wis")])


def weighted(scores: pl.DataFrame, column: str) -> float:
    """The mean over all forecasts, from the means by location and horizon."""
    rows = scores.drop_nulls(column)
    return float(np.average(rows[column], weights=rows["n"]))


def coverage(scores: pl.DataFrame) -> str:
    return " / ".join(f"{100 * weighted(scores, f'coverage_{p}'):.0f}" for p in (50, 95))


def pair(values: np.ndarray | list) -> str:
    return " / ".join(f"{value:.3f}" for value in values)


def changes(ratios: np.ndarray | list) -> str:
    return " / ".join(f"{round(100 * (ratio - 1), 1) + 0:+.1f}" for ratio in ratios)


def main() -> None:
    parser = parser_for(
        "rank-adaptive",
        __doc__,
        teams=("reference/hub", "the folder of teams-flu.parquet and teams-covid.parquet"),
        hubs=("hubs", "the folder that holds flu-metrocast and RespiCast"),
    )
    folders = vars(parser.parse_args())
    tables = Tables(**{name: path.resolve() for name, path in folders.items()})
    logging.disable(logging.WARNING)
    for name in ("ranks", "elsewhere", "history", "ideas"):
        header, *rows = getattr(tables, name)()
        replace_table(PAGE, name, [header, ["---", *["--:"] * (len(header) - 1)], *rows])


if __name__ == "__main__":
    run_script(main)
