"""From the engine's arrays to the tables of a run."""

import platform
from collections.abc import Callable, Sequence
from importlib.metadata import version
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from fastargo.data import TARGET
from fastargo.engine import Plan, Results, source_accounts
from fastargo.forecasters import PastForecasts
from fastargo.models import BASELINE, LEVELS, SEARCH, Status, dependence_stage
from fastargo.periods import DAYS_IN_WEEK, WEEKLY, to_date, weekday_of
from fastargo.runs.as_read import series_as_read
from fastargo.runs.notes import notes_of
from fastargo.runs.run import SCHEMAS, Compact, Run, empty_table, places_table
from fastargo.scoring import Piece, QuantileGrid, as_categories, as_text
from fastargo.support.large_arrays import large_zeros, page_out
from fastargo.support.notes import as_saved
from fastargo_kernels import Ints

_TRUTH_DAYS_BEFORE = WEEKLY.per_year * DAYS_IN_WEEK
_PLACES_AT_ONCE = 500
_PACKAGES = ("fastargo", "numba", "numpy", "polars")


def assemble(plan: Plan, results: Results, *, explained: bool = True) -> Run:
    """Build the `Run` of an executed plan. `explained=False` omits what only a report shows.

    The quantiles are moved out of `results`, so that they are never in memory twice.
    """
    tables = _Tables(plan, results)
    names = list(plan.reported)
    points = {name: tables.forecasts(name) for name in names}
    forecasts = pl.concat(points.values())
    grid = QuantileGrid(LEVELS, tuple(tables.quantiles(name, points[name]) for name in names))
    truth = _around_forecasts(plan.truth, plan, tables.anchors)
    known_target = _known_target(plan, tables.anchors, truth)
    terms = plan.setup.terms if SEARCH in plan.sources else ()
    fitted = [name for name in names if explained and tables.has(name, "coefficients")]
    ensembles = [name for name in names if explained and tables.has(name, "weights")]
    tied = [name for name in names if dependence_stage(plan.models[name])]

    def joined(table: str, rows_of: Callable[[str], pl.DataFrame], models: list[str]) -> Any:
        return pl.concat([as_categories(empty_table(table)), *map(rows_of, models)])

    large: dict[str, Any] = {
        "forecasts": Compact(forecasts),
        "quantiles": Compact(grid),
        "coefficients": Compact(joined("coefficients", tables.coefficients, fitted)),
        "choices": Compact(joined("choices", tables.choices, ensembles)),
    }
    run = Run(
        **large,
        truth=truth,
        places=places_table(plan.setup.geography)[plan.setup.places],
        terms=pl.DataFrame([tuple(term) for term in terms], schema=SCHEMAS["terms"], orient="row"),
        correlations=as_text(joined("correlations", tables.correlations, tied)),
        recent_weeks=as_text(joined("recent_weeks", tables.recent_weeks, tied)),
        known_target=known_target,
        as_read=series_as_read(plan) if explained else empty_table("as_read"),
        info=_info(plan, results, forecasts),
    )
    if plan.live:
        run.info["live"] = plan.live
    if not known_target.is_empty():
        run.info["has_known_target"] = True
    borrowed = {name: tables.share_borrowed(name) for name in names}
    run.info.update(as_saved(notes_of(plan, results, run.info, forecasts, truth, borrowed)))
    return run


