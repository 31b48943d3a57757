"""Models with random draws: how far their scores move by chance, and whether a rise is chance."""

import math
from collections.abc import Sequence

import numpy as np

from fastargo.evaluation.history.accuracy import Scorer
from fastargo.evaluation.history.forecasts import Forecasts, shared
from fastargo.evaluation.history.records import Draws

OTHER_SEEDS = 4
_T_99 = 3.75  # Student's t on OTHER_SEEDS degrees of freedom, one-sided at 99%.
_MOST_FLOORS = 1.5


def draws_of(own: Forecasts, reruns: Sequence[Forecasts], scorer: Scorer) -> Draws:
    """Each rerun's scores as ratios to those of `own`. A score that is ever zero has none."""
    ratios: dict[tuple[str, str], list[float]] = {}
    for rerun in reruns:
        for paired in scorer.paired(*shared(own, rerun)):
            if 0 < paired.ratio < math.inf:
                ratios.setdefault((paired.level, paired.score), []).append(paired.ratio)
    draws: Draws = {}
    for (level, score), found in ratios.items():
        if len(found) == OTHER_SEEDS:
            draws.setdefault(level, {})[score] = found
    return draws


def noise_floor(draws: Sequence[float]) -> float:
    """The share by which two runs of the same code differ at most, about 19 times in 20."""
    return math.expm1(2 * math.sqrt(2) * np.log([1.0, *draws]).std(ddof=1)) if draws else 0.0


def is_worse(
    ratio: float, tolerance: float, base: Sequence[float] | None, head: Sequence[float]
) -> bool | None:
    """Whether a score rose by more than the tolerance. None if chance hides the answer.

    `base` and `head` are the sides' draws: empty without any, and None if they were not measured.
    The sides are paired seed by seed. So where the draws are the same, their noise cancels, and
    excuses nothing. Nor does noise that only the head has.
    """
    if not (base or head) or not 0 < ratio < math.inf:
        return ratio > 1 + tolerance
    own, other = (np.log([1.0, *(side or [1.0] * OTHER_SEEDS)]) for side in (head, base))
    rises = math.log(ratio) + own - other
    rise, allowed = float(rises.mean()), math.log1p(tolerance)
    if rise <= allowed:
        return None if ratio > 1 + tolerance else False
    if base is None:  # A single draw, presumably as noisy as today's.
        return True if rise > _MOST_FLOORS * math.log1p(noise_floor(head)) else None
    error = rises.std(ddof=1) / math.sqrt(len(rises))
    chance = min(_T_99 * error, _MOST_FLOORS * math.log1p(noise_floor(base)))
    return True if rise > chance else None
