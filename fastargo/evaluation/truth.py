"""Finding the one truth that all the entrants are scored on."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import polars as pl

from fastargo.data import TARGET, Archive, Source, weekly_truth
from fastargo.evaluation.choices import Choices
from fastargo.evaluation.locations import run_codes
from fastargo.evaluation.sources import Sources
from fastargo.evaluation.truth_checks import one_truth, with_carried
from fastargo.geography import Geography
from fastargo.hubs import Hub, contradiction, find_target_data, located, target_column
from fastargo.periods import ISO_SUNDAY
from fastargo.reading import (
    ReadOptions,
    Table,
    UnnamedVariableUsed,
    Use,
    WeekStartAssumed,
    read_table,
    source_name,
    stop_if_firm,
)
from fastargo.study import build_study
from fastargo.support.errors import InputError, some, suggest
from fastargo.support.units import UNITS, Unit, unit_named_in

_INHERITED = ("combine", "signed", "overrule")


class Truth(NamedTuple):
    weeks: pl.DataFrame  # location, date, value
    source: str  # For messages.
    unit: Unit
    from_runs: bool  # It then covers only the locations and weeks that the runs forecast.


def find_truth(
    sources: Sources,
    choices: Choices,
    target: str | None,
    unit: Unit | None,
    geography: Geography,
    weeks: pl.Series,
    notes: list[str],
    *,
    carried: Mapping[str, pl.DataFrame] | None = None,
    prefer_hub: bool = False,
) -> Truth:
    """The newest values in --truth, or else the hub's or the runs', or else those that tables
    have `carried`. `weeks` were forecast.
    """
    of_hub = [p for folder in sources.hub_folders if (p := find_target_data(folder, target or ""))]
    files = list(choices.truths) or (of_hub[:1] if prefer_hub or not sources.runs else [])
    if not files:
        if choices.truth_options:
            raise InputError("--truth-set says how to read a file of the truth. Give --truth FILE.")
        if carried and not sources.runs:
            merged = with_carried(None, carried)
            unit = unit or _unit_of([], merged["value"], notes)
            return Truth(merged, next(iter(carried)), unit, False)
        if unit is None or not sources.runs:
            raise InputError(
                f"No observations of {target or 'the target'} were found, so there is nothing to "
                "score on. Give --truth FILE, a hub's folder with its target-data, or a run. "
                + " ".join(sources.notes)
            )
        merged = with_carried(one_truth(runs_truths(sources, geography), notes), carried or {})
        return Truth(merged, f"the run {next(iter(sources.runs))}", unit, True)
    name, hub = some(map(source_name, files)), sources.hub
    source = _as_source(sources, choices, unit)
    combine = source.combine if unit or "combine" in choices.truth_options else None
    use = Use(combine, source.signed)
    variable = choices.truth_variable or target
    column = target_column(hub, files[0]) if hub and isinstance(files[0], Path) else None
    options = source.read_options.model_copy(
        update={
            "variables": source.variables or ((variable,) if variable else ()),
            "variable_column": source.variable_column or column,
        }
    )
    try:
        table = _read(files, options, geography, weeks, use)
        stop_if_firm(table.doubts)
    except InputError as error:
        raise InputError(
            f"The truth cannot be read. {error} Give an option as --truth-set OPTION=VALUE, or "
            "give another --truth or --truth-variable."
        ) from error
    if len(variables := sorted(table.frame["variable"].unique())) > 1:
        raise InputError(f"The truth has {some(variables, 10)}. Choose one with --truth-variable.")
    for written in table.variables_as_written:
        if target and not choices.truth_variable and _is_other(written, target, hub):
            raise InputError(f"{name} holds '{written}', not '{target}'. Give another --truth.")
    notes.extend(note for note in table.notes if not isinstance(note, UnnamedVariableUsed))
    unit = unit or _unit_of(table.variables_as_written, table.frame["value"], notes)
    notes.extend(table.doubts)
    archive = Archive.from_table(table, geography)
    return Truth(weekly_truth(archive, geography, unit=unit, combine=combine), name, unit, False)


def _as_source(sources: Sources, choices: Choices, unit: Unit | None) -> Source:
    """The settings of a file of the truth: the user's, over those of the first run's target."""
    study = sources.first.info["study"] if sources.first else {}
    settings = study.get("sources", {}).get(TARGET, {})
    inherited = {key: settings[key] for key in _INHERITED if key in settings}
    known = [*ReadOptions.model_fields, *_INHERITED]
    if idle := sorted(choices.truth_options.keys() - known):
        raise InputError(f"There is no read option '{idle[0]}'. {suggest(idle[0], known)}")
    tree = {"unit": unit.name if unit else "count", "sources": {TARGET: inherited}}
    given = {f"sources.{TARGET}.{key}": value for key, value in choices.truth_options.items()}
    return build_study(tree, given).sources[TARGET]


def _read(
    files: Sequence[Path], options: ReadOptions, geography: Geography, weeks: pl.Series, use: Use
) -> Table:
    """A Sunday is usually a week's first day, and a Friday is refused. But where the forecast weeks
    end on that weekday, as on Sunday in Europe, the truth's weeks do too.
    """
    weekdays, at_end = set(weeks.dt.weekday()), options.model_copy(update={"week_label": "end"})
    if options.week_label:
        return read_table(files, options, geography, use)
    try:
        table = read_table(files, options, geography, use)
        guessed = any(isinstance(note, WeekStartAssumed) for note in table.notes)
        if not guessed or weekdays != {ISO_SUNDAY} or _weekdays(table) == weekdays:
            return table
        table = read_table(files, at_end, geography, use)
    except InputError:  # Any other fault comes again.
        table = read_table(files, at_end, geography, use)
        if _weekdays(table) != weekdays:
            raise
    note = "The truth's weeks are taken to end on their dates, as the forecasts' do."
    return replace(table, notes=(*table.notes, note))


def _weekdays(table: Table) -> set[int]:
    return set(table.frame["date"].unique().dt.weekday())


def _is_other(variable: str, target: str, hub: Hub | None) -> bool:
    """Whether a variable is of another disease or outcome, or is another of the hub's targets."""
    others = {name.lower() for name in hub.targets} - {target.lower()} if hub else set()
    return variable.lower() in others or contradiction(variable, target)


def _unit_of(variables: Sequence[str], values: pl.Series, notes: list[str]) -> Unit:
    """The unit that the truth's name or values show. It sets the scale of the log scores."""
    if named := unit_named_in(" ".join(variables)):
        return named
    values = values.drop_nulls()
    if not (values.is_between(0, 1).all() and values.is_between(0, 1, "none").any()):
        return UNITS["count"]
    notes.append(
        "Nothing names the unit, and the truth lies between 0 and 1, so it is taken for "
        "proportions. If it is not, give a --target that names the unit, such as 'ILI percent'."
    )
    return UNITS["proportion"]


def runs_truths(sources: Sources, geography: Geography) -> dict[str, pl.DataFrame]:
    """Each run's own truth, under the geography's codes."""
    return {
        label: located(run.truth, run_codes(run, geography)) for label, run in sources.runs.items()
    }
