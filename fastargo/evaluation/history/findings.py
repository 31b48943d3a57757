"""What is wrong with a model, beside its baseline: less, worse, moved or slower."""

import math
from collections.abc import Iterator
from enum import StrEnum
from typing import Any

from fastargo.evaluation.history.accuracy import Paired
from fastargo.evaluation.history.forecasts import EXACT, Forecasts, movement
from fastargo.evaluation.history.speed import Timing
from fastargo.figures import amount
from fastargo.models import Status
from fastargo.scoring import TASK
from fastargo.support.errors import counted, some

_FALLEN_BACK = (Status.UNSTABLE.label, Status.PERSISTENCE.label)
_SCOPES = {"state": "over the states", "region": "over the regions", "nation": "for the nation"}

Finding = dict[str, Any]  # kind, model and text, and for some kinds their figures.


class Kind(StrEnum):
    WORSE = "worse"
    MOVED = "moved"
    LESS = "less"
    SLOWER = "slower"


def vanished(model: str, new_models: list[str]) -> Finding:
    hint = f" If it is now {some(new_models)}, accept that with --accept." * bool(new_models)
    return _finding(Kind.LESS, model, f"{model} has vanished, or has been renamed.{hint}")


def less(
    model: str, base: Forecasts, head: Forecasts, both: tuple[Forecasts, Forecasts]
) -> Iterator[Finding]:
    """`both` holds the two sides' `shared` forecasts."""
    old, new = both
    if lacking := len(base.rows) - len(old.rows):
        first = base.rows.join(head.rows, on=TASK, how="anti", maintain_order="left").row(
            0, named=True
        )
        yield _finding(
            Kind.LESS,
            model,
            f"{model} lacks {lacking:,} of the baseline's {counted(len(base.rows), 'forecast')}, "
            f"such as that for {_named(first)}.",
        )
    if len(old.rows) and len(old.levels) < len(base.levels):
        text = f"{model} gives {len(old.levels)} of the baseline's {len(base.levels)} quantiles."
        yield _finding(Kind.LESS, model, text)
    elif count := int((old.has_quantiles & ~new.has_quantiles).sum()):
        text = f"{model} no longer has quantiles for {counted(count, 'forecast')}."
        yield _finding(Kind.LESS, model, text)
    # A failure counts at a new origin too. But a new location may well start with persistence.
    for verb, statuses, sides in (
        ("failed or gave no usable number", (Status.FAILED.label,), (base, head)),
        ("fell back to persistence", _FALLEN_BACK, both),
    ):
        before, now = (side.rows["status"].is_in(statuses).sum() for side in sides)
        if now > before:
            text = f"{model} {verb} in {counted(int(now), 'forecast')}, up from {before:,}."
            yield _finding(Kind.LESS, model, text)


def moved(model: str, old: Forecasts, new: Forecasts) -> Iterator[Finding]:
    changes = movement(old, new)
    if count := int((changes > EXACT).sum()):
        most = new.rows.row(int(changes.argmax()), named=True)
        yield _finding(
            Kind.MOVED,
            model,
            f"{count:,} of {model}'s {counted(len(changes), 'forecast')} moved, or their quantiles "
            f"did. The most is {changes.max():.2g} of 1 + the value, for {_named(most)}.",
        )


def worse(model: str, paired: Paired) -> Finding:
    low, high = paired.interval()
    interval = f"95% interval {low:.3f} to {high:.3f}"
    if math.isnan(low):
        interval = "too few weeks for an interval"
    size = f": {paired.ratio:,.3f} times as large ({interval})" * math.isfinite(paired.ratio)
    where = paired.lost_most()
    places = "; ".join(
        f"{title} " + ", ".join(f"{part['name']} ({part['share']:.0%})" for part in parts)
        for title, parts in where.items()
        if parts and not (title == "locations" and paired.level == "nation")
    )
    text = (
        f"{model}'s {paired.score.upper()} {_SCOPES[paired.level]} rose from {amount(paired.base)} "
        f"to {amount(paired.head)}{size}." + f" It lost most in {places}." * bool(places)
    )
    figures = {"level": paired.level, "score": paired.score, "lost_most": where}
    return _finding(Kind.WORSE, model, text) | figures


def slower(model: str, timing: Timing) -> Finding:
    text = (
        f"{model} takes {timing.ratio:,.2f} times as long, and at least {timing.low:,.2f} times "
        "given the noise. It was slower in two measurements."
    )
    return _finding(Kind.SLOWER, model, text)


def _finding(kind: Kind, model: str, text: str) -> Finding:
    return {"kind": kind.value, "model": model, "text": text}


def _named(row: dict[str, Any]) -> str:
    return f"{row['location']} at origin {row['origin']}, horizon {row['horizon']}"
