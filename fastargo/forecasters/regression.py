"""`from_estimator`: any scikit-learn-style regression as a forecaster."""

import copy
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from statistics import NormalDist
from typing import Any, Literal, NamedTuple

import numpy as np
import polars as pl
from numpy.lib.stride_tricks import sliding_window_view

from fastargo.forecasters.adapter import Adapter
from fastargo.forecasters.answers import Answer, ForecasterError
from fastargo.forecasters.known import Known, weekly_target
from fastargo.forecasters.libraries import is_library
from fastargo.forecasters.rebuilding import in_types_of, rebuilt
from fastargo.forecasters.weights import WeightedRegression
from fastargo.support.errors import InputError, suggest
from fastargo.support.units import UNITS
from fastargo_kernels import Floats

_LEAST_ROWS = 4


class TrainingRows(NamedTuple):
    """One regression for each horizon. A row is one location in one week."""

    predictors: Floats  # [row, column]
    changes: Floats  # [horizon, row]: from the row's week to the week that many later.
    weights: Floats  # [horizon, row]: 0 where the change is not known.
    current: Floats  # [location, column]: the predictors at the origin.


def from_estimator(
    estimator: Any,
    predictors: Literal["pooled", "lags"] = "pooled",
    *,
    lags: int = 8,
    levels: Sequence[float] = (0.025, 0.1, 0.25, 0.5, 0.75, 0.9, 0.975),
) -> Callable[..., pl.DataFrame]:
    """Make a forecaster of any regression that has `fit(X, y)` and `predict(X)`.

    At each origin and horizon, a new copy of the estimator is fitted to all locations together. It
    predicts the change from the newest week, on a transformed scale. The forecaster's `options` are
    passed to the estimator's `set_params`, or else to its constructor. The rows' weights go to
    `fit` as `sample_weight`, also through pipelines, searches and other wrappers.

    An estimator that is set to the quantile loss, such as LightGBM's with `objective="quantile"`,
    is fitted once for each of `levels`, and the other levels are interpolated. Any other estimator
    gets its quantiles from its past errors.

    Args:
        estimator: The regression, not yet fitted.
        predictors: "pooled" takes the predictors, scale and weights of the model `pooled`, as the
            study sets them. "lags" takes the newest weeks of the log of the target.
        lags: How many weeks "lags" takes.
        levels: The quantile levels to fit.

    Example:
        >>> from datetime import date
        >>> import polars as pl
        >>> from sklearn.linear_model import LinearRegression
        >>> import fastargo
        >>> weeks = pl.date_range(date(2024, 1, 6), date(2024, 3, 9), "1w", eager=True)
        >>> counts = [10, 30, 10, 30, 10, 30, 10, 30, 10, 30]
        >>> data = {"target": pl.DataFrame({"date": weeks, "location": "GA", "value": counts})}
        >>> mine = {"linear": fastargo.from_estimator(LinearRegression(), "lags", lags=2)}
        >>> settings = {"models": "naive", "horizons": 2}
        >>> run = fastargo.forecast("weekly-counts", data, forecasters=mine, settings=settings)
        >>> run.forecasts.filter(model="linear")["value"].round().to_list()
        [10.0, 30.0]
    """
    if isinstance(estimator, type) or not all(hasattr(estimator, m) for m in ("fit", "predict")):
        raise InputError("from_estimator takes an object with fit and predict, such as Ridge().")
    if predictors not in (choices := ("pooled", "lags")):
        raise InputError(f"predictors is '{predictors}'. {suggest(str(predictors), choices)}")
    if not isinstance(lags, int) or lags < 1:
        raise InputError(f"lags is {lags!r}, but should be a whole number, 1 or more.")
    if len(set(levels)) < 2 or not all(0 < level < 1 for level in levels):
        raise InputError("levels must hold at least two quantile levels, between 0 and 1.")
    return _Regression(estimator, predictors, lags, tuple(sorted(set(map(float, levels)))))


@dataclass(frozen=True)
class _Regression(Adapter):
    estimator: Any
    predictors: str
    lags: int
    levels: tuple[float, ...]

    def arrays(self, known: Known, /, **options: Any) -> Answer:
        rows, to_values = (
            _lag_rows(known, self.lags) if self.predictors == "lags" else _pooled(known)
        )
        estimator = _with_parameters(self.estimator, options)
        unseeded = [
            name
            for name, value in _parameters(estimator).items()
            if name.endswith("random_state") and value is None
        ]
        estimator = _with_parameters(estimator, dict.fromkeys(unseeded, known.seed))
        unequal = any(len(np.unique(weights[weights > 0])) > 1 for weights in rows.weights)
        if unequal and WeightedRegression(estimator).ignores_weights:
            known._ask("weights ignored")
        if not (names := _level_parameters(estimator)):
            return Answer(to_values(_predict(estimator, rows)[..., None])[..., 0], None)
        at_levels = (_with_parameters(estimator, dict.fromkeys(names, q)) for q in self.levels)
        fitted = [_predict(at_level, rows) for at_level in at_levels]
        # Levels that were fitted apart can cross. Sorting them never raises the quantile loss.
        changes = _interpolated(np.sort(np.stack(fitted, axis=2)), self.levels, known.quantiles)
        quantiles = to_values(changes)
        return Answer(quantiles[..., known.quantiles.index(0.5)], quantiles)


