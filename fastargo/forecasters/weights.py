"""Getting the rows' weights through scikit-learn's wrappers, to the regressions inside.

Searches and ensembles hand `sample_weight` on under that name. A pipeline does not, and many
regressions refuse it. Those are given a `fit` that takes it, after which any nesting works, also
where a search swaps one regression for another. Metadata routing would need every part to opt in.
"""

import copy
import inspect
import sys
from collections.abc import Callable, Iterator
from contextlib import nullcontext
from typing import Any

from fastargo_kernels import Floats

_WEIGHTS = "sample_weight"
_HANDS_NOTHING_ON = "RFECV"  # Although its `fit` takes any keyword.


class WeightedRegression:
    """An estimator, prepared for fitting with weights. The estimator itself is not changed."""

    def __init__(self, estimator: Any) -> None:
        self._estimator = copy.deepcopy(estimator)
        takers = _takers(self._estimator)
        self.ignores_weights = not all(takers)  # Wholly, or in one of its regressions.
        self._takes_weights = any(takers)
        self._is_conventional = _follows_conventions(self._estimator)
        if self._takes_weights:
            _open_to_weights(self._estimator)

    def fitted(self, predictors: Floats, outcomes: Floats, weights: Floats) -> Any:
        """A fitted copy of the estimator."""
        estimator = copy.deepcopy(self._estimator)
        if not self._takes_weights:
            estimator.fit(predictors, outcomes)
            return estimator
        sklearn = sys.modules.get("sklearn") if self._is_conventional else None
        with sklearn.config_context(enable_metadata_routing=False) if sklearn else nullcontext():
            estimator.fit(predictors, outcomes, sample_weight=weights)
        return estimator


def _follows_conventions(estimator: Any) -> bool:
    """False of a user's own `fit` that names the weights: it sees to what it wraps by itself."""
    module = str(getattr(estimator.fit, "__module__", None))
    return module.startswith("sklearn.") or _hands_on(estimator)


def _takers(estimator: Any) -> list[bool]:
    """For each regression that the estimator is or wraps, whether the weights can reach it."""
    if not _hands_on(estimator):
        return [_names_weights(estimator)]
    return [
        takes and _request(inner) is not False
        for inner in _inner(estimator)
        for takes in _takers(inner)
    ] or [True]  # With no regression given, a wrapper makes a linear one.


def _open_to_weights(estimator: Any) -> None:
    """Make the pipelines in an estimator hand on weights, and what cannot use them drop them."""
    if not _follows_conventions(estimator):
        return
    for inner in _inner(estimator):
        if hasattr(inner, "score") and _WEIGHTS not in inspect.signature(inner.score).parameters:
            _score_unweighted(inner)
        if any(_takers(inner)) and _request(inner) is not False:
            _open_to_weights(inner)
        elif _hands_on(estimator):  # Others, such as bagging, resample if `fit` takes no weights.
            _give_fit(inner, lambda estimator, weights: {})
    if _is_pipeline(estimator):
        _give_fit(estimator, _for_steps)


def _for_steps(pipeline: Any, weights: Floats) -> dict[str, Floats]:
    """The last step gets the weights, as does any other that has asked for them."""
    *others, (last, _) = pipeline.steps
    asking = [name for name, step in others if _request(step)]
    return {f"{name}__{_WEIGHTS}": weights for name in (*asking, last)}


def _give_fit(estimator: Any, keywords: Callable[[Any, Floats], dict[str, Floats]]) -> None:
    """Let `fit` take weights, and turn them into `keywords`. A subclass survives cloning."""
    base = type(estimator)

    def fit(self: Any, X: Any, y: Any, sample_weight: Floats | None = None) -> Any:
        given = {} if sample_weight is None else keywords(self, sample_weight)
        return base.fit(self, X, y, **given)

    estimator.__class__ = type(base.__name__, (base,), {"fit": fit})


def _score_unweighted(estimator: Any) -> None:
    """A search scores with weights. If that failed, it would take its first candidate."""
    base = type(estimator)

    def score(self: Any, X: Any, y: Any, sample_weight: Floats | None = None) -> Any:
        return base.score(self, X, y)

    estimator.__class__ = type(base.__name__, (base,), {"score": score})


def _names_weights(estimator: Any) -> bool:
    """Whether `fit` names the weights, or hands any keyword to a base class whose `fit` does."""
    inherited = (vars(base)["fit"] for base in type(estimator).__mro__ if "fit" in vars(base))
    for fit in (estimator.fit, *filter(callable, inherited)):
        if _WEIGHTS in inspect.signature(fit).parameters:
            return True
        if not _takes_any_keyword(fit):
            break
    return False


def _takes_any_keyword(fit: Callable[..., Any]) -> bool:
    parameters = inspect.signature(fit).parameters.values()
    return any(parameter.kind is parameter.VAR_KEYWORD for parameter in parameters)


def _hands_on(estimator: Any) -> bool:
    """Whether it is a wrapper that passes the keywords of `fit` to the regressions inside."""
    return (
        _takes_any_keyword(estimator.fit)
        and _WEIGHTS not in inspect.signature(estimator.fit).parameters
        and type(estimator).__name__ != _HANDS_NOTHING_ON
        and (hasattr(estimator, "regressor") or bool(_inner(estimator)))
    )


def _is_pipeline(estimator: Any) -> bool:
    return hasattr(type(estimator), "named_steps") and _hands_on(estimator)


def _inner(estimator: Any) -> list[Any]:
    """The regressions directly inside a wrapper, with those that a search may put there."""
    if hasattr(type(estimator), "named_steps"):
        return list(_regressions(estimator.steps[-1]))
    # Only arguments count. What a constructor makes for itself, its own `fit` deals with.
    arguments = inspect.signature(type(estimator)).parameters
    return list(_regressions([getattr(estimator, name, None) for name in arguments]))


def _regressions(value: Any) -> Iterator[Any]:
    if isinstance(value, dict | list | tuple):
        for item in value.values() if isinstance(value, dict) else value:
            yield from _regressions(item)
    elif hasattr(value, "fit") and hasattr(value, "predict") and not isinstance(value, type):
        yield value


def _request(estimator: Any) -> bool | str | None:
    """What the user has set with `set_fit_request(sample_weight=...)`, if anything."""
    if "_metadata_request" not in getattr(estimator, "__dict__", {}):
        return None
    request: bool | str | None = estimator._metadata_request.fit.requests.get(_WEIGHTS)
    return request
