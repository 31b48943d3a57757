"""Which model is best, by how much, and whether that is more than noise."""

from dataclasses import dataclass
from typing import Any

import polars as pl

from fastargo.geography import FINEST_FIRST
from fastargo.scoring import main_score, ratio_table, relative_skill, summary_table

_MOST_PAIRS = 4_000_000  # Relative skill sets each forecast beside every rival's.

Row = dict[str, Any]


@dataclass(frozen=True)
class Standing:
    """The models at one level, by one score.

    Attributes:
        rows: `summary_table`'s, with `ratio`, `low`, `high` and `origins`; the best first.
        rivals: those that have a ratio to the baseline, but for its own.
        lead: the `ratio`, `low` and `high` of the first rival to the second, if both beat it.
    """

    level: str
    score: str
    rows: list[Row]
    rivals: list[Row]
    lead: Row | None


def offered_scores(losses: pl.DataFrame, unit: str | None) -> list[str]:
    """The first is the headline's: squared errors for rates, as in the flu papers."""
    scores = list(dict.fromkeys([main_score(unit), "mae"]))
    return [*scores, "wis"] if losses["wis"].count() else scores


def standings(losses: pl.DataFrame, baseline: str, scores: list[str]) -> list[Standing]:
    """For each level and score. The first is the headline: the finest level with a contest."""
    summary = summary_table(losses, [], baseline)
    keys = ["level", "model"]
    if "wis" in scores and len(losses) * summary["model"].n_unique() <= _MOST_PAIRS:
        summary = summary.join(relative_skill(losses, [], baseline), on=keys, how="left")
    contested = set(summary.filter(pl.col("model") != baseline, pl.col("rivalled") > 0)["level"])
    levels = [level for level in FINEST_FIRST if level in summary["level"]]
    levels.sort(key=lambda level: level not in contested)
    ratios = {score: ratio_table(losses, [], baseline, score).drop("n") for score in scores}
    found = []
    for level in levels:
        for score in scores:
            table = summary.filter(level=level).join(ratios[score], on=keys, how="left")
            table = table.with_columns(ratio=pl.when(pl.col("ratio").is_finite()).then("ratio"))
            rows = table.sort("ratio", score, "model", nulls_last=True).to_dicts()
            rivals = [row for row in rows if row["model"] != baseline and row["ratio"] is not None]
            found.append(Standing(level, score, rows, rivals, _lead(losses, level, score, rivals)))
    return found


def _lead(losses: pl.DataFrame, level: str, score: str, rivals: list[Row]) -> Row | None:
    if len(rivals) < 2 or rivals[1]["ratio"] >= 1 or rivals[0]["low"] is None:
        return None
    best, second = (row["model"] for row in rivals[:2])
    pair = losses.filter(pl.col("model").is_in([best, second]), level=level)
    rows = ratio_table(pair, [], second, score).filter(model=best).drop_nulls().to_dicts()
    return rows[0] if rows else None