class _Tables:
    """Each model's rows, sorted by location (in the geography's order), origin and horizon."""

    def __init__(self, plan: Plan, results: Results) -> None:
        self._plan, self._stages = plan, results.stages
        self.anchors = plan.setup.anchors(plan.origins)

    def forecasts(self, name: str) -> pl.DataFrame:
        value, status = self._array(name, "value"), self._array(name, "status")
        sd = self._array(name, "sd") if self.has(name, "sd") else None
        place, origin, column = np.indices(value.shape).reshape(3, -1)
        return self._keys(name, place, origin, column).with_columns(
            target_end_date=self._ends(origin, column + 1),
            value=pl.Series(value.ravel(), nan_to_null=True),
            sd=pl.lit(None, pl.Float64) if sd is None else pl.Series(sd.ravel(), nan_to_null=True),
            status=_labels([kind.label for kind in Status], status.ravel()),
        )

    def quantiles(self, name: str, forecasts: pl.DataFrame) -> Piece:
        """`forecasts` are the model's own, whose key columns the quantiles share."""
        keys, stage = forecasts.drop("value", "sd", "status"), self._plan.quantile_stage(name)
        if stage is None:
            return Piece(keys.clear(), np.empty((0, len(LEVELS))))
        values = self._array(name, "quantiles", stage)
        del self._stages[stage].block.arrays["quantiles"]
        values = values.reshape(-1, len(LEVELS))
        made = ~np.isnan(values).any(axis=1)
        if not made.all():
            kept = large_zeros((made.sum(), len(LEVELS)), values.dtype)
            keys, values = keys.filter(made), np.compress(made, values, axis=0, out=kept)
        page_out(values)
        return Piece(keys, values)

    def coefficients(self, name: str) -> pl.DataFrame:
        values = self._array(name, "coefficients")
        cells = np.flatnonzero(values != 0)  # Much quicker than `nonzero` on the floats.
        fit, column = np.divmod(cells, values.shape[2])
        place, origin = np.divmod(fit, values.shape[1])
        predictors = self._plan.models[name].declared.predictors
        labels = [label for p in self._plan.reported[name] for label in predictors(p)]
        return self._keys(name, place, origin).with_columns(
            predictor=_labels(labels, place * values.shape[2] + column),
            value=values.ravel()[cells].astype(np.float64),
        )

    def choices(self, name: str) -> pl.DataFrame:
        weights = self._array(name, "weights")
        *cell, member = np.nonzero(weights)
        return self._keys(name, *cell).with_columns(
            member=_labels(self._plan.models[name].declared.members, member),
            weight=weights[weights != 0].astype(np.float64),
        )

    def correlations(self, name: str) -> pl.DataFrame:
        values = self._array(name, "correlations", dependence_stage(self._plan.models[name]))
        *cell, later = pairs = np.nonzero(np.triu(np.ones(values.shape, bool), 1))
        return self._keys(name, *cell).with_columns(
            later_horizon=pl.Series(later + 1, dtype=pl.Int32), correlation=values[pairs]
        )

    def recent_weeks(self, name: str) -> pl.DataFrame:
        stage = dependence_stage(self._plan.models[name])
        value, revised = self._array(name, "recent", stage), self._array(name, "revised", stage)
        place, origin, week = np.indices(value.shape).reshape(3, -1)
        return self._keys(name, place, origin).with_columns(
            date=self._ends(origin, week - 1),
            value=pl.Series(value.ravel(), nan_to_null=True),
            revised=pl.Series(revised.ravel(), nan_to_null=True),
        )

    def share_borrowed(self, name: str) -> float:
        """The share of a model's forecasts whose quantiles take their spread from persistence."""
        stage = self._plan.quantile_stage(name)
        if stage is None or not self.has(stage, "borrowed"):
            return 0.0
        return float(self._array(name, "borrowed", stage).mean())

    def has(self, name: str, array: str) -> bool:
        return array in self._stages[name].block.arrays

    def _array(self, name: str, array: str, stage: str | None = None) -> NDArray[Any]:
        """One of a model's result arrays, as [location, origin, ...]."""
        block = self._stages[stage or name].block
        rows = block.origins.searchsorted(self._plan.origins)
        columns = block.places.searchsorted(self._plan.reported[name])
        whole = block.arrays[array]
        if len(columns) <= _PLACES_AT_ONCE:
            return np.asarray(whole[rows, columns[:, None]])
        taken = large_zeros((len(columns), len(rows), *whole.shape[2:]), whole.dtype)
        for first in range(0, len(columns), _PLACES_AT_ONCE):
            some = slice(first, first + _PLACES_AT_ONCE)
            taken[some] = whole[rows, columns[some, None]]
            page_out(whole)
            page_out(taken)
        return taken

    def _keys(
        self, name: str, place: Ints, origin: Ints, column: Ints | None = None
    ) -> pl.DataFrame:
        plan = self._plan
        keys = {
            "model": pl.Series([name], dtype=pl.Categorical).new_from_index(0, len(place)),
            "location": _labels(plan.setup.geography.codes, plan.reported[name]).gather(place),
            "origin": _dates(plan.origins[origin]),
        }
        if column is not None:
            keys["horizon"] = pl.Series(column + 1, dtype=pl.Int32)
        return pl.DataFrame(keys)

    def _ends(self, origin: Ints, horizon: Ints) -> pl.Series:
        return _dates(self._plan.study.forecast_frequency.shift(self.anchors[origin], horizon))


