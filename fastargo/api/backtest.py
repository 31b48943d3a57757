"""`backtest` and `forecast`: from a study and its data to a run."""

import os
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, nullcontext, suppress
from datetime import date
from pathlib import Path
from typing import Any

from fastargo.data import TARGET
from fastargo.engine import (
    GEOGRAPHY,
    CacheChoice,
    Data,
    Library,
    Occasion,
    Plan,
    Resources,
    UnreadSettings,
    at_one_origin,
    execute,
    notes_on_use,
    open_resources,
)
from fastargo.forecasters import GIVEN_FRAME, Code, PastForecasts, label_of, template_for
from fastargo.periods import SATURDAY, given_date, to_date, to_day
from fastargo.report import publish
from fastargo.runs import Run, assemble, claim_folder
from fastargo.study import Study, Tree, build_study, folder_of_study, is_preset, read_study
from fastargo.support.errors import InputError
from fastargo.support.memory import give_back_freed_memory
from fastargo.support.notes import as_saved, for_terminal
from fastargo.support.paths import PathLike, as_path
from fastargo.workers import fork_safe


@fork_safe
def backtest(
    study: PathLike,
    data: Data = None,
    out: PathLike | None = None,
    *,
    settings: Mapping[str, Any] | None = None,
    forecasters: Mapping[str, Any] | None = None,
    threads: int | None = None,
    scheduler: Any = None,
    cache: CacheChoice = True,
    progress: bool = False,
) -> Run:
    """Forecast at each of a study's origins (forecast dates), from the data known on that day.

    Args:
        study: A preset's name, or the path of a study file.
        data: The folder that holds the study's files. Or a mapping from the names of sources
            (and "geography") to Polars frames, pandas frames or paths.
        out: The folder to write the run and its report to. By default nothing is written.
        settings: Changes to the study, by dotted key: `{"first_step.window": 42}`.
        forecasters: Your own models by name, to run beside the study's. Each is a function of a
            `Known`, or a table of a forecaster's settings: `{"function": f, "options": {...}}`.
            Past forecasts from any program are `{"table": frame_or_path}`.
        threads: How many cores to use, through threads or worker processes. By default, all.
        scheduler: The address of a Dask scheduler, or a `distributed.Client`, to run the fits
            on instead of this machine's cores.
        cache: The folder in which finished fits are kept. True means the default folder, and
            False means no cache.
        progress: Whether to show progress and notes on standard error.

    Raises:
        InputError: For a fault in the study, the data or the arguments.

    Example:
        >>> from datetime import date
        >>> import polars as pl
        >>> import fastargo
        >>> weeks = pl.date_range(date(2024, 1, 6), date(2024, 3, 9), "1w", eager=True)
        >>> counts = [10, 20, 40, 70, 90, 80, 60, 50, 30, 20]
        >>> data = {"target": pl.DataFrame({"date": weeks, "location": "GA", "value": counts})}
        >>> run = fastargo.backtest("weekly-counts", data, settings={"models": "naive"})
        >>> run.forecasts.filter(origin=date(2024, 1, 24), horizon=1).select(
        ...     "location", "target_end_date", "value"
        ... ).rows()
        [('GA', datetime.date(2024, 1, 27), 40.0)]
    """
    tree, library = open_study(study, data, forecasters)
    resolved = build_study(tree, settings)
    with (
        open_resources(threads, scheduler, cache, progress) as resources,
        _ahead(resolved, library, scheduler),
    ):
        return run_plan(lambda: Plan(resolved, library), resources, out)


