"""`cv_lasso` as a scikit-learn estimator. This module imports without scikit-learn, too."""

from typing import Self

from numpy.typing import ArrayLike

from fastargo.api.arrays import real_array
from fastargo.api.lasso import cv_lasso, linear_predictions
from fastargo.api.lasso_settings import Folds, Precision, Rule, Solver
from fastargo.support.errors import InputError
from fastargo_kernels import Floats

try:
    from sklearn.base import BaseEstimator, RegressorMixin  # type: ignore[import-untyped]
    from sklearn.utils.validation import (  # type: ignore[import-untyped]
        check_is_fitted,
        validate_data,
    )
except ImportError:  # `from fastargo import *` and `help` must work without it.

    class RegressorMixin:  # type: ignore[no-redef]
        pass

    class BaseEstimator:  # type: ignore[no-redef]
        def __new__(cls, *arguments: object, **options: object) -> Self:
            raise InputError(
                "CVLasso needs scikit-learn 1.6 or later. Run: pip install 'scikit-learn>=1.6'. "
                "fastargo.cv_lasso makes the same fit without it."
            )


class CVLasso(RegressorMixin, BaseEstimator):  # type: ignore[misc]
    """`cv_lasso` as a scikit-learn regressor. It takes the same settings, and makes the same fit.

    `cv` is scikit-learn's name for `folds`, and takes its place if it is set.

    Attributes:
        coef_: The coefficients at the chosen λ, on the scale of the input.
        intercept_: Their intercept.
        lambda_: The λ that `rule` chose.

    Example:
        >>> import numpy as np
        >>> import fastargo
        >>> X = np.random.default_rng(0).normal(size=(100, 4))
        >>> model = fastargo.CVLasso().fit(X, 5 + 2 * X[:, 0])
        >>> model.predict([[1, 0, 0, 0]]).round().tolist()
        [7.0]
    """

    def __init__(
        self,
        rule: Rule = "1se",
        *,
        folds: Folds | None = None,
        cv: Folds | None = None,
        lambdas: ArrayLike | None = None,
        solver: Solver = "auto",
        l1_ratio: float = 1.0,
        seed: int = 0,
        precision: Precision = "double",
    ) -> None:
        self.rule = rule
        self.folds = folds
        self.cv = cv
        self.lambdas = lambdas
        self.solver = solver
        self.l1_ratio = l1_ratio
        self.seed = seed
        self.precision = precision

    def fit(self, X: ArrayLike, y: ArrayLike, sample_weight: ArrayLike | None = None) -> Self:
        """Fit X [row, column] to y [row]. `sample_weight` is `cv_lasso`'s `weights`."""
        # scikit-learn's own copies of the arrays have lost their masks, so they are not used.
        validate_data(self, X, y, ensure_min_samples=2, y_numeric=True)
        fit = cv_lasso(
            X,
            real_array("y", y).ravel(),
            sample_weight,
            self.folds if self.cv is None else self.cv,
            self.lambdas,
            self.rule,
            self.solver,
            l1_ratio=self.l1_ratio,
            seed=self.seed,
            precision=self.precision,
        )
        self.coef_, self.intercept_ = fit.coef, fit.intercept
        self.lambda_ = fit.lambda_1se if self.rule == "1se" else fit.lambda_min
        return self

    def predict(self, X: ArrayLike) -> Floats:
        """A prediction for each row of X."""
        check_is_fitted(self, "coef_")
        validate_data(self, X, reset=False)
        return linear_predictions(X, self.intercept_, self.coef_)
