"""Assembling a leaderboard: each entrant is read and scored alone, and only its losses are kept."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from fastargo.evaluation.choices import Choices
from fastargo.evaluation.entrants import (
    RunModel,
    each_team,
    for_entrants,
    log_notes,
    new_leak_signs,
    run_models,
    sampled_notes,
)
from fastargo.evaluation.leaderboard.board import LEAST_SHARE, Leaderboard
from fastargo.evaluation.leaderboard.contest import Contest, Scored, open_contest
from fastargo.evaluation.leaderboard.standings import Standings
from fastargo.evaluation.sources import Sources
from fastargo.evaluation.truth import runs_truths
from fastargo.evaluation.truth_checks import carried_notes, check_runs_data
from fastargo.hubs import NOT_YET_KNOWN, interpolated, levels_between
from fastargo.runs import FORMAT_VERSION, Run, counted_caveats, with_caveats
from fastargo.scoring import SERIES, Entry, as_text
from fastargo.study import HUB_LEVELS
from fastargo.support.errors import InputError, some, suggest
from fastargo.support.notes import Caveat, Finding, Kind, as_saved, labels_of, merged
from fastargo.support.paths import printable

_MOST_LOGGED = 20  # Of the broken files. The page and leaderboard.json list them all.
_KEPT_LOSSES = ("wis", "log_wis", "log_dispersion", "log_overprediction", "log_underprediction")


class _Result(NamedTuple):
    """What is kept of a scored entrant."""

    name: str
    share: float
    losses: pl.DataFrame
    notes: list[str]

    @classmethod
    def of(cls, scored: Scored, contest: Contest) -> "_Result":
        entry, losses = scored
        coverages = pl.col("coverage_50", "coverage_95").cast(pl.Float64)
        kept = losses.select(
            "model", "task", pl.col("value").alias("median"), *_KEPT_LOSSES, coverages
        )
        unknown = losses.with_columns(round="origin").filter(NOT_YET_KNOWN)
        leaks = new_leak_signs(unknown, contest.truth.weeks, entry.notes)
        notes = [*entry.notes, *counted_caveats(losses), *leaks]
        return cls(entry.name, len(entry.rows) / len(contest.tasks), kept, notes)


def assemble_leaderboard(sources: Sources, choices: Choices) -> Leaderboard:
    """Rank the runs among the teams."""
    _check_sources(sources)
    notes = list(sources.notes)
    contest = open_contest(sources, choices, notes)
    teams, tasks = contest.teams, contest.tasks
    observed = tasks.select(*SERIES, date="target_end_date", value="truth").drop_nulls().unique()
    unlike = check_runs_data(runs_truths(sources, contest.geography), observed, refuse=True)
    ours = _entered_models(sources, choices, teams.models)
    notes += for_entrants(unlike, ours)
    results = [_score_run(own, contest) for own in ours]

    def score_team(model: str) -> _Result:
        scored = contest.score(contest.team(model))
        scored.entry.notes.extend(sampled_notes(scored.entry))
        return _Result.of(scored, contest)

    with each_team(score_team, teams.models) as each:
        results += each
    carried, truth = teams.carried_truths(), contest.truth
    notes += carried_notes(carried, truth.weeks, truth.source, refuse=not choices.truths)
    notes += [note for result in results for note in result.notes]
    notes = sorted(merged(notes), key=lambda note: not _flatters(note))
    broken = dict(sorted(teams.broken.items()))
    log_notes([*_passed_over_notes(broken), *notes])

    losses = pl.concat(result.losses for result in results)
    shares = {result.name: result.share for result in results}
    tasks = tasks.rename({"origin": "round"})
    standings = Standings(losses, tasks, shares, contest.baseline, [own.name for own in ours])
    info = _described(contest) | {
        "hub": sources.hub.name if sources.hub else None,
        "sources": [printable(str(source)) for source in (*sources.runs, *sources.tables)],
        "without_forecasts": [result.name for result in results if result.losses.is_empty()],
        "passed_over": broken,
        "advantages": list(filter(_flatters, notes)),
        **as_saved(notes),
        "simulated": sources.simulated,
    }
    described = tasks.select(*SERIES, "round", "horizon", "target_end_date", "truth")[
        losses["task"]
    ]
    scores = as_text(losses.select("model")).hstack(described).hstack(losses.drop("model", "task"))
    labels = labels_of(notes)
    return Leaderboard(
        table=with_caveats(standings.table(), labels),
        by_round=with_caveats(standings.by("round"), labels),
        by_horizon=with_caveats(standings.by("horizon"), labels),
        by_location=with_caveats(standings.by("location"), labels),
        scores=scores,
        info=info,
    )


def _check_sources(sources: Sources) -> None:
    if not sources.tables:
        raise InputError(
            "A leaderboard needs other teams. Give a hub's folder or a table of forecasts too, or "
            "use compare for runs alone."
        )
    for label, run in sources.runs.items():
        if run.info.get("kind") == "comparison":
            raise InputError(f"{label} is a comparison. Give the run that it came from.")


def _entered_models(sources: Sources, choices: Choices, teams: list[str]) -> list[RunModel]:
    """The models that are asked for ("all" is every one), or else each run's main model."""
    known = sorted({own.model for own in run_models(sources.runs, teams)})
    if unknown := [model for model in choices.models if model not in (*known, "all")]:
        raise InputError(
            f"No run has a model '{unknown[0]}'. --models chooses among the runs' models, and "
            f"every team is always listed. {suggest(unknown[0], known)}"
        )

    def entered(run: Run, model: str) -> bool:
        asked = choices.models or [run.info["study"]["main_model"]]
        return "all" in asked or model in asked

    return run_models(sources.runs, teams, entered)


