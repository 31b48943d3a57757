"""Measure the hub presets' samples and rate changes, and write the tables of docs/samples.md."""

import sys
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path

import numpy as np
import polars as pl

import fastargo
from doc_tables import DOCS, parser_for, replace_table, run_script
from fastargo.hubs import CATEGORIES, Hub, category_edges, rate_changes, trajectories
from fastargo.periods import on_or_after
from fastargo.scoring import energy_score, ranked_probability_score, variogram_score
from fastargo.study import load_study
from fastargo.support.units import UNITS

PAGE = DOCS / "samples.md"
PRESETS = ("hub-flu", "hub-flu-ed", "hub-covid", "hub-rsv")
INTERVALS = (50, 80, 95)
# The correlation that each way of drawing gives to a pair of horizons.
DRAWS = {
    "learned": pl.col("correlation"),
    "independent": pl.lit(0.0),
    "random walk": (pl.col("horizon") / pl.col("later_horizon")).sqrt(),
}
FORECAST = ["reference_date", "location", "target_end_date"]
RIVALS = {"FluSight-baseline_cat": "Hub's baseline", "FluSight-ensemble": "Hub's ensemble"}
Table = Iterator[list[str]]


def main_model(run: fastargo.Run) -> str:
    return run.info["study"]["main_model"]


def rounds(run: fastargo.Run) -> dict:
    """Each Saturday's last origin, and that Saturday."""
    days = run.forecasts.select("origin", round=on_or_after(pl.col("origin"), 6))
    return dict(days.group_by("round").agg(pl.col("origin").max()).select("origin", "round").rows())