@fork_safe
def forecast(
    study: PathLike,
    data: Data = None,
    out: PathLike | None = None,
    *,
    as_of: date | str | None = None,
    hub: str | None = None,
    tasks: PathLike | None = None,
    round: date | str | None = None,
    settings: Mapping[str, Any] | None = None,
    forecasters: Mapping[str, Any] | None = None,
    threads: int | None = None,
    scheduler: Any = None,
    cache: CacheChoice = True,
    progress: bool = False,
) -> Run:
    """Forecast at a single origin: the newest that the data allow, or the day `as_of`.

    Args:
        as_of: Forecast from the data that were known on this day.
        hub: "TEAM-MODEL", to write the main model's hubverse submission under `out`.
        tasks: The hub's folder, or its tasks.json, whose rules the submission then follows.
        round: The date of the hub's round, if its deadline has moved past that date.

    The other arguments are those of `backtest`.

    Example:
        >>> from datetime import date
        >>> import polars as pl
        >>> import fastargo
        >>> weeks = pl.date_range(date(2024, 1, 6), date(2024, 3, 9), "1w", eager=True)
        >>> counts = [10, 20, 40, 70, 90, 80, 60, 50, 30, 20]
        >>> data = {"target": pl.DataFrame({"date": weeks, "location": "GA", "value": counts})}
        >>> run = fastargo.forecast("weekly-counts", data, settings={"models": "naive"})
        >>> run.forecasts.select("origin", "horizon", "value").row(0)
        (datetime.date(2024, 3, 13), 1, 20.0)
    """
    tree, library = open_study(study, data, forecasters)
    resolved = build_study(tree, settings)
    rules = None if tasks is None else as_path(tasks)
    submission = None
    if hub is not None:
        from fastargo.hubs import check_submission_settings, write_submissions  # Slow to import.

        if out is None:
            raise InputError("A hub file needs a folder to be written to. Give `out`.")
        rules = rules or (as_path(resolved.hub_tasks) if resolved.hub_tasks else None)
        submission = check_submission_settings(hub, resolved.hub_target, rules, round)
    elif rules:
        raise InputError("--tasks checks a hub file, so it needs --hub TEAM-MODEL.")
    elif round is not None:
        raise InputError("--round dates a hub file, so it needs --hub TEAM-MODEL.")

    def make_plan() -> Plan:
        when = date.max if as_of is None else given_date(as_of, "--as-of")
        day = None if as_of is None else to_day(when)
        ending = submission.week_ending(when) - 1 if submission else None
        narrowed = at_one_origin(resolved, library, day, week_ending=ending)
        if submission:
            narrowed = submission.with_needed_samples(narrowed)
        weekday = _round_weekday(rules or resolved.hub_tasks, when)
        plan = Plan(narrowed, library, Occasion(day, weekday, round is not None, hub is not None))
        if dates := [key for key in ("start", "end") if (settings or {}).get(key)]:
            plan.warnings.append(
                f"A single forecast ignores {' and '.join(dates)}. Its date is "
                f"{to_date(plan.origins[0])}: choose another with --as-of."
            )
        if submission:
            if plan.main_model not in plan.forecasters and not plan.quantile_stage(plan.main_model):
                raise InputError("A hub file needs quantiles, and quantiles.method is none.")
            origin = to_date(plan.origins[-1])
            submission.check_data(resolved.unit, plan.loaded[TARGET].record["variables"], origin)
            submission.check_origin(origin)
        return plan

    with (
        open_resources(threads, scheduler, cache, progress) as resources,
        _ahead(resolved, library, scheduler),
    ):
        run = run_plan(make_plan, resources, out)
        if hub is not None and out is not None:
            for path in write_submissions(run, as_path(out), hub, tasks=rules, round_date=round):
                resources.progress.say(
                    f"Hub file, of the model {run.info['study']['main_model']}: {path}"
                )
    return run


def _round_weekday(rules: PathLike | None, day: date) -> int:
    """The weekday of the rounds that `export` would write, 0 for Monday."""
    if rules:
        from fastargo.hubs import Hub  # Slow to import.

        with suppress(InputError):  # A forecast that writes no hub file can do without the hub.
            return Hub(as_path(rules)).season_near(day).round_weekday - 1
    return SATURDAY


@contextmanager
def _ahead(study: Study, library: Library, scheduler: Any) -> Iterator[None]:
    """Have the forecasters' libraries imported while the data are read."""
    with ExitStack() as stack:
        for name, settings in study.forecasters.items():
            if scheduler is None and not settings.table:
                with suppress(InputError):  # The plan raises it, in its turn.
                    code = library.forecaster(study, name)
                    assert isinstance(code, Code)
                    stack.enter_context(template_for(code, ahead=True))
        yield


