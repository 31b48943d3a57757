"""A nowcast of the target's newest weeks, from how earlier weeks were revised."""

from typing import NamedTuple

import numpy as np

from fastargo.models.panel.screen import Screened
from fastargo.models.panel.weeks import SMALLEST_RATE, Reports, usual_peak
from fastargo.periods import DAYS_IN_WEEK
from fastargo_kernels import Floats, Ints

_VERSION_WEEKS = 26  # Revisions are measured on the versions of this many weeks.
_REVISED_WEEKS = 2  # Nearly all revisions fall on this many newest weeks.
# Weeks this far back have settled. If they too were revised by more than the second number, the
# whole history was restated, which says nothing of what a newest week usually lacks.
_SETTLED_WEEKS = (7, 6, 5)
_LEAST_RESTATEMENT = 0.05
_PRIOR_WEEKS = 3  # A location's mean revision is shrunk toward that of all, by this many weeks.
_LARGEST_IN_MEAN = 0.3  # A larger revision is a one-off, and is cut to this in the mean.
_LARGEST_IN_NOISE = 0.5  # In the noise, it is cut to this.
_UPLIFT = 1.2  # Raises the mean of all locations, since both the cut and the offset understate it.
_OFFSET_SHARE_OF_PEAK = 0.02  # Without an offset, a week of a few cases has huge revisions.


class Revisions(NamedTuple):
    """What the newest weeks will probably be revised by, as changes of log(value + offset)."""

    expected: Floats  # [week, location], for the newest `_REVISED_WEEKS`, oldest first.
    noise: Floats  # [location]: the mean absolute error of the newest week's expected revision.
    offset: Floats  # [location]

    def applied(self, values: Floats) -> Floats:
        """A copy of `values` [week, location], with the newest weeks revised as expected."""
        revised, count = values.copy(), min(len(values), len(self.expected))
        revised[-count:] += (values[-count:] + self.offset) * np.expm1(self.expected[-count:])
        return np.where(revised == values, values, np.maximum(revised, 0.0))


def learn_revisions(
    snapshot: Screened, releases: Ints, target: Reports, half_life: float
) -> Revisions | None:
    """Compare the newest weeks of earlier versions with the same weeks as they are known now.

    `releases` are the days of the versions. The result is None if no earlier version is known.
    """
    versions, week = {}, target.frequency
    first_release = int(releases[0]) if len(releases) else snapshot.origin
    for age in range(min(_VERSION_WEEKS, week.between(first_release, snapshot.origin))):
        if (earlier := snapshot.earlier(age + 1, week)).anchor < snapshot.anchor:
            # If several versions end on the same week, the oldest of them is kept.
            versions[earlier.anchor] = earlier
    if not versions:
        return None
    everywhere, anchors = np.arange(target.values.shape[1]), np.array(list(versions))
    ago = (*_SETTLED_WEEKS, *range(_REVISED_WEEKS)[::-1])
    then = np.stack([snapshot.screen.newest_weeks(old.origin, ago) for old in versions.values()])
    now = snapshot.weeks().at(everywhere, week.shift(anchors[:, None], -np.array(ago)))
    offset = target.at_least(SMALLEST_RATE) + _OFFSET_SHARE_OF_PEAK * usual_peak(target.typical)
    # The changes and their weights are [version, week, location].
    changes = np.log((np.maximum(now, 0.0) + offset) / (np.maximum(then, 0.0) + offset))
    settled, changes = np.split(changes, [len(_SETTLED_WEEKS)], axis=1)
    restated = np.median(np.nan_to_num(settled), axis=1, keepdims=True)
    changes = changes - restated * (np.abs(restated) > _LEAST_RESTATEMENT)
    ages = (snapshot.anchor - anchors)[:, None, None] / DAYS_IN_WEEK
    weights = 0.5 ** (ages / half_life) * ~np.isnan(changes)
    shared = weights * target.trains.any(axis=0)
    changes = np.clip(np.nan_to_num(changes), -_LARGEST_IN_NOISE, _LARGEST_IN_NOISE)

    def mean_of_all(values: Floats) -> Floats:
        total: Floats = (shared * values).sum(axis=(0, 2)) / (shared.sum(axis=(0, 2)) + 1)
        return total[:, None]

    def shrunk(values: Floats, prior: Floats) -> Floats:
        total: Floats = (weights * values).sum(axis=0) + _PRIOR_WEEKS * prior
        total /= weights.sum(axis=0) + _PRIOR_WEEKS
        return total

    usual = np.clip(changes, -_LARGEST_IN_MEAN, _LARGEST_IN_MEAN)
    common = _UPLIFT * mean_of_all(usual)
    expected = shrunk(usual, common)
    noise = shrunk(np.abs(changes - expected), mean_of_all(np.abs(changes - common)))
    return Revisions(expected, noise[-1], offset)
