"""What is forecast: one target, in one unit, for every entrant."""

from itertools import combinations, product

from fastargo.evaluation.sources import Sources
from fastargo.hubs import Teams, contradiction, is_cumulative, plain_target
from fastargo.runs import Run
from fastargo.support.errors import InputError, some, suggest
from fastargo.support.units import UNITS, Unit, unit_named_in


def wanted_target(asked: str | None, sources: Sources) -> str | None:
    """The target to take from the teams' files: the one that is asked for, or the runs' own."""
    of_runs = (run.info["study"].get("hub_target") for run in sources.runs.values())
    target = asked or next(filter(None, of_runs), None)
    if target and sources.tables and is_cumulative(target):
        raise InputError(f"'{target}' is cumulative. Only incident targets can be scored.")
    return target


def found_target(wanted: str | None, asked: str | None, teams: Teams) -> str | None:
    """The target as the teams that have been read spell it. An error if they lack it."""
    offered = teams.incident_targets()
    if not teams.targets:
        return asked
    if not offered:
        raise InputError(
            f"The files forecast only running totals ({some(sorted(teams.targets.values()))}). "
            "Only incident targets, such as 'inc death', can be scored."
        )
    name = teams.targets.get(plain_target(wanted or offered[0]))
    if wanted and (name is None or contradiction(wanted, name)):
        whose = "" if asked else ", which the run forecasts"
        raise InputError(
            f"The teams have no forecasts of '{wanted}'{whose}. Their targets are: "
            f"{some(offered, 10)}. {suggest(wanted, offered) if asked else 'Set --target.'}"
        )
    return name


def common_unit(runs: dict[str, Run], target: str | None, stated: dict[str, Unit]) -> Unit | None:
    """The unit, if anything says it. Refuses runs of different diseases, outcomes or units.

    `target` is what the teams forecast, if there are teams, and `stated` the units known of them.
    """
    names = {label: _names_of(run) for label, run in runs.items()}
    units = {label: UNITS[run.info["study"].get("unit", "count")] for label, run in runs.items()}
    if target:
        names["the hub"] = [target]
        if named := unit_named_in(target):
            units[f"'{target}'"] = named
    units |= stated
    for (one, its_names), (other, other_names) in combinations(names.items(), 2):
        for ours, theirs in product(its_names, other_names):
            if contradiction(ours, theirs):
                raise InputError(
                    f"{one} forecasts '{ours}', and {other} '{theirs}'. "
                    "Give entrants of one target."
                )
    for (one, unit), (other, other_unit) in combinations(units.items(), 2):
        if unit != other_unit:
            raise InputError(
                f"{one} is in {unit.plural}, but {other} in {other_unit.plural}. Run the study "
                f"with unit={other_unit.name}, on data in that unit."
            )
    return next(iter(units.values()), None)


def _names_of(run: Run) -> list[str]:
    variables = run.info.get("inputs", {}).get("target", {}).get("variables", ())
    return [name for name in (run.info["study"].get("hub_target"), *variables) if name]
