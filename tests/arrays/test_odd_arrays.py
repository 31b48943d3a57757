"""Whatever is passed as an array gives the right answer or a clear error, in every function."""

from datetime import date, timedelta

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse

from fastargo import CVLasso, InputError, blp, constrain_sum, cv_lasso, rolling_lasso
from tests.kernels.lasso import slow
from tests.kernels.lasso.test_cv_lasso import read_only

pytestmark = pytest.mark.filterwarnings("error")
X, Y, WEIGHTS, FOLDS = slow.window(0, 40, 4, decay=0.95)
COUNTS = np.round(np.abs(X) / X.std(axis=0) * 20)
HOLE = np.arange(160).reshape(40, 4) == 9
DAYS = [date(2024, 1, 1) + timedelta(day) for day in range(40)]
FIT, ESTIMATOR = cv_lasso(COUNTS, Y, rule="min"), CVLasso("min").fit(COUNTS, Y)
STRICT = {
    "cv_lasso": lambda table: cv_lasso(table, Y, rule="min").coef,
    "predict": FIT.predict,
    "change": lambda table: blp(table, [X, X**2], X[:2]),
    "predictors": lambda table: blp(X, [X, table], X[:2]),
    "constrain_sum": lambda table: constrain_sum(table, 100),
}
OURS = STRICT | {"rolling": lambda table: rolling_lasso(table, Y, 30, rule="min").predictions}


def each(name, cases):
    return pytest.mark.parametrize(name, cases.values(), ids=cases)


@each("call", OURS)
def test_any_layout_of_real_numbers_gives_the_same_answer(call):
    for table in (
        read_only(COUNTS),
        np.asfortranarray(COUNTS),
        np.repeat(COUNTS, 2, axis=1)[:, ::2],
        COUNTS[::-1].copy()[::-1],
        *(COUNTS.astype(kind) for kind in (">f8", ">i4", "u2", "f2", np.longdouble, object)),
        COUNTS.tolist(),
        list(COUNTS),
        np.ma.array(COUNTS),
        pd.DataFrame(COUNTS).astype("Int64"),
        pl.DataFrame(COUNTS).cast({"column_0": pl.Int16}),
    ):
        assert_allclose(call(table), call(COUNTS), rtol=1e-12)


MISSING = {
    "masked": np.ma.array(COUNTS, mask=HOLE),
    "masked integers": np.ma.array(COUNTS.astype(int), mask=HOLE),
    "masked rows": list(np.ma.array(COUNTS, mask=HOLE)),
    "None": np.where(HOLE, None, COUNTS),
    "NA": pd.DataFrame(np.where(HOLE, np.nan, COUNTS)).astype("Int64"),
    "null": pl.DataFrame(np.where(HOLE, np.nan, COUNTS)).fill_nan(None).cast(pl.Int64),
}


@each("table", MISSING)
def test_a_missing_value_is_never_fitted(table):
    for call in STRICT.values():
        with pytest.raises(InputError, match=r"2, 1\] is nan"):
            call(table)
    assert_array_equal(OURS["rolling"](table), OURS["rolling"](np.where(HOLE, np.nan, COUNTS)))
    with pytest.raises(ValueError, match=r"(?i)nan"):
        CVLasso().fit(table, Y)


@pytest.mark.parametrize("name", ["y", "weights", "folds", "lambdas"])
def test_no_other_argument_hides_a_masked_value(name):
    arguments = {"X": X, "y": Y, "weights": WEIGHTS, "folds": FOLDS, "lambdas": WEIGHTS}
    arguments[name] = np.ma.array(arguments[name], mask=HOLE[:, 1])
    with pytest.raises(InputError, match=name):
        cv_lasso(**arguments)


