"""What each value of a setting does, and how much is gained by choosing among the points."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from fastargo.evaluation.sweep.contests import Record, total
from fastargo.scoring import TIE, best_set, ratio_interval
from fastargo.support.errors import some
from fastargo_kernels import Floats, Ints

Row = dict[str, Any]
HINDSIGHT, PAST_ERRORS, FIRST_POINT = "hindsight", "past errors", "first point"


def effects(records: list[Record], rounds: Ints) -> Iterator[Row]:
    """For each value of each setting in a grid: the score, and its ratio to the first value's.

    Losses are averaged over the combinations of the other settings that ran with both values.
    """
    for setting in records[0].point.values:
        by_value: dict[str, dict[tuple[str, ...], Floats]] = {}
        for record in records:
            values = record.point.values
            others = tuple(value for key, value in values.items() if key != setting)
            by_value.setdefault(values[setting], {})[others] = record.loss
        first = next(iter(by_value.values()))
        for value, losses in by_value.items():
            if shared := [others for others in losses if others in first]:
                own, base = (
                    np.mean([side[key] for key in shared], axis=0) for side in (losses, first)
                )
                yield {"setting": setting, "value": value, **ratio(own, base, rounds)}


def selection(records: list[Record], rounds: Ints, against: Floats | None = None) -> Iterator[Row]:
    """Three ways to pick a record, each with its score and its ratio to `against` or the baseline.

    "hindsight" is the best over the whole period. "past errors" takes, in each round, the one that
    had done best until then, or the first while no error is known yet. "first point" stays there.
    """
    losses = np.array([record.loss for record in records])
    baselines = np.array([record.baseline for record in records])
    each = np.arange(len(rounds))
    picks = {
        HINDSIGHT: np.full(len(rounds), first_best(np.nansum(losses, axis=1))),
        PAST_ERRORS: first_best(np.array([record.past for record in records])),
        FIRST_POINT: np.zeros(len(rounds), int),
    }
    for name, pick in picks.items():
        base = baselines[pick, each] if against is None else against
        yield {
            "chosen_by": name,
            "point": records[pick[-1]].point.number,
            **ratio(losses[pick, each], base, rounds),
            "caveats": _caveats_of([records[row] for row in np.unique(pick)]),
        }


def first_best(scores: Floats) -> Ints:
    """Along the first axis, the first with the least score. Rounding breaks no tie."""
    scores = np.nan_to_num(scores, nan=np.inf)
    least = scores.min(axis=0)
    return np.asarray((scores <= least + TIE * np.abs(least)).argmax(axis=0))


def ranking(records: list[Record], rounds: Ints, season: str | None = None) -> Iterator[Row]:
    """Each record's score, its ratio to the first's, and whether it can be told from the best."""
    losses = np.array([record.seasons[season] if season else record.loss for record in records])
    scored = np.isfinite(losses).all(axis=0)
    close = best_set(losses[:, scored], rounds[scored]) if scored.any() else None
    for row, record in enumerate(records):
        yield {
            "point": record.point.number,
            **ratio(losses[row], losses[0], rounds),
            "in_best_set": None if close is None else bool(close[row]),
            "caveats": record.caveats,
        }


def held_out(winner: Record, unchanged: Record, rounds: Ints) -> Row:
    """The winner beside the unchanged study, on the rounds after tuning ended."""
    return {
        **ratio(winner.later, unchanged.later, rounds),
        "unchanged_score": total(unchanged.later),
        "point": winner.point.number,
        "origins": int(np.isfinite(winner.later).sum()),
        "caveats": winner.caveats,
    }


def ratio(own: Floats, base: Floats, rounds: Ints) -> Row:
    """`score`, and `ratio`, `low` and `high`, from each round's parts of two scores."""
    scored = np.isfinite(own) & np.isfinite(base)
    own, base = own[scored], base[scored]
    low, high = ratio_interval(own, base, rounds[scored])
    figures = {
        "score": total(own),
        "ratio": own.sum() / base.sum() if base.sum() > 0 else np.nan,
        "low": low,
        "high": high,
    }
    return {name: float(value) if np.isfinite(value) else None for name, value in figures.items()}


def _caveats_of(picked: list[Record]) -> str | None:
    """The caveats of the points that one way of choosing ever took."""
    points: dict[str | None, list[int]] = {}
    for record in picked:
        points.setdefault(record.caveats, []).append(record.point.number)
    if len(points) == 1:
        return picked[0].caveats
    return ". ".join(f"At point {some(own)}: {text}" for text, own in points.items() if text)