def _score_run(own: RunModel, contest: Contest) -> _Result:
    """Refuses a model that has none of the forecasts, and says what one with few lacks."""
    entry = own.entry(contest.rounds, "round", contest.geography)
    scored = contest.score(_with_hub_levels(entry, contest.levels.tolist()))
    made, tasks = scored.entry.rows, contest.tasks
    if scored.losses.is_empty():
        raise own.none_in_common(tasks)
    if len(made) < LEAST_SHARE * len(tasks):
        nouns = {"origin": "round", "location": "location", "horizon": "horizon"}
        covered = ", ".join(
            f"{made[column].n_unique()} of {tasks[column].n_unique()} {noun}s"
            for column, noun in nouns.items()
        )
        entry.notes.append(
            f"{own.name} is not ranked: it has {covered}. Its rounds are from "
            f"{made['origin'].min()!s} to {made['origin'].max()!s}. To rank it on what it has, set "
            "--start, --end, --locations or --horizons."
        )
    return _Result.of(scored, contest)


def _with_hub_levels(entry: Entry, levels: list[float]) -> Entry:
    """A run's quantiles, with those that its submission would add."""
    added = levels_between(levels)
    if beyond := [level for level in levels if level not in (*HUB_LEVELS, *added)]:
        raise InputError(
            f"The teams give the quantile levels {some(beyond)}, and a run only those from "
            f"{HUB_LEVELS[0]} to {HUB_LEVELS[-1]}. Leave out the run to rank the teams alone."
        )
    if not added:
        return entry
    finding = Finding(entry.name, "some levels interpolated", some(added))
    entry.notes.append(Caveat(Kind.INTERPOLATED, [finding]))
    own = entry.at_levels(np.array(HUB_LEVELS)).quantiles
    columns = [interpolated(own, p) if p in added else own[:, HUB_LEVELS.index(p)] for p in levels]
    return replace(entry, levels=np.array(levels), quantiles=np.stack(columns, axis=1))


def _described(contest: Contest) -> dict[str, Any]:
    tasks = contest.tasks.drop_nulls("truth")
    return {
        "format_version": FORMAT_VERSION,
        "kind": "leaderboard",
        "target": contest.wanted.target,
        "unit": contest.truth.unit.name,
        "baseline": contest.baseline,
        "truth": contest.truth.source,
        "forecasts": tasks.height,
        "rounds": [str(day) for day in tasks["origin"].unique().sort()],
        "horizons": tasks["horizon"].unique().sort().to_list(),
        "locations": {c: contest.geography[c].name for c in tasks["location"].unique().sort()},
        "levels": contest.levels.tolist(),
    }


def _passed_over_notes(broken: dict[str, str]) -> list[str]:
    notes = [f"Passed over: {reason}" for reason in list(broken.values())[:_MOST_LOGGED]]
    if len(broken) > _MOST_LOGGED:
        notes.append(f"Passed over {len(broken) - _MOST_LOGGED} more, which the page lists.")
    return notes


def _flatters(note: str) -> bool:
    return isinstance(note, Caveat) and note.kind.value.flatters