def test_the_estimator_keeps_the_masks_that_scikit_learn_drops():
    with pytest.raises(InputError, match=r"y\[2\]"):
        CVLasso().fit(X, np.ma.array(Y, mask=HOLE[:, 1]))
    with pytest.raises(InputError, match=r"X\[2, 1\]"):
        ESTIMATOR.predict(MISSING["masked"])


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (COUNTS + 0j, "complex"),
        (np.where(HOLE, np.array(np.complex64(1j), object), COUNTS), "complex"),
        (COUNTS.astype(str), "text"),
        (np.where(HOLE, "few", COUNTS.astype(object)), "'few'"),
        (COUNTS.astype(int).astype("M8[D]"), "dates"),
        (COUNTS.astype(int).astype("m8[D]"), "durations"),
        ([[*row[:3], np.datetime64("2024")] for row in COUNTS], "dates"),
        (pd.DataFrame(COUNTS[:, :3]).assign(day=pd.to_datetime(DAYS)), "dates"),
        (pl.DataFrame(COUNTS[:, :3]).with_columns(day=pl.Series(DAYS)), "'day', it holds dates"),
        (sparse.csr_array(COUNTS), r"sparse.*toarray"),
        ([[10**400] * 4] * 40, "too large"),
    ],
)
def test_what_is_not_a_real_number_is_refused(table, message):
    for call in OURS.values():
        with pytest.raises(InputError, match=message):
            call(table)


@pytest.mark.parametrize("frame", [pd.DataFrame, pl.DataFrame])
def test_columns_in_another_order_are_refused(frame):
    table = frame(dict(zip("abcd", X.T, strict=True)))
    swapped, fit = table[list("bacd")], cv_lasso(table, Y)
    assert_allclose(fit.predict(table), fit.predict(X))
    for call in (
        lambda: fit.predict(swapped),
        lambda: fit.predict(pd.Series(X[0], list("bacd"))),
        lambda: rolling_lasso([table, swapped], [Y, Y], 30),
        lambda: blp(table, [table, swapped], X[:2]),
        lambda: blp(table, [X, X], swapped[:2]),
        lambda: constrain_sum(table, 9, pd.Series(1, list("bacd"))),
    ):
        with pytest.raises(InputError, match=r"\(b, a, c, d\) are in another order"):
            call()
    with pytest.raises(InputError, match="differ from"):
        fit.predict(frame(dict(zip("abce", X.T, strict=True))))
    with pytest.raises(ValueError, match="same order"):
        CVLasso().fit(table, Y).predict(swapped)


@pytest.mark.parametrize("unit", [1e307, 4e307, 1e-300, 1e-320])
def test_the_scale_of_the_weights_does_not_matter(unit):
    fit, expected = cv_lasso(X, Y, (FOLDS + 0.0) * unit), cv_lasso(X, Y, FOLDS)
    assert expected.coef.any()
    assert_allclose(fit.coef, expected.coef, rtol=1e-9)
    assert_allclose(fit.cv_se, expected.cv_se, rtol=1e-9)


@pytest.mark.parametrize("lambdas", [None, np.array([1, 0.1, 0.01])])
@pytest.mark.parametrize(
    ("x_unit", "y_unit"),
    [(1e306, 1e306), (1e306, 1e20), (1e-305, 1), (2.0**-1070, 1e-100), (1, 1e-302), (1, 1e140)],
)
def test_values_of_any_size_give_the_same_fit(x_unit, y_unit, lambdas):
    expected = cv_lasso(COUNTS, Y, lambdas=lambdas, rule="min")
    scaled = None if lambdas is None else lambdas * y_unit
    fit = cv_lasso(COUNTS * x_unit, Y * y_unit, lambdas=scaled, rule="min")
    assert expected.coef.any()
    assert_allclose(fit.coef, expected.coef * (y_unit / x_unit), rtol=1e-9)
    assert_allclose(fit.predict(COUNTS * x_unit) / y_unit, expected.predict(COUNTS), rtol=1e-9)
    assert_allclose(fit.lambdas / y_unit, expected.lambdas, rtol=1e-9)
    if 1e-150 < y_unit < 1e150:
        assert_allclose(fit.cv_se / y_unit**2, expected.cv_se, rtol=1e-9)
    else:
        with pytest.raises(InputError, match="Rescale y"):
            _ = fit.cv_mean


def test_a_row_of_no_weight_does_not_set_the_scale():
    table, weights = np.where(HOLE, 1e308, X * 1e-200), np.where(HOLE[:, 1], 0, WEIGHTS)
    assert_allclose(cv_lasso(table, Y, weights).coef * 1e-200, cv_lasso(X, Y, weights).coef)


@pytest.mark.parametrize("unit", [1e200, 1e-200])
def test_coefficients_that_no_float_can_hold_are_refused(unit):
    with pytest.raises(InputError, match="too large or too small"):
        cv_lasso(X * unit, Y / unit)


def test_a_prediction_that_no_float_can_hold_is_refused():
    with pytest.raises(InputError, match="too large"):
        cv_lasso(X, Y * 1e50).predict(X * 1e300)
