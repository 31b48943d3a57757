"""`sweep`: backtests at many values of some settings, with shared work done once."""

import os
import tempfile
import time
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from datetime import date
from pathlib import Path
from typing import Any

from fastargo.api.backtest import open_study
from fastargo.engine import (
    Cache,
    CacheChoice,
    Data,
    Estimate,
    Plan,
    PointPlans,
    Progress,
    Resources,
    Results,
    UnreadSettings,
    Variants,
    execute,
    open_resources,
)
from fastargo.evaluation import Tally
from fastargo.models import check_names
from fastargo.periods import given_date
from fastargo.report import publish
from fastargo.runs import Sweep, claim_folder, sweep_files
from fastargo.study import (
    UNCHANGED,
    Design,
    Point,
    Study,
    Tree,
    annotated_toml,
    design_of,
    folder_of_study,
)
from fastargo.support.errors import InputError, described, naming_shortages
from fastargo.support.notes import for_terminal
from fastargo.support.paths import PathLike, as_path
from fastargo.support.shortages import ShortageError
from fastargo.workers import fork_safe


@fork_safe
def sweep(
    study: PathLike,
    data: Data = None,
    out: PathLike | None = None,
    *,
    vary: Mapping[str, Any] | None = None,
    points: int | None = None,
    tune_until: date | str | None = None,
    settings: Mapping[str, Any] | None = None,
    forecasters: Mapping[str, Any] | None = None,
    dry_run: bool = False,
    threads: int | None = None,
    scheduler: Any = None,
    cache: CacheChoice = True,
    progress: bool = False,
) -> Sweep:
    """Backtest combinations of the values in `vary`, called points, and the unchanged study.

    An invalid setting at any point raises `InputError` before the first point runs. If a point
    does not suit the data, or fails as it runs, the reason goes into `points["error"]` and the
    other points still run.

    Args:
        vary: Lists of values by dotted key: `{"first_step.window": [42, 56]}`. With `points`,
            also ranges: `{"first_step.decay": "0.8..1", "adaptive.ridge": "log:1e-4..1"}`.
        points: How many points of a Sobol design to run. By default, every combination is run.
        tune_until: Choose a winner on the outcomes known by this day, and judge it on the later
            origins, in `holdout`.
        dry_run: Run and write nothing, and only estimate `info["counts"]["fits"]` and
            `info["seconds"]`.

    The other arguments are those of `backtest`.

    Example:
        >>> from datetime import date
        >>> import polars as pl
        >>> import fastargo
        >>> weeks = pl.date_range(date(2024, 1, 6), date(2024, 3, 9), "1w", eager=True)
        >>> counts = [10, 20, 40, 70, 90, 80, 60, 50, 30, 20]
        >>> data = {"target": pl.DataFrame({"date": weeks, "location": "GA", "value": counts})}
        >>> vary = {"sources.target.delay": [4, 11]}
        >>> result = fastargo.sweep("weekly-counts", data, vary=vary, settings={"models": "naive"})
        >>> best = result.totals.sort("score").join(result.points, "point", maintain_order="left")
        >>> best["sources.target.delay"].to_list()  # Data that arrive sooner forecast better.
        ['4', '11']
    """
    began = time.perf_counter()
    tree, library = open_study(study, data, forecasters)
    design = design_of(tree, settings or {}, vary or {}, points)
    for point in design.points:
        check_names(point.study)
    last_day = None if tune_until is None else given_date(tune_until, "--tune-until")
    folder = None if out is None or dry_run else as_path(out)
    if folder and as_path(study).resolve() == (folder / "best.toml").resolve():
        raise InputError(f"The sweep would replace its own study, {study}. Choose another --out.")
    with ExitStack() as stack:
        if folder:
            stack.enter_context(claim_folder(folder, "sweep", sweep_files(bool(last_day))))
        resources = stack.enter_context(open_resources(threads, scheduler, cache, progress))
        scratch = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="fastargo-")))
        tally = Tally(design, scratch, last_day)
        plans = PointPlans(library)
        checked = _checked(design, plans, resources.progress, tally)
        if dry_run:
            estimate = Estimate(resources.cache, resources.executor.workers)
            tally.fits = {point.number: estimate.add(plan) for point, plan in checked}
            return tally.result({"seconds": round(estimate.seconds, 3)})
        suitable, variants = [], Variants()
        for point, plan in checked:
            suitable.append(point)
            variants.expect(plan)
        # Points share their fits through a cache, so they get one even if the user's is read-only.
        spare = Cache(scratch / "cache")
        store = Cache(resources.cache.folder, spare) if resources.cache else spare
        _run_points(suitable, plans, variants, resources._replace(cache=store), tally)
        if store.fault:
            tally.warnings.append(store.fault)
        result = tally.result({})
        result.info["seconds"] = round(time.perf_counter() - began, 1)
        for line in for_terminal(result.info["warnings"]):
            resources.progress.say(line)
        if folder:
            best = _best_study(tally.winner, result, study, tree, folder) if tally.winner else None
            publish(result, folder, best)
    return result


