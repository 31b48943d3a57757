"""What every model is scored on: the baseline's forecasts of one target, with their truth."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from datetime import date, timedelta
from functools import cached_property
from typing import NamedTuple

import numpy as np
import polars as pl

from fastargo.evaluation.choices import Choices
from fastargo.evaluation.entrants import in_rounds
from fastargo.evaluation.locations import geography_of_hub, unplaced_notes
from fastargo.evaluation.sources import Sources
from fastargo.evaluation.target import common_unit, found_target, wanted_target
from fastargo.evaluation.timed_tables import table_in_rounds, with_origins
from fastargo.evaluation.truth import Truth, find_truth
from fastargo.evaluation.truth_checks import scale_notes
from fastargo.geography import Geography
from fastargo.hubs import (
    NOT_YET_KNOWN,
    Hub,
    Target,
    Teams,
    Wanted,
    find_baseline,
    in_listed_rounds,
    plain_target,
    round_table,
)
from fastargo.periods import WEEKLY
from fastargo.reading import read_geography
from fastargo.runs import Run, compact_of, places_table
from fastargo.scoring import SERIES, TASK, Entry, QuantileGrid, forecast_losses, observed_weeks
from fastargo.support.errors import InputError, some, suggest
from fastargo.support.units import UNITS
from fastargo_kernels import Floats

_SEASON_FIRST_MONTH = 9  # A hub's season has the rounds from September to August.


class Scored(NamedTuple):
    entry: Entry  # The contest's forecasts that it made with every level.
    losses: pl.DataFrame  # The `forecast_losses` of those, with the contest's `task`.


@dataclass(frozen=True)
class Contest:
    """`tasks` has `task` (the row's number), `TASK`, the hub's `horizon`, and `truth` or null."""

    teams: Teams
    wanted: Wanted
    baseline: str
    geography: Geography
    levels: Floats
    truth: Truth
    tasks: pl.DataFrame
    rounds: pl.DataFrame  # A `round_table`.

    def team(self, model: str) -> Entry:
        entry = self.teams.entry(model, self.wanted)
        if dated_by := self.teams.roster[model].dated_by:
            entry = table_in_rounds(with_origins(entry, dated_by), self.rounds, "round")
            return replace(_with_quantiles(entry, self.wanted), notes=entry.notes)
        entry = replace(entry, rows=in_listed_rounds(entry.rows, self.rounds))
        return _with_quantiles(entry, self.wanted)

    def score(self, entry: Entry) -> Scored:
        """One entrant's losses. A round in which its quantiles cross is passed over."""
        numbered = self.tasks.select(*TASK, "horizon", "task")
        entry = entry.changed(
            lambda rows: rows.drop("horizon").join(numbered, on=TASK).sort("task")
        )
        entry = entry.at_levels(self.levels)
        if (crossing := entry.crossing()).any():
            fault = pl.lit("quantiles that fall as the level rises")
            faults = entry.rows.filter(crossing).with_columns(fault=fault)
            entry = self.teams.without(entry, faults, self.wanted)
        held = entry.levels_held()
        if (partial := held < len(self.levels)).any():
            lacking = entry.rows.filter(partial)
            entry.notes.append(
                f"{entry.name} lacks one of the {len(self.levels)} quantile levels in "
                f"{len(lacking):,} forecast(s), which are not scored. "
                f"See {some(lacking['file'].unique().sort(), 3)}."
            )
        entry = entry.where(held == len(self.levels))
        median = entry.quantiles[:, np.abs(self.levels - 0.5).argmin()].copy()
        entry = replace(entry, rows=entry.rows.with_columns(value=median))
        forecasts = entry.forecasts.hstack([entry.rows["task"]])
        grid = QuantileGrid(self.levels, (entry.piece,))
        return Scored(entry, forecast_losses(forecasts, grid, self._observed, self.truth.unit.name))

    @cached_property
    def _observed(self) -> pl.DataFrame:
        return observed_weeks(self.truth.weeks, places_table(self.geography))


def open_contest(sources: Sources, choices: Choices, notes: list[str]) -> Contest:
    """Settle all that the user left open. Of the teams' files, only the baseline's are read."""
    hub, teams = sources.hub, Teams(sources.tables, sources.hub, forgiving=True)
    baseline = choices.baseline or find_baseline(teams.models)
    if baseline not in teams.models:
        raise InputError(f"No team has a model '{baseline}'. {suggest(baseline, teams.models)}")
    start, end = _dates(choices, sources.runs.values())
    wanted = Wanted(wanted_target(choices.target, sources), None, start, end)
    survey = _baseline_entry(teams, baseline, wanted, choices)
    target = found_target(wanted.target, choices.target, teams) or wanted.target
    rules = _rules(hub, target, survey.rows["round"])
    sent = survey if survey.rows["sampled"].all() else survey.where(~pl.col("sampled"))
    levels = np.array(rules.levels) if rules and rules.levels else sent.usual_levels()
    for label, run in sources.runs.items():
        own = run.info["study"].get("hub_target")
        if own and target and plain_target(own) != plain_target(target):
            raise InputError(
                f"{label} forecasts '{own}', not '{target}'. Choose that --target, or another run."
            )
    stated = {f"'{target}'": UNITS[rules.unit]} if rules and rules.unit else {}
    unit = common_unit(sources.runs, target, stated)

    written = survey.rows["location"].unique().sort().to_list()
    file = choices.geography
    geography = read_geography(file) if file else geography_of_hub(hub, written)
    notes += unplaced_notes(written, geography)
    wanted = replace(wanted, target=target, geography=geography, sample_levels=levels.tolist())
    entry = _with_quantiles(teams.entry(baseline, wanted), wanted)
    chosen = _chosen_forecasts(entry.rows, choices, geography)
    weeks = chosen["target_end_date"]
    carried = teams.carried_truths()
    truth = find_truth(
        sources, choices, target, unit, geography, weeks, notes, carried=carried, prefer_hub=True
    )
    tasks = _with_truth(chosen, truth, notes).with_row_index("task")
    rounds = round_table(entry.rows, hub)

    contest = Contest(teams, wanted, baseline, geography, levels, truth, tasks, rounds)
    made, losses = contest.score(entry)
    if losses.is_empty():
        raise InputError(
            f"{baseline} has no sound forecast with all {len(levels)} quantile levels. "
            f"Choose another --baseline. {some(teams.broken.values(), 1)}"
        )
    notes += made.notes + scale_notes(losses, truth.source, refuse=True)
    tasks = tasks.drop("task")[made.rows["task"]].with_row_index("task")
    rounds = rounds.filter(pl.col("round").is_in(tasks["origin"].implode()))
    if (seasons := len(set(map(_season_of, rounds["round"])))) > 1:
        notes.append(
            f"The rounds of {seasons} seasons are ranked together, so a model that entered "
            "only some may have no rank. For one season, set --start and --end."
        )
    wanted = replace(wanted, start=rounds["round"][0], end=rounds["round"][-1])
    return replace(contest, wanted=wanted, tasks=tasks, rounds=rounds)


def _with_quantiles(team: Entry, wanted: Wanted) -> Entry:
    """A team's forecasts in the wanted rounds, less those that are only points."""
    blank = team.rows["value"].is_null().to_numpy()
    team = in_rounds(team.where((team.levels_held() > 0) | blank), "round")
    return replace(team.where(pl.col("round").is_between(wanted.start, wanted.end)), notes=[])


def _baseline_entry(teams: Teams, baseline: str, wanted: Wanted, choices: Choices) -> Entry:
    if (entry := _with_quantiles(teams.entry(baseline, wanted), wanted)).rows.height:
        return entry
    ever = Wanted(wanted.target, None)
    rounds = _with_quantiles(teams.entry(baseline, ever), ever).rows["round"]
    target = found_target(wanted.target, choices.target, teams) or wanted.target
    if rounds.is_empty():
        raise InputError(
            f"{baseline} has no weekly quantiles or samples of {target or 'any target'}. "
            f"Choose another --baseline or --target. {some(teams.broken.values(), 1)}"
        )
    raise InputError(
        f"The rounds of {baseline} are from {rounds.min()!s} to {rounds.max()!s}. Choose a --start "
        "and --end that include some, and runs that have origins then, or another --baseline."
    )


def _dates(choices: Choices, runs: Collection[Run]) -> tuple[date, date]:
    """With no first or last round, take the whole seasons in which the runs have origins."""
    origins = (compact_of(run, "forecasts")["origin"].unique() for run in runs)
    seasons = {_season_of(day) for days in origins for day in days}
    if not seasons or (choices.start, choices.end) != (date.min, date.max):
        return choices.start, choices.end
    start, after = (date(year, _SEASON_FIRST_MONTH, 1) for year in (min(seasons), max(seasons) + 1))
    return start, after - timedelta(1)


def _season_of(day: date) -> int:
    """The year in which a day's season began."""
    return day.year - (day.month < _SEASON_FIRST_MONTH)


def _rules(hub: Hub | None, target: str | None, rounds: pl.Series) -> Target | None:
    """The target's rules in the last of these rounds that takes quantiles, or else in the last."""
    if hub is None or target is None or target not in hub.targets:
        return None
    newest_first = [hub.target(target, day) for day in rounds.unique().sort(descending=True)]
    return next((rules for rules in newest_first if rules.levels), newest_first[0])


def _chosen_forecasts(rows: pl.DataFrame, choices: Choices, geography: Geography) -> pl.DataFrame:
    """The `TASK` and the hub's `horizon` of the rows, for the chosen locations and horizons."""
    ahead = WEEKLY.between_dates(pl.col("round"), pl.col("target_end_date")).cast(pl.Int32)
    rows = rows.with_columns(pl.col("horizon").fill_null(ahead))
    chosen = rows.filter(
        pl.col("location").is_in(choices.location_codes(geography) or geography.states),
        pl.col("horizon").is_in(choices.horizons) if choices.horizons else NOT_YET_KNOWN,
    )
    if chosen.is_empty():
        raise InputError(
            "The baseline has no forecast for the chosen --locations and --horizons. It has "
            f"{some(rows['location'].unique().sort())}, at the hub's horizons "
            f"{some(rows['horizon'].unique().sort(), 8)}. The nation counts only if it is named."
        )
    return chosen.select(*TASK, "horizon").sort(TASK)


def _with_truth(chosen: pl.DataFrame, truth: Truth, notes: list[str]) -> pl.DataFrame:
    """The forecasts that count, with their `truth`.

    A run's truth ends with its forecasts. Were the contest cut to that, the run would have made all
    of it. So there the forecasts without a truth still count towards each model's share.
    """
    observed = truth.weeks.select(
        *SERIES, target_end_date="date", truth=pl.col("value").fill_nan(None)
    )
    tasks = chosen.join(
        observed, on=[*SERIES, "target_end_date"], how="left", maintain_order="left"
    )
    if (lacking := tasks["truth"].null_count()) == len(tasks):
        weeks = chosen["target_end_date"]
        raise InputError(
            f"The forecasts are for the weeks that end from {weeks.min()!s} to {weeks.max()!s}, "
            f"and {truth.source} has none of those for their locations. Give a --truth with them."
        )
    if lacking:
        notes.append(
            f"{lacking:,} of the baseline's {len(tasks):,} forecasts have no truth in "
            f"{truth.source}, and are scored for no one."
            + truth.from_runs
            * " To score them, give a --truth or the hub's folder."
        )
    return tasks if truth.from_runs else tasks.drop_nulls("truth")
