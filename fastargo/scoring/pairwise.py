"""The hubs' pairwise relative skill, from an array of losses, with its bootstrap intervals."""

import numpy as np
from numpy.typing import NDArray

from fastargo.scoring.bootstrap import BLOCK_WEEKS, resampled_counts
from fastargo_kernels import Floats, Ints

_DRAWS_AT_ONCE = 200  # Each draw has an array of models by opponents.


class Pairwise:
    """Every model's losses beside each opponent's, on the forecasts that both made.

    `losses` is (models, forecasts), with NaN where a model made no forecast. `groups` puts each
    forecast in a group 0, 1, ..., such as its round. `opponents` and `baseline` are rows of `losses`.

    A model's skill is the geometric mean of its ratios to the opponents, over the baseline's. So a
    model that is not an opponent is measured like the others, and changes no one else's skill.
    """

    def __init__(self, losses: Floats, groups: Ints, opponents: Ints, baseline: int) -> None:
        made, filled = np.isfinite(losses).astype(np.float64), np.nan_to_num(losses)
        members = [np.flatnonzero(groups == group) for group in range(groups.max() + 1)]

        def totals(ours: Floats, theirs: Floats) -> Floats:
            theirs = theirs[opponents]
            return np.stack([ours[:, columns] @ theirs[:, columns].T for columns in members])

        # Both are (groups, models, opponents).
        self._own, self._other = totals(filled, made), totals(made, filled)
        self._baseline = baseline

    def overall(self) -> Floats:
        """Each model's skill. It is NaN for a model that shares no forecast with an opponent."""
        return self._skill(self._own.sum(axis=0), self._other.sum(axis=0))

    def by_group(self) -> Floats:
        """The skill within each group, as (groups, models)."""
        return self._skill(self._own, self._other)

    def resampled(self) -> Floats:
        """The skill in bootstrap samples of the groups, which are weekly rounds in order of time.

        The result is (draws, models). It has no rows if there are too few rounds.
        """
        counts = resampled_counts(len(self._own), BLOCK_WEEKS)
        draws = [np.empty((0, self._own.shape[1]))]
        for start in range(0, len(counts), _DRAWS_AT_ONCE):
            some = counts[start : start + _DRAWS_AT_ONCE]
            draws.append(self._skill(*(np.tensordot(some, x, 1) for x in (self._own, self._other))))
        return np.concatenate(draws)

    def _skill(self, own: Floats, other: Floats) -> Floats:
        # There is no ratio to an opponent that shares no forecast, or that made no error.
        defined: NDArray[np.bool_] = other > 0
        with np.errstate(divide="ignore", invalid="ignore"):
            logs = np.where(defined, np.log(own / other), 0)
            skill = np.exp(logs.sum(axis=-1) / defined.sum(axis=-1))
            relative = skill / skill[..., [self._baseline]]
        return np.where(np.isfinite(relative), relative, np.nan)
