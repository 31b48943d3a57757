"""From every model's losses to the ranking, and to skill by round, horizon and location."""

from collections.abc import Collection, Mapping

import numpy as np
import polars as pl

from fastargo.evaluation.leaderboard.board import LEAST_SHARE
from fastargo.scoring import Pairwise, as_text, loss_array
from fastargo_kernels import Floats

_SCALES = ("wis", "log_wis")
_COVERAGES = ("coverage_50", "coverage_95")


class Standings:
    """`scores` has `model`, `task` and the losses, and `tasks` a row for each `task`.

    The opponents are the baseline and the ranked teams. `ours` are the models of the user's runs.
    """

    def __init__(
        self,
        scores: pl.DataFrame,
        tasks: pl.DataFrame,
        shares: Mapping[str, float],
        baseline: str,
        ours: Collection[str],
    ) -> None:
        self._scores, self._tasks = scores, tasks.drop_nulls("truth")
        self._every_task = tasks
        self._models = _summary(scores, "model").with_columns(
            share=pl.col("model").replace_strict(shares), from_run=pl.col("model").is_in(list(ours))
        )
        names = self._models["model"].to_list()
        self._baseline = names.index(baseline)
        ranked_team = (pl.col("share") >= LEAST_SHARE) & ~pl.col("from_run")
        opponent = self._models.select(ranked_team | (pl.col("model") == baseline)).to_series()
        self._opponents = np.flatnonzero(opponent)
        scored = self._tasks["task"]
        self._losses = {s: loss_array(scores, s, names, len(tasks))[:, scored] for s in _SCALES}

    def table(self) -> pl.DataFrame:
        """A row for each model: the ranked ones first, each by its skill on the log scale."""
        columns: dict[str, Floats] = {}
        days = self._tasks["round"].unique().sort().to_physical().to_numpy()
        logs = {}
        for scale in _SCALES:
            pairs = self._pairwise(scale, "round")
            logs[scale] = pairs.log_skills(days)
            low, high = logs[scale].intervals(self._baseline)
            name = f"relative_{scale}"
            columns |= {name: pairs.overall(), f"{name}_low": low, f"{name}_high": high}
        skill = pl.when(pl.col("share") >= LEAST_SHARE).then("relative_log_wis")
        table = self._models.hstack(pl.DataFrame(columns, nan_to_null=True))
        ranked = np.flatnonzero(table.select(skill.is_not_null()).to_series())
        in_best_set = pl.Series("in_best_set", [None] * len(table), pl.Boolean)
        if (kept := logs["log_wis"][ranked].best_set()) is not None:
            in_best_set.scatter(ranked, kept)
        # The order of additions must not part models whose forecasts are the same.
        table = table.with_columns(rank=skill.round(12).rank("min").cast(pl.Int32))
        teams = table.filter(~pl.col("from_run"))["rank"].drop_nulls().sort()
        among_teams = pl.lit(teams).search_sorted(pl.col("rank"), side="left").cast(pl.Int32) + 1
        return table.select(
            "model",
            "rank",
            "share",
            "relative_wis",
            "relative_log_wis",
            *_COVERAGES,
            "from_run",
            pl.when(pl.col("rank").is_not_null()).then(among_teams).alias("rank_among_teams"),
            "n",
            *(f"relative_{scale}_{end}" for scale in _SCALES for end in ("low", "high")),
            in_best_set,
        ).sort("rank", "relative_log_wis", "model", nulls_last=True)

    def by(self, column: str) -> pl.DataFrame:
        """Each model's skill among the forecasts that share a value of a column of the tasks."""
        values = self._tasks[column].unique().sort()
        grid = values.to_frame().join(
            self._models.select("model"), how="cross", maintain_order="left_right"
        )
        skills = {f"relative_{s}": self._pairwise(s, column).by_group().ravel() for s in _SCALES}
        scores = self._scores.with_columns(self._every_task[column].gather(self._scores["task"]))
        return (
            grid.hstack(pl.DataFrame(skills, nan_to_null=True))
            .join(_summary(scores, "model", column), on=["model", column])
            .select("model", column, "n", *skills, *_COVERAGES)
            .sort("model", column)
        )

    def _pairwise(self, scale: str, column: str) -> Pairwise:
        groups = self._tasks[column].rank("dense").to_numpy().astype(np.int64) - 1
        return Pairwise(self._losses[scale], groups, self._opponents, self._baseline)


def _summary(scores: pl.DataFrame, *keys: str) -> pl.DataFrame:
    totals = scores.group_by(keys).agg(pl.col(_COVERAGES).mean(), n=pl.len().cast(pl.Int64))
    return as_text(totals).sort(keys)
