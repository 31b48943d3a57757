"""Caveats that count forecasts. Each view counts them anew, on the forecasts that it scores."""

from collections.abc import Iterable

import polars as pl

from fastargo.scoring import TASK
from fastargo.support.errors import counted
from fastargo.support.notes import Caveat, Finding, Kind, RoutineCaveat

_KIND_OF_STATUS = {
    "failed": Kind.FAILED,
    "stale": Kind.LACKED_DATA,
    "predictor-left-out": Kind.LACKED_DATA,
}
_LABELS = {Kind.FAILED: "failed", Kind.FELL_BACK: "fell back", Kind.LACKED_DATA: "lacked some data"}
# With these, the model's own fit gave no forecast. Real data cause a few in most studies.
_WITHOUT_A_FIT = ("persistence", "unstable", "not-converged", "first-step")
_ROUTINE_SHARE = 0.2
_FOUND_BY_EACH_VIEW = {*_LABELS, Kind.SKIPPED, Kind.OTHER_SCALE}


def travelling(caveats: Iterable[Caveat]) -> list[Caveat]:
    """The caveats that a view takes over from a run as they are."""
    return [caveat for caveat in caveats if caveat.kind not in _FOUND_BY_EACH_VIEW]


def counted_caveats(forecasts: pl.DataFrame) -> list[Caveat]:
    """Each model's failures and fall-backs among these forecasts, or among these losses."""
    counts = forecasts.filter(pl.col("value").is_finite()).group_by("model", "status").len()
    by_model: dict[str, dict[str, int]] = {}
    for model, status, count in counts.sort("model", "status").iter_rows():
        by_model.setdefault(model, {})[status] = count
    caveats = []
    for kind, words in _LABELS.items():
        for model, statuses in by_model.items():
            own = {status: n for status, n in statuses.items() if _kind_of(status) is kind}
            if not own:
                continue
            count, total = sum(own.values()), sum(statuses.values())
            detail = f"{count:,} of {counted(total, 'forecast')}"
            if kind is not Kind.FAILED:
                detail += f" ({', '.join(f'{n:,} {status}' for status, n in own.items())})"
            unfitted = sum(own.get(status, 0) for status in _WITHOUT_A_FIT)
            is_routine = kind is not Kind.FAILED and unfitted < _ROUTINE_SHARE * total
            finding = Finding(model, f"{count:,} of {total:,} {words}", detail)
            caveats.append((RoutineCaveat if is_routine else Caveat)(kind, [finding]))
    return caveats


def _kind_of(status: str | None) -> Kind | None:
    return None if status in (None, "ok") else _KIND_OF_STATUS.get(status or "", Kind.FELL_BACK)


def skipped(forecasts: pl.DataFrame, baseline: str) -> list[Caveat]:
    """The models that gave no value where the baseline had the data for one."""
    made = pl.col("value").is_finite().fill_null(False)
    if forecasts.select(made.all()).item():
        return []
    counts = (
        forecasts.join(forecasts.filter(made, model=baseline), on=TASK, how="semi")
        .group_by("model")
        .agg(lacking=(~made).sum(), asked=pl.len())
        .filter(pl.col("lacking") > 0)
    )
    findings = (
        Finding(model, f"{count:,} of {asked:,} not made", f"{count:,} of {asked:,} forecasts")
        for model, count, asked in counts.sort("model").iter_rows()
    )
    return Caveat.if_any(Kind.SKIPPED, findings)
