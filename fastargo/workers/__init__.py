"""The one way to run work in another process.

A `Worker` is the parent's end of a process, which starts as a fork or as a new interpreter
(starting.py) and then does one call after another (serving.py). No worker runs the user's main
script again, as `multiprocessing` would. Workers that must start without data are forks of a
`Template`, which is kept from one run to the next (warm.py).
"""

from typing import TYPE_CHECKING, Any

from fastargo.support.lazy import import_on_use
from fastargo.workers.forking import IDLE_THREAD, can_fork, fork_safe
from fastargo.workers.signals import cleaning_up_on_signals

if TYPE_CHECKING:
    from fastargo.workers.deaths import StoppedError, explain_abrupt_end, system_fault
    from fastargo.workers.pickling import MAIN_SCRIPT, pickle_with_code, remember_source
    from fastargo.workers.serving import ask_parent
    from fastargo.workers.template import Template
    from fastargo.workers.warm import warm_template
    from fastargo.workers.worker import TimeLimitError, Worker, WorkerEndedError

# Imported on first use, because `import fastargo` imports this package.
_MODULES = {
    **dict.fromkeys(["StoppedError", "explain_abrupt_end", "system_fault"], "deaths"),
    **dict.fromkeys(["MAIN_SCRIPT", "pickle_with_code", "remember_source"], "pickling"),
    **dict.fromkeys(["TimeLimitError", "Worker", "WorkerEndedError"], "worker"),
    "ask_parent": "serving",
    "Template": "template",
    "warm_template": "warm",
}

__all__ = [
    "IDLE_THREAD",
    "MAIN_SCRIPT",
    "StoppedError",
    "Template",
    "TimeLimitError",
    "Worker",
    "WorkerEndedError",
    "ask_parent",
    "can_fork",
    "cleaning_up_on_signals",
    "explain_abrupt_end",
    "fork_safe",
    "pickle_with_code",
    "remember_source",
    "system_fault",
    "warm_template",
]


def __getattr__(name: str) -> Any:
    return import_on_use(__name__, _MODULES, name)
