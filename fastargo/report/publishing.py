"""Writing a run's tables and its report together."""

from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from fastargo.files import atomic_path, writing_to
from fastargo.report.run_report import write_report
from fastargo.runs import REPORT_FILE, Run, save_run


def publish(run: Run, folder: Path) -> None:
    """Write a run's tables and report into a claimed folder.

    An earlier run there stays whole until all the new files are written.
    """
    _ = run.scores  # Computed once here, because both threads need the scores.
    with (
        writing_to(folder),
        atomic_path(folder / REPORT_FILE) as page,
        ThreadPoolExecutor(1) as beside,
    ):
        report = beside.submit(write_report, run, page)
        save_run(run, folder, before_renaming=report.result)
