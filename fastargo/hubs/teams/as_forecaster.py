"""One model of a table of forecasts, for a study to use as a forecaster."""

from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from fastargo.forecasters import PastForecasts
from fastargo.geography import Geography, are_american, is_us
from fastargo.hubs.teams.entries import DaysSummed
from fastargo.hubs.teams.layouts import CUTOFF
from fastargo.hubs.teams.naming import Supplied
from fastargo.hubs.teams.reader import Teams, Wanted
from fastargo.periods import WEEKDAYS
from fastargo.scoring import LEVEL_DIGITS, Entry
from fastargo.study import HUB_LEVELS, Study
from fastargo.support.errors import InputError, counted, some, suggest
from fastargo.support.files import file_sha256
from fastargo.support.notes import Routine
from fastargo.support.paths import printable


def past_forecasts(
    source: Any, study: Study, name: str, geography: Geography, week_end: int | None
) -> PastForecasts:
    """Read the forecaster `name` from a path or a frame.

    The study's weeks end on the weekday `week_end` (Monday is 1), or with None on any.
    """
    settings, setting = study.forecasters[name], f"forecasters.{name}"
    is_path = isinstance(source, Path)
    given = Supplied(source) if is_path else Supplied(Path("the frame"), frame=source)
    teams = Teams([given], None, forgiving=False)
    model = settings.model or (name if len(teams.models) > 1 else teams.models[0])
    if model not in teams.models:
        fault = f"has no model '{model}'" if settings.model else "has several models"
        choices = suggest(settings.model or "", teams.models)
        raise InputError(f"{given} {fault}. Choose one with {setting}.model. {choices}")
    if len(dates := teams.roster[model].dates) > 1:
        raise InputError(
            f"{given} has both {' and '.join(dates[:2])}, so it is not clear from which day a "
            "forecast may be used. Keep only the day on which it was made."
        )
    target = settings.target or study.hub_target
    wanted = Wanted(target, geography, week_end=week_end, target_option=f"{setting}.target")
    entry = teams.entry(model, wanted).where(pl.col("value").is_not_null())
    notes = [*entry.notes, *_unplaced(teams, geography)]
    if target and teams.targets and not teams.locations:
        offered = some(sorted(teams.targets.values()))
        raise InputError(
            f"{model} has no forecasts of '{target}', but of {offered}. "
            f"Choose with {setting}.target."
        )
    if entry.rows.is_empty():
        raise InputError(
            f"{model} has no point forecast or median for a location of the study's geography. Its "
            f"locations are {some(sorted(teams.locations))}."
        )
    _check_weeks(entry, study, week_end)
    by_round = bool(entry.rows["hubverse"].all())
    if settings.delay < 0 and not by_round:
        raise InputError(
            f"{setting}.delay is negative, so forecasts would be used before their origins. That "
            "is only for a table that is dated by a hub's reference_date."
        )
    place = pl.col("location").replace_strict(geography.index, return_dtype=pl.Int64)
    entry = entry.changed(
        lambda rows: rows.with_columns(place=place).sort("target_end_date", "issued", "place")
    )
    rows, files = entry.rows, teams.roster[model].files if is_path else []
    return PastForecasts(
        week=rows["target_end_date"].to_physical().to_numpy(),
        dated=rows["issued"].to_physical().to_numpy(),
        place=rows["place"].to_numpy(),
        value=rows["value"].to_numpy(),
        status=rows["status"].to_numpy().astype(str),
        quantiles=_own_quantiles(entry, notes),
        by_cutoff=teams.roster[model].dated_by == CUTOFF,
        by_round=by_round,
        files=tuple({"name": printable(f.name), "sha256": file_sha256(f)} for f in files),
        notes=tuple(notes),
    )


def _unplaced(teams: Teams, geography: Geography) -> list[str]:
    written = sorted(teams.locations)
    unknown = [text for text in written if not geography.resolve(text)]
    if is_us(geography) and len(unknown) < len(written) and not are_american(written):
        raise InputError(
            f"Its locations ({some(written, 8)}) are not US states, though some share a state's "
            "code. Keep only the study's, or give the study a geography."
        )
    return [f"Locations that the geography lacks are left out: {some(unknown)}."] * bool(unknown)


def _check_weeks(entry: Entry, study: Study, week_end: int | None) -> None:
    weekdays = entry.rows["target_end_date"].dt.weekday().unique().sort()
    if week_end and week_end not in weekdays:
        theirs, ours = (
            some(WEEKDAYS[d - 1].capitalize() for d in ds) for ds in (weekdays, [week_end])
        )
        raise InputError(
            f"Its weeks end on {theirs}, and the study's on {ours}. Forecast the study's weeks, "
            "and date each by its last day."
        )
    combine = study.sources["target"].combine
    if combine != "sum" and any(isinstance(note, DaysSummed) for note in entry.notes):
        raise InputError(
            f"It forecasts days, which can only be summed, and a week of the target is their "
            f"{combine}. Give it a row for each week."
        )


def _own_quantiles(entry: Entry, notes: list[str]) -> Any:
    """The table's quantiles at the hubs' levels, or None if no forecast has them all."""
    own = entry.at_levels(np.round(HUB_LEVELS, LEVEL_DIGITS))
    whole = own.levels_held() == len(HUB_LEVELS)
    if not whole.any():
        if (most := entry.levels_held().max()) > 1:
            notes.append(
                Routine(
                    f"Its {most} quantile levels are not the {len(HUB_LEVELS)} that a run has, so "
                    "its quantiles are made from its past errors."
                )
            )
        return None
    faults = {"lack a quantile level that others have": ~whole, "cross": own.crossing()}
    for fault, faulty in faults.items():
        if faulty.any():
            first = own.rows.filter(faulty).select("location", "target_end_date", "issued").row(0)
            raise InputError(
                f"The quantiles of {counted(faulty.sum(), 'forecast')} {fault}, first for "
                "{} on {}, dated {}. Correct those rows, or remove them.".format(*first)
            )
    return np.maximum.accumulate(own.quantiles, axis=1)
