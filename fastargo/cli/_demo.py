"""`fastargo demo`."""

import time
from pathlib import Path

from fastargo.cli import _options as options
from fastargo.cli._backtest import say_done


def demo(
    out: options.OutFolder = Path("fastargo-demo"), threads: options.ThreadCount = None
) -> None:
    """Backtest a simulated epidemic. It needs no files and no network."""
    began = time.monotonic()
    options.limit_library_threads(threads)
    from fastargo._demo import run_demo
    from fastargo.cli._tables import print_scores

    run = run_demo(out, threads)
    print_scores(run)
    say_done(run, out, began)
