"""Fast, leak-free backtests of epidemic forecasts.

The names in `__all__` are the whole public interface. They are imported on first use. Every
module and package below this one is internal, and may change in any release.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from fastargo import workers as workers  # It has to register its hook before any fork.
from fastargo.support.lazy import import_on_use

if TYPE_CHECKING:
    from fastargo.api.backtest import backtest, forecast
    from fastargo.api.compare import compare
    from fastargo.api.estimator import CVLasso
    from fastargo.api.lasso import LassoFit, cv_lasso
    from fastargo.api.leaderboard import leaderboard
    from fastargo.api.rolling_lasso import RollingFits, rolling_lasso
    from fastargo.api.second_step import blp, constrain_sum
    from fastargo.api.sweep import sweep
    from fastargo.api.track import track
    from fastargo.evaluation import Comparison, Leaderboard, Tracking
    from fastargo.figures import to_latex, to_markdown
    from fastargo.forecasters import Known, from_estimator, from_statsforecast
    from fastargo.runs import Run, Sweep, load_run
    from fastargo.support.errors import InputError

__all__ = [
    "CVLasso",
    "Comparison",
    "InputError",
    "Known",
    "LassoFit",
    "Leaderboard",
    "RollingFits",
    "Run",
    "Sweep",
    "Tracking",
    "backtest",
    "blp",
    "compare",
    "constrain_sum",
    "cv_lasso",
    "forecast",
    "from_estimator",
    "from_statsforecast",
    "leaderboard",
    "load_run",
    "rolling_lasso",
    "sweep",
    "to_latex",
    "to_markdown",
    "track",
]
_MODULES = {
    "CVLasso": "api.estimator",
    "Comparison": "evaluation",
    "InputError": "support.errors",
    "Known": "forecasters",
    "LassoFit": "api.lasso",
    "Leaderboard": "evaluation",
    "RollingFits": "api.rolling_lasso",
    "Run": "runs",
    "Sweep": "runs",
    "Tracking": "evaluation",
    "backtest": "api.backtest",
    "blp": "api.second_step",
    "compare": "api.compare",
    "constrain_sum": "api.second_step",
    "cv_lasso": "api.lasso",
    "forecast": "api.backtest",
    "from_estimator": "forecasters",
    "from_statsforecast": "forecasters",
    "leaderboard": "api.leaderboard",
    "load_run": "runs",
    "rolling_lasso": "api.rolling_lasso",
    "sweep": "api.sweep",
    "to_latex": "figures",
    "to_markdown": "figures",
    "track": "api.track",
}


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return import_module("importlib.metadata").version(__name__)
    return import_on_use(__name__, _MODULES, name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
