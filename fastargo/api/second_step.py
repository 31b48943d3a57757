"""ARGOX's second step on arrays: the best linear predictor, and the constraint on a sum."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

import fastargo_kernels as kernels
from fastargo.api.arrays import (
    Labels,
    binary_exponents,
    last_axis_labels,
    real_array,
    require_finite,
    require_same_labels,
    scaled_back,
)
from fastargo.support.errors import InputError
from fastargo_kernels import Floats

# The kernel multiplies two variances, so a value's fourth power must be a float.
_LARGEST_RATIO = 1e60
_SUM_TOLERANCE = 1e-6


def blp(
    change: ArrayLike, predictors: ArrayLike, current: ArrayLike, *, alone: bool = False
) -> tuple[Floats, Floats]:
    """The best linear predictor of each location's next change, and the variance of its error.

        mean = mean Z + Σ_ZW (Σ_WW + D)⁻¹ (W − mean W)
        variance = the diagonal of Var Z − ½ Σ_ZW (Σ_WW + D)⁻¹ Σ_WZ

    The covariances have ARGOX's structure, and D is the diagonal of W's sample covariance. A
    constant predictor is left out. Both results are [location]. A leading axis on all three arrays
    makes a batch of separate problems, and the results then have it too.

    Args:
        change: Z, [row, location]: at each earlier origin, the outcome less the newest known value.
        predictors: W, [block, row, location]. Block 0 is the change before Z. Each further block
            is a forecast of Z: a model's forecast at that origin, less the newest known value.
        current: Today's W, [block, location].
        alone: Predict each location from its own predictors, with plain sample covariances.

    Example:
        >>> import numpy as np
        >>> import fastargo
        >>> rng = np.random.default_rng(0)
        >>> changes = rng.normal(size=(105, 3))
        >>> forecasts = changes[1:] + rng.normal(0, 0.1, (104, 3))
        >>> today = [changes[-1], [2, 0, -2]]
        >>> mean, variance = fastargo.blp(changes[1:], [changes[:-1], forecasts], today)
        >>> mean.round().astype(int).tolist()
        [1, 0, -1]
    """
    if not isinstance(alone, bool | np.bool_):
        raise InputError("alone must be True or False. Give stand-alone locations their own call.")
    given = {"change": change, "predictors": predictors, "current": current}
    z, w, now = _checked(given, "Drop that row or location, or fill the value in.")
    batch_shape = z.shape[:-2]
    if not (
        z.ndim in (2, 3)
        and w.ndim == z.ndim + 1
        and w.shape == (*batch_shape, w.shape[-3], *z.shape[-2:])
        and now.shape == (*batch_shape, w.shape[-3], z.shape[-1])
    ):
        raise InputError(
            "change must be [row, location], predictors [block, row, location] and current "
            "[block, location], or all three must have a leading axis for a batch. "
            f"Their shapes are {z.shape}, {w.shape} and {now.shape}."
        )
    if z.shape[-2] < 2 or w.shape[-3] < 1:
        raise InputError(
            "Covariances need at least two rows and one block, and predictors "
            f"[block, row, location] has the shape {w.shape[-3:]}."
        )
    if not batch_shape:
        z, w, now = z[None], w[None], now[None]

    # The answer is the same in any unit for each location, so each is given the size of its Z.
    exponents = binary_exponents(z, axis=1)
    with np.errstate(over="ignore", under="ignore"):
        z, w, now = (
            np.ldexp(z, -exponents),
            np.ldexp(w, -exponents[:, None]),
            np.ldexp(now, -exponents),
        )
    if max(np.abs(w).max(initial=0), np.abs(now).max(initial=0)) > _LARGEST_RATIO:
        raise InputError(
            f"A location's predictors are over {_LARGEST_RATIO:.0e} times the size of its change. "
            "Give change, predictors and current in the same unit."
        )
    rows = np.full(len(z), z.shape[1])
    if alone:
        mean, variance = kernels.second_step.alone_predictor(z, w, now, rows)
    else:
        diagonal = np.zeros(w.shape[1], np.bool_)
        mean, variance = kernels.second_step.joint_predictor(z, w, now, rows, diagonal)
    mean = scaled_back(mean, exponents[:, 0], may_vanish=True)
    variance = scaled_back(variance, 2 * exponents[:, 0])
    if np.isnan(mean).any() or np.isnan(variance).any():
        raise InputError(
            "The variance is too large or too small for floating-point numbers. "
            "Give change, predictors and current in another unit."
        )
    return (mean, variance) if batch_shape else (mean[0], variance[0])


def constrain_sum(
    forecasts: ArrayLike, total: ArrayLike, shares: ArrayLike | None = None
) -> Floats:
    """Shift forecasts so that they add up to a total, with none below zero.

    The gap between the total and their sum is shared out. A forecast that would fall below zero
    becomes zero, and the others share the rest. So pass counts or rates, not changes or logs.

    Args:
        forecasts: [location], or [batch, location].
        total: A number, 0 or more, or one for each item of the batch.
        shares: [location] or [batch, location]: each location's part of the gap. Only their
            proportions matter. By default they are equal, which is the paper's solution.

    Example:
        >>> import fastargo
        >>> fastargo.constrain_sum([10, 20, 30], 66).tolist()
        [12.0, 22.0, 32.0]
        >>> fastargo.constrain_sum([1, 20, 30], 40).tolist()
        [0.0, 15.0, 25.0]
    """
    fix = "Leave it out, or fill the value in."
    values, parts = _checked(
        {"forecasts": forecasts, "shares": 1 if shares is None else shares}, fix
    )
    (totals,) = _checked({"total": total}, fix)
    if not (
        values.ndim in (1, 2)
        and values.shape[-1] > 0
        and totals.shape in ((), values.shape[:-1])
        and (shares is None or parts.shape in (values.shape[-1:], values.shape))
    ):
        raise InputError(
            "forecasts and shares must be [location] or [batch, location], and total a number or "
            f"[batch]. The shapes are {values.shape} for forecasts, {totals.shape} for total"
            + ("." if shares is None else f" and {parts.shape} for shares.")
        )
    if (totals < 0).any():
        raise InputError(
            f"total is {totals.min():g}, but forecasts are kept at 0 or more. "
            "Pass counts or rates, not changes or logs."
        )
    batch = np.atleast_2d(values)
    totals, parts = np.broadcast_to(totals, len(batch)), np.broadcast_to(parts, batch.shape)
    if (parts < 0).any() or not parts.any(axis=1).all():
        raise InputError("No share may be negative, and at least one must be above 0.")

    exponents = binary_exponents(np.column_stack([batch, totals]), axis=1)
    with np.errstate(under="ignore"):
        result = kernels.second_step.constrain_sum(
            np.ldexp(batch, -exponents),
            np.ldexp(totals, -exponents[:, 0]),
            np.ldexp(parts, -binary_exponents(parts, axis=1)),
        )
    result = scaled_back(result, exponents, may_vanish=True)
    if not (np.abs(result.sum(axis=1) - totals) <= _SUM_TOLERANCE * totals).all():
        raise InputError(
            "The sum is lost in rounding, because the forecasts are so much larger than the total "
            "or the shares so unequal. Check that they are in the same unit."
        )
    return result.reshape(values.shape)


def _checked(given: dict[str, Any], fix: str) -> list[Floats]:
    """The arrays, which must be finite, and agree on the locations' names if they have any."""
    require_same_labels([pair for name, values in given.items() for pair in _labels(name, values)])
    arrays = [real_array(name, values) for name, values in given.items()]
    for name, array in zip(given, arrays, strict=True):
        require_finite(name, array, fix)
    return arrays


def _labels(name: str, values: Any) -> list[tuple[str, Labels]]:
    if not isinstance(values, list | tuple):
        return [(name, last_axis_labels(values))]
    parts = ((i, part) for i, part in enumerate(values) if not np.isscalar(part))
    return [pair for i, part in parts for pair in _labels(f"{name}[{i}]", part)]
