"""Collecting a sweep's runs, and making its result from their losses."""

from datetime import date
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from fastargo.engine import Plan, Results, notes_on_use
from fastargo.evaluation.sweep.caveats import across_points, notes_across_points
from fastargo.evaluation.sweep.contests import Contest, contests_of
from fastargo.evaluation.sweep.findings import Findings
from fastargo.evaluation.sweep.losses import PointLosses
from fastargo.evaluation.sweep.verdicts import verdicts
from fastargo.geography import FINEST_FIRST
from fastargo.models import BASELINE
from fastargo.runs import Sweep, assemble, counted_caveats, travelling, with_caveats
from fastargo.scoring import KEY, main_score, summary_table
from fastargo.study import UNCHANGED, Design, Point, Range, Study
from fastargo.support.notes import Caveat, as_saved, labels_of

_COLUMNS = (
    "model", "horizon", "level", "locations", "n", "mae", "rmse", "mse", "correlation", "wis",
    "log_wis", "coverage_50", "coverage_95", "relative_mae", "relative_mse", "relative_wis",
    "relative_log_wis", "caveats",
)  # fmt: skip
# A point that differs from the others in one of these is meant to make other forecasts.
_DATE_SETTINGS = {"start", "end"}
_EXTENT_SETTINGS = {"horizons", "locations", "exclude", "nation_only", "geography"}


