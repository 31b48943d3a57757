"""What a leaderboard is of: its target, unit, locations, rounds, truth and quantile levels."""

from collections.abc import Sequence
from datetime import date, timedelta
from pathlib import Path

import numpy as np
import polars as pl

from fastargo.errors import InputError, some
from fastargo.geography import Geography, Place, is_total, strangers, us_geography
from fastargo.hubs import Hub, Target, Teams, contradiction, find_target_data, plain_target
from fastargo.leaderboards.board import Choices
from fastargo.leaderboards.entrants import run_truth
from fastargo.leaderboards.losses import TASK
from fastargo.reading import ReadOptions, read_geography, read_table, source_name
from fastargo.runs import Run, Selection, chosen_locations, weekly_values
from fastargo.scoring import GRACE_DAYS
from fastargo.units import UNITS, Unit, unit_named_in
from fastargo_kernels import Floats

_SEASON_FIRST_MONTH = 9  # A hub's season has the rounds from September to August.
_SATURDAY = 6
_US_DEADLINE = timedelta(-3)  # The Wednesday before a Saturday's round.
# Teams forecast the weeks that have not ended a whole week before the round's date.
_NOT_YET_KNOWN = pl.col("target_end_date") > pl.col("round") - timedelta(7)
_FARTHEST_RATIO = 5  # A baseline's typical forecast is well within this factor of the truth.


def choose_target(
    asked: str | None, runs: Sequence[Run], teams: Teams, model: str, selection: Selection
) -> str | None:
    """The target as `model`'s files spell it: the one asked for, the first run's, or the only one."""
    wanted = asked or next(
        filter(None, (run.info["study"].get("hub_target") for run in runs)), None
    )
    offered = teams.targets(model, selection.start, selection.end)
    names = {plain_target(name): name for name in reversed(offered)}
    if wanted and names:
        name = names.get(plain_target(wanted))
        if name is None or contradiction(wanted, name):
            whose = "" if asked else ", which the run forecasts"
            raise InputError(
                f"{model} has no weekly quantiles of '{wanted}'{whose}. "
                f"Its targets are: {some(names.values(), 10)}."
            )
    elif len(names) > 1:
        raise InputError(f"The forecasts are of {some(names.values(), 10)}. Choose with --target.")
    else:
        name = next(iter(names.values()), wanted)
    if name and (plain_target(name).startswith("cum ") or "day" in name.lower().split()):
        raise InputError(f"'{name}' is not a weekly, incident target. Choose another --target.")
    return name


def choose_unit(target: str | None, rules: Target | None, runs: Sequence[Run]) -> Unit:
    if rules and rules.unit:
        return UNITS[rules.unit]
    of_run = runs[0].info["study"].get("unit", "count") if runs else "count"
    return unit_named_in(target or "") or UNITS[of_run]


def choose_geography(choices: Choices, hub: Hub | None, codes: Sequence[str]) -> Geography:
    """The user's geography, the US, or else one of the hub's own `codes` side by side."""
    if choices.geography:
        return read_geography(choices.geography)
    names = dict(hub.locations.select("location", "name").iter_rows()) if hub else {}
    if not strangers([*codes, *names]):
        return us_geography()
    places = [Place(code, names.get(code) or code, "state", 1) for code in codes]
    nation = next((code for code in codes if code == "US" or is_total(code)), "TOTAL")
    return Geography([Place(nation, nation, "nation", 1), *(p for p in places if p.code != nation)])


def seasons_of(runs: Sequence[Run]) -> tuple[date, date]:
    """The first and last day of the seasons in which the runs have origins."""
    days = [day for run in runs for day in run.forecasts["origin"].unique()]
    if not days:
        return date.min, date.max
    first, last = (day.year - (day.month < _SEASON_FIRST_MONTH) for day in (min(days), max(days)))
    start, after = (date(year, _SEASON_FIRST_MONTH, 1) for year in (first, last + 1))
    return start, after - timedelta(1)


