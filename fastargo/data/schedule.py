"""Which days are origins: the forecast dates of a run, and earlier ones used for training."""

from dataclasses import dataclass

import numpy as np

from fastargo.data.days import WEEKDAYS, on_or_before
from fastargo_kernels import Ints

_LEAST_DAYS_BETWEEN_WEEKLY_RELEASES = 6


@dataclass(frozen=True, eq=False, repr=False)
class Schedule:
    """The days on which forecasts are made.

    `cadence` is a weekday's name, "daily", or "releases" for the target's release days, which
    `releases` lists. `before` gives no origin earlier than the day `earliest`.
    """

    cadence: str
    earliest: int
    releases: Ints

    def __repr__(self) -> str:
        """For cache keys: what `before` depends on, except `releases` (in each origin's stamp)."""
        return f"Schedule({self.cadence == 'releases'}, {self.earliest})"

    def between(self, start: int, end: int) -> Ints:
        """The origins from `start` to `end`, both included."""
        if self.cadence == "releases":
            return self.releases[(self.releases >= start) & (self.releases <= end)]
        if self.cadence == "daily":
            return np.arange(start, end + 1)
        return np.arange(on_or_before(start + 6, WEEKDAYS.index(self.cadence)), end + 1, 7)

    def before(self, origin: int, count: int, spacing: int = 7) -> Ints:
        """The `count` origins before `origin`, `spacing` days apart where possible, oldest first.

        These origins depend on `origin` alone, not on where a backtest starts or ends.
        """
        chosen = [origin]
        if self.cadence == "releases":
            apart = min(spacing, _LEAST_DAYS_BETWEEN_WEEKLY_RELEASES)
            for release in self.releases[self.releases < origin][::-1].tolist():
                if len(chosen) > count:
                    break
                if chosen[-1] - release >= apart:
                    chosen.append(release)
            start = min(origin, int(self.releases[0]))
        else:
            start = origin
        regular = start - spacing * np.arange(1, count - len(chosen) + 2)
        days = np.concatenate([np.array(chosen[1:], np.int64), regular])[::-1]
        return days[days >= self.earliest]
