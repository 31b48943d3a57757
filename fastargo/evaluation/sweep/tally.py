"""Collecting a sweep's points, and making its tables from their losses."""

from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from fastargo.engine import Plan, Results, notes_on_use
from fastargo.evaluation.sweep.caveats import across_points, notes_across_points
from fastargo.evaluation.sweep.losses import PointLosses
from fastargo.evaluation.sweep.sensitivity import Record, effects, selection
from fastargo.geography import FINEST_FIRST
from fastargo.models import BASELINE, mean_known
from fastargo.periods import DAYS_IN_WEEK
from fastargo.runs import Sweep, assemble, counted_caveats, travelling, with_caveats
from fastargo.scoring import (
    KEY,
    main_score,
    summary_table,
)
from fastargo.study import Point
from fastargo.support.notes import Caveat, as_saved, labels_of

_COLUMNS = (
    "model", "horizon", "level", "locations", "n", "mae", "rmse", "mse", "correlation", "wis",
    "log_wis", "coverage_50", "coverage_95", "relative_mae", "relative_mse", "relative_wis",
    "caveats",
)  # fmt: skip
_FIGURES = dict.fromkeys(("score", "ratio", "low", "high"), pl.Float64())
# A point that differs from the others in one of these is meant to make other forecasts.
_DATE_SETTINGS = {"start", "end"}
_EXTENT_SETTINGS = {"horizons", "locations", "exclude", "nation_only", "geography"}