class Tally:
    """Takes each run as it finishes, so that its forecasts need not be kept in memory.

    `errors` has the reason for each run that failed, and `winner` the study that tuning chose.
    """

    def __init__(self, design: Design, scratch: Path, tune_until: date | None = None) -> None:
        self._design, self._tune_until = design, tune_until
        self.errors: dict[int, str] = {}
        self.warnings = list(design.notes)
        score = main_score(vars(design.points[0].study))
        self.losses = PointLosses(scratch, score, tune_until, self.warnings)
        self.winner: Study | None = None
        self.fits: dict[int, int] = {}
        self._finished: dict[int, Point] = {}
        self._main_models: dict[int, str] = {}
        self._levels: dict[int, dict[str, list[str]]] = {}  # Each model's, the finest first.
        self._caveats: dict[int, list[Caveat]] = {}
        self._notes: dict[int, list[str]] = {}
        # For each source, its largest share of a model's forecasts, and the notes of that point.
        self._most_used: dict[str, tuple[float, list[str]]] = {}

    def add(self, point: Point, plan: Plan, results: Results) -> None:
        run, number = assemble(plan, results, explained=False), point.number
        self.fits[number] = results.fits
        if number > UNCHANGED:
            self._notes[number] = [n for n in run.info["warnings"] if not isinstance(n, Caveat)]
            for name, account in run.info["sources"].items():
                share = max(account["used_by"].values(), default=-1.0)
                if name not in self._most_used or share > self._most_used[name][0]:
                    self._most_used[name] = share, notes_on_use(plan, name, account)
        self.losses.add(number, plan, run)
        self._finished[number], self._main_models[number] = point, plan.main_model
        self._caveats[number] = travelling(run.caveats)
        self._levels[number] = {
            name: [level for level in FINEST_FIRST if level in plan.setup.levels[places]]
            for name, places in plan.reported.items()
        }

    def _views(self, contests: list[Contest]) -> list[pl.DataFrame]:
        """Give the contests their records, and return each point's rows of sweep.csv."""
        scores: list[pl.DataFrame] = []
        told: dict[int, list[Caveat]] = {}
        older_data = self.losses.older_data() if self._finished else []
        for number, point in self._finished.items():
            losses = self.losses.of(number)
            entered = [contest for contest in contests if number in contest.models]
            is_unchanged = number <= UNCHANGED or point is self._design.unchanged
            if number >= UNCHANGED:
                levels = {name: own[0] for name, own in self._levels[number].items()}
                matched = losses.join(self.losses.shared, on=KEY, how="semi", maintain_order="left")
                caveats = self._caveats[number] + [
                    own for c in older_data for own in c.renamed({f"point {number}": levels})
                ]
                labels = labels_of(caveats + _counted(matched, levels))
                known = self.losses.of(number, "known")
                for contest in entered:
                    contest.add(point, losses, known, labels.get(contest.models[number]))
            if number > UNCHANGED:
                listed = self._listed(point, losses, matched)
                told[number] = caveats + _counted(listed, levels)
                summary = summary_table(listed, ["horizon"], BASELINE)
                summary = with_caveats(summary, labels_of(told[number]))
                summary = summary.select(pl.lit(number, pl.Int64).alias("point"), *_COLUMNS)
                scores += [summary.filter(model=name, level=at) for name, at in levels.items()]
            for contest in entered if is_unchanged else ():
                contest.add_seed(point, losses)
        self.warnings += across_points(told, {number: self._levels[number] for number in told})
        return scores

    def _listed(self, point: Point, losses: pl.DataFrame, matched: pl.DataFrame) -> pl.DataFrame:
        """The losses behind sweep.csv: the shared ones, unless the points are meant to differ."""
        if _DATE_SETTINGS & point.values.keys() or not len(self.losses.rounds):
            return losses
        if _EXTENT_SETTINGS & point.values.keys() or matched.is_empty():
            return self.losses.in_shared_rounds(losses)
        return matched

    def result(self, info: dict[str, Any]) -> Sweep:
        """The finished `Sweep`, with `info` added to its own."""
        design, unchanged = self._design, self._design.unchanged
        points = pl.DataFrame(
            [(p.number, *p.values.values(), self.errors.get(p.number)) for p in design.points],
            schema={"point": pl.Int64, **dict.fromkeys([*design.axes, "error"], pl.String)},
            orient="row",
        )
        first = next((number for number in self._finished if number > UNCHANGED), None)
        if first is None:
            self._finished.clear()
        number = UNCHANGED if isinstance(unchanged, str) else unchanged.number
        contests = []
        if first and self.losses.truth is not None:
            contests = contests_of(self._levels, self._main_models, number, self.losses)
        self.warnings += notes_across_points(self._notes)
        rows = self._views(contests)
        empty = pl.DataFrame(schema={"point": pl.Int64, **dict.fromkeys(_COLUMNS, pl.Null)})
        scores = points.join(
            pl.concat(rows) if rows else empty, on="point", how="left", maintain_order="left_right"
        )
        main_model = self._main_models.get(first or UNCHANGED)
        findings = Findings(design, contests, self.losses.rounds, main_model)
        self.warnings += [note for _, notes in self._most_used.values() for note in notes]
        self.warnings += self._limits(findings) if contests else []
        self.winner = findings.winner and findings.winner.point.study
        levels: dict[str, str] = {}
        for own in self._levels.values():
            levels |= {name: found[0] for name, found in own.items()} | levels
        result = Sweep(
            points=points,
            scores=scores.select(pl.exclude("error"), "error"),
            **findings.tables(),
            info={
                **info,
                "name": design.points[0].study.name,
                "study": design.points[0].study.model_dump(mode="json"),
                "vary": {key: axis.texts for key, axis in design.axes.items()},
                "ranges": {k: vars(a) for k, a in design.axes.items() if isinstance(a, Range)},
                "is_grid": design.is_grid,
                "unchanged": None
                if isinstance(unchanged, str)
                else {"point": number, "values": unchanged.values},
                "tune_until": self._tune_until and str(self._tune_until),
                "score": self.losses.score,
                "main_model": main_model,
                "judged": findings.facts(),
                "baseline": BASELINE,
                "levels": levels | {contest.name: contest.level for contest in contests},
                "counts": {
                    "points": len(points),
                    "failed": points["error"].count(),
                    "shared_origins": len(self.losses.rounds),
                    "fits": sum(own for run, own in self.fits.items() if run > UNCHANGED),
                    "other_fits": sum(own for run, own in self.fits.items() if run <= UNCHANGED),
                },
                **as_saved(self.warnings),
            },
        )
        result.info["verdicts"] = verdicts(result)
        return result

    def _limits(self, findings: Findings) -> list[str]:
        """Notes on what could not be compared."""
        if not findings.judged:
            return [
                "The points share no forecast that has a truth, so they are not compared. Any rows "
                "of sweep.csv are each point's own, and cannot be compared either."
            ]
        unchanged, headline, notes = self._design.unchanged, findings.judged[0], []
        if not headline.has_unchanged:
            why = unchanged if isinstance(unchanged, str) else self.errors.get(unchanged.number)
            notes.append(
                f"Point {headline.beside[0].point.number} stands in for the unchanged study, which "
                + (f"cannot be run: {why}" if why else f"has none of {headline.name}'s forecasts.")
            )
        if headline.is_narrowed:
            origins = np.isfinite(headline.beside[0].loss).sum()
            notes.append(
                "The unchanged study lacks some of the points' forecasts. The verdict is on those "
                f"that it made too, from {origins} origins, and sweep.csv on all."
            )
        if failed := [
            self.errors[p.number] for p in self._design.reseeded if p.number in self.errors
        ]:
            notes.append(f"The noise from seed leaves out {len(failed)} failed runs: {failed[0]}")
        return notes


def _counted(losses: pl.DataFrame, levels: dict[str, str]) -> list[Caveat]:
    """Each model's failures and fall-backs, at the level at which it is scored."""
    scored = ((pl.col("model") == name) & (pl.col("level") == at) for name, at in levels.items())
    return counted_caveats(losses.filter(pl.any_horizontal(scored)))
