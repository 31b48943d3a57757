"""`sweep`: one backtest for each combination of some settings, with shared work done once."""

import tempfile
import time
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

from fastargo.api.backtest import open_study
from fastargo.engine import (
    Cache,
    CacheChoice,
    Data,
    Library,
    Plan,
    Progress,
    Resources,
    Results,
    UnreadSettings,
    estimate,
    execute,
    open_resources,
)
from fastargo.evaluation import Tally
from fastargo.models import check_names
from fastargo.report import publish
from fastargo.runs import Sweep, claim_folder
from fastargo.study import Point, grid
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
    settings: Mapping[str, Any] | None = None,
    forecasters: Mapping[str, Any] | None = None,
    dry_run: bool = False,
    threads: int | None = None,
    scheduler: Any = None,
    cache: CacheChoice = True,
    progress: bool = False,
) -> Sweep:
    """Backtest every combination of the values in `vary`. Each combination is called a point.

    An invalid setting at any point raises `InputError` before the first point runs. If a point
    does not suit the data, or fails as it runs, the reason goes into `points["error"]` and the
    other points still run.

    Args:
        vary: Lists of values by dotted key: `{"first_step.window": [42, 56]}`.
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
    points = grid(tree, settings or {}, vary or {})
    for point in points:
        check_names(point.study)
    folder = None if out is None or dry_run else as_path(out)
    with ExitStack() as stack:
        if folder:
            stack.enter_context(claim_folder(folder, "sweep"))
        resources = stack.enter_context(open_resources(threads, scheduler, cache, progress))
        scratch = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="fastargo-")))
        tally = Tally(points, scratch)
        _check(points, library, resources.progress, tally)
        suitable = [point for point in points if point.number not in tally.errors]
        if dry_run:
            plans = (Plan(point.study, library) for point in suitable)
            fits, seconds = estimate(plans, resources.cache, resources.executor.workers)
            return tally.result({"counts": {"fits": fits}, "seconds": round(seconds, 3)})
        if not resources.cache:  # Points share their fits through a cache, so make one.
            resources = resources._replace(cache=Cache(scratch / "cache"))
        _run_points(suitable, len(points), library, resources, tally)
        if resources.cache and resources.cache.fault:
            tally.warnings.append(resources.cache.fault)
        result = tally.result({"seconds": round(time.perf_counter() - began, 1)})
        for line in for_terminal(result.info["warnings"]):
            resources.progress.say(line)
        if folder:
            publish(result, folder)
    return result


def _check(points: list[Point], library: Library, progress: Progress, tally: Tally) -> None:
    """Check every point against the data before any point runs."""
    unread = UnreadSettings(points[0].values)
    for point in points:
        try:
            tally.losses.expect(point.number, plan := Plan(point.study, library))
            unread.add(plan)
        except InputError as error:
            tally.errors[point.number] = str(error)
    if len(tally.errors) == len(points):
        raise InputError(tally.errors[points[0].number])
    tally.warnings += unread.notes()
    for number, fault in tally.errors.items():
        progress.say(f"Left out: {points[number - 1]}. {fault}")


def _run_points(
    points: list[Point], total: int, library: Library, resources: Resources, tally: Tally
) -> None:
    """Each point is scored while the workers fit the next, which reuses its prepared data."""
    progress, earlier = resources.progress, None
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

    for point in points:
        progress.title, began = f"{point.number}/{total} ", time.perf_counter()
        with noting_faults(point):
            plan = Plan(point.study, library)
            if earlier:
                plan.setup.knowledge.take_over(earlier)
            earlier = plan.setup.knowledge
            plan.note_doubtful_data()
            results = execute(plan, *resources, meanwhile=score)
            unscored.append((point, plan, results, time.perf_counter() - began))
        # Scoring prepares every version of the target, so the first point does not put it off.
        if point in (points[0], points[-1]):
            score()
