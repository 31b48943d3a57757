"""The hubs' pairwise relative skill, from an array of losses, with its intervals."""

from collections.abc import Sequence

import numpy as np
import polars as pl
from numpy.typing import NDArray

from fastargo.scoring.intervals import LogScores, by_week
from fastargo_kernels import Floats, Ints


class Pairwise:
    """Every model's losses beside each opponent's, on the forecasts that both made.

    `losses` is (models, forecasts), with NaN where a model made no forecast. `groups` puts each
    forecast in a group 0, 1, ..., such as its round. `opponents` and `baseline` are row numbers.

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
        return self._over_baseline(_mean_ratio(self._own.sum(axis=0), self._other.sum(axis=0)))

    def by_group(self) -> Floats:
        """The skill within each group, as (groups, models)."""
        return self._over_baseline(_mean_ratio(self._own, self._other))

    def log_skills(self, days: Ints) -> LogScores:
        """The skills with each week's effect on them, if the groups are the rounds on `days`.

        The baseline's skill is not divided out: it cancels from the ratio of any two.
        """
        # Both are (models, opponents, weeks).
        own, other = (by_week(np.moveaxis(x, 0, -1), days) for x in (self._own, self._other))
        own_total, other_total = own.sum(axis=-1), other.sum(axis=-1)
        counted = other_total > 0

        def mean_share(weeks: Floats, total: Floats) -> Floats:
            shares = np.nan_to_num(weeks / total[..., None]) * counted[..., None]
            return np.asarray(shares.sum(axis=1) / np.maximum(counted.sum(axis=1), 1)[:, None])

        with np.errstate(divide="ignore", invalid="ignore"):
            values = np.log(_mean_ratio(own_total, other_total))
            shares, theirs = mean_share(own, own_total), mean_share(other, other_total)
        return LogScores(values, shares - theirs, shares, (own + other).sum(axis=1) > 0)

    def _over_baseline(self, means: Floats) -> Floats:
        with np.errstate(divide="ignore", invalid="ignore"):
            relative = means / means[..., [self._baseline]]
        return np.where(np.isfinite(relative), relative, np.nan)


def _mean_ratio(own: Floats, other: Floats) -> Floats:
    """The geometric mean of own / other over the last axis, which is that of the opponents."""
    # There is no ratio to an opponent that shares no forecast, or that made no error.
    undefined: NDArray[np.bool_] = other <= 0
    with np.errstate(divide="ignore", invalid="ignore"):
        ratios = own / other
        ratios[undefined] = 1
        count = other.shape[-1] - np.count_nonzero(undefined, axis=-1)
        return np.asarray(np.exp(np.log(ratios, out=ratios).sum(axis=-1) / count))


def loss_array(losses: pl.DataFrame, loss: str, models: Sequence[str], tasks: int) -> Floats:
    """One column of the table of losses, as `Pairwise` takes it."""
    array = np.full((len(models), tasks), np.nan)
    rows = losses["model"].cast(pl.Enum(models)).to_physical().to_numpy()
    array[rows, losses["task"].to_numpy()] = losses[loss].to_numpy()
    return array


def relative_skill(losses: pl.DataFrame, baseline: str, loss: str = "wis") -> pl.DataFrame:
    """`level, model, relative_skill` of the models that have this loss. All are opponents."""
    rows: list[tuple[object, str, float]] = []
    for (level,), own in (
        losses.select("level", "model", "task", loss).drop_nulls().group_by("level")
    ):
        models = sorted(own["model"].unique())
        if baseline in models:
            array = loss_array(own, loss, models, own["task"].to_numpy().max() + 1)
            one_group, everyone = np.zeros(array.shape[1], int), np.arange(len(models))
            skills = Pairwise(array, one_group, everyone, models.index(baseline)).overall()
            rows += [(level, model, skill) for model, skill in zip(models, skills, strict=True)]
    schema = {"level": pl.String, "model": pl.String, "relative_skill": pl.Float64}
    return pl.DataFrame(sorted(rows), schema, orient="row").fill_nan(None)
