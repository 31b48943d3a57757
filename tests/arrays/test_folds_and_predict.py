"""The ways to give folds, and `LassoFit.predict`."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn import model_selection as splitters

from fastargo import CVLasso, InputError, cv_lasso, rolling_lasso
from fastargo_kernels.lasso import make_folds
from tests.kernels.lasso import slow

pytestmark = pytest.mark.filterwarnings("error")
X, Y, WEIGHTS, FOLDS = slow.window(0)
GROUPED = list(splitters.LeaveOneGroupOut().split(X, Y, FOLDS))


@pytest.mark.parametrize(
    ("folds", "labels"),
    [
        (4, make_folds(40, 4, 3)),
        (np.int8(40), np.arange(40)),
        (splitters.KFold(4), np.arange(40) // 10),
        (splitters.LeaveOneOut(), np.arange(40)),
        (splitters.PredefinedSplit(FOLDS), FOLDS),
        (GROUPED, FOLDS),
        (iter(GROUPED), FOLDS),
        ([(fold != FOLDS, fold == FOLDS) for fold in range(5)], FOLDS),
    ],
)
def test_each_kind_of_folds_means_its_labels(folds, labels):
    fit = cv_lasso(X, Y, folds=folds, lambdas=[1, 0.1], seed=3)
    assert_allclose(fit.cv_mean, slow.cross_validate(X, Y, WEIGHTS, labels, [1, 0.1]).cv_mean)


@pytest.mark.parametrize(
    "splitter",
    [
        splitters.TimeSeriesSplit(3),
        splitters.ShuffleSplit(3, random_state=0),
        splitters.RepeatedKFold(n_splits=2, n_repeats=2, random_state=0),
        splitters.PredefinedSplit(FOLDS[:30] - 1),
        splitters.GroupKFold(3),
    ],
)
def test_a_splitter_that_the_kernel_cannot_follow_is_refused_by_name(splitter):
    for call in (
        lambda: cv_lasso(X[:30], Y[:30], folds=splitter),
        lambda: rolling_lasso(X, Y, 30, folds=splitter),
        lambda: CVLasso(cv=splitter).fit(X[:30], Y[:30]),
    ):
        with pytest.raises(InputError, match=type(splitter).__name__):
            call()


def test_splits_that_leave_rows_out_of_training_are_refused():
    with pytest.raises(InputError, match="train on all the other rows"):
        cv_lasso(X, Y, folds=[(train[1:], test) for train, test in GROUPED])
    with pytest.raises(InputError, match="row numbers, below 30"):
        cv_lasso(X[:30], Y[:30], folds=GROUPED)


@pytest.mark.parametrize("labels", [FOLDS - 1, (FOLDS - 1.0).tolist(), FOLDS - 3])
def test_the_label_minus_one_is_an_ordinary_fold_with_a_warning(labels):
    with pytest.warns(UserWarning, match="never held out") as caught:
        fit = cv_lasso(X, Y, folds=labels)
    assert [warning.filename for warning in caught] == [__file__]
    assert_array_equal(fit.cv_mean, cv_lasso(X, Y, folds=FOLDS - 9).cv_mean)


def test_predict_takes_rows_or_one_row():
    fit, expected = cv_lasso(X, Y, folds=FOLDS), slow.cross_validate(X, Y, WEIGHTS, FOLDS)
    predictions = slow.predict(X, expected.coef[expected.index["1se"]])
    assert_allclose(fit.predict(X), predictions)
    assert float(fit.predict(X[3])) == pytest.approx(predictions[3])
    for wrong in (X.T, X[:, 1:], Y, 1.0):
        with pytest.raises(InputError, match="the 12 columns"):
            fit.predict(wrong)