def _checked(
    design: Design, plans: PointPlans, progress: Progress, tally: Tally
) -> Iterator[tuple[Point, Plan]]:
    """Check each run against the data, and yield those that can be made."""
    unread = UnreadSettings(design.axes)

    def planned(point: Point) -> Plan | None:
        try:
            tally.losses.expect(point.number, plan := plans.of(point.study))
        except InputError as error:
            tally.errors[point.number] = str(error)
            return None
        return plan

    unchanged, unchanged_plan = design.unchanged, None
    for point in progress.counting(design.points, "Checked {} of {} points."):
        if plan := planned(point):
            unread.add(plan)
            unchanged_plan = plan if point is unchanged else unchanged_plan
            yield point, plan
    if len(tally.errors) == len(design.points):
        raise InputError(tally.errors[1])
    tally.warnings += unread.notes()
    for number, fault in tally.errors.items():
        progress.say(f"Left out: {design.points[number - 1]}. {fault}")
    if isinstance(unchanged, Point) and unchanged.number == UNCHANGED:
        unchanged_plan = planned(unchanged)
        yield from [(unchanged, unchanged_plan)] if unchanged_plan else []
    if unchanged_plan and _reads_seed(unchanged_plan):
        yield from ((point, plan) for point in design.reseeded if (plan := planned(point)))
    tally.losses.check_tuning_day()


def _reads_seed(plan: Plan) -> bool:
    return any("seed" in plan.models[name].declared.settings for name in plan.needed)


def _best_study(winner: Study, result: Sweep, study: PathLike, tree: Tree, out: Path) -> str:
    """The winner as a study file that runs from the sweep's folder."""
    model, point = result.holdout.select("model", "point").row(0)
    name = f"Point {point}" if point else "The unchanged study"
    preface = f"{name}, the best for {model} on what was known by {result.info['tune_until']}."
    home = folder_of_study(study, tree) or (Path() if winner.forecasters else None)
    if home:
        home = home.resolve()
        with suppress(ValueError):  # On Windows, there is no way from one drive to another.
            home = Path(os.path.relpath(home, out.resolve()))
    without_keys = Study.model_validate(winner.model_dump())  # Sweeps' folders are shared.
    return annotated_toml(without_keys, [preface], home)


def _run_points(
    points: list[Point], plans: PointPlans, variants: Variants, resources: Resources, tally: Tally
) -> None:
    """Each point is scored while the workers fit the next, which reuses its prepared data."""
    progress = resources.progress
    unscored: list[tuple[Point, Plan, Results, float]] = []

    @contextmanager
    def noting_faults(point: Point) -> Iterator[None]:
        try:
            with naming_shortages():
                yield
        except (ConnectionError, ShortageError):  # The system's faults are not this point's.
            raise
        except Exception as error:
            fault = described(error)
            if str(error) and not isinstance(error, InputError):
                fault = f"{type(error).__name__}: {fault}"
            tally.errors[point.number] = fault
            progress.say(f"Failed: {point}. {fault}")

    def score() -> None:
        while unscored:
            point, plan, results, seconds = unscored.pop(0)
            with noting_faults(point):
                tally.add(point, plan, results)
                progress.say(f"Done: {point}, {results.fits:,} fits, {seconds:.1f} s")

    for count, point in enumerate(points, start=1):
        progress.title, began = f"{count}/{len(points)} ", time.perf_counter()
        with noting_faults(point):
            plan = plans.of(point.study)
            plan.note_doubtful_data()
            results = execute(plan, *resources, meanwhile=score, variants=variants)
            unscored.append((point, plan, results, time.perf_counter() - began))
        # Scoring prepares every version of the target, so the first point does not put it off.
        if point in (points[0], points[-1]):
            score()
