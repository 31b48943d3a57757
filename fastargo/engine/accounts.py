"""The account of every source: what was read, when it is known, and which forecasts used it."""

from collections.abc import Collection
from typing import Any

import numpy as np

from fastargo.data import TARGET, has_started
from fastargo.engine.execution import Results
from fastargo.engine.library import TRUTH
from fastargo.engine.plan import Plan
from fastargo.models import SEARCH, Status, used
from fastargo.periods import DAILY, to_date
from fastargo.support.errors import counted, some
from fastargo.support.notes import Routine
from fastargo.support.units import adds_days

Account = dict[str, Any]  # A source's entry under "sources" in run.json.

_FEW_FORECASTS = 0.5  # A source is expected to serve at least this share of some model's forecasts.


def source_accounts(plan: Plan, results: Results) -> dict[str, Account]:
    """An account of each source that the study names, whether it was read or not."""
    accounts: dict[str, Account] = {}
    for name in plan.given_study.sources:
        if name in plan.loaded:
            uses = _uses(plan, results, name)
            accounts[name] = {"status": "read", **_as_read(plan, name), "used_by": uses}
        else:
            status = "not needed" if name in plan.study.sources else "not found"
            accounts[name] = {"status": status, "used_by": {}}
    return accounts


def notes_on_use(plan: Plan, name: str, account: Account) -> list[str]:
    """A note if no model reads this source, or if many forecasts had to go without it."""
    if name in (TARGET, TRUTH) or name not in plan.study.sources:
        return []
    if name in plan.sources:
        return _little_used(plan, name, account["used_by"])
    kind = str if plan.is_users_source(name) else Routine
    return [
        kind(
            f"No model reads the source '{name}'. pooled and adaptive read the sources in "
            "pooled.leading and pooled.history, and the argo models those under predictors."
        )
    ]


def _as_read(plan: Plan, name: str) -> Account:
    archive, source = plan.archive(name), plan.study.sources[name]
    panel = archive.newest
    known = ~np.isnan(panel.values)
    is_cleaned = name != TRUTH and not source.signed
    return {
        "frequency": panel.frequency.name,
        "first": str(to_date(panel.first)),
        "last": str(to_date(archive.last_reported)),
        "variables": len(panel.variables),
        "locations": len(panel.locations),
        "values": int(known.sum()),
        "missing": int((has_started(panel.values) & ~known).sum()),
        "negatives_taken_for_zero": int((panel.values < 0).sum()) if is_cleaned else 0,
        "notes": list(plan.loaded[name].notes),
        "versions": len(archive.releases),
        "delay": None if name == TRUTH else delay_of(plan, name),
        "delay_from": None if name == TRUTH else _delay_from(plan, name),
    }


def delay_of(plan: Plan, name: str) -> int:
    """The days from a period's end until models see it. With versions, the usual number."""
    if (archive := plan.archive(name)).versioned:
        return archive.usual_delay
    return plan.study.sources[name].delay


def _delay_from(plan: Plan, name: str) -> str:
    if plan.archive(name).versioned:
        return "versions"
    delay, preset = plan.study.sources[name].delay, plan.departures.preset
    if preset.description and name in preset.sources and delay == preset.sources[name].delay:
        return "preset"
    return "study" if delay else "default"


def _uses(plan: Plan, results: Results, source: str) -> dict[str, float]:
    """For each reported model that reads the source, the share of its forecasts that used it."""
    shares = {}
    for model, places in plan.reported.items():
        if source in plan.keys[model].sources:
            block = results.stages[model].block
            made = ~np.isnan(block.take("value", plan.origins, places)).all(axis=2)
            did = made
            if source != TARGET:
                has_any = used(source) in block.arrays
                did = made & (has_any and block.take(used(source), plan.origins, places))
                # From this status on, persistence stands in.
                did &= block.take("status", plan.origins, places).min(axis=2) < Status.UNSTABLE
            shares[model] = round(float(did.sum() / max(made.sum(), 1)), 4)
    return shares


def _little_used(plan: Plan, name: str, shares: dict[str, float]) -> list[str]:
    few = {model: share for model, share in shares.items() if share < _FEW_FORECASTS}
    outside = _outside_its_dates(plan, name)
    if not few and not outside:
        return []
    named = few or shares
    amount = _as_range(named.values())
    note = f"The source '{name}' was used in {amount} of the forecasts of {some(named, 10)}."
    reasons = outside + (_other_reasons(plan, name) if few else [])
    # A preset offers its history to every disease, and leaves it to the model to take it or not.
    is_offered = name == plan.study.pooled.history and not plan.is_users_source(name)
    return [(Routine if is_offered and not outside else str)(" ".join([note, *reasons]))]


def _as_range(shares: Collection[float]) -> str:
    if not any(shares):
        return "none"
    low, high = f"{min(shares):.0%}", f"{max(shares):.0%}"
    return low if low == high else f"{low} to {high}"


def _outside_its_dates(plan: Plan, name: str) -> list[str]:
    """Why the first or the last origins go without a source."""
    archive, study, origins, reasons = plan.archive(name), plan.study, plan.origins, []
    if plan.setup.knowledge.begins_late(name) and (count := (origins < archive.releases[0]).sum()):
        reasons.append(
            f"It is left out until its first version, of {to_date(archive.releases[0])}: that is "
            f"{count:,} of {len(origins):,} forecast dates."
        )
    next_due = archive.newest.frequency.shift(archive.last_reported, 1) + study.sources[name].delay
    is_history = name == study.pooled.history
    has_ended = origins[-1] - next_due >= study.first_step.carry_days
    if has_ended and (not is_history or name in study.pooled.leading):
        later = "use it only as a history" if is_history else "are made without it"
        reasons.append(f"It ends on {to_date(archive.last_reported)}, so later forecasts {later}.")
    return reasons


def _other_reasons(plan: Plan, name: str) -> list[str]:
    setup, source, panel = plan.setup, plan.study.sources[name], plan.archive(name).newest
    reasons, snapshot = [], setup.knowledge.at(plan.origins[-1])
    if name == plan.study.pooled.history:
        reasons.append("A history is used only while its seasons are like the target's.")
    elif panel.first > plan.origins[0]:
        reasons.append(f"It starts on {to_date(panel.first)}.")
    if name == SEARCH and not setup.terms:
        reasons.append(f"No search term has a correlation above {plan.study.search.threshold}.")
    if panel.frequency is DAILY and adds_days(source.combine):
        weeks = snapshot.raw(name, snapshot.to_weeks(name)).values
        if 2 * np.isfinite(weeks).sum() < np.isfinite(snapshot.raw(name).values).sum():
            reasons.append(
                "Its days seldom make a whole week. If they are samples, set "
                f"sources.{name}.combine=mean. If a day without a row is zero, set "
                f"sources.{name}.absent=zero."
            )
    codes = [setup.geography.codes[place] for place in setup.states]
    if lacking := [code for code in codes if code not in panel.locations]:
        reasons.append(f"It lacks {counted(len(lacking), 'location')}: {some(lacking)}.")
    return reasons
