"""Which model is best, by how much, and whether that is more than noise."""

from dataclasses import dataclass
from typing import Any

import polars as pl

from fastargo.geography import FINEST_FIRST
from fastargo.runs import Run, baseline_of, best_set_of, losses_of, summary_of
from fastargo.scoring import LOSS_OF, TIE, main_score, ratio_table, relative_skill

_MOST_PAIRS = 4_000_000  # Relative skill pairs each forecast with every other model's.

Row = dict[str, Any]


@dataclass(frozen=True)
class Standing:
    """The models at one level, by one score.

    Attributes:
        rows: the rows of `summary_table`, with `ratio`, `low`, `high`, `origins` and
            `in_best_set`; best first.
        compared: the rows that have a ratio to the baseline, except the baseline's own row.
        lead: the `ratio` of the best model to the second best, with `low` and `high`, if both
            beat the baseline, they do not tie, and there is an interval.
    """

    level: str
    score: str
    rows: list[Row]
    compared: list[Row]
    lead: Row | None

    @property
    def leaders(self) -> list[str]:
        """The first of `compared`, and any models that tie with it."""
        return _leaders(self.compared)

    @property
    def best_set(self) -> list[str]:
        return [row["model"] for row in self.rows if row["in_best_set"]]

    @property
    def lacking(self) -> list[str]:
        """The models that have no such score, since it needs quantiles."""
        return [row["model"] for row in self.rows if row[self.score] is None]


def offered_scores(losses: pl.DataFrame, study: dict[str, Any]) -> list[str]:
    """The scores that the page offers. The first is the main score, used in the headline."""
    return list(dict.fromkeys([main_score(study), "mae", *["wis"] * bool(losses["wis"].count())]))


def standings(run: Run, scores: list[str]) -> list[Standing]:
    """A `Standing` for each level of location and each score.

    The first gives the headline: it is of the finest level at which a model can be compared with
    the baseline.
    """
    losses, baseline, summary = losses_of(run), baseline_of(run), summary_of(run)
    keys = ["level", "model"]
    if losses["wis"].count() and len(losses) * summary["model"].n_unique() <= _MOST_PAIRS:
        summary = summary.join(relative_skill(losses, baseline), on=keys, how="left")
    compared_levels = set(
        summary.filter(pl.col("model") != baseline, pl.col("rivalled") > 0)["level"]
    )
    levels = [level for level in FINEST_FIRST if level in summary["level"]]
    levels.sort(key=lambda level: level not in compared_levels)
    verdicts = {
        score: best_set_of(run, score).join(
            ratio_table(losses, [], baseline, score).drop("n"), on=keys, how="left"
        )
        for score in scores
    }
    found = []
    for level in levels:
        for score in scores:
            table = summary.filter(level=level).join(verdicts[score], on=keys, how="left")
            table = table.with_columns(ratio=pl.when(pl.col("ratio").is_finite()).then("ratio"))
            rows = table.sort("ratio", score, "model", nulls_last=True).to_dicts()
            compared = [
                row for row in rows if row["model"] != baseline and row["ratio"] is not None
            ]
            found.append(
                Standing(level, score, rows, compared, _lead(losses, level, score, compared))
            )
    return found


def _leaders(compared: list[Row]) -> list[str]:
    return [row["model"] for row in compared if row["ratio"] <= compared[0]["ratio"] * (1 + TIE)]


def _lead(losses: pl.DataFrame, level: str, score: str, compared: list[Row]) -> Row | None:
    if len(compared) < 2 or compared[1]["ratio"] >= 1 or len(_leaders(compared)) > 1:
        return None
    best, second = (row["model"] for row in compared[:2])
    pair = losses.select("level", "model", "location", "origin", "task", *LOSS_OF.values())
    pair = pair.filter(pl.col("model").is_in([best, second]), level=level)
    rows = ratio_table(pair, [], second, score).filter(model=best).drop_nulls().to_dicts()
    return rows[0] if rows else None