def open_study(
    study: PathLike, data: Data, forecasters: Mapping[str, Any] | None = None
) -> tuple[Tree, Library]:
    """Read a study's settings, not yet validated, and set up the `Library` that finds its data.

    A frame in `data` that the study does not name is added to the study as a source.
    """
    if not isinstance(study, str | os.PathLike):
        raise InputError("study must be a preset's name or the path of a study file.")
    named = study if isinstance(study, str) else Path(study)
    tree = read_study(named)
    given = _declare(tree, forecasters or {})
    name = named if is_preset(named) else as_path(named)
    library = Library(data, folder_of_study(named, tree), given, name, _read_forecasts)
    if isinstance(sources := tree.setdefault("sources", {}), dict):
        sources.update({name: {} for name in library.given if name not in (*sources, GEOGRAPHY)})
    return tree, library


def _read_forecasts(*arguments: Any) -> PastForecasts:
    from fastargo.hubs import past_forecasts  # Slow to import.

    return past_forecasts(*arguments)


def _declare(tree: Tree, forecasters: Mapping[str, Any]) -> dict[str, Any]:
    """Add forecasters from Python to the settings, and return their functions and frames."""
    if not isinstance(forecasters, Mapping) or not all(isinstance(n, str) for n in forecasters):
        raise InputError("forecasters must map names to functions, as in {'mine': my_function}.")
    objects = {}
    for name, given in forecasters.items():
        kind = "table" if hasattr(type(given), "columns") else "function"
        settings = dict(given) if isinstance(given, Mapping) else {kind: given}
        if callable(function := settings.get("function")):
            objects[name], settings["function"] = function, label_of(function)
        if isinstance(table := settings.get("table"), str | os.PathLike):
            settings["table"] = os.fspath(table)
        elif table is not None:
            objects[name], settings["table"] = table, GIVEN_FRAME
        if isinstance(declared := tree.setdefault("forecasters", {}), dict):
            # A sweep's best.toml has the options that were chosen for this very object.
            saved = declared.get(name)
            if not (name in objects and isinstance(saved, dict) and _is_same(saved, settings)):
                declared[name] = settings
    return objects


def _is_same(saved: Tree, settings: Tree) -> bool:
    return all(saved.get(key) == settings.get(key) for key in ("function", "table"))


def run_plan(
    make_plan: Callable[[], Plan],
    resources: Resources,
    out: PathLike | None,
    *,
    simulated: bool = False,
) -> Run:
    """Make the plan, run it, and write the run to `out` if that is given.

    The plan is made only once the folder is claimed, so an unusable folder is refused before any
    data are read.
    """
    folder = None if out is None else as_path(out)
    seconds: dict[str, float] = {}

    @contextmanager
    def timed(step: str) -> Iterator[None]:
        began = time.perf_counter()
        yield
        seconds[step] = round(time.perf_counter() - began, 3)

    with claim_folder(folder, "run") if folder else nullcontext():
        with timed("reading"):
            plan = make_plan()
            plan.note_doubtful_data()
        plan.warnings += UnreadSettings().add(plan).notes()
        resources.progress.say(plan.summary())
        with timed("fitting"):
            results = execute(plan, *resources)
        plan.setup.knowledge.forget_panels()
        with timed("tables"):
            run = assemble(plan, results)
        accounts = run.info["sources"].items()
        notes = [note for name, account in accounts for note in notes_on_use(plan, name, account)]
        results.stages.clear()
        del plan, results
        if folder:  # Scoring and the report take the most memory, and from another allocator.
            give_back_freed_memory()
        run.info["seconds"].update(seconds, workers=resources.executor.workers)
        run.info["simulated"] = simulated
        if resources.cache and resources.cache.fault:
            notes.append(resources.cache.fault)
        run.info.update(as_saved([*run.info["warnings"], *notes]))
        for line in for_terminal(run.info["warnings"]):
            resources.progress.say(line)
        if folder:
            publish(run, folder)
    return run
