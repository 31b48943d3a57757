"""Is it slower? The one rule, for users' models and for our own benchmarks."""

from collections.abc import Callable, Mapping, Sequence
from enum import StrEnum
from statistics import median
from typing import NamedTuple

MARGIN = 1.3  # Between records that may be months apart. Sides that take turns can have less.
LEAST_SECONDS = 0.03  # A smaller difference is within what passing messages to a worker varies by.
_MOST_MEASUREMENTS = 3


class Speed(StrEnum):
    SAME = "not slower"
    FASTER = "faster"
    TOO_QUICK = "too quick to judge"
    INCONCLUSIVE = "inconclusive"
    SLOWER = "slower"


class Timing(NamedTuple):
    """A ratio of best times, with the least and the most that it could be, given the noise."""

    speed: Speed
    ratio: float
    low: float
    high: float


class Pace(NamedTuple):
    """The seconds that fixed work took in each side's rounds, as a measure of the machine."""

    base: Sequence[float] = (1.0,)
    head: Sequence[float] = (1.0,)
    # Other work slows by the machine's factor to a power between this and 1. Sleep does not slow.
    least_power: float = 0.0

    def factors(self, factor: float) -> tuple[float, float]:
        return factor, factor**self.least_power


def compare_times(
    base: Sequence[float],
    head: Sequence[float],
    pace: Pace | None = None,
    *,
    most: tuple[Sequence[float], Sequence[float]] = ((), ()),
    margin: float = MARGIN,
    least_seconds: float = LEAST_SECONDS,
) -> Timing:
    """Compare the seconds that the same work took, in some rounds on each side.

    Noise only adds time, so a side's true time lies between its best round and its median one.
    Where a round's time is known only within bounds, `most` has each side's upper ones.
    """
    pace, base_most, head_most = pace or Pace(), most[0] or base, most[1] or head
    low = min(head) / median(base_most) / max(pace.factors(min(pace.head) / median(pace.base)))
    high = median(head_most) / min(base) / min(pace.factors(median(pace.head) / min(pace.base)))
    low, high = sorted((low, high))
    if high * margin < 1 and min(base) - median(head_most) > least_seconds:
        speed = Speed.FASTER
    elif high <= margin:
        speed = Speed.SAME
    elif min(head_most) - min(base) < least_seconds and min(base) * (margin - 1) < least_seconds:
        speed = Speed.TOO_QUICK
    else:
        speed = Speed.SLOWER if low > margin else Speed.INCONCLUSIVE
    ratio = min(head) / min(base)
    return Timing(speed, ratio, min(low, ratio), max(high, ratio))


def confirmed(measure: Callable[[list[str] | None], Mapping[str, Timing]]) -> dict[str, Timing]:
    """Measure everything, and again what is in doubt. Only what is slower twice stays slower.

    `measure` takes the names to time, or None for all.
    """
    timings = dict(measure(None))
    slower = {name: int(timing.speed is Speed.SLOWER) for name, timing in timings.items()}

    def doubtful(name: str) -> bool:
        return timings[name].speed in (Speed.SLOWER, Speed.INCONCLUSIVE) and slower[name] < 2

    for left in reversed(range(1, _MOST_MEASUREMENTS)):
        if names := [name for name in timings if doubtful(name) and slower[name] + left >= 2]:
            for name, timing in measure(names).items():
                timings[name] = timing
                slower[name] += timing.speed is Speed.SLOWER
    return {
        name: timing._replace(speed=Speed.INCONCLUSIVE) if doubtful(name) else timing
        for name, timing in timings.items()
    }