def _labels(names: Sequence[str], positions: NDArray[Any]) -> pl.Series:
    return pl.Series(names, dtype=pl.Categorical).gather(positions)


def _dates(days: Ints) -> pl.Series:
    return pl.Series(days.astype(np.int32)).cast(pl.Date)


def _known_target(plan: Plan, anchors: Ints, truth: pl.DataFrame) -> pl.DataFrame:
    """The target as it stood at a run's only origin. It is empty if the truth says the same."""
    if len(plan.origins) > 1 or plan.archive(TARGET).version_on(plan.origins[0]) < 0:
        return empty_table("known_target")
    weeks = plan.weeks(TARGET, to_date(plan.origins[0]))
    so_far = pl.col("date") <= to_date(anchors[0])
    known = _around_forecasts(weeks, plan, anchors).filter(so_far)
    return known.clear() if known.equals(truth.filter(so_far)) else known


def _around_forecasts(weeks: pl.DataFrame, plan: Plan, anchors: Ints) -> pl.DataFrame:
    """The weekly values of the run's locations, from a year before its forecasts to their end."""
    day = pl.col("date").to_physical()
    last = plan.study.forecast_frequency.shift(anchors.max(), plan.study.horizons)
    return weeks.filter(
        pl.col("location").is_in([plan.setup.geography.codes[p] for p in plan.setup.places]),
        day.is_between(anchors.min() - _TRUTH_DAYS_BEFORE, last),
        (pl.col("date").dt.weekday() - 1).is_in(sorted({weekday_of(a) for a in anchors.tolist()})),
    )


def _info(plan: Plan, results: Results, forecasts: pl.DataFrame) -> dict[str, Any]:
    study = plan.study
    statuses = dict(forecasts["status"].value_counts().sort("status").iter_rows())
    fall_backs = {status: count for status, count in statuses.items() if status != Status.OK.label}

    def total(array: str) -> int:
        blocks = [stage.block.arrays for stage in results.stages.values()]
        return sum(int(arrays[array].sum()) for arrays in blocks if array in arrays)

    counts = {
        "origins": len(plan.origins),
        "forecasts": len(forecasts),
        "fits": results.fits,
        "chunks": results.chunks,
        "not_converged": total("not_converged"),
        "fall_backs": fall_backs,
        "quantiles_from_persistence": total("borrowed"),
    }
    tables = {
        f"forecasters.{name}": {"content_sha256": table.digest, "files": list(table.files)}
        for name, table in plan.forecasters.items()
        if isinstance(table, PastForecasts)
    }
    return {
        "study": {
            **study.model_dump(mode="json"),
            "models": list(plan.reported),
            "main_model": plan.main_model,
            "baseline": BASELINE,
        },
        "inputs": {name: plan.loaded[name].record for name in sorted(plan.loaded)} | tables,
        "sources": source_accounts(plan, results),
        "versions": {"python": platform.python_version(), **{p: version(p) for p in _PACKAGES}},
        "counts": counts,
        "seconds": {
            "stages": {name: round(seconds, 3) for name, seconds in results.seconds.items()},
            "kernels": round(results.kernel_seconds, 3),
        },
        "simulated": False,
    }
