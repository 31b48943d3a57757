"""The caveats that a run's tables and settings reveal, whichever release made the run."""

from collections.abc import Collection, Mapping
from typing import Any

import polars as pl

from fastargo.data import TARGET
from fastargo.runs.caveats.counted import counted_caveats, skipped
from fastargo.runs.caveats.leak_signs import too_good
from fastargo.runs.caveats.revisions import first_reports, uncorrected_revisions
from fastargo.scoring import SERIES, as_text
from fastargo.support.errors import some
from fastargo.support.notes import Caveat, Finding, Kind, RoutineCaveat, caveats_in, merged

_TRUTH = "truth"
_MOST_TIMES_TRUTH = 2


def revealed_caveats(
    info: Mapping[str, Any],
    forecasts: pl.DataFrame,
    truth: pl.DataFrame,
    *,
    unversioned: Mapping[str, Collection[str]] | None = None,
    first: pl.DataFrame | None = None,
    revised: pl.DataFrame | None = None,
) -> list[Caveat]:
    """The caveats of a run whose `forecasts` have Categorical text.

    A run that is being made knows three things that an older folder only hints at: the sources
    without versions that each model reads, and the target's weeks as `first` reported and as last
    `revised`.
    """
    study, inputs = info["study"], info.get("inputs", {})
    models, baseline = forecasts["model"].unique(maintain_order=True), study["baseline"]
    is_revised = bool(inputs.get(TARGET, {}).get("versions"))
    if unversioned is None:
        unversioned = {model: _unversioned_by_settings(model, study, inputs) for model in models}
    if first is None:
        first = first_reports(forecasts, baseline)
    if revised is None and _TRUTH not in inputs:
        revised = truth

    caveats = []
    if study.get("versions") == "final":
        caveats.append(Caveat(Kind.FINAL, [Finding(model, "saw revisions") for model in models]))
    if info.get("kind") == "comparison":
        label, detail = "its runs' caveats are unknown", "its runs' caveats, being too old"
        caveats.append(Caveat(Kind.UNRECORDED, [Finding(model, label, detail) for model in models]))
    # A separate truth may end before the target does.
    known = [weeks for weeks in (truth, revised) if weeks is not None and not weeks.is_empty()]
    if any(unversioned.values()) and not _is_live(forecasts, pl.concat(known or [truth])):
        findings = (
            Finding(model, f"no versions of {some(own)}", f"sources.{source}")
            for model, own in unversioned.items()
            for source in own
        )
        caveats.append(Caveat(Kind.UNVERSIONED, findings))
    caveats += _known_first(info, unversioned)
    caveats += too_good(forecasts, truth)
    if is_revised and revised is not None:
        caveats += uncorrected_revisions(study, forecasts, first, revised)
    # First reports say nothing of the target's scale if they are revised.
    if _TRUTH in inputs and (revised is not None or not is_revised):
        caveats += _other_target(models, first if revised is None else revised, truth)
    return caveats_in(
        merged([*caveats, *counted_caveats(forecasts), *skipped(forecasts, baseline)])
    )


def _unversioned_by_settings(
    model: str, study: Mapping[str, Any], inputs: Mapping[str, Any]
) -> list[str]:
    """For a folder that does not say what its models read. In doubt, a model read every source."""
    pooled, forecasters = study.get("pooled", {}), study.get("forecasters", {})
    leading = pooled.get("leading") or ()
    read = set(inputs)
    if model in forecasters:
        read = set(forecasters[model].get("sources") or inputs)
    elif model in ("naive", "ar", "var"):
        read = set()
    elif model in ("pooled", "adaptive"):
        read = {*leading, "search"}
    read -= {_TRUTH, pooled.get("history")} - set(leading)  # A history is too old to be revised.
    return [name for name in sorted(read | {TARGET}) if inputs.get(name, {}).get("versions") == 0]


def _known_first(
    info: Mapping[str, Any], unversioned: Mapping[str, Collection[str]]
) -> list[Caveat]:
    """The side sources that are taken to be out at once, while the target is not."""
    sources = info.get("sources") or info["study"].get("sources", {})
    is_versioned = "sources" not in info and info.get("inputs", {}).get(TARGET, {}).get("versions")
    if not (is_versioned or sources.get(TARGET, {}).get("delay")):
        return []
    caveats: list[Caveat] = []
    for name in (name for name, source in sources.items() if source.get("delay") == 0):
        # A preset may mean this, as the flu paper does of searches. An older folder does not say.
        stated = {sources[each].get("delay_from") for each in (name, TARGET)}
        is_meant = stated == {"preset"} or (stated == {None} and name == "search")
        findings = (
            Finding(model, f"{name} has no delay", f"sources.{name}.delay")
            for model, own in unversioned.items()
            if name in own and name != TARGET
        )
        caveats += (RoutineCaveat if is_meant else Caveat).if_any(Kind.KNOWN_FIRST, findings)
    return caveats


def _is_live(forecasts: pl.DataFrame, truth: pl.DataFrame) -> bool:
    """Whether the run is one forecast from the newest data, which nobody has revised yet.

    A few locations may be ahead of the others, so most must lack the truth of its first week.
    """
    if forecasts["origin"].n_unique() > 1:
        return False
    asked = as_text(forecasts.filter(horizon=1).select(*SERIES, date="target_end_date")).unique()
    asked = asked.join(truth, on=SERIES, how="semi")
    known = asked.join(truth.drop_nulls("value"), on=[*SERIES, "date"], how="semi")
    return 2 * known.height <= asked.height > 0


def _other_target(models: pl.Series, target: pl.DataFrame, truth: pl.DataFrame) -> list[Caveat]:
    both = target.join(truth, on=[*SERIES, "date"]).drop_nulls()
    sums = float(both["value"].sum()), float(both["value_right"].sum())
    if not max(sums) > _MOST_TIMES_TRUTH * min(sums) > 0:
        return []
    ratio = f"{sums[0] / sums[1]:.2g}"
    findings = (Finding(model, f"target is {ratio} times the truth", ratio) for model in models)
    return Caveat.if_any(Kind.OTHER_TARGET, findings)
