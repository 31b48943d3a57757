"""The settings that every LASSO function takes, checked and in the kernel's form."""

import math
import warnings
from collections.abc import Iterable, Iterator
from functools import lru_cache
from numbers import Real
from typing import Any, Literal, NamedTuple, Protocol

import numpy as np
from numpy.typing import ArrayLike

from fastargo.api.arrays import (
    are_finite_and_not_negative,
    real_array,
    require_one_per_row,
    whole_number,
)
from fastargo.support.errors import InputError, suggest
from fastargo_kernels import Floats, Ints
from fastargo_kernels.lasso import make_folds


class Splitter(Protocol):
    def split(self, X: Any, y: Any, /) -> Iterable[tuple[Any, Any]]: ...


Folds = ArrayLike | Splitter | Iterable[tuple[Any, Any]]
Rule = Literal["1se", "min"]
Solver = Literal["auto", "cd"]
Precision = Literal["double", "single"]

_RULES, _SOLVERS, _PRECISIONS = ("1se", "min"), ("auto", "cd"), ("double", "single")
_DEFAULT_FOLDS = 10


class LassoSettings(NamedTuple):
    """In the order of `fit_window`'s arguments."""

    weights: Floats
    folds: Ints
    lambdas: Floats | None
    rule: str
    solver: str
    l1_ratio: float
    precision: str


class Rows(NamedTuple):
    """The rows that weights and folds belong to, as a splitter is to see them."""

    owner: str  # Their name in messages.
    X: Floats
    y: Floats | None


def checked_settings(
    rows: Rows,
    weights: ArrayLike | None,
    folds: Folds | None,
    lambdas: ArrayLike | None,
    rule: str,
    solver: str,
    l1_ratio: float,
    seed: int,
    precision: str,
) -> LassoSettings:
    _require_choice("rule", rule, _RULES)
    _require_choice("solver", solver, _SOLVERS)
    _require_choice("precision", precision, _PRECISIONS)
    if not isinstance(l1_ratio, (float, Real)) or not 0 <= l1_ratio <= 1:
        raise InputError(f"l1_ratio must be a number from 0 to 1, not {l1_ratio!r}.")
    grid = None if lambdas is None else _grid(lambdas)
    return LassoSettings(
        _weights(weights, rows),
        _folds(folds, rows, seed),
        grid,
        rule,
        solver,
        float(l1_ratio),
        precision,
    )


def _require_choice(name: str, value: object, choices: tuple[str, ...]) -> None:
    if not isinstance(value, str) or value not in choices:
        raise InputError(f"There is no {name} {value!r}. {suggest(str(value), choices)}")


def near_one(weights: Floats) -> Floats:
    """A copy of the weights, rescaled if the kernel's sum of them could overflow or vanish."""
    heaviest = weights.item(weights.argmax())
    if 1e-50 < heaviest < 1e50:
        return weights.copy()
    with np.errstate(under="ignore"):
        return np.ldexp(weights, -math.frexp(heaviest)[1])


def _weights(weights: ArrayLike | None, rows: Rows) -> Floats:
    if weights is None:
        return np.ones(len(rows.X))
    weights = real_array("weights", weights)
    require_one_per_row("weights", weights.shape, len(rows.X), rows.owner)
    if not are_finite_and_not_negative(weights):
        raise InputError("weights must be finite, and none may be negative or missing.")
    return near_one(weights)


def _grid(lambdas: ArrayLike) -> Floats:
    grid = np.atleast_1d(real_array("lambdas", lambdas))
    if grid.ndim != 1 or not len(grid) or not are_finite_and_not_negative(grid):
        raise InputError("lambdas must be a list of one or more finite numbers, none negative.")
    return np.sort(grid)[::-1].copy()


_shuffled_folds = lru_cache(maxsize=16)(make_folds)


def _folds(folds: Any, rows: Rows, seed: int) -> Ints:
    n_rows = len(rows.X)
    if folds is None:
        return _shuffled_folds(n_rows, _DEFAULT_FOLDS, whole_number("seed", seed, 0))
    if type(folds) is not np.ndarray:
        if np.isscalar(folds):
            if (count := whole_number("A number of folds", folds, 2)) > n_rows:
                raise InputError(f"folds is {count}, but {rows.owner} has only {n_rows} rows.")
            return _shuffled_folds(n_rows, count, whole_number("seed", seed, 0))
        if hasattr(type(folds), "split"):
            return _labels_of_splits(_split(folds, rows), n_rows, type(folds).__name__)
        folds = list(folds) if isinstance(folds, Iterator) else folds
        if isinstance(folds, list | tuple) and folds and all(map(_is_split, folds)):
            return _labels_of_splits(folds, n_rows, "this list of splits")
    return _given_labels(folds, rows)


def _given_labels(folds: Any, rows: Rows) -> Ints:
    are_integers = type(folds) is np.ndarray and folds.dtype.kind in "iu"
    labels = folds if are_integers else real_array("folds", folds)
    if not (are_integers or (np.isfinite(labels) & (labels == np.trunc(labels))).all()):
        raise InputError("folds must be whole numbers: a label for each row.")
    require_one_per_row("folds", labels.shape, len(rows.X), rows.owner)
    if labels.item(labels.argmin()) < 0 and -1 in labels:
        warnings.warn(
            "The fold label -1 is an ordinary fold here: its rows are held out in their turn. "
            "scikit-learn means 'never held out' by it, which this LASSO cannot do. "
            "If you meant an ordinary fold, give it another label.",
            stacklevel=5,
        )
    # Labels are ranked as they were given, since floats would merge large integers.
    ranked = labels if are_integers else np.unique(np.asarray(folds), return_inverse=True)[1]
    return ranked.astype(np.int64)


def _is_split(item: object) -> bool:
    return isinstance(item, list | tuple) and len(item) == 2 and not np.isscalar(item[0])


def _split(splitter: Splitter, rows: Rows) -> Iterator[tuple[Any, Any]]:
    try:
        yield from splitter.split(rows.X, rows.y)
    except (TypeError, ValueError) as error:
        raise InputError(
            f"{type(splitter).__name__} could not split {rows.owner}'s rows: {error} "
            "If it needs groups, pass list(splitter.split(X, y, groups))."
        ) from None


def _labels_of_splits(splits: Iterable[tuple[Any, Any]], n_rows: int, source: str) -> Ints:
    """The kernel gets each fold by subtracting its held-out rows, so no other split will do."""
    labels, every_row = np.full(n_rows, -1, np.int64), np.arange(n_rows)
    refusal = InputError(
        f"The folds cannot come from {source}. Each row must be held out exactly once, and each "
        "fold must train on all the other rows, so there is no forward validation. For ordered "
        "rows, KFold(10) holds out blocks of them, and rolling_lasso predicts each row from "
        "earlier rows alone."
    )
    for fold, split in enumerate(splits):
        try:
            train, test = (every_row[np.asarray(part)] for part in split)
        except (IndexError, ValueError):
            raise InputError(
                f"Split {fold} of {source} must be two lists of row numbers, below {n_rows}."
            ) from None
        if not np.array_equal(np.sort(np.append(train, test)), every_row):
            raise refusal
        if (labels[test] >= 0).any():
            raise refusal
        labels[test] = fold
    if (labels < 0).any():
        raise refusal
    return labels
