"""The notes and caveats of a run that has just been made."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import polars as pl

from fastargo.data import TARGET
from fastargo.engine import TRUTH, Plan, Results, first_step_notes
from fastargo.models import BASELINE, Status
from fastargo.periods import WEEKLY, to_date
from fastargo.runs.caveats import first_reports, revealed_caveats
from fastargo.runs.run import SCHEMAS
from fastargo.runs.table_notes import table_notes
from fastargo.support.notes import Caveat, Finding, Kind, Routine, RoutineCaveat

_TOTAL_TOLERANCE = 0.05
_SETTLED_WEEKS = 13  # A source that ended this long before the first origin was final by then.
_EARLIER_WEEKS = range(3, 11)  # Before a short run, these show how first reports are revised.
_NOTED_SHARE_BORROWED = 0.25


def notes_of(
    plan: Plan,
    results: Results,
    info: Mapping[str, Any],
    forecasts: pl.DataFrame,
    truth: pl.DataFrame,
    borrowed: Mapping[str, float],
) -> list[str]:
    """`borrowed` is each model's share of quantiles that take their spread from persistence."""
    notes: list[str] = []
    for note in plan.notes() + plan.warnings + results.warnings:
        if isinstance(note, Caveat):  # It holds for all that is built on its models.
            notes += note.renamed({name: _reported_with(plan, [name]) for name in note.models})
        else:
            notes.append(note)
    notes += first_step_notes(plan, results)
    notes += table_notes(plan, results)
    if truth.is_empty():
        notes.append("The truth has none of these locations' weeks, so nothing is scored.")
    first = first_reports(forecasts, BASELINE)
    caveats = revealed_caveats(
        info,
        forecasts,
        truth,
        unversioned=_unversioned(plan),
        first=pl.concat([first, *_earlier_first_reports(plan)]),
        revised=plan.weeks(TARGET, None),
    )
    notes += [*caveats, *_failed_members(plan, forecasts)]
    if TRUTH in plan.study.sources and all(c.kind is not Kind.OTHER_TARGET for c in caveats):
        notes += _unlike_totals(plan, first, truth)
    return notes + _routine_notes(info["counts"], borrowed)


def _reported_with(plan: Plan, stages: list[str]) -> list[str]:
    """The reported models that are among these stages, or that need one of them."""
    dependents = plan.with_dependents(stages)
    return [name for name in plan.reported if name in dependents]


def _failed_members(plan: Plan, forecasts: pl.DataFrame) -> list[Caveat]:
    """The models that are built on a forecaster that failed. Their own status does not show it."""
    failed = forecasts.filter(status=Status.FAILED.label)["model"].unique(maintain_order=True)
    findings = (
        Finding(model, f"built on {member}, which failed", member)
        for member in failed
        for model in _reported_with(plan, [member])
        if model not in failed
    )
    return Caveat.if_any(Kind.FAILED_MEMBER, findings)


def _unversioned(plan: Plan) -> dict[str, list[str]]:
    """The sources without versions that each model reads, itself or through other models."""
    settled = WEEKLY.shift(int(plan.origins[0]), -_SETTLED_WEEKS)
    found: dict[str, list[str]] = {name: [] for name in plan.reported}
    for source in plan.sources:
        archive = plan.archive(source)
        if not archive.versioned and archive.last_reported > settled:
            for name in (name for name in found if source in plan.keys[name].sources):
                found[name].append(source)
    return found


def _earlier_first_reports(plan: Plan) -> list[pl.DataFrame]:
    """For a run with few origins, the newest week of some earlier versions."""
    archive, setup = plan.archive(TARGET), plan.setup
    span = WEEKLY.between(int(plan.origins[0]), int(plan.origins[-1]))
    if not archive.versioned or span >= len(_EARLIER_WEEKS):
        return []
    codes, frames = [setup.geography.codes[place] for place in setup.places], []
    for weeks in _EARLIER_WEEKS:
        snapshot = setup.knowledge.at(plan.origins[0]).earlier(weeks, WEEKLY)
        if archive.version_on(snapshot.origin) >= 0:
            values = snapshot.weeks().at(setup.places, np.array([snapshot.anchor]))[0]
            columns = {"location": codes, "date": to_date(snapshot.anchor), "value": values}
            frames.append(pl.DataFrame(columns, SCHEMAS["truth"]).drop_nans("value"))
    return frames


def _unlike_totals(plan: Plan, first: pl.DataFrame, truth: pl.DataFrame) -> list[str]:
    """Name each total that has a series of its own in only one of the target and the truth."""
    ratios = (
        first.join(truth, ["location", "date"], maintain_order="left")
        .group_by("location", maintain_order=True)
        .agg(ratio=pl.col("value").sum() / pl.col("value_right").sum())
    )
    in_target, in_truth = plan.setup.locations(TARGET), plan.archive(TRUTH).newest.locations
    notes = []
    for location, ratio in ratios.iter_rows():
        if location not in in_target and abs(ratio - 1) > _TOTAL_TOLERANCE:
            notes.append(
                f"The target has no series for {location}, and its states come to {ratio:.0%} of "
                f"the truth that it is scored against. Add the rows of {location} to the target."
            )
        elif location in in_target and location not in in_truth:
            notes.append(
                f"The truth has no series for {location}, so it is scored against the total of its "
                f"states. The target's own series, which is forecast, is {ratio:.0%} of that. Add "
                f"the rows of {location} to the truth."
            )
    return notes


def _routine_notes(counts: Mapping[str, Any], borrowed: Mapping[str, float]) -> list[str]:
    notes: list[str] = []
    if count := counts["not_converged"]:
        notes.append(Routine(f"{count:,} fits did not converge: see `status`."))
    if count := counts["quantiles_from_persistence"]:
        notes.append(
            Routine(
                f"{count:,} forecasts take their quantiles' spread from persistence, since their "
                "model had too few past errors."
            )
        )
    findings = (
        Finding(model, "intervals borrowed from persistence", f"{share:.0%}")
        for model, share in borrowed.items()
        if share >= _NOTED_SHARE_BORROWED and model != BASELINE
    )
    return [*notes, *RoutineCaveat.if_any(Kind.BORROWED_SPREAD, findings)]
