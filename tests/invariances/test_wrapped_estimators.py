"""A regression gets the rows' weights and its options, whatever it is wrapped in."""

import numpy as np
import pytest
import sklearn
from numpy.testing import assert_allclose
from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.compose import TransformedTargetRegressor
from sklearn.ensemble import (
    AdaBoostRegressor,
    BaggingRegressor,
    GradientBoostingRegressor,
    StackingRegressor,
    VotingRegressor,
)
from sklearn.feature_selection import RFE, RFECV
from sklearn.linear_model import LarsCV, LinearRegression, RANSACRegressor, Ridge
from sklearn.model_selection import GridSearchCV, RandomizedSearchCV
from sklearn.neighbors import KNeighborsRegressor
from sklearn.pipeline import Pipeline, make_pipeline
from sklearn.preprocessing import FunctionTransformer, MinMaxScaler, StandardScaler

import fastargo
from fastargo.forecasters.regression import _level_parameters, _with_parameters
from fastargo.forecasters.weights import WeightedRegression
from tests.forecasters.helpers import RELEASES, backtest, table_of

# A search takes a failure for a bad score, and only warns.
pytestmark = pytest.mark.filterwarnings("error:Scoring failed")

RNG = np.random.default_rng(0)
X, WEIGHTS = RNG.normal(size=(90, 3)), RNG.lognormal(0, 1.5, 90)
Y = X @ [1, -2, 0.5] + X[:, 0] ** 2 + RNG.normal(size=90)
ONE_ORIGIN = {"start": RELEASES[7], "end": RELEASES[7]}

# None of these changes what the regression inside predicts.
WRAPPERS = {
    "pipeline": lambda inner: make_pipeline(FunctionTransformer(), inner),
    "grid": lambda inner: GridSearchCV(inner, {}, cv=2),
    "random search": lambda inner: RandomizedSearchCV(inner, {}, n_iter=1, cv=2),
    "target": lambda inner: TransformedTargetRegressor(inner),
    "vote": lambda inner: VotingRegressor([("only", inner)]),
    "swap": lambda inner: GridSearchCV(Pipeline([("last", Ridge(99))]), {"last": [inner]}, cv=2),
}


@pytest.fixture(params=[False, True], ids=["unrouted", "routed"])
def _routing(request):
    with sklearn.config_context(enable_metadata_routing=request.param):
        yield


def predictions(estimator):
    return WeightedRegression(estimator).fitted(X, Y, WEIGHTS).predict(X)


@pytest.mark.usefixtures("_routing")
@pytest.mark.parametrize("outer", WRAPPERS)
def test_any_two_wrappers_pass_the_weights_on(outer):
    expected = Ridge().fit(X, Y, sample_weight=WEIGHTS).predict(X)
    assert not np.allclose(expected, Ridge().fit(X, Y).predict(X), atol=0.1)
    for inner in (lambda bare: bare, *WRAPPERS.values()):
        estimator = WRAPPERS[outer](inner(Ridge()))
        assert_allclose(predictions(estimator), expected)
        assert not WeightedRegression(estimator).ignores_weights


@pytest.mark.usefixtures("_routing")
@pytest.mark.parametrize("wrapper", WRAPPERS)
@pytest.mark.parametrize("bare", [KNeighborsRegressor(), LarsCV(), RFECV(Ridge())], ids=repr)
def test_a_regression_that_takes_no_weights_is_fitted_and_known_for_it(wrapper, bare):
    estimator = WRAPPERS[wrapper](bare)
    assert WeightedRegression(estimator).ignores_weights
    assert_allclose(predictions(estimator), sklearn.clone(bare).fit(X, Y).predict(X))


@pytest.mark.usefixtures("_routing")
def test_of_several_regressions_those_that_can_get_the_weights():
    vote = VotingRegressor([("ridge", Ridge()), ("near", make_pipeline(KNeighborsRegressor()))])
    parts = Ridge().fit(X, Y, sample_weight=WEIGHTS), KNeighborsRegressor().fit(X, Y)
    assert_allclose(predictions(vote), np.mean([part.predict(X) for part in parts], axis=0))
    assert WeightedRegression(vote).ignores_weights


@pytest.mark.parametrize(
    "around",
    [
        lambda inner: BaggingRegressor(inner, random_state=0),
        lambda inner: AdaBoostRegressor(inner, n_estimators=3, random_state=0),
        lambda inner: RANSACRegressor(inner, min_samples=20, random_state=0),
        lambda inner: StackingRegressor([("one", inner)]),
        lambda inner: RFE(inner, n_features_to_select=3),
        lambda inner: TransformedTargetRegressor(),
    ],
)
def test_a_pipeline_inside_an_ensemble_is_as_its_regression(around):
    expected = around(Ridge()).fit(X, Y, sample_weight=WEIGHTS).predict(X)
    with sklearn.config_context(enable_metadata_routing=True):
        assert_allclose(predictions(around(make_pipeline(Ridge()))), expected)


def test_a_search_over_a_pipeline_scores_as_one_over_its_regression():
    bare = GridSearchCV(Ridge(), {"alpha": [1, 100]}).fit(X, Y, sample_weight=WEIGHTS)
    search = GridSearchCV(make_pipeline(Ridge()), {"ridge__alpha": [1, 100]})
    fitted = WeightedRegression(search).fitted(X, Y, WEIGHTS)
    assert_allclose(*(each.cv_results_["mean_test_score"] for each in (fitted, bare)))


