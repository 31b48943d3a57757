"""`Run.plot`: which forecasts go into which panel."""

from collections.abc import Iterable
from itertools import product
from typing import TYPE_CHECKING

import numpy as np
import polars as pl

from fastargo.figures import Panel, forecast_figure
from fastargo.periods import WEEKLY
from fastargo.runs.run import Run, compact_of, grid_of
from fastargo.runs.selection import (
    Days,
    Names,
    chosen_horizons,
    chosen_locations,
    chosen_models,
    chosen_origins,
)
from fastargo.support.errors import InputError
from fastargo.support.notes import labels_of
from fastargo.support.units import UNITS

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_PANELS = 60
_WEEKS_BEFORE = 4  # Of the truth, before a backtest's first forecast.
_WEEKS_BEFORE_ORIGIN = 26  # The same, before forecasts that are shown by origin.
_BANDS = {"low_95": 0.025, "high_95": 0.975, "low_50": 0.25, "high_50": 0.75}


def plot(
    run: Run,
    location: Names | None,
    model: Names | None,
    horizon: int | Iterable[int] | None,
    origin: Days | None,
) -> "Figure":
    study, rows = run.info["study"], compact_of(run, "forecasts")
    if model is None:
        model = study["models"] if run.info.get("kind") == "comparison" else study["main_model"]
    models = chosen_models(model, rows)
    rows = rows.filter(pl.col("model").is_in(models))
    codes = rows["location"].unique(maintain_order=True).to_list()
    nation = [code for code in run.places.filter(level="nation")["location"] if code in codes]
    codes = chosen_locations(run, (nation or codes)[:1] if location is None else location, rows)
    rows = rows.filter(pl.col("location").is_in(codes))
    by_origin = origin is not None or rows["origin"].n_unique() == 1
    if origin is not None:
        rows = rows.filter(pl.col("origin").is_in(chosen_origins(origin, rows)))
    if horizon is None and not by_origin:
        horizon = min(rows["horizon"].unique(), key=lambda ahead: (ahead < 1, ahead))
    if horizon is not None:
        rows = rows.filter(pl.col("horizon").is_in(chosen_horizons(horizon, rows)))
    rows = _with_bands(run, rows)

    horizons = [None] if by_origin else rows["horizon"].unique().sort().to_list()
    if (count := len(codes) * len(models) * len(horizons)) > _MOST_PANELS:
        raise InputError(
            f"That would be {count:,} panels, one for each location, model and horizon. The most "
            f"is {_MOST_PANELS}: choose fewer."
        )
    weeks = _WEEKS_BEFORE_ORIGIN if by_origin else _WEEKS_BEFORE
    ends = pl.lit(rows["target_end_date"])
    shown = pl.col("date").is_between(WEEKLY.shift_dates(ends.min(), -weeks), ends.max())
    names = dict(run.places.select("location", "name").rows())
    panels = []
    for code, name, ahead in product(codes, models, horizons):
        own = rows.filter(location=code, model=name)
        if own.is_empty():
            continue
        panels.append(
            Panel(
                place=names.get(code) or code,
                model=name,
                detail=_origins_in_words(own) if by_origin else f"horizon {ahead}",
                lines=_lines(own, ahead),
                truth=run.truth.filter(shown, location=code),
                known=run.known_target.filter(shown, location=code),
            )
        )
    caveats = labels_of(caveat for caveat in run.caveats if caveat.kind.value.flatters)
    note = " ".join(f"Caveats of {name}: {caveats[name]}." for name in models if name in caveats)
    return forecast_figure(panels, UNITS[study.get("unit") or "count"].plural.capitalize(), note)


def _with_bands(run: Run, rows: pl.DataFrame) -> pl.DataFrame:
    grid = grid_of(run)
    quantiles = grid.at(rows)
    bands = {
        name: quantiles[:, found[0]] if len(found) else np.full(rows.height, np.nan)
        for name, level in _BANDS.items()
        for found in [np.flatnonzero(np.isclose(grid.levels, level))]
    }
    return rows.with_columns(**bands, date="target_end_date").sort("origin", "date")


def _lines(rows: pl.DataFrame, horizon: int | None) -> list[pl.DataFrame]:
    """The forecasts that are joined up: those of one horizon, or else those of each origin."""
    if horizon is None:
        return rows.partition_by("origin")
    # With daily origins and weekly data, several origins forecast one week. The newest is shown.
    return [rows.filter(horizon=horizon).unique("date", keep="last", maintain_order=True)]


def _origins_in_words(rows: pl.DataFrame) -> str:
    first, *others = rows["origin"].unique()
    return f"from {len(others) + 1} origins" if others else f"from {first}"
