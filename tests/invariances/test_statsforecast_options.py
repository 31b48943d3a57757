"""An option that is given to us is as if it had been given to the statsforecast model."""

import inspect
import pickle
from datetime import date

import numpy as np
import pytest
from numpy.testing import assert_allclose

import fastargo
from fastargo.forecasters import ForecasterError, Known, Request, SourceValues
from fastargo.forecasters.rebuilding import rebuilt
from fastargo.forecasters.time_series import _rewritten_arguments
from fastargo.geography import Place
from fastargo.periods import WEEKLY
from fastargo.study import HUB_LEVELS

pytestmark = pytest.mark.long

WEEKS = np.random.default_rng(0).gamma(50, 1, (2, 48)) * (3 + np.sin(np.arange(48) * np.pi / 2))
REQUIRED = {"season_length": 4, "window_size": 2, "lags": 2, "test_size": 4, "constant": 1.0}
OTHER = {
    **{"season_length": 6, "window_size": 3, "lags": [1, 3], "test_size": 6, "constant": 2.0},
    **{"error_type": "M", "decomposition_type": "additive", "order": (2, 0, 1), "p": 2, "q": 2},
    **{"alpha": 0.2, "alpha_d": 0.2, "alpha_p": 0.2, "phi": 0.9, "damped": True},
}


@pytest.fixture(scope="module")
def models():
    return pytest.importorskip("statsforecast.models")


def forecasts(model, weeks=WEEKS, **options):
    """[location, horizon, the point and then the quantiles], without starting a worker."""
    codes = ("A", "B")
    places = tuple(Place(code, code, "state", population=None) for code in codes)
    ends = date(2024, 1, 6), date(2024, 1, 13), date(2024, 1, 20)
    request = Request(date(2024, 1, 3), places, ends, HUB_LEVELS, ("target",), "count", 0)
    known = Known(request, lambda *question: SourceValues(weeks[None], ("y",), codes, 0, WEEKLY))
    frame = fastargo.from_statsforecast(model)(known, **options)
    return frame["value"].to_numpy().reshape(2, 3, -1)


def changes_of_one_argument(models):
    """Each model's class, its required arguments, and one argument with another value."""
    for name, kind in vars(models).items():
        if not (inspect.isclass(kind) and hasattr(kind, "forecast")) or name == "SklearnModel":
            continue
        parameters = inspect.signature(kind).parameters
        needed = [key for key, value in parameters.items() if value.default is value.empty]
        required = {key: REQUIRED.get(key, 0.5) for key in needed}
        for key, parameter in parameters.items():
            if isinstance(parameter.default, bool):
                yield kind, required, key, not parameter.default
            elif key in OTHER:
                yield kind, required, key, OTHER[key]


def test_every_model_is_built_as_its_constructor_would_build_it(models):
    def state(model):  # The alias is only a label.
        return {name: repr(value) for name, value in vars(model).items() if name != "alias"}

    changes = list(changes_of_one_argument(models))
    assert len(changes) > 70
    for kind, required, key, value in changes:
        model, option = kind(**required), list(value) if isinstance(value, tuple) else value
        found = rebuilt(model, {key: option}, _rewritten_arguments(model))
        assert state(found) == state(kind(**required | {key: value})), (kind, key)


@pytest.mark.parametrize(
    ("name", "given", "options"),
    [
        ("Holt", {}, {"error_type": "M"}),
        ("HoltWinters", {"season_length": 4}, {"error_type": "M"}),
        ("AutoRegressive", {"lags": 1}, {"lags": 4}),
        ("AutoRegressive", {"lags": [1, 3]}, {"lags": 3}),
        ("AutoRegressive", {"lags": [2], "fixed": {"intercept": 100}}, {"lags": [1, 4]}),
        ("AutoRegressive", {"lags": [1, 3]}, {"include_mean": False}),
        ("AutoRegressive", {"lags": 2, "fixed": {"ar1": 0.3}}, {"include_mean": False}),
        ("ARIMA", {}, {"order": [2, 0, 0]}),
        ("MSTL", {"season_length": 3}, {"season_length": 4}),
        ("SeasonalNaive", {"season_length": 3}, {"season_length": 4}),
        ("Theta", {}, {"season_length": 4}),
    ],
)
def test_the_forecasts_are_the_same(models, name, given, options):
    kind = getattr(models, name)
    model = kind(**given)
    before = pickle.dumps(model)
    assert_allclose(forecasts(model, **options), expected := forecasts(kind(**given | options)))
    assert not np.allclose(forecasts(model), expected)
    assert pickle.dumps(model) == before


def test_attributes_can_still_be_set_before_or_by_an_option(models):
    expected = forecasts(models.AutoETS(model="MAN", damped=True))
    assert_allclose(forecasts(models.Holt(), error_type="M", damped=True), expected)
    edited = models.Holt()
    edited.damped = True
    assert_allclose(forecasts(edited, error_type="M"), expected)


def test_an_unknown_option_is_refused(models):
    with pytest.raises(ForecasterError, match=r"AutoRegressive has no option 'lag'.*lags"):
        forecasts(models.AutoRegressive(2), lag=3)


def conformal(models, name, **intervals):
    given = {"WindowAverage": {"window_size": 2}, "MSTL": {"season_length": 4}}.get(name, {})
    if name == "MSTL":  # Its default is one object, which its constructor changes.
        given["trend_forecaster"] = models.Naive()
    return getattr(models, name)(
        **given, prediction_intervals=models.ConformalIntervals(**intervals)
    )


@pytest.mark.parametrize("name", ["Naive", "WindowAverage", "MSTL"])
def test_conformal_intervals_reach_over_a_locations_missing_weeks(models, name):
    late = WEEKS.copy()
    late[1, -2:] = np.nan
    found = forecasts(conformal(models, name, h=3), late)
    assert_allclose(found[0], forecasts(conformal(models, name, h=3))[0])
    theirs = conformal(models, name, h=5).forecast(y=WEEKS[1, :-2], h=5, level=[98])
    assert_allclose(
        found[1, :, [0, 1, -1]], [theirs[key][2:] for key in ("mean", "lo-98", "hi-98")]
    )


@pytest.mark.parametrize("name", ["WindowAverage", "MSTL"])
def test_conformal_intervals_can_be_an_option(models, name):
    found = forecasts(conformal(models, name, h=3), prediction_intervals={"h": 3, "n_windows": 5})
    assert_allclose(found, forecasts(conformal(models, name, h=3, n_windows=5)))
