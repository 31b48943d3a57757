"""Measure `pooled` and `blend`, and write the tables of docs/pooled.md."""

import sys
from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import date
from functools import cache
from pathlib import Path
from typing import Any, get_args

import polars as pl

import fastargo
from doc_tables import DOCS, parser_for, replace_table, run_script
from fastargo.runs import losses_of
from fastargo.study import PooledGroup

PAGE = DOCS / "pooled.md"
Table = Iterator[list[str]]


def real_time(name: str, end: str) -> dict[str, Any]:
    return {
        "sources.target.path": f"covid/jhu-{name}-versions.parquet",
        "origins": "sunday",
        "start": "2020-08-02",
        "end": end,
        "exclude": "PR",
    }


CASES = {"sources.cases.path": "covid/jhu-cases-versions.parquet", "pooled.leading": "cases"}
STUDIES: dict[str, tuple[str, dict[str, Any]]] = {
    "deaths": ("covid-deaths", {}),
    "cases": ("covid-cases", {"start": "2020-08-01"}),
    "admissions": ("covid-admissions", {}),
    "flu-states": ("flu-states", {}),
    "flusight": ("flusight", {}),
    "no hindsight": ("covid-deaths", {"pooled.terms": (), "sources.search.delay": 3}),
    "real-time deaths": ("weekly-counts", real_time("deaths", "2022-03-06") | CASES),
    "real-time cases": ("weekly-counts", real_time("cases", "2021-10-10")),
}
ABLATED = list(STUDIES)[:5]
WEEK = pl.col("horizon")
# The study, its row's name, the rows of losses that it takes, and the figures to set ours against.
RESULTS = [
    ("deaths", "`covid-deaths`, MAE", pl.lit(True), "63.2", "52.7"),
    ("no hindsight", "without hindsight", pl.lit(True), "", "52.7"),
    ("cases", "`covid-cases`, MAE", pl.lit(True), "4,232", "3,917"),
    ("admissions", "`covid-admissions`, MAE, week 1", WEEK == 1, "115", "161"),
    ("admissions", "week 2", WEEK == 2, "244", "263"),
    ("flu-states", "`flu-states`, MSE", pl.lit(True), "0.340", ""),
]  # fmt: skip
COMPARED = ("naive", "baseline", "ensemble", "pooled")
SEASONS = {"2023-24": (date(2023, 10, 1), date(2024, 7, 1)), "2024-25": (date(2024, 10, 1), None)}


def shown(value: float) -> str:
    return f"{value:,.{3 if value < 10 else 1 if value < 1000 else 0}f}"


def mean(losses: pl.DataFrame, column: str, model: str = "pooled", level: str = "state") -> float:
    """Each location's mean loss, averaged over the locations."""
    rows = losses.filter(pl.col("model").cast(pl.String).str.ends_with(model), level=level)
    return rows.group_by("location").agg(pl.col(column).mean())[column].mean()


def measure(study: str) -> str:
    return {"flu-states": "squared_error", "flusight": "wis"}.get(study, "absolute_error")


