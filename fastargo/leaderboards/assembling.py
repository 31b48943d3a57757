"""Assembling a leaderboard: each model is read and scored alone, and only the scores are joined."""

import logging
from dataclasses import replace
from datetime import date
from pathlib import Path

import polars as pl

from fastargo.errors import InputError, some, suggest
from fastargo.geography import Geography
from fastargo.hubs import Hub, Teams, find_baseline, is_hub
from fastargo.leaderboards import contest, entrants
from fastargo.leaderboards.board import LEAST_SHARE, Choices, Leaderboard
from fastargo.leaderboards.losses import TASK, Tasks, faults, located
from fastargo.leaderboards.standings import Standings
from fastargo.runs import FORMAT_VERSION, Run, Selection

_MOST_LOGGED = 20  # Of the broken files. The page and leaderboard.json list them all.

_log = logging.getLogger(__name__)


def assemble_leaderboard(runs: dict[str, Run], paths: list[Path], choices: Choices) -> Leaderboard:
    """Rank the `runs` among the teams whose forecasts are at `paths`."""
    _check_sources(runs, paths)
    teams, notes = Teams(paths), list[str]()
    folders = [folder for folder in map(_hub_folder, paths) if folder]
    hub = next((Hub(folder) for folder in folders if is_hub(folder)), None)
    baseline = choices.baseline or find_baseline(teams.models)
    if baseline not in teams.models:
        raise InputError(f"No team has a model '{baseline}'. {suggest(baseline, teams.models)}")
    ours = entrants.run_models(runs, choices.selection.models, teams.models)
    selection, every_run = choices.selection, list(runs.values())
    if (selection.start, selection.end) == (date.min, date.max):
        start, end = contest.seasons_of(every_run)
        selection = replace(selection, start=start, end=end)

    target = contest.choose_target(choices.target, every_run, teams, baseline, selection)
    rows = _baseline_rows(teams, baseline, target, selection)
    last_round = rows.select(pl.col("round").max()).item()
    rules = hub.target(target, last_round) if hub and target and target in hub.targets else None
    unit = contest.choose_unit(target, rules, every_run)
    for label, run in runs.items():
        entrants.check_run_target(label, run, target or "", unit)
    geography = contest.choose_geography(choices, hub, rows["location"].unique().sort().to_list())
    rows = _located_baseline(rows, geography, notes)
    truth, source = contest.find_truth(choices, folders, runs, target, unit, geography)
    chosen = _with_truth(contest.chosen_forecasts(rows, selection, geography), truth, source, notes)
    tasks = Tasks(chosen.with_row_index("task"), contest.choose_levels(rules, rows), unit)
    made = _score(baseline, rows, tasks, teams.broken, [])
    if made.is_empty():
        raise InputError(
            f"{baseline} has no sound forecast with all {len(tasks.levels)} quantile levels. "
            f"Choose another --baseline. {some(teams.broken.values(), 1)}"
        )
    contest.check_truth_scale(tasks.frame.join(made, on="task"), source)
    tasks = replace(tasks, frame=chosen[made["task"]].with_row_index("task"))

    parts, rounds = [], contest.round_table(rows, hub)
    rounds = rounds.join(tasks.frame, on="round", how="semi")
    for label, run in runs.items():
        entrants.check_run_truth(label, run, tasks.frame, geography, notes)
        notes.extend(entrants.revision_notes(label, run))
    for entry in ours:
        parts.append(
            _score(entry.name, entry.quantiles(rounds, geography, notes), tasks, {}, notes)
        )
        _check_entered(entry, parts[-1], tasks, notes)
    for model in teams.models:
        rows = located(teams.quantiles(model, target, selection.start, selection.end), geography)
        parts.append(_score(model, rows, tasks, teams.broken, notes))

    scores = pl.concat(parts)
    standings = Standings(scores, tasks.frame, baseline, [entry.name for entry in ours])
    scored = tasks.frame.drop("task")[scores["task"]]
    locations = tasks.frame["location"].unique().sort()
    info = {
        "format_version": FORMAT_VERSION,
        "kind": "leaderboard",
        "hub": hub.name if hub else None,
        "target": target,
        "unit": unit.name,
        "baseline": baseline,
        "sources": [*runs, *map(str, paths)],
        "truth": source,
        "forecasts": tasks.frame.height,
        "rounds": [str(day) for day in tasks.frame["round"].unique().sort()],
        "horizons": tasks.frame["horizon"].unique().sort().to_list(),
        "locations": {code: geography[code].name for code in locations},
        "levels": tasks.levels.tolist(),
        "without_forecasts": sorted(set(teams.models) - set(scores["model"].unique())),
        "passed_over": teams.broken,
        "warnings": list(dict.fromkeys(notes)),
        "simulated": any(run.info.get("simulated") for run in every_run),
    }
    _log_notes(list(dict.fromkeys(notes)), teams.broken)
    return Leaderboard(
        table=standings.table(),
        by_round=standings.by("round"),
        by_horizon=standings.by("horizon"),
        by_location=standings.by("location"),
        scores=scores.select("model").hstack(scored).hstack(scores.drop("model", "task")),
        info=info,
    )


