"""Fast, leak-free backtests of epidemic forecasts.

The names in `__all__` are the whole public interface. They are imported on first use. Every
module and package below this one is internal, and may change in any release.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from fastargo import forking as forking  # It has to register its hook before any fork.
from fastargo.lazy import import_on_use

if TYPE_CHECKING:
    from fastargo.backtesting import backtest, forecast
    from fastargo.comparing import compare
    from fastargo.errors import InputError
    from fastargo.forecasters import Known, from_estimator, from_statsforecast
    from fastargo.lasso import LassoFit, cv_lasso
    from fastargo.leaderboards import Leaderboard
    from fastargo.ranking import leaderboard
    from fastargo.runs import Comparison, Run, Sweep, load_run
    from fastargo.sweeping import sweep

__all__ = [
    "Comparison",
    "InputError",
    "Known",
    "LassoFit",
    "Leaderboard",
    "Run",
    "Sweep",
    "backtest",
    "compare",
    "cv_lasso",
    "forecast",
    "from_estimator",
    "from_statsforecast",
    "leaderboard",
    "load_run",
    "sweep",
]
_MODULES = {
    "Comparison": "runs",
    "InputError": "errors",
    "Known": "forecasters",
    "LassoFit": "lasso",
    "Leaderboard": "leaderboards",
    "Run": "runs",
    "Sweep": "runs",
    "backtest": "backtesting",
    "compare": "comparing",
    "cv_lasso": "lasso",
    "forecast": "backtesting",
    "from_estimator": "forecasters",
    "from_statsforecast": "forecasters",
    "leaderboard": "ranking",
    "load_run": "runs",
    "sweep": "sweeping",
}


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return import_module("importlib.metadata").version(__name__)
    return import_on_use(__name__, _MODULES, name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
