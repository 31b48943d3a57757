"""`from_statsforecast`: any of statsforecast's models as a forecaster."""

import copy
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from importlib import import_module
from operator import itemgetter
from typing import Any

import numpy as np
import polars as pl

from fastargo.forecasters.adapter import Adapter
from fastargo.forecasters.answers import Answer
from fastargo.forecasters.known import Known, weekly_target
from fastargo.forecasters.libraries import home
from fastargo.forecasters.rebuilding import rebuilt
from fastargo.support.errors import InputError
from fastargo_kernels import Floats

_normal_scores: dict[bytes, Floats] = {}  # By the widths of the intervals.


def from_statsforecast(model: Any) -> Callable[..., pl.DataFrame]:
    """Make a forecaster of a statsforecast model, which is fitted to each location's weeks.

    The point forecast is the model's mean, and the quantiles are the ends of its own intervals. A
    model that has no intervals gets quantiles from its past errors. The forecaster's `options` are
    arguments of the model's constructor, such as `season_length`.

    A gap inside a series is filled by a straight line. A location whose newest weeks are missing
    is forecast that many weeks further ahead.

    Example:
        >>> from datetime import date
        >>> import polars as pl
        >>> from statsforecast.models import SeasonalNaive
        >>> import fastargo
        >>> weeks = pl.date_range(date(2024, 1, 6), date(2024, 3, 9), "1w", eager=True)
        >>> counts = [10, 20, 40, 70, 90, 80, 60, 50, 30, 20]
        >>> data = {"target": pl.DataFrame({"date": weeks, "location": "GA", "value": counts})}
        >>> mine = {"seasonal": fastargo.from_statsforecast(SeasonalNaive(season_length=4))}
        >>> settings = {"models": "naive"}
        >>> run = fastargo.forecast("weekly-counts", data, forecasters=mine, settings=settings)
        >>> run.forecasts.filter(model="seasonal")["value"].to_list()
        [60.0, 50.0, 30.0, 20.0]
    """
    if isinstance(model, type) or not hasattr(model, "forecast") or hasattr(model, "models"):
        raise InputError("from_statsforecast takes one model, such as AutoETS(season_length=52).")
    return _TimeSeries(model)


@dataclass(frozen=True)
class _TimeSeries(Adapter):
    model: Any

    def arrays(self, known: Known, /, **options: Any) -> Answer:
        if isinstance(intervals := options.get("prediction_intervals"), dict):
            conformal = import_module("statsforecast.utils").ConformalIntervals
            options["prediction_intervals"] = conformal(**intervals)
        model = rebuilt(self.model, options, _rewritten_arguments(self.model))
        widths = [round(100 * abs(1 - 2 * level)) for level in known.quantiles]
        keys = [
            "mean" if level == 0.5 else f"{'lo' if level < 0.5 else 'hi'}-{width}"
            for level, width in zip(known.quantiles, widths, strict=True)
        ]
        count, intervals = len(known.horizons), sorted(set(widths) - {0})
        results = []
        with _remembering_normal_scores():
            for location, weeks in zip(known.locations, weekly_target(known), strict=True):
                try:
                    results.append(_forecast(model, weeks, count, list(intervals)))
                except Exception as error:
                    reported = np.isfinite(weeks).sum()
                    error.add_note(f"It was fitted to {location}'s {reported} week(s).")
                    raise
        points = np.array([result["mean"][-count:] for result in results], float)
        try:
            ends = np.array([np.array(itemgetter(*keys)(r), float)[:, -count:] for r in results])
        except KeyError:
            return Answer(points, None)
        # Simulated and conformal intervals need not hold the mean, nor each other.
        return Answer(points, np.sort(ends.swapaxes(1, 2)))


@contextmanager
def _remembering_normal_scores() -> Iterator[None]:
    """Have statsforecast work out the normal scores of a set of levels once, and not for each fit.

    It builds a SciPy distribution each time, which takes ten times as long as a simple model's fit.
    """
    utils: Any = sys.modules.get("statsforecast.utils")
    if (scores := getattr(utils, "_quantiles", None)) is None:
        yield
        return

    def remembered(level: Any, *arguments: Any, **options: Any) -> Any:
        others = (*arguments, *options.values())
        if any(other not in ("normal", None, {}) for other in others):
            return scores(level, *arguments, **options)
        if (key := np.asarray(level, float).tobytes()) not in _normal_scores:
            _normal_scores[key] = scores(level, *arguments, **options)
        return _normal_scores[key].copy()

    utils._quantiles = remembered
    try:
        yield
    finally:
        utils._quantiles = scores


def _rewritten_arguments(model: Any) -> dict[str, Any]:
    """The arguments that statsforecast's constructors do not keep as they were given."""
    kinds = {base.__name__ for base in type(model).__mro__ if home(base) == "statsforecast.models"}
    if "AutoRegressive" in kinds:
        # A list of lags is kept as coefficients: NaN for those to fit, and 0 for the others.
        order, fixed = model.order[0], model.fixed or {}
        terms = {lag: f"ar{lag}" for lag in range(1, order + 1)}
        if not fixed or not set(terms.values()) <= set(fixed):
            return {"lags": order}
        lags = [lag for lag, term in terms.items() if fixed[term] != 0 or lag == order]
        omitted = {term for lag, term in terms.items() if lag not in lags}
        given = {term: x for term, x in fixed.items() if term not in omitted and not np.isnan(x)}
        return {"lags": lags, "fixed": given or None}
    if "AutoMFLES" in kinds and model.step_size == model.test_size:
        return {"step_size": None}
    if "MSTL" in kinds and model.prediction_intervals is not None:
        trend = copy.copy(model.trend_forecaster)
        if trend.prediction_intervals is model.prediction_intervals:
            trend.prediction_intervals = None
        return {"trend_forecaster": trend}
    return {}


def _reaching(model: Any, horizons: int, ahead: int) -> Any:
    """A copy of the model whose conformal intervals, if it has any, are for `ahead` weeks."""
    model = copy.deepcopy(model)
    for part in (model, getattr(model, "trend_forecaster", None)):
        intervals = getattr(part, "prediction_intervals", None)
        # statsforecast uses the errors of one week ahead at any horizon, if it is told to.
        if intervals is not None and hasattr(intervals, "h") and not intervals.h == 1 < horizons:
            intervals.h = ahead
    return model


def _forecast(model: Any, weeks: Floats, horizons: int, widths: list[int]) -> dict[str, Any]:
    reported = np.flatnonzero(~np.isnan(weeks))
    series = weeks[reported]
    if len(series) <= reported[-1] - reported[0]:
        series = np.interp(np.arange(reported[0], reported[-1] + 1), reported, series)
    ahead = int(horizons + len(weeks) - 1 - reported[-1])
    try:
        return dict(_reaching(model, horizons, ahead).forecast(y=series, h=ahead, level=widths))
    except Exception as error:
        if "prediction_intervals" not in str(error):  # Named when a model has no intervals.
            raise
    return dict(copy.deepcopy(model).forecast(y=series, h=ahead))