def test_a_search_around_a_search_still_chooses():
    inner = GridSearchCV(Ridge(), {"alpha": [1, 2]})
    outer = GridSearchCV(make_pipeline(inner), {"gridsearchcv__estimator__positive": [True, False]})
    assert WeightedRegression(outer).fitted(X, Y, WEIGHTS).best_index_ == 1


def test_requests_for_weights_are_followed():
    with sklearn.config_context(enable_metadata_routing=True):
        scaler = StandardScaler().set_fit_request(sample_weight=True)
        asking = make_pipeline(scaler, Ridge(50).set_fit_request(sample_weight=True))
        refusing = make_pipeline(Ridge().set_fit_request(sample_weight=False))
        assert_allclose(predictions(asking), asking.fit(X, Y, sample_weight=WEIGHTS).predict(X))
        assert_allclose(predictions(refusing), Ridge().fit(X, Y).predict(X))
        assert WeightedRegression(refusing).ignores_weights


class Logged(LinearRegression):
    def fit(self, X, y, **keywords):
        return super().fit(X, y, **keywords)


def test_a_subclass_that_hands_on_its_keywords_gets_the_weights():
    assert_allclose(predictions(Logged()), predictions(LinearRegression()))


class WeighsItsOwnPipeline:
    def __init__(self, pipeline):
        self.pipeline = pipeline

    def fit(self, X, y, sample_weight):
        self.pipeline.fit(X, y, ridge__sample_weight=sample_weight)

    def predict(self, X):
        return self.pipeline.predict(X)


def test_a_wrapper_that_sees_to_the_weights_itself_is_left_alone():
    assert_allclose(predictions(WeighsItsOwnPipeline(make_pipeline(Ridge()))), predictions(Ridge()))


class Doubled:
    """A regression with no `set_params`, which keeps only what follows from its argument."""

    def __init__(self, half=0.0):
        self.whole = 2 * half

    def fit(self, X, y):
        self.fitted_ = True
        return self

    def predict(self, X):
        return np.full(len(X), self.whole)


class DoubledEstimator(Doubled, RegressorMixin, BaseEstimator):
    def __init__(self, half=0.0):
        self.half, self.whole = half, 2 * half


@pytest.mark.parametrize(
    ("make", "option", "value"),
    [
        (Ridge, "alpha", 50),
        (Doubled, "half", 3),
        (DoubledEstimator, "half", 3),
        (lambda x=1: make_pipeline(Ridge(x)), "ridge__alpha", 50),
        (lambda x=1: make_pipeline(DoubledEstimator(x)), "doubledestimator__half", 3),
        (lambda x=1: GridSearchCV(make_pipeline(Ridge(x)), {}), "estimator__ridge__alpha", 50),
        (
            lambda x=(0, 1): make_pipeline(MinMaxScaler(tuple(x)), Ridge()),
            "minmaxscaler__feature_range",
            [0, 9],
        ),
    ],
)
def test_an_option_is_as_the_constructors_argument(make, option, value):
    estimator = make()
    assert_allclose(
        predictions(_with_parameters(estimator, {option: value})), predictions(make(value))
    )
    assert not np.allclose(predictions(estimator), predictions(make(value)))


def test_an_option_that_no_step_has_is_refused():
    with pytest.raises(ValueError, match="alpah"):
        _with_parameters(make_pipeline(Ridge()), {"ridge__alpah": 1})


def test_every_quantile_regression_in_an_ensemble_gets_the_level():
    trees = [(name, GradientBoostingRegressor(loss="quantile")) for name in "ab"]
    assert _level_parameters(VotingRegressor(trees)) == ["a__alpha", "b__alpha"]


@pytest.mark.long
def test_a_backtest_of_a_wrapped_regression_is_that_of_the_bare_one():
    wrapped = WRAPPERS["grid"](WRAPPERS["target"](WRAPPERS["pipeline"](Ridge())))
    mine = {"function": fastargo.from_estimator(wrapped)}
    mine["options"] = {"estimator__regressor__ridge__alpha": 3}
    runs = [backtest(each, ONE_ORIGIN) for each in (mine, fastargo.from_estimator(Ridge(3)))]
    assert_allclose(*(table_of(run, "mine", "quantiles")["value"] for run in runs))


@pytest.mark.long
@pytest.mark.parametrize(
    ("inner", "predictors", "is_noted"),
    [(LarsCV(), "pooled", True), (LarsCV(), "lags", False), (Ridge(), "pooled", False)],
)
def test_only_lost_weights_are_noted_and_also_from_the_cache(tmp_path, inner, predictors, is_noted):
    mine = {"function": fastargo.from_estimator(make_pipeline(inner), predictors), "version": "1"}
    first, again = (backtest(mine, ONE_ORIGIN, cache=tmp_path) for _ in range(2))
    assert again.info["counts"]["fits"] == 0 < first.info["counts"]["fits"]
    for run in (first, again):
        assert sum("takes no sample_weight" in note for note in run.info["warnings"]) == is_noted