@dataclass(frozen=True)
class Tables:
    data: Path
    flusight: Path
    rivals: Path

    @cache  # noqa: B019
    def run(self, preset: str) -> fastargo.Run:
        print(preset, file=sys.stderr)
        settings = {"models": load_study(preset).main_model}
        return fastargo.backtest(preset, self.data, settings=settings, threads=1)

    @cache  # noqa: B019
    def drawn(self, preset: str, way: str) -> tuple[np.ndarray, np.ndarray]:
        """The states' truths [forecast, horizon] and samples [forecast, horizon, draw]."""
        run = self.run(preset)
        study = run.info["study"]
        run = replace(run, correlations=run.correlations.with_columns(correlation=DRAWS[way]))
        count, horizons = study["hub_samples"], study["horizons"]
        truth = run.truth.select("location", target_end_date="date", truth="value")
        rows = (
            trajectories(run, main_model(run), count, rounds(run))
            .filter(pl.col("location") != "US")
            .join(truth, on=["location", "target_end_date"], maintain_order="left")
            .filter(pl.len().over("location", "origin") == horizons * count)
        )
        samples = rows["value"].to_numpy().reshape(-1, horizons, count)
        samples = samples.round() if study["unit"] == "count" else samples
        return rows["truth"].to_numpy()[::count].reshape(-1, horizons), samples

    def scores(self) -> Table:
        yield [
            "Preset, main model", "Trajectories scored", "Energy: natural", "log",
            "Variogram: natural", "log", "A random walk's variogram: log",
        ]  # fmt: skip
        for preset in PRESETS:
            offset = UNITS[self.run(preset).info["study"]["unit"]].log_score_offset

            @cache
            def mean(score, way, logged, preset=preset, offset=offset):
                pair = self.drawn(preset, way)
                return score(*(np.log(x + offset) if logged else x for x in pair)).mean()

            cases = [
                (score, "learned", logged)
                for score in (energy_score, variogram_score)
                for logged in (False, True)
            ]
            ratios = [
                mean(score, way, logged) / mean(score, "independent", logged)
                for score, way, logged in [*cases, (variogram_score, "random walk", True)]
            ]
            name = f"`{preset}`, `{main_model(self.run(preset))}`"
            scored = len(self.drawn(preset, "learned")[0])
            yield [name, f"{scored:,}", *(f"{ratio:.3f}" for ratio in ratios)]

    def totals(self) -> Table:
        names = " / ".join(map(str, INTERVALS))
        yield [
            f"Cover of {names}% intervals",
            "Single weeks",
            "Totals",
            "Totals, independent draws",
        ]
        for preset in PRESETS:
            truth, samples = self.drawn(preset, "learned")
            apart = self.drawn(preset, "independent")[1]
            totals = (cover(truth.sum(axis=1), each.sum(axis=1)) for each in (samples, apart))
            yield [f"`{preset}`", cover(truth, samples), *totals]

    def rate_change(self) -> Table:
        run = self.run("hub-flu")
        model = main_model(run)
        places = run.places.select("location", "fips").join(
            Hub(self.flusight).locations.rename({"location": "fips"}), on="fips"
        )
        places = places.filter(pl.col("location") != "US")
        ours = rate_changes(
            run, model, rounds(run), dict(places.select("location", "population").rows())
        ).with_columns(model=pl.lit(model), reference_date=on_or_after(pl.col("origin"), 6))
        theirs = (
            pl.read_parquet(self.rivals)
            .rename({"location": "fips", "output_type_id": "category"})
            .join(places, on="fips")
        )
        columns = ["model", *FORECAST, "category", "value"]
        rows = (
            pl.concat([ours.select(columns), theirs.select(columns)])
            .pivot("category", index=["model", *FORECAST], values="value")
            .drop_nulls()
            .filter(pl.len().over(FORECAST) == len(RIVALS) + 1)
            .with_columns(start=pl.col("reference_date").dt.offset_by("-7d"))
            .join(places, on="location")
        )
        for day, name in (("start", "before"), ("target_end_date", "after")):
            truth = run.truth.rename({"date": day, "value": name})
            rows = rows.join(truth, on=["location", day])
        horizons = (rows["target_end_date"] - rows["reference_date"]).dt.total_days() // 7
        edges = category_edges(rows["population"].to_numpy(), horizons.to_numpy())
        observed = ((rows["after"] - rows["before"]).to_numpy()[:, None] > edges).sum(axis=1)
        rows = rows.with_columns(
            score=ranked_probability_score(observed, rows.select(CATEGORIES).to_numpy()),
            horizon=horizons,
            year=pl.col("reference_date").dt.offset_by("-7mo").dt.year(),
        )
        yield ["Ranked probability score", "Forecasts", *RIVALS.values(), f"`{model}`"]
        parts = {f"{y}-{y % 100 + 1}": rows.filter(year=y) for y in rows["year"].unique().sort()}
        parts |= {f"Both, horizon {h}": rows.filter(horizon=h) for h in horizons.unique().sort()}
        for name, part in parts.items():
            means = (part.filter(model=each)["score"].mean() for each in (*RIVALS, model))
            yield [name, f"{part.n_unique(FORECAST):,}", *(f"{mean:.3f}" for mean in means)]


def cover(truth: np.ndarray, samples: np.ndarray) -> str:
    """How often each central interval holds the truth. A tie with samples is broken at random."""
    below, tied = (side(samples, truth[..., None]).sum(axis=-1) for side in (np.less, np.equal))
    chance = np.random.default_rng(0).random(truth.shape)
    ranks = (below + chance * (tied + 1)) / (samples.shape[-1] + 1)
    return " / ".join(f"{100 * (abs(ranks - 0.5) <= p / 200).mean():.0f}" for p in INTERVALS)


def main() -> None:
    parser = parser_for(
        "score-samples",
        __doc__,
        flusight=("hubs/FluSight", "the hub's folder, for its populations"),
        rivals=("reference/hub/rate-change.parquet", "its ensemble's and baseline's rows"),
    )
    tables = Tables(**vars(parser.parse_args()))
    for name in ("scores", "totals", "rate_change"):
        header, *rows = getattr(tables, name)()
        replace_table(PAGE, name, [header, ["---", *["--:"] * (len(header) - 1)], *rows])


if __name__ == "__main__":
    run_script(main)
