"""What the page needs of the quantiles: two bands for each forecast, and calibration."""

from typing import Any

import numpy as np
import polars as pl

from fastargo.scoring import KEY, QuantileGrid, covered
from fastargo.support.large_arrays import page_out

_BANDS = {"low95": 0.025, "low50": 0.25, "high50": 0.75, "high95": 0.975}


class Intervals:
    """The central prediction intervals of a run's quantile forecasts."""

    def __init__(self, grid: QuantileGrid) -> None:
        self._grid, self._levels = grid, grid.levels

    def bands(self, locations: list[str]) -> pl.DataFrame:
        """`KEY` and the ends of the 50% and 95% intervals, which are NaN without their levels."""
        bands = []
        for keys, values in self._grid.parts:
            rows = keys["location"].is_in(locations).arg_true().to_numpy()
            ends = {}
            for name, level in _BANDS.items():
                found = np.flatnonzero(np.isclose(self._levels, level))
                ends[name] = values[rows, found[0]] if len(found) else np.full(len(rows), np.nan)
            page_out(values)
            bands.append(keys.select(KEY)[rows].with_columns(**ends))
        return pl.concat(bands)

    def calibration(self, losses: pl.DataFrame) -> dict[str, Any] | None:
        """How often each central interval held the truth, by level, model and horizon.

        Locations have equal weight, as in `summary_table`. A row without a horizon covers all
        horizons.
        """
        levels = self._levels
        paired = [low for low in levels[levels < 0.5] if np.isclose(levels, 1 - low).any()]
        widths = sorted({round(100 - 200 * low) for low in paired})
        truth, inside = losses["truth"].to_numpy(), np.zeros((len(widths), len(losses)), bool)
        has_quantiles = np.zeros(len(losses), bool)
        for rows, values in self._grid.pieces_in(losses) if widths else ():
            y, values = truth[rows], np.asfortranarray(values)
            inside[:, rows] = [covered(y, values, levels, w) == 1 for w in widths]
            has_quantiles[rows] = True
        if not has_quantiles.any():
            return None
        held = dict(zip(map(str, widths), inside, strict=True))
        counts = (
            losses.select("level", "model", "horizon", "location", **held)
            .filter(has_quantiles)
            .group_by("level", "model", "horizon", "location")
            .agg(pl.col(*held).sum(), n=pl.len())
        )
        table = []
        for keys in (["level", "model"], ["level", "model", "horizon"]):
            shares = counts.group_by(*keys, "location").agg(pl.col(*held).sum() / pl.col("n").sum())
            means = shares.group_by(keys).agg(pl.col(*held).mean().round(4))
            table += means.select(*keys, held=pl.concat_list(*held)).sort(keys).to_dicts()
        return {"widths": widths, "rows": table}
