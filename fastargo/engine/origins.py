"""Choosing the origins (forecast dates) of a study, and refusing dates too early or too late."""

from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from fastargo.data import TARGET, Archive
from fastargo.models import Model, Setup
from fastargo.periods import to_date, to_day
from fastargo.study import Study
from fastargo.support.errors import InputError, counted
from fastargo_kernels import Ints

MOST_STALE_DAYS = 28
_ON_FINAL_DATA = "To start earlier, on revised data, set versions=final."


def last_up_to_date_origin(setup: Setup, target: Archive) -> int:
    """The last origin at which the target is up to date: after it, a newer release is due."""
    if target.versioned:
        return setup.study.forecast_frequency.last_day(int(target.releases[-1]))
    newest = setup.knowledge.anchor(target.newest.last + setup.study.sources[TARGET].delay)
    return setup.study.data_frequency.shift(newest, 1) + setup.study.sources[TARGET].delay - 1


def reported_origins(
    setup: Setup, models: Iterable[Model], archive: Callable[[str], Archive]
) -> tuple[Ints, list[str]]:
    """The origins whose forecasts go into the run, and warnings if the target lacks new data."""
    study, schedule = setup.study, setup.schedule
    bounds = _earliest_origins(setup, list(models), archive)
    earliest, reason, fix = max(bounds)
    why = f"{reason}. {fix}"
    last_current = last_up_to_date_origin(setup, archive(TARGET))
    data_end = to_date(setup.knowledge.anchor(last_current))
    # A single origin that the user asks for may lie some weeks past the data. In a backtest, such
    # origins would only repeat the last forecast.
    latest = last_current + (MOST_STALE_DAYS if study.start and study.start == study.end else 0)
    end = min(to_day(study.end), latest) if study.end else latest
    if study.start and to_day(study.start) > latest:
        raise InputError(
            f"The first forecast date is {study.start}, but the target's data end on {data_end}. "
            "Choose an earlier `start` or --as-of."
        )
    if study.start:
        origins = schedule.between(to_day(study.start), end)
        if _precedes_versions(study) and study.origins == "releases":
            earlier = _before_versions(setup, archive(TARGET), to_day(study.start), end)
            origins = np.concatenate([earlier, origins])
        if len(origins) and origins[0] < earliest:
            raise InputError(f"The first forecast date, {to_date(origins[0])}, is too early: {why}")
    elif earliest > end:
        raise InputError(f"The last forecast date, {to_date(end)}, is too early: {why}")
    else:
        origins = schedule.between(earliest, end)
        with_full_window = origins[origins >= setup.first_day_with_periods(study.first_step.window)]
        origins = (
            with_full_window if len(with_full_window) and earliest > bounds[0].day else origins
        )
    if not len(origins):
        raise InputError(
            f"No origin falls from {study.start or to_date(earliest)} to {to_date(end)}: the "
            f"setting `origins`, which picks the forecast dates, is '{study.origins}'. "
            "Change `start`, `end` or `origins`."
        )
    if study.start:
        warnings = _moved_start(setup, to_day(study.start), int(origins[0]))
    else:
        warnings = _passed_over(setup, int(origins[0]), bounds)
    if origins[-1] > last_current:
        warnings.append(f"The target's data end on {data_end}, and horizons count from then.")
    one_more = study.forecast_frequency.shift(end, 1)
    if study.end and len(schedule.between(end + 1, min(to_day(study.end), one_more))):
        last = to_date(origins[-1])
        warnings.append(
            f"The target's data end on {data_end}, so the last forecast date is {last}."
        )
    return origins, warnings


def _precedes_versions(study: Study) -> bool:
    """Whether origins may precede the first version: a `start` may ask for that, on final data."""
    return study.versions == "final" and study.start is not None


def _before_versions(setup: Setup, target: Archive, start: int, end: int) -> Ints:
    """The days on which versions would have come out, had there been any yet."""
    week = setup.study.forecast_frequency
    first_due = int(target.reach[0]) + setup.knowledge.delay(TARGET)
    days: Ints = week.shift(first_due, np.arange(-week.between(start, first_due), 0))
    return days[days < min(end + 1, int(target.releases[0]))]


def _moved_start(setup: Setup, start: int, first: int) -> list[str]:
    """A note if the first origin is a whole period or more after the `start` that was asked for."""
    if setup.study.forecast_frequency.between(start, first) < 1:
        return []
    is_first = first == setup.schedule.releases[0] and setup.study.versions != "final"
    why = f"first version. {_ON_FINAL_DATA}" if is_first else "next version (origins=releases)."
    return [
        f"start is {to_date(start)}, but the backtest begins on {to_date(first)}, with the "
        f"target's {why}"
    ]


class _Bound(NamedTuple):
    """A day before which there can be no origin."""

    day: int
    reason: str
    fix: str


def _earliest_origins(
    setup: Setup, models: list[Model], archive: Callable[[str], Archive]
) -> list[_Bound]:
    """The bounds on the first origin. The first bound is that of having any data at all."""
    first = to_date(archive(TARGET).newest.first)
    day = setup.first_day_with_periods(setup.study.periods_per_horizon)
    bounds = [
        _Bound(day, f"the target starts on {first}", f"Set `start` to {to_date(day)} or later.")
    ]
    for model in models:
        if rows := model.declared.least_periods:
            day = setup.first_day_with_periods(rows)
            reason = (
                f"there is too little history. The target starts on {first}, and {model.name} "
                f"needs {rows} periods, which are known from {to_date(day)}"
            )
            fix = (
                "Start then or later, give more history, or shorten the model's window "
                "(first_step.window)."
            )
            if model.setup.is_for_first_step and model.name not in setup.study.models:
                fix += " Or name another model in its place: see second_step.national and local."
            bounds.append(_Bound(day, reason, fix))
        for setting, sources in model.declared.selections.items():
            day = setup.selection_day(setting, sources)
            reason = (
                f"a forecast would see the future through {setting}, whose data are known on "
                f"{to_date(day)}"
            )
            bounds.append(_Bound(day, reason, f"Start then or later, or move {setting} back."))
    for source in sorted(set().union(*(model.declared.sources for model in models))):
        is_limit = not (setup.knowledge.begins_late(source) or _precedes_versions(setup.study))
        if archive(source).versioned and is_limit:
            day = int(archive(source).releases[0])
            reason = f"the first version of '{source}' came out on {to_date(day)}"
            bounds.append(_Bound(day, reason, f"Start then or later. {_ON_FINAL_DATA}"))
    return bounds


def _passed_over(setup: Setup, first: int, bounds: list[_Bound]) -> list[str]:
    """A note on the forecast dates that a default start leaves out, and why."""
    latest, schedule = max(bounds), setup.schedule
    skipped = schedule.between(bounds[0].day, first - 1)
    if not len(skipped):
        return []
    note = (
        f"The backtest starts on {to_date(first)}, and passes over "
        f"{counted(len(skipped), 'earlier forecast date')} from {to_date(skipped[0])}. "
    )
    if len(possible := skipped[skipped >= latest.day]):
        note += (
            f"By default it waits for a full training window of {setup.study.first_step.window} "
            f"periods (first_step.window), but `start` may be as early as {to_date(possible[0])}. "
        )
    if len(possible) < len(skipped):
        note += f"Before {to_date(latest.day)}, no forecast is possible: {latest.reason}."
    return [note.strip()]
