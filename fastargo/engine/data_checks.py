"""Checks that the data suit a study. They refuse the study, adjust it or warn the user."""

from fastargo.data import TARGET, Archive, has_populations
from fastargo.engine.library import Library
from fastargo.engine.unit_checks import check_unit
from fastargo.models import Setup
from fastargo.periods import DAILY, DAYS_IN_WEEK, SATURDAY, WEEKDAYS, WEEKLY, to_date, weekday_of
from fastargo.study import Study
from fastargo.support.errors import InputError, some
from fastargo_kernels import Ints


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
            f"The target has no versions, so every forecast uses its final, revised values. "
            f"Forecast dates are {weekday.capitalize()}s, {delay} days after a week's end "
            "(sources.target.delay)."
        )
    warnings += check_unit(target.newest, library.geography(study), study)
    return study, warnings


def ended_early(name: str, archive: Archive, study: Study, last_origin: int) -> list[str]:
    """A warning if a source ends too early for its last values to be carried to the last origin."""
    panel, last = archive.newest, archive.last_reported
    late = last_origin - study.sources[name].delay - panel.frequency.shift(last, 1)
    if name in (TARGET, study.pooled.history) or late < study.first_step.carry_days:
        return []
    return [f"The source '{name}' ends on {to_date(last)}, so later forecasts are made without it."]


def began_late(name: str, archive: Archive, setup: Setup, origins: Ints) -> list[str]:
    """A note if some origins go without a source, because its versions begin after them."""
    if not setup.knowledge.begins_late(name) or not (
        count := (origins < archive.releases[0]).sum()
    ):
        return []
    return [
        f"The source '{name}' is left out until its first version, of "
        f"{to_date(archive.releases[0])}: that is {count:,} of {len(origins):,} forecast dates."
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
