"""Ratios to the baseline by horizon, by season and by location."""

from typing import Any

import polars as pl

from fastargo.geography import us_geography
from fastargo.report.extent import Extent
from fastargo.report.packing import pack_series, position
from fastargo.runs import Run, baseline_of, losses_of, summary_of
from fastargo.scoring import score_table

ALL_HORIZONS = -(2**15)  # Outside forecasts have horizons of zero and below.
_BOX = {"least": 0.0, "q1": 0.25, "median": 0.5, "q3": 0.75, "most": 1.0}
_US_TILES = """
    AK .  .  .  .  .  .  .  .  .  ME
    .  .  .  .  .  .  .  .  .  VT NH
    WA ID MT ND MN WI MI .  NY MA RI
    OR NV WY SD IA IL IN OH PA NYC CT
    CA UT CO NE MO KY WV VA MD NJ .
    .  AZ NM KS AR TN NC SC DC DE .
    .  .  .  OK LA MS AL GA .  .  .
    HI .  .  TX .  .  .  .  FL PR VI
"""


def breakdowns(run: Run, extent: Extent, scores: list[str]) -> dict[str, Any]:
    """The data of the charts by horizon, season and location, for each of `scores`."""
    losses, baseline = losses_of(run), baseline_of(run)
    ratios = {score: pl.col(f"relative_{score}").round(4) for score in scores}

    def by(column: str) -> list[dict[str, Any]]:
        if losses[column].n_unique() < 2:
            return []
        table = summary_of(run, column)
        return table.select("level", "model", column, "n", **ratios).to_dicts()

    several = losses["horizon"].n_unique() > 1
    pooled = score_table(losses, ["location"], baseline) if several else run.scores
    tables = [pooled.with_columns(horizon=pl.lit(ALL_HORIZONS, pl.Int32))]
    by_place = pl.concat([*tables, run.scores] if several else tables, how="diagonal").join(
        run.places.select("location", "level"), on="location"
    )
    shown = by_place.filter(pl.col("location").is_in(extent.codes)).select(
        position("model", extent.models),
        "horizon",
        place=position("location", extent.codes).cast(pl.UInt16),
        **ratios,
    )
    return {
        "byHorizon": by("horizon"),
        "bySeason": by("season"),
        "byPlace": pack_series(shown.sort("place"), ["model", "horizon"]),
        "spread": {score: _spread(by_place, ratio) for score, ratio in ratios.items()},
        "tiles": _tiles(extent.places),
    }


def _spread(by_place: pl.DataFrame, ratio: pl.Expr) -> list[dict[str, Any]]:
    """Box-plot statistics of the ratio over every location, even those that the page omits."""
    keys = ["level", "model", "horizon"]
    box = {name: ratio.quantile(share, "linear") for name, share in _BOX.items()}
    known = by_place.filter(ratio.is_finite())
    return known.group_by(keys).agg(**box, places=pl.len()).sort(keys).to_dicts()


def _tiles(places: pl.DataFrame) -> dict[str, tuple[int, int]] | None:
    """Each state's row and column on the US map, or None unless the run has enough US states."""
    tiles = {
        code: (row, column)
        for row, line in enumerate(_US_TILES.strip().splitlines(), 1)
        for column, code in enumerate(line.split(), 1)
        if code != "."
    }
    known = {(place.code, place.name) for place in us_geography().places if place.code in tiles}
    states = set(places.filter(level="state").select("location", "name").iter_rows())
    return tiles if states <= known and len(states) >= len(tiles) // 4 else None
