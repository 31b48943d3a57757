"""Checks of the arrays and numbers that users hand to the kernels, which check nothing."""

import math
import sys
from collections.abc import Sequence
from datetime import date, time, timedelta
from itertools import chain
from numbers import Integral
from typing import Any

import numpy as np

from fastargo.support.errors import InputError, some
from fastargo_kernels import Floats

Labels = tuple[Any, ...] | None

_NOT_REAL = {
    "complex numbers": (complex, np.complexfloating),
    "dates or times": (date, time, np.datetime64),
    "durations": (timedelta, np.timedelta64),
    "records": (np.void,),
}


def real_array(name: str, values: Any) -> Floats:
    """`values` as floats, with NaN for what is masked, null or NA. It may be the same array."""
    if type(values) is np.ndarray and values.dtype.kind in "biuf" and values.itemsize <= 8:
        return values.astype(np.float64, copy=False)
    try:
        return _floats(values)
    except (TypeError, ValueError, ArithmeticError) as error:
        raise InputError(f"{name} must be a rectangular array of real numbers: {error}") from None


def _floats(values: Any) -> Floats:
    """NumPy's own conversion would drop masks, and take dates and complex numbers for reals."""
    if hasattr(type(values), "toarray"):
        raise TypeError("it is sparse. Pass its .toarray().")
    if hasattr(type(values), "get_columns") and values.width:
        # A whole Polars frame would turn its dates into numbers, on threads that a fork has lost.
        return np.stack([_polars_column(column) for column in values.get_columns()], axis=1)
    if isinstance(values, list | tuple) and not _are_plain(values):
        return np.stack([_floats(part) for part in values])
    if isinstance(values, np.ma.MaskedArray):
        shown = ~np.ma.getmaskarray(values)
        floats = np.full(values.shape, np.nan)
        floats[shown] = _floats(values.data[shown])
        return floats
    array = np.asarray(values)
    if array.dtype.kind in "UST":
        raise TypeError("it holds text. Convert that, or leave it out.")
    types = set(map(type, array.flat)) if array.dtype.kind == "O" else {array.dtype.type}
    for what, classes in _NOT_REAL.items():
        if any(issubclass(found, classes) for found in types):
            raise TypeError(f"it holds {what}. Convert them, or leave them out.")
    if (pandas := sys.modules.get("pandas")) and type(pandas.NA) in types:
        is_na = np.reshape([value is pandas.NA for value in array.flat], array.shape)
        array = np.where(is_na, np.nan, array)
    with np.errstate(over="raise", under="raise"):  # Long doubles have a wider range.
        return array.astype(np.float64, copy=False)


def _are_plain(values: Sequence[Any]) -> bool:
    """Whether nested lists hold only single values, and so no array that could have a mask."""
    types = set(map(type, values))
    if types and types <= {list, tuple}:
        return _are_plain(list(chain.from_iterable(values)))
    return all(issubclass(found, int | float | str | np.generic | None) for found in types)


def _polars_column(column: Any) -> Floats:
    array = column.to_numpy()
    try:
        return _floats(array)
    except (TypeError, ValueError) as error:
        raise TypeError(f"in the column '{column.name}', {error}") from None


def require_finite(name: str, values: Floats, fix: str) -> None:
    if not (finite := np.isfinite(values)).all():
        index = tuple(np.argwhere(~finite)[0])
        cell = f"{name}[{', '.join(map(str, index))}]" if index else name
        meaning = " (missing, null or masked)" if np.isnan(values[index]) else ""
        raise InputError(f"{cell} is {values[index]}{meaning}. {fix}")


def are_finite_and_not_negative(values: Floats) -> bool:
    # On short arrays, argmin takes a fraction of the time of min.
    return values.item(values.argmin()) >= 0 and values.item(values.argmax()) < math.inf


def require_one_per_row(name: str, shape: tuple[int, ...], n_rows: int, owner: str) -> None:
    if shape != (n_rows,):
        raise InputError(
            f"{name} needs one value for each of {owner}'s {n_rows} rows, not shape {shape}."
        )


def whole_number(name: str, value: object, least: int) -> int:
    if not isinstance(value, (int, Integral)) or int(value) < least:
        raise InputError(f"{name} must be a whole number, {least} or more, not {value!r}.")
    return int(value)


def last_axis_labels(values: Any) -> Labels:
    """A frame's column names, or the index of a pandas series. None for a plain array."""
    if type(values) is np.ndarray:
        return None
    for attribute in ("column_names", "columns", "index"):  # Arrow's `columns` are the data.
        if hasattr(type(values), attribute) and not callable(found := getattr(values, attribute)):
            return tuple(found)
    return None


def require_same_labels(named: Sequence[tuple[str, Labels]]) -> None:
    """Arrays are matched by position, so those that have labels must agree on them."""
    labelled = [(name, labels) for name, labels in named if labels is not None]
    for name, labels in labelled[1:]:
        first, expected = labelled[0]
        if labels != expected:
            fault = "are in another order than" if set(labels) == set(expected) else "differ from"
            raise InputError(
                f"The labels of {name} ({some(labels)}) {fault} those of {first} "
                f"({some(expected)}). Select the same ones, in the same order."
            )


def binary_exponents(values: Floats, axis: int) -> Any:
    """The powers of two that bring the largest value along `axis` near 1, changing no digit."""
    return np.frexp(np.abs(values).max(axis, initial=0.0, keepdims=True))[1]


def scaled_back(values: Any, exponents: Any, *, may_vanish: bool = False) -> Floats:
    """values × 2^exponents. NaN where that overflows or, unless it `may_vanish`, underflows."""
    with np.errstate(over="ignore", under="ignore"):
        result = np.ldexp(values, exponents)
    vanished = (np.abs(result) < sys.float_info.min) & (values != 0) & (not may_vanish)
    return np.where(np.isinf(result) | vanished, np.nan, result)
