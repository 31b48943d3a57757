"""Writing a run's or a sweep's tables and its report together, into a claimed folder."""

from functools import partial
from pathlib import Path

from fastargo.report.run_report import write_report
from fastargo.report.sweep_report import write_sweep_report
from fastargo.runs import Run, Sweep, save_run, save_sweep


def publish(result: Run | Sweep, folder: Path, best_study: str | None = None) -> None:
    if isinstance(result, Run):
        save_run(result, folder, partial(write_report, result))
    else:
        save_sweep(result, folder, partial(write_sweep_report, result), best_study)
