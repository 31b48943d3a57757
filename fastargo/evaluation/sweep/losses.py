"""The losses of a sweep's points, on one truth, and the forecasts that the points share."""

from functools import cached_property
from pathlib import Path
from typing import NamedTuple

import numpy as np
import polars as pl

from fastargo.engine import Plan
from fastargo.evaluation.matching import Overlap
from fastargo.evaluation.truth_checks import OTHER_TARGET_DIFFERENCE, difference, one_truth
from fastargo.hubs import own_rounds, uneven_data_notes
from fastargo.models import BASELINE, mean_known
from fastargo.periods import DAYS_IN_WEEK
from fastargo.runs import Run, compact_of, losses_against
from fastargo.scoring import FORECAST, KEY, LOSS_OF, POINT_LOSSES, TASK, as_categories
from fastargo.support.notes import Caveat
from fastargo_kernels import Bools, Floats, Ints

_KEPT = (*FORECAST, *LOSS_OF.values(), "level", "task", "status", "value", "truth", "^coverage_.*$")


class _Known(NamedTuple):
    """The target as it was known in each shared round. Past errors are measured against it."""

    values: Floats  # [round, week, location]
    weeks: Ints
    locations: list[str]


class PointLosses:
    """Keeps each point's losses in the folder `scratch`, until all are known.

    `rounds` are the days of those that all the points have.
    """

    def __init__(self, scratch: Path, notes: list[str]) -> None:
        self._scratch, self._notes = scratch, notes
        self.rounds: Ints = np.empty(0, np.int64)
        self._truths: dict[str, pl.DataFrame] = {}  # The distinct ones, by their first point.
        self._origins: dict[str, pl.DataFrame] = {}  # Each point's `own_rounds`.
        self._known: _Known | None = None
        self._overlaps: dict[str, Overlap] = {}  # By model.

    def expect(self, point: int, plan: Plan) -> None:
        """Note a point's rounds and truth, before any point is added."""
        self._origins[f"point {point}"] = origins = _origins_of(plan)
        own = _rounds_of(origins)
        self.rounds = np.intersect1d(own, self.rounds if self._truths else own)
        if not any(plan.truth.equals(truth) for truth in self._truths.values()):
            self._truths[f"point {point}"] = plan.truth

    @cached_property
    def truth(self) -> pl.DataFrame | None:
        """The truth for all the points, or None if they forecast different things."""
        first, *others = self._truths.values()
        if all(difference(other, first)[0] <= OTHER_TARGET_DIFFERENCE for other in others):
            return one_truth(self._truths, self._notes)
        self._notes.append(
            "The points' truths are too far apart to be of one target, so the points are not "
            "compared. In sweep.csv, each is scored on its own."
        )
        return None

    def add(self, point: int, plan: Plan, run: Run) -> None:
        rounds, origin = _rounds_of(self._origins[f"point {point}"]), pl.col("origin").to_physical()
        in_rounds = origin.replace_strict(plan.origins, rounds).cast(pl.Date)
        losses = losses_against(run, plan.truth if self.truth is None else self.truth)
        losses.select(_KEPT).with_columns(in_rounds).write_ipc(self._file(point), compression="lz4")
        forecasts = compact_of(run, "forecasts")
        self._known = self._known or _known_target(plan, np.isin(rounds, self.rounds), forecasts)
        made = forecasts.filter(pl.col("value").is_finite()).with_columns(in_rounds)
        made = made.join(as_categories(run.places.select("location", "level")), on="location")
        for name in plan.reported:
            overlap = self._overlaps.setdefault(name, Overlap())
            overlap.add(f"point {point}", made.filter(model=name))

    def _file(self, point: int) -> Path:
        return self._scratch / f"losses-{point}.arrow"

    def of(self, point: int) -> pl.DataFrame:
        """All of an added point's losses. Their `origin` is the round."""
        return pl.read_ipc(self._file(point).read_bytes())

    @cached_property
    def shared(self) -> pl.DataFrame:
        """The `KEY` of the forecasts that a model and the baseline made at all their points."""
        of_baseline, told = self._overlaps[BASELINE].shared(), self._overlaps[BASELINE].gap_notes()
        self._notes += told
        parts = []
        for name, overlap in self._overlaps.items():
            own = overlap.shared().join(of_baseline, on=TASK, how="semi")
            parts.append(own.with_columns(model=pl.lit(name)))
            self._notes += [f"{name}: {note}" for note in overlap.gap_notes() if note not in told]
        return as_categories(self.in_shared_rounds(pl.concat(parts)).select(KEY))

    def older_data(self) -> list[Caveat]:
        """The points, each named "point N", that had older data than another in some round."""
        return uneven_data_notes(self._origins)

    def in_shared_rounds(self, rows: pl.DataFrame) -> pl.DataFrame:
        return rows.filter(pl.col("origin").to_physical().is_in(self.rounds.tolist()))

    def by_round(self, losses: pl.DataFrame, score: str) -> Floats:
        """The mean loss in each shared round, or NaN where nothing was scored."""
        round_ = self.rounds.searchsorted(losses["origin"].to_physical().to_numpy())
        count = np.bincount(round_, minlength=len(self.rounds))
        total = np.bincount(round_, losses[LOSS_OF[score]].to_numpy(), len(self.rounds))
        return np.asarray(total / np.where(count, count, np.nan))

    def past(self, losses: pl.DataFrame, score: str) -> Floats:
        """For each shared round, the mean loss of earlier forecasts, as far as it was known."""
        assert self._known
        known, weeks, locations = self._known
        place = pl.col("location").cast(pl.Enum(locations), strict=False)
        rows = losses.select("origin", "target_end_date", "value", place).drop_nulls()
        origin, week, value, column = (one.to_physical().to_numpy() for one in rows.sort("origin"))
        cell = weeks.searchsorted(week) * len(locations) + column
        loss, means = POINT_LOSSES[LOSS_OF[score]], []
        for earlier, target in zip(origin.searchsorted(self.rounds), known, strict=True):
            means.append(mean_known(loss(value[:earlier] - target.take(cell[:earlier]))))
        return np.array(means)


def _origins_of(plan: Plan) -> pl.DataFrame:
    """The `own_rounds` of a point's origins, in order. `end` does not change which are `later`."""
    last = int(plan.origins[-1])
    days = np.append(plan.origins, plan.setup.schedule.between(last + 1, last + DAYS_IN_WEEK))
    newest = pl.DataFrame({"origin": days, "target_end_date": plan.setup.anchors(days)})
    rounds = own_rounds(newest.cast(pl.Date).with_columns(horizon=0))
    return rounds.sort("origin").head(len(plan.origins))


def _rounds_of(origins: pl.DataFrame) -> Ints:
    """The day by which each origin is matched with other points' origins: its round.

    A sweep scores every origin, so the earlier origins of a round take the days before its date.
    """
    return np.asarray((origins["round"].to_physical() - origins["later"]).to_numpy(), np.int64)


def _known_target(plan: Plan, shared: Bools, forecasts: pl.DataFrame) -> _Known:
    weeks = np.unique(forecasts["target_end_date"].unique().cast(pl.Int64))
    setup, origins = plan.setup, plan.origins[shared].tolist()
    values = [setup.knowledge.at(origin).weeks().at(setup.places, weeks) for origin in origins]
    return _Known(np.array(values), weeks, [setup.geography.codes[p] for p in setup.places])