def _check_sources(runs: dict[str, Run], paths: list[Path]) -> None:
    if not paths:
        raise InputError(
            "A leaderboard needs other teams. Give a hub's folder or a table of forecasts too, or "
            "use compare for runs alone."
        )
    for label, run in runs.items():
        if run.info.get("kind") == "comparison":
            raise InputError(f"{label} is a comparison. Give the run that it came from.")


def _hub_folder(path: Path) -> Path | None:
    """The hub's folder, if `path` is that folder or lies in its model-output."""
    inside = (
        p.parent
        for p in (path.absolute(), *path.absolute().parents[:2])
        if p.name == "model-output"
    )
    return next(inside, path if path.is_dir() else None)


def _baseline_rows(
    teams: Teams, baseline: str, target: str | None, selection: Selection
) -> pl.DataFrame:
    rows = teams.quantiles(baseline, target, selection.start, selection.end)
    if not rows.is_empty():
        return rows
    rounds = teams.quantiles(baseline, target, date.min, date.max)["round"]
    if rounds.is_empty():
        raise InputError(
            f"{baseline} has no weekly quantiles of {target or 'any target'}. Choose another "
            f"--baseline or --target. {some(teams.broken.values(), 1)}"
        )
    raise InputError(
        f"The rounds of {baseline} are from {rounds.min()!s} to {rounds.max()!s}. Choose a --start "
        "and --end that include some, and runs that have origins then."
    )


def _located_baseline(rows: pl.DataFrame, geography: Geography, notes: list[str]) -> pl.DataFrame:
    if unknown := [
        text for text in rows["location"].unique().sort() if not geography.resolve(text)
    ]:
        notes.append(
            f"Forecasts of locations that the geography lacks are left out: {some(unknown)}."
        )
    return located(rows, geography)


def _with_truth(
    chosen: pl.DataFrame, truth: pl.DataFrame, source: str, notes: list[str]
) -> pl.DataFrame:
    observed = truth.select("location", target_end_date="date", truth="value")
    scored = chosen.join(
        observed.filter(pl.col("truth").is_finite()), on=["location", "target_end_date"]
    )
    if scored.is_empty():
        weeks = chosen["target_end_date"]
        raise InputError(
            f"The forecasts are for the weeks that end from {weeks.min()!s} to {weeks.max()!s}, and "
            f"the truth from {source} has none of those for their locations. Give a newer --truth."
        )
    if lacking := chosen.height - scored.height:
        notes.append(
            f"{lacking:,} of the baseline's {chosen.height:,} forecasts have no truth in {source}, "
            "and are not scored."
        )
    return scored.select("location", "round", "horizon", "target_end_date", "truth").sort(TASK)


def _score(
    model: str, rows: pl.DataFrame, tasks: Tasks, broken: dict[str, str], notes: list[str]
) -> pl.DataFrame:
    """One model's losses. A round in which its rows are unsound is added to `broken`."""
    rows = tasks.matched(rows)
    unsound = faults(rows)
    for day, file, fault in unsound.iter_rows():
        broken[f"{model} on {day}"] = f"{file} has {fault}, for {model} in the round of {day}."
    rows = rows.filter(~pl.col("round").is_in(unsound["round"].to_list()))
    losses = tasks.losses(rows)
    if lacking := rows["task"].n_unique() - losses.height:
        notes.append(
            f"{lacking:,} forecasts of {model} lack a value at one of the {len(tasks.levels)} "
            "quantile levels, and are not scored."
        )
    return losses.with_columns(model=pl.lit(model))


def _check_entered(
    entry: entrants.RunModel, losses: pl.DataFrame, tasks: Tasks, notes: list[str]
) -> None:
    """Refuse a run's model that has none of the forecasts, and say what one with few lacks."""
    made = tasks.frame[losses["task"]]
    if made.is_empty():
        raise InputError(
            f"{entry.name} of {entry.label} made none of the hub's forecasts.\n"
            f"  The run has {_extent(entry.run.forecasts, 'origin')}.\n"
            f"  The hub has {_extent(tasks.frame, 'round')}.\n"
            "Run the study with those origins, weeks and locations."
        )
    if made.height < LEAST_SHARE * tasks.frame.height:
        covered = ", ".join(
            f"{made[column].n_unique()} of {tasks.frame[column].n_unique()} {column}s"
            for column in ("round", "location", "horizon")
        )
        notes.append(
            f"{entry.name} is not ranked: it has {covered}. Its rounds are from "
            f"{made['round'].min()!s} to {made['round'].max()!s}. To rank it on what it has, set "
            "--start, --end, --locations or --horizons."
        )


def _extent(forecasts: pl.DataFrame, dated: str) -> str:
    weekdays = forecasts["target_end_date"].unique().dt.strftime("%A").unique().sort()
    return (
        f"{dated}s from {forecasts[dated].min()!s} to {forecasts[dated].max()!s}, weeks that end on "
        f"{some(weekdays, 7)}, and the locations {some(forecasts['location'].unique().sort())}"
    )


def _log_notes(notes: list[str], broken: dict[str, str]) -> None:
    for reason in list(broken.values())[:_MOST_LOGGED]:
        _log.warning("Passed over: %s", reason)
    if len(broken) > _MOST_LOGGED:
        _log.warning("Passed over %d more, which the page lists.", len(broken) - _MOST_LOGGED)
    for note in notes:
        _log.warning("%s", note)
