"""The origins that a study reports, and why others are refused."""

from collections.abc import Callable, Iterable

from fastargo.data import TARGET, Archive, to_date, to_day
from fastargo.errors import InputError
from fastargo.models import Model, Setup
from fastargo_kernels import Ints

_MOST_STALE_DAYS = 28


def last_fresh_origin(setup: Setup, target: Archive) -> int:
    """The last day on which the target's newest values are the newest that could be out."""
    if target.versioned:
        return int(target.releases[-1]) + 6
    newest = setup.knowledge.anchor(target.newest.last + setup.study.sources[TARGET].delay)
    return newest + setup.study.sources[TARGET].delay + setup.study.step - 1


def reported_origins(
    setup: Setup, models: Iterable[Model], archive: Callable[[str], Archive]
) -> tuple[Ints, list[str]]:
    """The origins, and a warning if the data end before the study does."""
    study, schedule = setup.study, setup.schedule
    floors = _floors(setup, list(models), archive)
    floor, why = max(floors)
    fresh = last_fresh_origin(setup, archive(TARGET))
    data_end = to_date(setup.knowledge.anchor(fresh))
    # One origin that is asked for by date may be a little stale. Others would only repeat the last.
    latest = fresh + (_MOST_STALE_DAYS if study.start and study.start == study.end else 0)
    end = min(to_day(study.end), latest) if study.end else latest
    if study.start and to_day(study.start) > latest:
        raise InputError(
            f"The first origin is {study.start}, but the target's data end on {data_end}. "
            "Choose an earlier `start` or --as-of."
        )
    if study.start:
        origins = schedule.between(to_day(study.start), end)
        if len(origins) and origins[0] < floor:
            raise InputError(f"The first origin, {to_date(origins[0])}, is too early: {why}")
    elif floor > end:
        raise InputError(f"The last origin, {to_date(end)}, is too early: {why}")
    else:
        origins = schedule.between(floor, end)
        settled = origins[origins >= setup.day_with_rows(study.first_step.window)]
        origins = settled if len(settled) and floor > floors[0][0] else origins
    if not len(origins):
        raise InputError(
            f"No origin falls from {study.start or to_date(floor)} to {to_date(end)}: origins is "
            f"'{study.origins}'. Change `start`, `end` or `origins`."
        )
    warnings = []
    if origins[-1] > fresh:
        warnings.append(f"The target's data end on {data_end}, and horizons count from then.")
    elif study.origins != "releases" and (repeats := _repeats(setup, origins)):
        warnings.append(
            f"At {repeats:,} of {len(origins):,} origins the target had nothing new for a week, so "
            "they forecast the same weeks again."
        )
    if study.end and len(schedule.between(end + 1, min(to_day(study.end), end + 7))):
        last = to_date(origins[-1])
        warnings.append(f"The target's data end on {data_end}, so the last origin is {last}.")
    return origins, warnings


def _repeats(setup: Setup, origins: Ints) -> int:
    """How many origins know no newer week than the one a week before them."""
    releases = setup.schedule.releases
    origins = origins[origins - 7 >= releases[0]] if len(releases) else origins
    return int((setup.anchors(origins) == setup.anchors(origins - 7)).sum())


def _floors(
    setup: Setup, models: list[Model], archive: Callable[[str], Archive]
) -> list[tuple[int, str]]:
    """Days before which no origin may be reported, each with its reason and the fix."""
    first = to_date(archive(TARGET).newest.first)
    day = setup.day_with_rows(7 // setup.study.step)
    floors = [(day, f"the target starts on {first}. Set `start` to {to_date(day)} or later.")]
    for model in models:
        if rows := model.least_periods():
            day = setup.day_with_rows(rows)
            why = (
                f"there is too little history. The target starts on {first}, and {model.name} "
                f"needs {rows} periods, which are known from {to_date(day)}. Start then or later, "
                "give more history, or shorten the model's window (first_step.window)."
            )
            floors.append((day, why))
        for setting, day in model.chosen_by().items():
            why = (
                f"it would see the future through {setting}, whose data are known on "
                f"{to_date(day)}. Start then or later, or move {setting} back."
            )
            floors.append((day, why))
    for source in sorted(set().union(*(model.sources() for model in models))):
        if archive(source).versioned:
            day = int(archive(source).releases[0])
            why = (
                f"the first version of '{source}' came out on {to_date(day)}. Start then or later."
            )
            floors.append((day, why))
    return floors
