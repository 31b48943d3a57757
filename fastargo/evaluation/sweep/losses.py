"""The losses of a sweep's runs, on one truth, and the forecasts that the points share."""

from datetime import date
from functools import cached_property, lru_cache
from pathlib import Path

import numpy as np
import polars as pl

from fastargo.data import TARGET
from fastargo.engine import Plan
from fastargo.evaluation.matching import Overlap
from fastargo.evaluation.sweep.known_errors import KnownTarget
from fastargo.evaluation.truth_checks import OTHER_TARGET_DIFFERENCE, difference, one_truth
from fastargo.hubs import own_rounds, uneven_data_notes
from fastargo.models import BASELINE
from fastargo.periods import DAYS_IN_WEEK, to_date, to_day
from fastargo.runs import Run, compact_of, losses_against
from fastargo.scoring import FORECAST, KEY, LOSS_OF, TASK, as_categories
from fastargo.study import UNCHANGED
from fastargo.support.errors import InputError
from fastargo.support.notes import Caveat
from fastargo_kernels import Bools, Floats, Ints

_KEPT = (
    *FORECAST, *LOSS_OF.values(), "level", "season", "task", "status", "value", "truth",
    "^coverage_.*$",
)  # fmt: skip


class PointLosses:
    """Keeps each run's losses in the folder `scratch`, until all are known.

    `rounds` are the days of those that all the points have. The unchanged study and its other
    seeds, whose numbers are not above `UNCHANGED`, have no say in the rounds or the truth.
    """

    def __init__(
        self, scratch: Path, score: str, tune_until: date | None, notes: list[str]
    ) -> None:
        self._scratch, self._notes, self.score = scratch, notes, score
        self._tune_until = [to_day(tune_until)] if tune_until else []
        self.rounds: Ints = np.empty(0, np.int64)
        self._truths: dict[str, pl.DataFrame] = {}  # The distinct ones, by their first point.
        self._origins: dict[int, pl.DataFrame] = {}  # Each run's `own_rounds`.
        self._witness: Plan | None = None  # Whose data say what was known when.
        self._known: KnownTarget | None = None
        self._overlaps: dict[str, Overlap] = {}  # By model.

    def expect(self, point: int, plan: Plan) -> None:
        """Note a run's rounds and truth, before any run is added. The points come first."""
        if point <= UNCHANGED and not self._is_of_the_target(plan.truth):
            raise InputError("It forecasts another target than the points do.")
        self._origins[point] = origins = _origins_of(plan)
        if point > UNCHANGED:
            own = _rounds_of(origins)
            self.rounds = np.intersect1d(own, self.rounds if self._truths else own)
            if not any(plan.truth.equals(truth) for truth in self._truths.values()):
                self._truths[f"point {point}"] = plan.truth
        if not self._witness or _lateness(plan) > _lateness(self._witness):
            self._witness = plan

    def _is_of_the_target(self, truth: pl.DataFrame) -> bool:
        first = next(iter(self._truths.values()))
        return difference(truth, first)[0] <= OTHER_TARGET_DIFFERENCE

    @cached_property
    def truth(self) -> pl.DataFrame | None:
        """The truth for all the points, or None if they forecast different things."""
        if all(map(self._is_of_the_target, self._truths.values())):
            return one_truth(self._truths, self._notes)
        self._notes.append(
            "The points' truths are too far apart to be of one target, so the points are not "
            "compared. In sweep.csv, each is scored on its own."
        )
        return None

    @cached_property
    def _days(self) -> Ints:
        """For each shared round, the first day on which any point forecast it."""
        own = [
            origins["origin"].to_physical().to_numpy()[np.isin(_rounds_of(origins), self.rounds)]
            for point, origins in self._origins.items()
            if point > UNCHANGED
        ]
        return np.asarray(np.min(own, axis=0), np.int64)

    @cached_property
    def later(self) -> Bools:
        """For each shared round, whether every run forecast it after the last day of tuning."""
        earlier = [
            _rounds_of(origins.filter(pl.col("origin").to_physical() <= day))
            for origins in self._origins.values()
            for day in self._tune_until
        ]
        return ~np.isin(self.rounds, np.concatenate([[], *earlier]))

    def check_tuning_day(self) -> None:
        """Refuse a last day of tuning that leaves nothing to choose on, or nothing to judge on."""
        if not (self._tune_until and self._witness):
            return
        plan, days, (day,) = self._witness, self._days, self._tune_until
        if self.truth is None or not len(self.rounds):
            raise InputError("--tune-until needs points that share their target and some origins.")
        newest_weeks = plan.setup.anchors(days)
        span = f"The points share the origins from {to_date(days[0])} to {to_date(days[-1])}."
        if (
            day <= days[0]
            or plan.setup.anchors(np.array([min(day, days[-1])]))[0] <= newest_weeks[0]
        ):
            raise InputError(
                f"No forecast's outcome was known by {to_date(day)}. {span} Choose a later "
                "--tune-until, or an earlier `start`."
            )
        if not (newest_weeks[self.later] < self.truth["date"].to_physical().to_numpy().max()).any():
            raise InputError(
                f"No origin after {to_date(day)} has an outcome to judge the winner on. {span} "
                "Choose an earlier --tune-until."
            )

    def add(self, point: int, plan: Plan, run: Run) -> None:
        rounds, origin = _rounds_of(self._origins[point]), pl.col("origin").to_physical()
        in_rounds = origin.replace_strict(plan.origins, rounds).cast(pl.Date)
        losses = losses_against(run, plan.truth if self.truth is None else self.truth)
        self._write(losses.select(_KEPT).with_columns(in_rounds), "losses", point)
        if point < UNCHANGED:
            return
        made = compact_of(run, "forecasts").filter(pl.col("value").is_finite())
        known = self._known_target(plan, made).losses(run, made, self.score)
        self._write(known.with_columns(in_rounds), "known", point)
        if point > UNCHANGED:
            made = made.join(as_categories(run.places.select("location", "level")), on="location")
            unscored = losses.filter(pl.col(LOSS_OF[self.score]).is_null())
            made = made.join(unscored, on=KEY, how="anti").with_columns(in_rounds)
            for name in plan.reported:
                overlap = self._overlaps.setdefault(name, Overlap())
                overlap.add(f"point {point}", made.filter(model=name))

    def _known_target(self, plan: Plan, forecasts: pl.DataFrame) -> KnownTarget:
        if self._known is None:
            assert self._witness
            # If this plan's data come as late, it is the quicker, having prepared them already.
            plan, self._witness = max(plan, self._witness, key=_lateness), None
            weeks = np.unique(forecasts["target_end_date"].unique().cast(pl.Int64))
            days = np.union1d(self._days, self._tune_until).astype(np.int64)
            self._known = KnownTarget(plan, days, weeks)
            self._notes += self._known.notes
        return self._known

    def _write(self, table: pl.DataFrame, kind: str, point: int) -> None:
        table.write_ipc(self._scratch / f"{kind}-{point}.arrow", compression="lz4")

    def of(self, point: int, kind: str = "losses") -> pl.DataFrame:
        """All of an added run's "losses", or those "known" earlier. Their `origin` is the round."""
        return pl.read_ipc((self._scratch / f"{kind}-{point}.arrow").read_bytes())

    @cached_property
    def shared(self) -> pl.DataFrame:
        """`KEY` and `level` of the forecasts that a model and the baseline made at every point."""
        of_baseline, told = self._overlaps[BASELINE].shared(), self._overlaps[BASELINE].gap_notes()
        self._notes += told
        parts = []
        for name, overlap in self._overlaps.items():
            own = overlap.shared().join(of_baseline, on=TASK, how="semi")
            parts.append(own.with_columns(model=pl.lit(name)))
            self._notes += [f"{name}: {note}" for note in overlap.gap_notes() if note not in told]
        return as_categories(self.in_shared_rounds(pl.concat(parts)).select(*KEY, "level"))

    def older_data(self) -> list[Caveat]:
        """The points, each named "point N", that had older data than another in some round."""
        points = {f"point {n}": origins for n, origins in self._origins.items() if n > UNCHANGED}
        return uneven_data_notes(points)

    def in_shared_rounds(self, rows: pl.DataFrame) -> pl.DataFrame:
        return rows.filter(pl.col("origin").to_physical().is_in(self.rounds.tolist()))

    def by_round(self, losses: pl.DataFrame, score: str | None = None) -> Floats:
        """Each shared round's part of the score, or NaN where nothing was scored.

        The parts add up to the score that a backtest prints: a mean of the locations' means.
        """
        loss = losses[LOSS_OF[score or self.score]].to_numpy()
        round_ = self.rounds.searchsorted(losses["origin"].to_physical().to_numpy())
        places = losses["location"].to_physical().to_numpy()
        counts = np.bincount(places)
        shares = loss / (counts[places] * np.count_nonzero(counts))
        parts = np.bincount(round_, shares, len(self.rounds))
        return np.where(np.bincount(round_, minlength=len(self.rounds)), parts, np.nan)

    def past(self, known: pl.DataFrame) -> tuple[Floats, float]:
        """The mean loss as far as it was known: in each shared round, and when tuning ended."""
        assert self._known
        means, days = self._known.means(known), self._known.days
        at_end = [means[days.searchsorted(day)] for day in self._tune_until]
        return means[days.searchsorted(self._days)], float(at_end[0]) if at_end else np.nan