def halves(losses: pl.DataFrame) -> list[pl.DataFrame]:
    origins = losses["origin"].unique().sort()
    early = pl.col("origin") < origins[len(origins) // 2]
    return [losses.filter(early), losses.filter(~early)]


@dataclass(frozen=True)
class Tables:
    data: Path
    hubs: Path
    runs: Path

    @cache  # noqa: B019
    def run(self, study: str, *changes: tuple[str, Any]) -> fastargo.Run:
        preset, settings = STUDIES[study]
        print(study, dict(changes), file=sys.stderr)
        settings = {**settings, "models": "pooled", **dict(changes)}
        run = fastargo.backtest(preset, self.data, settings=settings, threads=1, cache=False)
        return replace(run, coefficients=run.coefficients.clear())

    def against_hub(self, study: str, name: str, **options: Any) -> pl.DataFrame:
        sources = [self.run(study), self.hubs / f"{name}.parquet"]
        return losses_of(fastargo.compare(sources, **options))

    def results(self) -> Table:
        yield ["Study", "`naive`", "Published", "Hub's ensemble", "`pooled`"]
        for study, name, rows, *figures in RESULTS:
            losses = losses_of(self.run(study)).filter(rows)
            naive, pooled = (shown(mean(losses, measure(study), m)) for m in ("naive", "pooled"))
            yield [name, naive, *figures, pooled]

    def periods(self) -> Table:
        yield [
            "Study", "Over `naive`: first half", "second half", "the nation",
            "States' 50% intervals cover", "95%", "The nation's 95%",
        ]  # fmt: skip
        for study in (name for name in STUDIES if name != "no hindsight"):
            losses, column = losses_of(self.run(study)), measure(study)
            parts = [*((half, "state") for half in halves(losses)), (losses, "nation")]
            ratios = [
                mean(part, column, "pooled", level) / mean(part, column, "naive", level)
                for part, level in parts
            ]
            covered = [mean(losses, f"coverage_{percent}") for percent in (50, 95)]
            covered.append(mean(losses, "coverage_95", level="nation"))
            yield [study, *(f"{r:.2f}" for r in ratios), *(f"{c:.1%}" for c in covered)]

    def real_time(self) -> Table:
        yield ["States' mean", "`naive`", "Hub's baseline", "Hub's ensemble", "`pooled`"]
        for season, (start, end) in SEASONS.items():
            losses = self.against_hub("flusight", "flusight", start=start, end=end)
            ratios = (
                mean(losses, "wis", model) / mean(losses, "wis", "baseline") for model in COMPARED
            )
            yield [f"Flu admissions {season}, WIS over the baseline's", *map(shown, ratios)]
        for name in ("deaths", "cases"):
            losses = self.against_hub(f"real-time {name}", f"covid-{name}")
            for label, column in (("MAE", "absolute_error"), ("WIS", "wis")):
                scores = (shown(mean(losses, column, model)) for model in COMPARED)
                yield [f"COVID-19 {name}, {label}", *scores]

    def groups(self) -> Table:
        yield ["", *ABLATED]
        yield ["All groups", *(self.changed(study) for study in ABLATED)]
        for group in get_args(PooledGroup):
            cells = []
            for study in ABLATED:
                used = self.run(study).info["study"]["pooled"]["groups"]
                rest = ("pooled.groups", tuple(other for other in used if other != group))
                idle = group not in used or not self.feeds(study, group)
                cells.append("" if idle else self.changed(study, rest))
            yield [f"Without `{group}`", *cells]
        alone = self.changed("flusight", ("pooled.history", None))
        yield ["Without the history", "", "", "", "", alone]
        chosen = [self.changed(study, ("pooled.terms", ())) for study in ABLATED[:3]]
        yield ["With the study's terms in place of anosmia and ageusia", *chosen, "", ""]

    def feeds(self, study: str, group: str) -> bool:
        settings = self.run(study).info["study"]
        sources = {
            "leading": settings["pooled"]["leading"],
            "search": "search" in settings["sources"],
        }
        return bool(sources.get(group, True))

    def changed(self, study: str, *changes: tuple[str, Any]) -> str:
        """The score with these settings, and its percentage change in each half of the origins."""
        column = measure(study)
        losses, usual = losses_of(self.run(study, *changes)), losses_of(self.run(study))
        moves = (
            f"{round(100 * (mean(new, column) / mean(old, column) - 1)):+}%"
            for new, old in zip(halves(losses), halves(usual), strict=True)
        )
        return shown(mean(losses, column)) + (f" ({', '.join(moves)})" if changes else "")

    def blend(self) -> Table:
        yield [
            "Study",
            "Members",
            "States' WIS: `pooled`",
            "`blend`",
            "Nation: `pooled`",
            "`blend`",
        ]
        runs = [fastargo.load_run(file.parent) for file in sorted(self.runs.glob("*/run.json"))]
        by_name = {
            run.info["study"]["name"]: run for run in runs if "blend" in run.info["study"]["models"]
        }
        by_name["flusight"] = self.run("flusight", ("models", "pooled,blend"))
        for name, run in by_name.items():
            members = ", ".join(f"`{member}`" for member in run.info["study"]["blend"]["members"])
            scores = (
                shown(mean(losses_of(run), "wis", model, level))
                for level in ("state", "nation")
                for model in ("pooled", "blend")
            )
            yield [f"`{name}`", members, *scores]


def main() -> None:
    names = ["results", "periods", "real_time", "groups", "blend"]
    parser = parser_for(
        "ablate",
        __doc__,
        hubs=("reference/hub", "flusight.parquet, covid-deaths.parquet, covid-cases.parquet"),
    )
    parser.add_argument(
        "--runs", type=Path, default=Path("runs"), help="scripts/reproduce's runs, for blend"
    )
    parser.add_argument("--only", nargs="+", choices=names, default=names, help="these tables")
    options = parser.parse_args()
    tables = Tables(options.data, options.hubs, options.runs)
    for name in options.only:
        header, *rows = getattr(tables, name)()
        rule = ["---", *["--:"] * (len(header) - 1)]
        replace_table(PAGE, name, [header, rule, *rows])


if __name__ == "__main__":
    run_script(main)