def _parameters(estimator: Any) -> dict[str, Any]:
    """All its parameters. Those of an estimator inside it are named `step__parameter`."""
    return dict(estimator.get_params()) if hasattr(estimator, "get_params") else {}


def _with_parameters(estimator: Any, parameters: dict[str, Any]) -> Any:
    if not (parameters and hasattr(estimator, "set_params")):
        return rebuilt(estimator, parameters)
    estimator = copy.deepcopy(estimator)
    present = _parameters(estimator)
    parameters = in_types_of(present, parameters)
    for path in {name.rpartition("__")[0] for name in parameters}:
        owner = present.get(path) if path else estimator
        if _only_sets_attributes(owner):
            split = ((name.rpartition("__"), value) for name, value in parameters.items())
            own = {name: value for (where, _, name), value in split if where == path}
            vars(owner).update(vars(rebuilt(owner, own)))
    estimator.set_params(**parameters)
    return estimator


def _only_sets_attributes(estimator: Any) -> bool:
    """True of a user's class with scikit-learn's `set_params`, which skips the constructor."""
    method = getattr(type(estimator), "set_params", None)
    is_inherited = getattr(method, "__qualname__", None) == "BaseEstimator.set_params"
    return is_inherited and not is_library(type(estimator).__module__)


def _level_parameters(estimator: Any) -> list[str]:
    """The parameter that holds the level of each quantile regression in the estimator."""
    parameters = _parameters(estimator)
    losses = {
        name.removesuffix(word): str(value)
        for name, value in parameters.items()
        for word in ("objective", "loss")
        if name.rpartition("__")[2] == word
    }
    # scikit-learn's QuantileRegressor has no other loss to choose.
    found = [
        name
        for name, value in parameters.items()
        if name.rpartition("__")[2] == "quantile" and value is not None
        if name.removesuffix("quantile") not in losses
    ]
    for prefix, loss in losses.items():
        if "quantile" in loss:
            names = [prefix + name for name in ("quantile", "quantile_alpha")]
            found.append(next((name for name in names if name in parameters), prefix + "alpha"))
    has_other_loss = losses and not any("quantile" in loss for loss in losses.values())
    return [] if has_other_loss else found


def _predict(estimator: Any, rows: TrainingRows) -> Floats:
    """[location, horizon]: the predicted changes."""
    regression, predictions = WeightedRegression(estimator), []
    for horizon, (changes, weights) in enumerate(zip(rows.changes, rows.weights, strict=True), 1):
        if (used := weights > 0).sum() < _LEAST_ROWS:
            raise ForecasterError(
                f"there are only {used.sum()} rows to train on for horizon {horizon}. Start later."
            )
        relative = weights[used] / weights[used].mean()
        fitted = regression.fitted(rows.predictors[used], changes[used], relative)
        with warnings.catch_warnings():  # LightGBM names the columns, then misses those names.
            warnings.filterwarnings("ignore", "X does not have valid feature names")
            predictions.append(np.ravel(fitted.predict(rows.current)))
    return np.stack(predictions, axis=1)


def _interpolated(values: Floats, levels: Sequence[float], wanted: Sequence[float]) -> Floats:
    """Quantiles [..., level] at other levels: linear in the normal score, also beyond the ends."""
    have, want = (np.array([NormalDist().inv_cdf(q) for q in qs]) for qs in (levels, wanted))
    left = np.clip(np.searchsorted(have, want) - 1, 0, len(have) - 2)
    share = (want - have[left]) / (have[left + 1] - have[left])
    result: Floats = values[..., left] + share * (values[..., left + 1] - values[..., left])
    return np.maximum.accumulate(result, axis=-1)


def _pooled(known: Known) -> tuple[TrainingRows, Callable[[Floats], Floats]]:
    """`pooled`'s rows, and a function from changes [location, horizon, level] to values."""
    return known._ask("pooled rows"), lambda changes: known._ask("pooled values", changes)


def _lag_rows(known: Known, lags: int) -> tuple[TrainingRows, Callable[[Floats], Floats]]:
    """As `_pooled`, for lags of log(value + offset). A gap in the lags takes the nearest value."""
    offset = UNITS[known.unit].offset
    logs = np.log(np.maximum(weekly_target(known), 0.0) + offset)
    filled = pl.DataFrame(logs.T, nan_to_null=True, orient="row").fill_null(strategy="forward")
    padded = np.pad(
        filled.fill_null(strategy="backward").to_numpy().T, ((0, 0), (lags - 1, 0)), "edge"
    )
    windows = sliding_window_view(padded, lags, axis=1)[..., ::-1]  # [location, week, lag]
    has_lags = np.cumsum(~np.isnan(logs), axis=1) >= lags
    changes = np.full((len(known.horizons), *logs.shape), np.nan)
    for horizon in known.horizons:
        changes[horizon - 1, :, :-horizon] = logs[:, horizon:] - logs[:, :-horizon]
    weights = 1.0 * (has_lags & ~np.isnan(changes))
    rows = TrainingRows(
        windows.reshape(-1, lags),
        changes.reshape(len(changes), -1),
        weights.reshape(len(changes), -1),
        np.ascontiguousarray(windows[:, -1]),
    )
    return rows, lambda predicted: np.exp(windows[:, -1, :1, None] + predicted) - offset
