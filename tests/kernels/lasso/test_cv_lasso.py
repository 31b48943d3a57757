"""`fastargo.cv_lasso`: what it accepts, what it refuses, and what it returns."""

import dataclasses
import pickle

import numpy as np
import polars as pl
import pytest

from fastargo.api.lasso import cv_lasso
from fastargo.support.errors import InputError
from fastargo_kernels.lasso import make_folds
from tests.kernels.lasso import slow

X, Y, WEIGHTS, FOLDS = slow.window(0)
COUNTS = np.round(X / X.std(axis=0) * 20)


def read_only(array):
    array = array.copy()
    array.flags.writeable = False
    return array


@pytest.mark.parametrize(
    "convert",
    [np.int32, np.float32, np.asfortranarray, np.ndarray.tolist, read_only, pl.DataFrame],
)
def test_any_array_of_numbers_will_do(convert):
    fit = cv_lasso(convert(COUNTS), pl.Series(Y), read_only(WEIGHTS), read_only(FOLDS))
    assert np.array_equal(fit.coef, cv_lasso(COUNTS, Y, folds=FOLDS).coef)


@pytest.mark.parametrize("labels", [FOLDS * 10**12 - 5, FOLDS.astype(np.uint8), FOLDS + 1.0])
def test_fold_labels_are_any_integers(labels):
    expected = cv_lasso(X, Y, folds=FOLDS).cv_mean
    assert np.array_equal(cv_lasso(X, Y, folds=labels).cv_mean, expected)


def test_the_seed_shuffles_ten_folds():
    seeded = cv_lasso(X, Y, seed=3).cv_mean
    assert np.array_equal(seeded, cv_lasso(X, Y, folds=make_folds(len(Y), 10, 3)).cv_mean)
    assert not np.array_equal(seeded, cv_lasso(X, Y).cv_mean)


def test_lambdas_are_sorted():
    assert cv_lasso(X, Y, lambdas=[0.1, 2, 0.5]).lambdas.tolist() == [2, 0.5, 0.1]


def test_a_fit_is_frozen_pickles_and_outlives_changes_to_its_input():
    arguments = [array.copy() for array in (X, Y, WEIGHTS, FOLDS)]
    fit = cv_lasso(*arguments)
    for array in arguments:
        array[:20] = 0
    expected = cv_lasso(X, Y, WEIGHTS, FOLDS).cv_se
    assert np.array_equal(pickle.loads(pickle.dumps(fit)).cv_se, expected)
    assert np.array_equal(fit.cv_se, expected)
    with pytest.raises(dataclasses.FrozenInstanceError):
        fit.intercept = 0.0


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"X": X[:, 0]}, "rows and columns"),
        ({"X": [[1, 2], [3]]}, "rectangular"),
        ({"X": X.astype(str)}, "real numbers"),
        ({"X": X + 1j}, "real numbers"),
        ({"X": np.where(np.arange(12) == 4, np.nan, X)}, r"X\[0, 4\] is nan"),
        ({"X": X[:1], "y": Y[:1]}, "two rows"),
        ({"y": Y[1:]}, "40 rows"),
        ({"y": np.where(np.arange(40) == 7, np.inf, Y)}, r"y\[7\] is inf"),
        ({"weights": -WEIGHTS}, "negative"),
        ({"weights": WEIGHTS * np.nan}, "finite"),
        ({"weights": WEIGHTS * 0}, "positive weight"),
        ({"weights": WEIGHTS[1:]}, "40 rows"),
        ({"folds": FOLDS[1:]}, "40 rows"),
        ({"folds": 41}, "only 40 rows"),
        ({"folds": 1}, "2 or more"),
        ({"folds": 2.5}, "whole number"),
        ({"folds": FOLDS / 2}, "whole numbers"),
        ({"folds": FOLDS * 0}, "two folds"),
        ({"lambdas": []}, "one or more"),
        ({"lambdas": [1, -1]}, "negative"),
        ({"rule": "1SE"}, "Did you mean '1se'"),
        ({"solver": "lars"}, "auto, cd"),
        ({"l1_ratio": 1.5}, "from 0 to 1"),
        ({"seed": -1}, "whole number"),
    ],
)
def test_bad_input_is_explained(change, message):
    with pytest.raises(InputError, match=message):
        cv_lasso(**{"X": X, "y": Y} | change)
