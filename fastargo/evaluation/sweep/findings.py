"""The tables of a sweep's conclusions, from its contests."""

from collections.abc import Callable, Iterable, Iterator
from functools import cached_property
from typing import Any

import numpy as np
import polars as pl

from fastargo.evaluation.sweep import choosing
from fastargo.evaluation.sweep.choosing import Row
from fastargo.evaluation.sweep.contests import OWN_MODEL, Contest, Record, differ, differing_scores
from fastargo.evaluation.sweep.indices import sobol_indices
from fastargo.models import BASELINE
from fastargo.runs import SWEEP_SCHEMAS
from fastargo.scoring import TIE
from fastargo.study import Design
from fastargo_kernels import Ints


class Findings:
    """`judged` are the contests that get a verdict. The first of them is the headline."""

    def __init__(
        self, design: Design, contests: list[Contest], rounds: Ints, main_model: str | None
    ) -> None:
        self._design, self._rounds = design, rounds
        self.contests = [contest for contest in contests if contest.records]
        scored = [c for c in reversed(self.contests) if np.isfinite(c.records[0].score)]
        scored.sort(key=lambda c: (c.name != OWN_MODEL, c.name != main_model, c.name == BASELINE))
        self._scored = scored
        several = [contest for contest in scored if len(contest.beside) > 1]
        affected = [contest for contest in several if contest.is_affected]
        affected += [c for c in several if c not in affected and differing_scores(c.beside)]
        # Which model chooses the winner must not depend on anything after the last day of tuning.
        choosers = [c for c in several if differ(np.array([r.when_tuned for r in c.beside]))]
        self.judged = list(dict.fromkeys([*choosers[:1], *affected])) or scored[:1]

    @cached_property
    def winner(self) -> Record | None:
        """The run that had done best on the last day of tuning. The unchanged study wins a tie."""
        records = self.judged[0].beside if self.judged else []
        known = np.array([record.when_tuned for record in records])
        return records[int(choosing.first_best(known))] if np.isfinite(known).any() else None

    def tables(self) -> dict[str, pl.DataFrame]:
        rounds, every = self._rounds, self.contests
        makers: dict[str, tuple[list[Contest], Callable[[Contest], Iterable[Row]]]] = {
            "totals": (every, _totals),
            "effects": (
                every if self._design.is_grid else [],
                lambda c: choosing.effects(c.records, rounds),
            ),
            "selection": (every, lambda c: choosing.selection(c.records, rounds)),
            "ranking": (self._scored, self._ranking),
            "tuning": (self.judged, self._tuning),
            "sensitivity": (self.judged, self._sensitivity),
            "holdout": (list(dict.fromkeys([*self.judged, *self._scored])), self._held_out),
        }
        return {
            name: pl.DataFrame(
                [{"model": contest.name, **row} for contest in contests for row in rows(contest)],
                schema=SWEEP_SCHEMAS[name],
            ).fill_nan(None)
            for name, (contests, rows) in makers.items()
        }

    def _ranking(self, contest: Contest) -> Iterator[Row]:
        records = contest.beside
        seasons = set.intersection(*(set(record.seasons) for record in records))
        for season in (None, *sorted(seasons)):
            for row in choosing.ranking(records, self._rounds, season):
                yield {"season": season, **row}

    def _tuning(self, contest: Contest) -> Iterator[Row]:
        records = contest.beside
        for row in choosing.selection(records, self._rounds, records[0].loss):
            is_first = row["chosen_by"] == choosing.FIRST_POINT
            yield row | {"chosen_by": "no tuning"} if is_first else row

    def _held_out(self, contest: Contest) -> Iterator[Row]:
        """Only for a model that both the winner and the study that it is judged against have."""
        records = {record.point.number: record for record in contest.beside}
        untuned = self.judged[0].beside[0].point.number
        if self.winner and {self.winner.point.number, untuned} <= records.keys():
            winner = records[self.winner.point.number]
            yield choosing.held_out(winner, records[untuned], self._rounds)

    def _sensitivity(self, contest: Contest) -> Iterator[Row]:
        design, by_point = self._design, {r.point.number: r.score for r in contest.records}
        scores = np.array([by_point.get(point.number, np.nan) for point in design.points])
        positions = np.array([point.positions for point in design.points])
        found = sobol_indices(
            [*design.axes.values()], positions, scores, design.points[0].study.seed
        )
        noise = seed_noise(contest)
        floor = noise**2 / np.nanvar(scores) if differ(np.array([*by_point.values()])) else np.nan
        for setting, (alone, in_all) in zip(design.axes, found.values.swapaxes(0, 1), strict=True):
            yield {
                "setting": setting,
                **dict(
                    zip(("first_order", "first_order_low", "first_order_high"), alone, strict=True)
                ),
                **dict(zip(("total", "total_low", "total_high"), in_all, strict=True)),
                "r2": found.explained,
                "seed_floor": floor,
                "note": found.why and f"No indices: {found.why}.",
            }

    def facts(self) -> dict[str, dict[str, Any]]:
        """What the tables do not say of each judged model, for sweep.json."""
        return {
            contest.name: {
                "against": contest.beside[0].point.number,
                "has_unchanged": contest.has_unchanged,
                "best": [record.point.number for record in _best(contest)],
                "best_differ_on": differing_scores(_best(contest)),
                "seed_scores": contest.reseeded,
                "seed_sd": None if np.isnan(noise := seed_noise(contest)) else noise,
            }
            for contest in self.judged
        }


def seed_noise(contest: Contest) -> float:
    """The standard deviation of the unchanged study's score over seeds, or NaN with one seed."""
    scores = np.array(contest.reseeded)
    if len(scores) < 2:
        return np.nan
    return float(scores.std(ddof=1)) if differ(scores) else 0.0


def _best(contest: Contest) -> list[Record]:
    """The records that tie for the least score. A design may draw the same values twice."""
    least, best = min(record.score for record in contest.beside), dict[object, Record]()
    for record in contest.beside:
        if record.score <= least * (1 + TIE):
            best.setdefault(tuple(record.point.values.values()), record)
    return list(best.values())


def _totals(contest: Contest) -> Iterator[Row]:
    for record in contest.records:
        yield {"point": record.point.number, "score": record.score, "caveats": record.caveats}
