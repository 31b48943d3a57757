"""The predictors that `adaptive` adds to `pooled`'s. Arrays are [week, location], or [week].

A week's value may use only that week and earlier ones. NaN stands for a missing value.
"""

from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fastargo.data import or_zero
from fastargo.models.adaptive import constants as tuned
from fastargo.models.pooled import (
    SEASON,
    Columns,
    Series,
    StateMeans,
    lagged,
    lags,
    limited,
    season_columns,
    season_hats,
    target_columns,
)
from fastargo_kernels import Floats

_POOLED_GROUPS = ("changes", "jumps", "days", "region", "nation", "relative", "level")
_LAGS = 3


def trailing_mean(values: Floats, weeks: int) -> Floats:
    """The mean of the known values of each week and the `weeks` - 1 before it, or else NaN."""
    known = ~np.isnan(values)
    total, count = np.where(known, values, 0.0).cumsum(axis=0), known.cumsum(axis=0)
    total[weeks:] -= total[:-weeks].copy()
    count[weeks:] -= count[:-weeks].copy()
    mean: Floats = total / np.where(count > 0, count, np.nan)
    return mean


@dataclass(frozen=True, eq=False)
class Signal:
    """One source's weeks on the log scale, with what its predictors have in common."""

    series: Series
    means: StateMeans

    @property
    def changes(self) -> Floats:
        return self.series.changes

    @cached_property
    def national_changes(self) -> Floats:
        return self.means.nation(self.changes)

    @cached_property
    def own_changes(self) -> Floats:
        """The part of each location's change that is not the nation's."""
        return self.changes - self.national_changes[:, None]

    @cached_property
    def noise(self) -> Floats:
        """How much a location's own change has lately differed from one week to the next."""
        swings = np.abs(self.own_changes - lagged(self.own_changes, 1))
        return np.nan_to_num(trailing_mean(swings, tuned.NOISE_WEEKS), nan=tuned.USUAL_NOISE)

    def columns(self, without: Collection[str]) -> Columns:
        """The predictors by name, apart from the seasonal ones and the groups in `without`."""
        columns = target_columns(self.series, self.means, _POOLED_GROUPS)
        for group, make in (("noise", self._noise), ("wave", self._wave), ("timing", self._timing)):
            columns |= {} if group in without else make()
        return columns

    def seasons(self) -> Columns:
        """`pooled`'s two curves over the year, one for holidays, and one times the growth."""
        columns = season_columns(self.series, self.means)
        growth = or_zero(self.national_changes + lagged(self.national_changes, 1))
        for knot, hat in enumerate(season_hats(self.series, tuned.YEAR // 2)):
            columns[f"{SEASON} {knot} × growth"] = tuned.SEASONAL_GROWTH_SCALE * hat * growth
        for knot, hat in enumerate(season_hats(self.series, tuned.YEAR)):
            columns[f"{SEASON} week {knot}"] = tuned.HOLIDAY_SCALE * hat
        return columns

    def _noise(self) -> Columns:
        """These let a noisy location's own changes count for less, or be taken back."""
        noisiness = 2 * self.noise / (self.noise + tuned.MIDDLE_NOISE) - 1
        own = lags("noise × own change", self.own_changes, _LAGS)
        return {name: noisiness * values for name, values in own}

    def _wave(self) -> Columns:
        """These let growth slow down as a wave gets high, or has been going for long."""
        series = self.series
        both = or_zero(self.changes) + or_zero(self.national_changes)[:, None]
        growth = (both + or_zero(lagged(both, 1))) / 4
        level = np.clip(series.level, -tuned.LEVEL_RANGE, tuned.LEVEL_RANGE)
        usual = series.scale.forward(trailing_mean(series.values, tuned.YEAR))
        so_far = series.scale.forward(trailing_mean(series.values, tuned.WAVE_WEEKS))
        above = tuned.LEVEL_SCALE * (series.scaled - usual)
        return {
            "rise": np.maximum(growth, 0.0),
            "rise × level": np.maximum(growth, 0.0) * level,
            "fall × level": np.minimum(growth, 0.0) * level,
            "high level": limited(np.maximum(series.level - tuned.HIGH_LEVEL, 0.0) / 2),
            "wave so far": limited(tuned.LEVEL_SCALE * (so_far - usual)),
            "level against the year": limited(above),
            "region's level against own": limited(self.means.region(above) - above),
            "nation's level against the year": limited(self.means.nation(above)),
        }

    def _timing(self) -> Columns:
        """These tell whether a location is ahead of the nation, and whether it usually is now."""
        lead = self.series.scaled - self.means.nation(self.series.scaled)[:, None]
        smooth = trailing_mean(lead, _LAGS)
        gain = np.clip(smooth - lagged(smooth, tuned.TIMING_WEEKS), -1.0, 1.0)
        years = range(1, tuned.TIMING_YEARS + 1)
        past = np.stack([lagged(gain, tuned.YEAR * year - tuned.TIMING_WEEKS) for year in years])
        # One more year, of no gain, shrinks the mean.
        usual = np.nansum(past, axis=0) / ((~np.isnan(past)).sum(axis=0) + 1)
        return {
            "lead, against lately": limited((lead - trailing_mean(lead, tuned.LATELY_WEEKS)) / 2),
            "lead, against the year": limited(
                tuned.LEVEL_SCALE * (lead - trailing_mean(lead, tuned.YEAR))
            ),
            "usual timing": usual,
            "region's usual timing": self.means.region(usual),
        }


def leading_columns(name: str, leading: Floats, own: Floats) -> Columns:
    """How a leading source's changes differ from the target's `own`.

    The difference is zero where the source is missing. So the target's coefficients mean the same
    with and without it, and can be learned from rows that lack it.
    """
    return dict(lags(f"{name}: change against the target's", leading - own, _LAGS))