def _lateness(plan: Plan) -> tuple[bool, int]:
    """Tuning goes by the run that knows least, so that no value of a setting can bring a leak."""
    return plan.study.versions == "as-known", plan.study.sources[TARGET].delay


def _origins_of(plan: Plan) -> pl.DataFrame:
    """The `own_rounds` of a point's origins, in order. `end` does not change which are `later`."""
    last = int(plan.origins[-1])
    days = np.append(plan.origins, plan.setup.schedule.between(last + 1, last + DAYS_IN_WEEK))
    rounds = _rounds_at(tuple(days.tolist()), tuple(plan.setup.anchors(days).tolist()))
    return rounds.head(len(plan.origins))


@lru_cache(maxsize=16)  # Most points have the same.
def _rounds_at(days: tuple[int, ...], anchors: tuple[int, ...]) -> pl.DataFrame:
    newest = pl.DataFrame({"origin": days, "target_end_date": anchors})
    return own_rounds(newest.cast(pl.Date).with_columns(horizon=0)).sort("origin")


def _rounds_of(origins: pl.DataFrame) -> Ints:
    """The day by which each origin is matched with other points' origins: its round.

    A sweep scores every origin, so the earlier origins of a round take the days before its date.
    """
    return np.asarray((origins["round"].to_physical() - origins["later"]).to_numpy(), np.int64)
