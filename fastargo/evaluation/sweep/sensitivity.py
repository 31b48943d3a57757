"""What a sweep found: each setting's effect, and how much is gained by choosing the best point."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from fastargo.scoring import ratio_interval
from fastargo.support.errors import some
from fastargo_kernels import Floats


class Record(NamedTuple):
    """One model's losses at one sweep point. Each array has a value for every shared origin."""

    point: int
    values: Mapping[str, str]
    loss: Floats  # The mean loss of the origin's forecasts, against the truth.
    baseline: Floats  # The same for the baseline.
    past: Floats  # The mean loss of earlier forecasts, as far as it was known at the origin.
    caveats: str | None = None  # The words to show beside its score.


def effects(records: list[Record], days_apart: float) -> list[dict[str, Any]]:
    """For each value of each setting: the mean loss, and its ratio to the setting's first value.

    Losses are averaged over the combinations of the other settings that ran with both values.
    `days_apart` is the usual gap between origins, which sets the bootstrap's block length.
    """
    rows = []
    for setting in records[0].values:
        by_value: dict[str, dict[tuple[str, ...], Floats]] = {}
        for record in records:
            others = tuple(value for key, value in record.values.items() if key != setting)
            by_value.setdefault(record.values[setting], {})[others] = record.loss
        first = next(iter(by_value.values()))
        for value, losses in by_value.items():
            if shared := [others for others in losses if others in first]:
                own, base = (
                    np.mean([side[key] for key in shared], axis=0) for side in (losses, first)
                )
                rows.append({"setting": setting, "value": value, **_ratio(own, base, days_apart)})
    return rows


def selection(records: list[Record], days_apart: float) -> list[dict[str, Any]]:
    """Three ways to pick a point, each with its mean loss and its ratio to the baseline's.

    "hindsight" is the best point over the whole period. "past errors" takes, at each origin, the
    point that had done best until then, or the first point while no error is known yet.
    "first point" always takes the first point.
    """
    losses = np.array([record.loss for record in records])
    baselines = np.array([record.baseline for record in records])
    past = np.nan_to_num([record.past for record in records], nan=np.inf)
    origins = np.arange(losses.shape[1])
    picks = {
        "hindsight": np.full(len(origins), np.nansum(losses, axis=1).argmin()),
        "past errors": past.argmin(axis=0),
        "first point": np.zeros(len(origins), int),
    }
    return [
        {
            "chosen_by": name,
            "point": records[pick[-1]].point,
            **_ratio(losses[pick, origins], baselines[pick, origins], days_apart),
            "caveats": _caveats_of([records[row] for row in np.unique(pick)]),
        }
        for name, pick in picks.items()
    ]


def _caveats_of(picked: list[Record]) -> str | None:
    """The caveats of the points that one way of choosing ever took."""
    points: dict[str | None, list[int]] = {}
    for record in picked:
        points.setdefault(record.caveats, []).append(record.point)
    if len(points) == 1:
        return picked[0].caveats
    return ". ".join(f"At point {some(own)}: {text}" for text, own in points.items() if text)


def _ratio(own: Floats, base: Floats, days_apart: float) -> dict[str, float | None]:
    scored = np.isfinite(own) & np.isfinite(base)
    own, base = own[scored], base[scored]
    low, high = ratio_interval(own, base, np.flatnonzero(scored) * int(days_apart))
    figures = {
        "score": own.mean() if len(own) else np.nan,
        "ratio": own.sum() / base.sum() if base.sum() > 0 else np.nan,
        "low": low,
        "high": high,
    }
    return {name: float(value) if np.isfinite(value) else None for name, value in figures.items()}
