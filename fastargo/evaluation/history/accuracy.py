"""Two versions of a model, scored on the forecasts that both made, against today's truth."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Self

import polars as pl

from fastargo.evaluation.history.forecasts import Forecasts
from fastargo.evaluation.history.records import ByLevelAndScore
from fastargo.geography import FINEST_FIRST
from fastargo.runs import Run, point_score
from fastargo.scoring import LOSS_OF, main_score, observed_weeks, ratio_interval

_WHERE = {"locations": "location", "horizons": "horizon", "weeks": "target_end_date"}
_LISTED = 3


@dataclass(frozen=True, eq=False)
class Paired:
    """One score at one level. Its locations count alike, as in a run's summary."""

    level: str
    score: str
    losses: pl.DataFrame  # `base` and `head`, weighted so that each sums to its side's score.

    @property
    def base(self) -> float:
        return math.fsum(self.losses["base"])

    @property
    def head(self) -> float:
        return math.fsum(self.losses["head"])

    @property
    def ratio(self) -> float:
        if self.base > 0:
            return self.head / self.base
        return math.inf if self.head > 0 else 1.0

    def interval(self) -> tuple[float, float]:
        sums = self._sums("origin").sort("origin")
        days = sums["origin"].to_physical().cast(pl.Int64).to_numpy()
        return ratio_interval(sums["head"].to_numpy(), sums["base"].to_numpy(), days)

    def lost_most(self) -> dict[str, list[dict[str, Any]]]:
        """The locations, horizons and weeks that lost most, with their shares of all that lost."""
        found = {}
        for title, column in _WHERE.items():
            rises = self._sums(column).select(
                name=pl.col(column).cast(pl.String), rise=pl.col("head") - pl.col("base")
            )
            rises = rises.filter(pl.col("rise") > 0).sort("rise", "name", descending=[True, False])
            shares = rises.select("name", share=pl.col("rise") / pl.col("rise").sum())
            found[title] = shares.head(_LISTED).to_dicts()
        return found

    def _sums(self, column: str) -> pl.DataFrame:
        return self.losses.group_by(column, maintain_order=True).agg(pl.col("base", "head").sum())


@dataclass(frozen=True, eq=False)
class Scorer:
    """Today's truth, and the scores that are judged."""

    observed: pl.DataFrame
    unit: str
    scores: tuple[str, ...]

    @classmethod
    def of(cls, run: Run) -> Self:
        """The study's own score is judged, and always one of points and one of quantiles."""
        study = run.info["study"]
        scores = tuple(dict.fromkeys([main_score(study), point_score(run), "wis"]))
        return cls(observed_weeks(run.truth, run.places), study["unit"], scores)

    def paired(self, base: Forecasts, head: Forecasts) -> Iterator[Paired]:
        """`base` and `head` are `shared`. Levels are apart, so the nation's size hides nothing."""
        old = base.losses(self.observed, self.unit)
        new = old if head is base else head.losses(self.observed, self.unit)
        weight = pl.len().over("location") * pl.col("location").n_unique()
        for level in FINEST_FIRST:
            for score in self.scores:
                loss = LOSS_OF[score]
                both = new.select("level", "origin", *_WHERE.values(), head=loss, base=old[loss])
                both = both.filter(level=level).drop_nulls()
                if not both.is_empty():
                    yield Paired(level, score, both.with_columns(pl.col("base", "head") / weight))

    def alone(self, forecasts: Forecasts) -> ByLevelAndScore:
        scores: ByLevelAndScore = {}
        for paired in self.paired(forecasts, forecasts):
            scores.setdefault(paired.level, {})[paired.score] = paired.head
        return scores
