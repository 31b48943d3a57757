"""What the page needs of the quantiles: two bands for each forecast, and calibration."""

from typing import Any

import numpy as np
import polars as pl

from fastargo.scoring import KEY, covered, quantile_levels

_BANDS = {"low95": 0.025, "low50": 0.25, "high50": 0.75, "high95": 0.975}


class Intervals:
    """The central prediction intervals of a run's quantile forecasts."""

    def __init__(self, quantiles: pl.DataFrame) -> None:
        self._levels = quantile_levels(quantiles)
        width = max(len(self._levels), 1)
        self._keys = quantiles.select(KEY).gather_every(width)
        self._values = quantiles["value"].to_numpy().reshape(-1, width)

    def bands(self) -> pl.DataFrame:
        """`KEY` and the ends of the 50% and 95% intervals, which are NaN without their levels."""
        ends = {}
        for name, level in _BANDS.items():
            found = np.flatnonzero(np.isclose(self._levels, level))
            ends[name] = self._values[:, found[0]] if len(found) else np.nan
        return self._keys.with_columns(**ends)

    def calibration(self, losses: pl.DataFrame) -> dict[str, Any] | None:
        """How often each central interval held the truth, by level, model and horizon.

        Locations have equal weight, as in `summary_table`. A row without a horizon covers all
        horizons.
        """
        levels = self._levels
        paired = [low for low in levels[levels < 0.5] if np.isclose(levels, 1 - low).any()]
        widths = sorted({round(100 - 200 * low) for low in paired})
        scored = self._keys.join(
            losses.select(*KEY, "level", "truth"), on=KEY, how="left", maintain_order="left"
        )
        if not widths or not scored["truth"].count():
            return None
        truth = scored["truth"].to_numpy()
        held = {str(width): covered(truth, self._values, levels, width) for width in widths}
        counts = (
            scored.with_columns(**held)
            .drop_nulls("truth")
            .group_by("level", "model", "horizon", "location")
            .agg(pl.col(*held).sum(), n=pl.len())
        )
        rows = []
        for keys in (["level", "model"], ["level", "model", "horizon"]):
            shares = counts.group_by(*keys, "location").agg(pl.col(*held).sum() / pl.col("n").sum())
            means = shares.group_by(keys).agg(pl.col(*held).mean().round(4))
            rows += means.select(*keys, held=pl.concat_list(*held)).sort(keys).to_dicts()
        return {"widths": widths, "rows": rows}
