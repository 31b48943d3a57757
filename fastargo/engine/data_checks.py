"""Checks that the data suit a study. They refuse the study, adjust it or warn the user."""

import numpy as np

from fastargo.data import SATURDAY, TARGET, WEEKDAYS, Archive, to_date, weekday_of
from fastargo.engine.library import Library
from fastargo.errors import InputError, some
from fastargo.study import Study

_MIN_RISES_IF_CUMULATIVE = 20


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
        weekday = WEEKDAYS[((weekday_of(panel.first) if panel.step == 7 else SATURDAY) + delay) % 7]
        study = study.model_copy(update={"origins": weekday})
        warnings.append(
            f"The target has no versions, so every forecast uses its final, revised values. "
            f"Forecast dates are {weekday.capitalize()}s, {delay} days after a week's end "
            "(sources.target.delay)."
        )
    if study.unit == "percent" and (target.newest.values > 100).any():
        warnings.append(
            "The study is of percentages, but the target has values above 100. For counts, use a "
            "study such as the preset weekly-counts."
        )
    if study.unit == "count" and (target.newest.values % 1 > 0).mean() > 0.5:
        warnings.append(
            "The study is of counts, which are summed over locations, but most of the target's "
            "values are not whole numbers. Convert rates to counts, or set unit=percent."
        )
    change = np.diff(target.newest.values)
    rises = (change > 0).sum(axis=2).max()
    if (
        study.sources[TARGET].cumulative is None
        and (change < 0).sum() * 50 < (change > 0).sum()
        and rises > _MIN_RISES_IF_CUMULATIVE
    ):
        warnings.append(
            "The target hardly ever falls. If it holds running totals, set "
            "sources.target.cumulative=true."
        )
    return study, warnings


def ended_early(name: str, archive: Archive, study: Study, last_origin: int) -> list[str]:
    """A warning if a source ends too early for its last values to be carried to the last origin."""
    panel = archive.newest
    reported = np.flatnonzero(~np.isnan(panel.values).all(axis=(0, 1)))
    last = panel.first + int(reported.max(initial=0)) * panel.step
    late = last_origin - study.sources[name].delay - last
    if name in (TARGET, study.pooled.history) or late < study.first_step.carry_days + panel.step:
        return []
    return [f"The source '{name}' ends on {to_date(last)}, so later forecasts are made without it."]


def _check_target(archive: Archive, study: Study) -> None:
    panel = archive.newest
    if len(panel.variables) > 1:
        raise InputError(
            f"The target must be one variable, but has {some(panel.variables)}. Choose one, as in "
            f"--set sources.target.variables={panel.variables[0]}."
        )
    if panel.step > study.step:
        raise InputError(
            "The study is daily, but its target is weekly. Use a weekly study, such as the preset "
            "weekly-counts, or give daily data."
        )


def check_imputable(name: str, archive: Archive, study: Study) -> None:
    """Refuse a source that imputation reads if it has the wrong frequency or several variables."""
    panel, settings = archive.newest, study.imputation
    for role, source, step in (("source", settings.source, 7), ("pattern", settings.pattern, 1)):
        if settings.source and name == source and (panel.step != step or len(panel.variables) > 1):
            kind = "weekly" if step == 7 else "daily"
            raise InputError(f"imputation.{role} is '{name}', which must be one {kind} variable.")
