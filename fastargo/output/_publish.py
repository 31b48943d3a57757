"""Writing a run's tables and its report together."""

from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from fastargo._files import atomic_path
from fastargo.output._folder import REPORT_FILE, save_run, writing_to
from fastargo.output._run import Run
from fastargo.output.report import write_report


def publish(run: Run, folder: Path) -> None:
    """Into a claimed folder. An earlier run stays whole until all the new files are written."""
    _ = run.scores  # Both need them.
    with (
        writing_to(folder),
        atomic_path(folder / REPORT_FILE) as page,
        ThreadPoolExecutor(1) as beside,
    ):
        report = beside.submit(write_report, run, page)
        save_run(run, folder, before_renaming=report.result)
