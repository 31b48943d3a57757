"""Fast, leak-free backtests of epidemic forecasts.

The names in `__all__` are the whole public interface. They are imported on first use.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from fastargo import _forking as _forking  # It must be listening before any fork.

if TYPE_CHECKING:
    from fastargo._backtest import backtest, forecast
    from fastargo._errors import InputError
    from fastargo._lasso import LassoFit, cv_lasso
    from fastargo._sweep import sweep
    from fastargo.output._compare import Comparison, compare
    from fastargo.output._folder import load_run
    from fastargo.output._run import Run
    from fastargo.output._sweep_tally import Sweep

__all__ = [
    "Comparison",
    "InputError",
    "LassoFit",
    "Run",
    "Sweep",
    "backtest",
    "compare",
    "cv_lasso",
    "forecast",
    "load_run",
    "sweep",
]
_MODULES = {
    "Comparison": "output._compare",
    "InputError": "_errors",
    "LassoFit": "_lasso",
    "Run": "output._run",
    "Sweep": "output._sweep_tally",
    "backtest": "_backtest",
    "compare": "output._compare",
    "cv_lasso": "_lasso",
    "forecast": "_backtest",
    "load_run": "output._folder",
    "sweep": "_sweep",
}


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return import_module("importlib.metadata").version(__name__)
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    value = globals()[name] = getattr(import_module(f"{__name__}.{_MODULES[name]}"), name)
    return value


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
