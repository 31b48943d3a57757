"""Stage 3: choose the sources whose weeks are training rows, and give each row a weight."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from fastargo.data import or_zero
from fastargo.models.panel.scale import Scaling, Series
from fastargo.models.panel.seasons import correlation
from fastargo.models.panel.stage import Stage
from fastargo.models.panel.weeks import decayed, lagged, newest
from fastargo_kernels import Floats

_LARGEST_SHARE_OF_PEAK = 2.0  # A higher week weighs no more than one at this share of its peak.
_LEAST_WEEKS_FOR_LIKENESS = 26  # With fewer weeks in common, two sources are taken to be alike.


class Rows(NamedTuple):
    """One source's weeks as training rows."""

    series: Series
    weights: Floats  # [week, location], before any decay with age.

    @property
    def is_history(self) -> bool:
        return self.series.reports.role == "history"


@dataclass(frozen=True, kw_only=True)
class Weighing(Stage):
    """The same relative error matters more where values are high, so those rows weigh more."""

    # A row weighs as the square root of its value; or of its share of the usual peak times the root
    # of the population. The roots keep the largest states from dominating.
    by: Literal["value", "share"]
    likeness: float  # Another source trains only if it correlates this well with the target.
    likeness_scale: Scaling | None  # The scale on which a history is judged, if not the model's.
    leading_trains: bool  # A leading source's own weeks can be training rows too.
    expects_history: bool  # Forecasts that do without the history get `PREDICTOR_LEFT_OUT`.

    def of(self, series: Series) -> Rows:
        values, trains = series.reports.values, series.reports.trains
        size = np.maximum(values + lagged(values, 1), 0.0) / 2 + series.scale.offset
        if self.by == "value":
            return Rows(series, or_zero(np.sqrt(size)) * trains)
        share = np.minimum(size / series.scale.peak, _LARGEST_SHARE_OF_PEAK)
        weights = or_zero(np.sqrt(share * np.sqrt(series.means.people))) * trains
        return Rows(series, weights / _mean_weight(weights))

    def of_leading(self, leading: Sequence[Series], target: Series) -> list[Rows]:
        """The rows of the leading sources whose national changes are like the target's."""
        own, alike = target.national_changes, []
        for series in leading if self.leading_trains else ():
            both = np.stack([own, newest(series.national_changes, len(own))])
            both = both[:, ~np.isnan(both).any(axis=0)]
            if both.shape[1] < _LEAST_WEEKS_FOR_LIKENESS or correlation(*both) > self.likeness:
                alike.append(self.of(series))
        return [rows for rows in alike if rows.weights.any()]


@dataclass(frozen=True, kw_only=True)
class Memory:
    """How much the past counts in one fit."""

    half_life: float | None  # In weeks, for the rows of the target and the leading sources.
    history_weight: float  # The mean weight of a history's rows, over that of the target's.
    history_decays: bool = False  # Whether the target's mean is taken after its decay, or before.
    season_ridge: float = 1.0  # The seasonal columns' penalty is this many times the others'.

    def weights(self, sources: Sequence[Rows]) -> Floats:
        """[week, location]: the weights of all these rows, of which the target's come last."""
        return np.concatenate([self._weights(rows, sources[-1]) for rows in sources])

    def _weights(self, rows: Rows, target: Rows) -> Floats:
        if not rows.is_history:
            return decayed(rows.weights, self.half_life)
        usual = _mean_weight(
            decayed(target.weights, self.half_life if self.history_decays else None)
        )
        return rows.weights * (self.history_weight * usual / _mean_weight(rows.weights))


def training_weeks(sources: Sequence[Rows]) -> int:
    """The number of weeks with a row. A leading source's are the same weeks as the target's."""
    weeks = [(rows.is_history, int(rows.weights.any(axis=1).sum())) for rows in sources]
    return sum(n for past, n in weeks if past) + max(n for past, n in weeks if not past)


def _mean_weight(weights: Floats) -> float:
    return float(weights.sum() / count) if (count := np.count_nonzero(weights > 0)) else 1.0
