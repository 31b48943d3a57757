"""`cv_lasso` takes the release's arguments, and gives the release's fits."""

import numpy as np
import pytest

import fastargo
from tests.releases.format_1.support import EXPECTED, TOLERANCE, read_json

PINNED = read_json(EXPECTED / "lasso.json")
X, Y = np.array(PINNED["X"]), np.array(PINNED["y"])
IN_ORDER = {"weights": None, "folds": None, "lambdas": None, "rule": "1se", "solver": "auto"}


def assert_fit(fit, name):
    old = PINNED["fits"][name]
    assert isinstance(fit, fastargo.LassoFit)
    assert fit.converged
    for key in ("coef", "intercept", "lambda_min", "lambda_1se"):
        assert getattr(fit, key) == pytest.approx(old[key], rel=TOLERANCE, abs=1e-9), key
    for key in ("lambdas", "cv_mean", "cv_se"):  # Only the start of each curve is pinned.
        assert getattr(fit, key)[:8] == pytest.approx(old[key], rel=TOLERANCE), key


@pytest.mark.parametrize("name", ["defaults", *IN_ORDER, "l1_ratio", "seed"])
def test_each_argument_by_keyword(name):
    assert_fit(fastargo.cv_lasso(X=X, y=Y, **PINNED["fits"][name]["arguments"]), name)


@pytest.mark.parametrize("name", IN_ORDER)
def test_each_argument_by_position(name):
    arguments = IN_ORDER | PINNED["fits"][name]["arguments"]
    assert_fit(fastargo.cv_lasso(X.tolist(), Y.tolist(), *arguments.values()), name)


def test_an_unknown_solver_is_refused():
    """The solvers agree, so their fits cannot show that the argument is read."""
    with pytest.raises(fastargo.InputError):
        fastargo.cv_lasso(X, Y, solver="no such solver")
