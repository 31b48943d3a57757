"""Checks that the data suit a study. They refuse the study, adjust it or warn the user."""

import numpy as np

from fastargo.data import TARGET, Archive, has_populations
from fastargo.engine.library import Library
from fastargo.engine.unit_checks import check_unit
from fastargo.models import Setup
from fastargo.periods import (
    DAILY,
    DAYS_IN_WEEK,
    SATURDAY,
    WEEKDAYS,
    WEEKLY,
    to_date,
    to_day,
    weekday_of,
)
from fastargo.study import Study
from fastargo.support.errors import InputError, some


def fitted_to_data(study: Study, library: Library) -> tuple[Study, list[str]]:
    """The study adjusted to the available data, and warnings of changes and of suspect data."""
    absent = library.absent(study)
    warnings = [
        f"The source '{name}' is left out: {some(study.sources[name].path) or 'its file'} "
        "was not found."
        for name in absent
    ]
    study = study.without(absent)
    target = library.load(study, TARGET).archive
    _check_target(target, study)
    if study.origins == "releases" and not target.versioned:
        delay, panel = study.sources[TARGET].delay, target.newest
        week_end = weekday_of(panel.first) if panel.frequency is WEEKLY else SATURDAY
        weekday = WEEKDAYS[(week_end + delay) % DAYS_IN_WEEK]
        study = study.model_copy(update={"origins": weekday})
        warnings.append(
            f"The target has no versions, so forecast dates are {weekday.capitalize()}s, {delay} "
            "days after a week's end (sources.target.delay)."
        )
    warnings += check_unit(target.newest, library.geography(study), study)
    return study, warnings


def idle_corrections(name: str, archive: Archive, setup: Setup) -> list[str]:
    """A note on the source's corrections that change no value of its newest version."""
    panel, idle = archive.newest, []
    for fix in setup.study.sources[name].corrections:
        code, period = setup.geography.resolve(fix.location), panel.period_holding(to_day(fix.date))
        is_there = code in panel.locations and 0 <= period < panel.values.shape[2]
        if not (
            is_there
            and (panel.values[:, panel.locations.index(code), period] >= fix.subtract).any()
        ):
            idle.append(f"{fix.location} on {fix.date}")
    if not idle:
        return []
    return [
        f"sources.{name}.corrections changes nothing for {some(idle)}: the newest data have no "
        "value there that is as large as the correction."
    ]


def silent_locations(setup: Setup, last_origin: int) -> list[str]:
    """A warning that gives the age of the data, where a location lacks the newest week."""
    snapshot = setup.knowledge.at(last_origin)
    ages = zip(setup.places.tolist(), snapshot.weeks_silent(setup.places).tolist(), strict=True)
    listed = [
        f"{setup.geography.codes[place]} (data to {to_date(snapshot.silent_since(age))}, "
        f"{round(age, 1):g} week{'s' * (age != 1)} behind)"
        for place, age in sorted(ages, key=lambda item: -item[1])
        if age
    ]
    if not listed:
        return []
    return [
        f"At the last forecast date the newest week is missing for {some(listed, 10)}. Each is "
        "forecast from its last known week, with wider intervals."
    ]


def without_whole_weeks(setup: Setup, last_origin: int) -> list[str]:
    """A note on the locations whose days never make a week. If that is all of them, an error."""
    snapshot, week = setup.knowledge.at(last_origin), setup.study.forecast_frequency
    raw, weeks = snapshot.raw(TARGET), snapshot.weeks()
    has_week = dict(zip(weeks.locations, np.isfinite(weeks.values[0]).any(axis=1), strict=True))
    # A location that began in the last two weeks has had no time.
    earlier = snapshot.earlier(2, week).reporters
    lacking = [code for code in raw.locations if code in earlier and not has_week[code]]
    advice = (
        "A week of the target needs all its days or, with combine=last, its last day. If a day "
        "without a row is zero, set sources.target.absent=zero. If the days are samples, give "
        "one value a week, in a weekly study."
    )
    if lacking and not any(has_week[code] for code in raw.locations):
        raise InputError(
            f"The target's days never make a week, so nothing can be forecast. {advice}"
        )
    if lacking := [code for code in lacking if setup.geography.index[code] in setup.places]:
        return [f"There is no forecast for {some(lacking)}, whose days never make a week. {advice}"]
    return []


def unweighted_total(setup: Setup) -> list[str]:
    """A note if the study forecasts a total that is a mean of its locations, without weights."""
    geography, nation = setup.geography, setup.geography.nation
    is_made_up = nation not in setup.locations(TARGET) and len(geography.states) > 1
    is_forecast = geography.index[nation] in setup.places
    if (
        setup.study.unit == "count"
        or has_populations(geography)
        or not (is_made_up and is_forecast)
    ):
        return []
    return [
        f"The geography gives no populations, so {nation} is the plain mean of its locations, and "
        "is not scored. Add a column population to weight them."
    ]


def _check_target(archive: Archive, study: Study) -> None:
    panel = archive.newest
    if len(panel.variables) > 1:
        raise InputError(
            f"The target must be one variable, but has {some(panel.variables)}. Choose one, as in "
            f"--set sources.target.variables={panel.variables[0]}."
        )
    if panel.frequency not in (DAILY, study.data_frequency):
        raise InputError(
            "The study is daily, but its target is weekly. Use a weekly study, such as the preset "
            "weekly-counts, or give daily data."
        )


def check_imputable(name: str, archive: Archive, study: Study) -> None:
    """Refuse a source that imputation reads if it has the wrong frequency or several variables."""
    panel, settings = archive.newest, study.imputation
    roles = ("source", settings.source, WEEKLY), ("pattern", settings.pattern, DAILY)
    for role, source, frequency in roles:
        fits = panel.frequency is frequency and len(panel.variables) <= 1
        if settings.source and name == source and not fits:
            raise InputError(
                f"imputation.{role} is '{name}', which must be one {frequency.name} variable."
            )
