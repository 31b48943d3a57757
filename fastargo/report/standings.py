"""Which model is best, by how much, and whether that is more than noise."""

from dataclasses import dataclass
from typing import Any

import polars as pl

from fastargo.geography import FINEST_FIRST
from fastargo.runs import Run, baseline_of, losses_of, summary_of
from fastargo.scoring import main_score, ratio_table, relative_skill

_MOST_PAIRS = 4_000_000  # Relative skill pairs each forecast with every other model's.

Row = dict[str, Any]


@dataclass(frozen=True)
class Standing:
    """The models at one level, by one score.

    Attributes:
        rows: the rows of `summary_table`, with `ratio`, `low`, `high` and `origins`; best first.
        compared: the rows that have a ratio to the baseline, except the baseline's own row.
        lead: the `ratio` of the best model to the second best, with `low` and `high`, if both
            beat the baseline and there is an interval.
    """

    level: str
    score: str
    rows: list[Row]
    compared: list[Row]
    lead: Row | None


def offered_scores(losses: pl.DataFrame, study: dict[str, Any]) -> list[str]:
    """The scores that the page offers. The first is the main score, used in the headline."""
    scores = list(dict.fromkeys([main_score(study), "mae"]))
    return [*scores, "wis"] if losses["wis"].count() else scores


def standings(run: Run, scores: list[str]) -> list[Standing]:
    """A `Standing` for each level of location and each score.

    The first gives the headline: it is of the finest level at which a model can be compared with
    the baseline.
    """
    losses, baseline, summary = losses_of(run), baseline_of(run), summary_of(run)
    keys = ["level", "model"]
    if "wis" in scores and len(losses) * summary["model"].n_unique() <= _MOST_PAIRS:
        summary = summary.join(relative_skill(losses, baseline), on=keys, how="left")
    compared_levels = set(
        summary.filter(pl.col("model") != baseline, pl.col("rivalled") > 0)["level"]
    )
    levels = [level for level in FINEST_FIRST if level in summary["level"]]
    levels.sort(key=lambda level: level not in compared_levels)
    ratios = {score: ratio_table(losses, [], baseline, score).drop("n") for score in scores}
    found = []
    for level in levels:
        for score in scores:
            table = summary.filter(level=level).join(ratios[score], on=keys, how="left")
            table = table.with_columns(ratio=pl.when(pl.col("ratio").is_finite()).then("ratio"))
            rows = table.sort("ratio", score, "model", nulls_last=True).to_dicts()
            compared = [
                row for row in rows if row["model"] != baseline and row["ratio"] is not None
            ]
            found.append(
                Standing(level, score, rows, compared, _lead(losses, level, score, compared))
            )
    return found


def _lead(losses: pl.DataFrame, level: str, score: str, compared: list[Row]) -> Row | None:
    if len(compared) < 2 or compared[1]["ratio"] >= 1 or compared[0]["low"] is None:
        return None
    best, second = (row["model"] for row in compared[:2])
    pair = losses.filter(pl.col("model").is_in([best, second]), level=level)
    rows = ratio_table(pair, [], second, score).filter(model=best).drop_nulls().to_dicts()
    return rows[0] if rows else None