def choose_levels(rules: Target | None, baseline_rows: pl.DataFrame) -> Floats:
    """The hub's quantile levels, or else those that most of the baseline's forecasts have."""
    if rules and rules.levels:
        return np.array(rules.levels)
    uses = baseline_rows.group_by("quantile").len()
    return uses.filter(pl.col("len") * 2 > pl.col("len").max())["quantile"].sort().to_numpy()


def round_table(rows: pl.DataFrame, hub: Hub | None) -> pl.DataFrame:
    """Each `round` of a team's rows, its `deadline`, and the `first_week` that teams did not know."""
    ahead = rows.filter(_NOT_YET_KNOWN).select((pl.col("target_end_date") - pl.col("round")).min())
    older = not rows["hubverse"].all()

    def deadline(day: date) -> date:
        if hub:
            return hub.deadline(day)
        if older:
            return day - timedelta(7 - GRACE_DAYS)
        return day + _US_DEADLINE if day.isoweekday() == _SATURDAY else day

    rounds = rows["round"].unique().sort()
    return rounds.to_frame().with_columns(
        deadline=pl.Series([deadline(day) for day in rounds], dtype=pl.Date),
        first_week=pl.col("round") + (ahead.item() or timedelta()),
    )


def chosen_forecasts(
    rows: pl.DataFrame, selection: Selection, geography: Geography
) -> pl.DataFrame:
    """The distinct `TASK` and `horizon` of the rows, for the chosen locations and horizons."""
    made = rows.select(*TASK, "horizon").unique(TASK)
    places = chosen_locations(selection, geography) or geography.states
    in_horizons = pl.col("horizon").is_in(selection.horizons)
    chosen = made.filter(
        pl.col("location").is_in(places), in_horizons if selection.horizons else _NOT_YET_KNOWN
    )
    if chosen.is_empty():
        raise InputError(
            "The baseline has no forecast for the chosen --locations and --horizons. It has "
            f"{some(made['location'].unique().sort())}, at the hub's horizons "
            f"{some(made['horizon'].unique().sort(), 8)}. The nation counts only if it is named."
        )
    return chosen


def find_truth(
    choices: Choices,
    folders: Sequence[Path],
    runs: dict[str, Run],
    target: str | None,
    unit: Unit,
    geography: Geography,
) -> tuple[pl.DataFrame, str]:
    """The newest `location, date, value` and its source: --truth, the hub, or the first run."""
    of_hub = [path for folder in folders if (path := find_target_data(folder, target or ""))]
    if not (sources := list(choices.truths) or of_hub[:1]):
        if not runs:
            raise InputError(
                f"No observations of {target or 'the target'} were found to score on. Give --truth "
                "FILE, a hub's folder with its target-data, or a run as well."
            )
        label, run = next(iter(runs.items()))
        return run_truth(run, geography), f"the run {label}"
    variable = choices.truth_variable or target
    name = some(map(source_name, sources))
    table = read_table(sources, ReadOptions(variables=(variable,) if variable else ()), geography)
    for written in table.variables_as_written:
        if target and not choices.truth_variable and contradiction(written, target):
            raise InputError(f"{name} holds '{written}', not '{target}'. Give another --truth.")
    return weekly_values(table, geography, unit.name, next(iter(runs.values()), None)), name


def check_truth_scale(baseline: pl.DataFrame, source: str) -> None:
    """Refuse a `truth` that is far from the baseline's `median`, as one in another unit is."""
    both = baseline.filter(pl.col("truth") > 0, pl.col("median") > 0)
    ratio = both.select((pl.col("truth") / pl.col("median")).median()).item() or 1
    if not 1 / _FARTHEST_RATIO < ratio < _FARTHEST_RATIO:
        raise InputError(
            f"The truth from {source} is typically {ratio:.3g} times the baseline's forecast, so it "
            "is of another target or in another unit. Give a --truth of the hub's target."
        )
