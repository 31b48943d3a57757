"""How many fits a run needs and how long they will take: for a dry run, and before a long run."""

from collections.abc import Mapping
from contextlib import closing

import numpy as np

from fastargo.engine.cache import Cache, Finished, limit_bytes
from fastargo.engine.executor import Chunk, run_job
from fastargo.engine.plan import Plan
from fastargo.engine.stage import Stage
from fastargo.engine.variants import SharedFits
from fastargo.models import Block, Model
from fastargo.support.errors import counted
from fastargo_kernels import Ints

_LONG_SECONDS = 60  # A run that is expected to take longer says so before it starts.
_SHARE_AFTER_FITS = 0.05  # Of a stage's estimated cost, if it finds its fits made.
_SAMPLE_SECONDS = 0.1
_TABLE_SECONDS_PER_FORECAST = 4e-6


class Estimate:
    """The `seconds` that some plans would take, one after another.

    Cached work is not counted, and work that plans share is counted once. A few fits are run in
    order to time them.
    """

    def __init__(self, cache: Cache | None, workers: int) -> None:
        self.seconds = 0.0
        self._finished, self._workers = Finished(cache), workers
        self._shared = SharedFits(limit_bytes())
        self._fit_seconds: dict[tuple[str, float], float] = {}

    def add(self, plan: Plan) -> int:
        """Count a plan's time, and return the number of fits that it adds."""
        fits, paces = 0, self._fit_seconds
        forecasts = len(plan.origins) * plan.study.horizons * sum(map(len, plan.reported.values()))
        self.seconds += forecasts * _TABLE_SECONDS_PER_FORECAST
        for stage in plan.stages(self._finished).values():
            model, key, is_fitted = stage.model, stage.key, self._shared.has(stage)
            for origins, places in stage.rectangles():
                self._finished.hold(key, Block(origins, places, {}), key.stamps(origins))
                cost = model.cost(origins, places)
                fits += (count := 0 if is_fitted else cost.count_fits())
                if is_fitted:
                    self.seconds += _SHARE_AFTER_FITS * cost.seconds / self._workers
                elif count and not model.needs(origins, places):
                    if (kind := (model.name, cost.seconds_per_cell)) not in paces:
                        paces[kind] = _seconds_per_fit(plan, model, origins, places)
                    self.seconds += count * paces[kind] / self._workers
                else:
                    self.seconds += cost.seconds / self._workers
        return fits


def cost_notice(
    plan: Plan, stages: Mapping[str, Stage], done: Finished, workers: int
) -> str | None:
    """What a long run will cost, and how to spend less. None for a short run."""
    seconds = sum(stage.seconds() for stage in stages.values())
    if seconds / workers < _LONG_SECONDS or plan.forecasters:  # A user's model has no known pace.
        return None
    fits = sum(cost.count_fits() for stage in stages.values() for cost in stage.costs())
    minutes = round(float(f"{seconds / workers / 60:.1g}"))
    notice = (
        f"To do: about {float(f'{fits:.2g}'):,.0f} fits, in roughly {counted(minutes, 'minute')} "
        f"on {counted(workers, 'worker')}."
    )
    for_points = sum(stage.seconds() for stage in plan.stages(done, points_only=True).values())
    if (share := 1 - for_points / seconds) >= 0.2:
        notice += (
            f" {share:.0%} of that is for quantiles, which learn from the errors at earlier "
            "origins. To save it, set quantiles.method=none, or shorten quantiles.window."
        )
    first_step = plan.study.first_step
    in_lasso = sum(s.seconds() for s in stages.values() if "lasso" in s.model.declared.kernels)
    if in_lasso >= seconds / 2 and first_step.precision == "double" and not first_step.descends:
        notice += " first_step.precision=single fits the LASSO faster, and nearly the same."
    return notice


def _seconds_per_fit(plan: Plan, model: Model, origins: Ints, places: Ints) -> float:
    cell = model.cost(origins, places).seconds_per_cell
    count = min(max(int(_SAMPLE_SECONDS / cell), 1), len(places))
    if not model.declared.forecasts_jointly:
        places = places[np.linspace(0, len(places) - 1, count + 2).astype(int)[1:-1]]
    chunk = Chunk(model.name, origins[[len(origins) // 2]], np.unique(places), {})
    with closing(plan.models):
        run_job(plan.models, chunk)  # The first call compiles, and prepares the panels.
        outcome = run_job(plan.models, chunk)
    return outcome.seconds / max(model.cost(chunk.origins, chunk.places).count_fits(), 1)