class Tally:
    """Takes each point as it finishes, so that its forecasts need not be kept in memory."""

    def __init__(self, points: list[Point], scratch: Path) -> None:
        self._points = points
        self.score = main_score(vars(points[0].study))
        self.errors: dict[int, str] = {}
        self.warnings: list[str] = []
        self.losses = PointLosses(scratch, self.warnings)
        self.main_model: str | None = None
        self.fits = 0
        self._levels: dict[int, dict[str, str]] = {}  # Each model's finest, at each finished point.
        self._caveats: dict[int, list[Caveat]] = {}
        self._notes: dict[int, list[str]] = {}
        # For each source, its largest share of a model's forecasts, and the notes of that point.
        self._most_used: dict[str, tuple[float, list[str]]] = {}

    def add(self, point: Point, plan: Plan, results: Results) -> None:
        run = assemble(plan, results, explained=False)
        self.main_model = self.main_model or plan.main_model
        self.fits += results.fits
        self._notes[point.number] = [n for n in run.info["warnings"] if not isinstance(n, Caveat)]
        for name, account in run.info["sources"].items():
            share = max(account["used_by"].values(), default=-1.0)
            if name not in self._most_used or share > self._most_used[name][0]:
                self._most_used[name] = share, notes_on_use(plan, name, account)
        self._caveats[point.number] = travelling(run.caveats)
        self.losses.add(point.number, plan, run)
        self._levels[point.number] = {
            name: next(level for level in FINEST_FIRST if level in plan.setup.levels[places])
            for name, places in plan.reported.items()
        }

    def _views(self, levels: dict[str, str]) -> tuple[list[pl.DataFrame], dict[str, list[Record]]]:
        """Each point's rows of sweep.csv, and each model's record at each point."""
        scores: list[pl.DataFrame] = []
        records: dict[str, list[Record]] = {}
        told: dict[int, list[Caveat]] = {}
        older_data = self.losses.older_data() if self._levels else []
        for point in (point for point in self._points if point.number in self._levels):
            own_levels = self._levels[point.number]
            losses, shared = self.losses.of(point.number), self.losses.shared
            matched = losses.join(shared, on=KEY, how="semi", maintain_order="left")
            listed = self._listed(point, losses, matched)
            caveats = self._caveats[point.number] + [
                own for c in older_data for own in c.renamed({f"point {point.number}": own_levels})
            ]
            in_sheet = told[point.number] = caveats + _counted(listed, own_levels)
            compared = in_sheet if listed is matched else caveats + _counted(matched, own_levels)
            summary = with_caveats(
                summary_table(listed, ["horizon"], BASELINE), labels_of(in_sheet)
            )
            number = pl.lit(point.number, pl.Int64).alias("point")
            for name, level in own_levels.items():
                scores.append(summary.filter(model=name, level=level).select(number, *_COLUMNS))
                if (
                    self.losses.truth is not None
                    and level == levels[name]
                    and name in shared["model"]
                ):
                    record = self._record(point, matched, name, level)
                    record = record._replace(caveats=labels_of(compared).get(name))
                    records.setdefault(name, []).append(record)
        self.warnings += across_points(told, self._levels)
        return scores, records

    def _listed(self, point: Point, losses: pl.DataFrame, matched: pl.DataFrame) -> pl.DataFrame:
        """The losses behind sweep.csv: the shared ones, unless the points are meant to differ."""
        if _DATE_SETTINGS & point.values.keys() or not len(self.losses.rounds):
            return losses
        if _EXTENT_SETTINGS & point.values.keys() or matched.is_empty():
            return self.losses.in_shared_rounds(losses)
        return matched

    def _record(self, point: Point, matched: pl.DataFrame, model: str, level: str) -> Record:
        own = matched.filter(model=model, level=level)
        base = matched.filter(pl.col("task").is_in(own["task"].implode()), model=BASELINE)
        ours, theirs = (self.losses.by_round(rows, self.score) for rows in (own, base))
        return Record(point.number, point.values, ours, theirs, self.losses.past(own, self.score))

    def result(self, info: dict[str, Any]) -> Sweep:
        """The finished `Sweep`, with `info` added to its own."""
        varied = list(self._points[0].values)
        points = pl.DataFrame(
            [(p.number, *p.values.values(), self.errors.get(p.number)) for p in self._points],
            schema={"point": pl.Int64, **dict.fromkeys([*varied, "error"], pl.String)},
            orient="row",
        )
        levels: dict[str, str] = {}  # A model is compared at the level that its first point has.
        for own in self._levels.values():
            levels |= own | levels
        self.warnings += notes_across_points(self._notes)
        rows, records = self._views(levels)
        empty = pl.DataFrame(schema={"point": pl.Int64, **dict.fromkeys(_COLUMNS, pl.Null)})
        scores = points.join(
            pl.concat(rows) if rows else empty, on="point", how="left", maintain_order="left_right"
        )
        gaps = np.diff(self.losses.rounds)
        days_apart = float(np.median(gaps)) if len(gaps) else DAYS_IN_WEEK
        scored = any(np.isfinite(one.loss).any() for of in records.values() for one in of)
        if rows and not scored and self.losses.truth is not None:
            self.warnings.append(
                "The points share no forecast that has a truth, so they are not compared. Any rows "
                "of sweep.csv are each point's own, and cannot be compared either."
            )
        self.warnings += [note for _, notes in self._most_used.values() for note in notes]
        if "models" in varied or "main_model" in varied:
            self.warnings.append("Each model is compared only across the points that ran it.")

        def table(columns: dict[str, Any], rows: Any) -> pl.DataFrame:
            found = [{"model": name, **row} for name, of in records.items() for row in rows(of)]
            return pl.DataFrame(found, schema={"model": pl.String, **columns}).fill_nan(None)

        return Sweep(
            points=points,
            scores=scores.select(pl.exclude("error"), "error"),
            totals=table(
                {"point": pl.Int64, "score": pl.Float64, "caveats": pl.String},
                lambda of: [
                    {"point": r.point, "score": float(mean_known(r.loss)), "caveats": r.caveats}
                    for r in of
                ],
            ),
            effects=table(
                {"setting": pl.String, "value": pl.String, **_FIGURES},
                lambda of: effects(of, days_apart),
            ),
            selection=table(
                {"chosen_by": pl.String, "point": pl.Int64, **_FIGURES, "caveats": pl.String},
                lambda of: selection(of, days_apart),
            ),
            info={
                **info,
                "name": self._points[0].study.name,
                "study": self._points[0].study.model_dump(mode="json"),
                "vary": {key: points[key].unique(maintain_order=True).to_list() for key in varied},
                "score": self.score,
                "main_model": self.main_model,
                "baseline": BASELINE,
                "levels": levels,
                "counts": {
                    "points": len(points),
                    "failed": len(self.errors),
                    "shared_origins": len(self.losses.rounds),
                    "fits": self.fits,
                    **info.get("counts", {}),
                },
                **as_saved(self.warnings),
            },
        )


def _counted(losses: pl.DataFrame, levels: dict[str, str]) -> list[Caveat]:
    """Each model's failures and fall-backs, at the level at which it is scored."""
    scored = ((pl.col("model") == name) & (pl.col("level") == at) for name, at in levels.items())
    return counted_caveats(losses.filter(pl.any_horizontal(scored)))
