"""`fastargo backtest`."""

import sys
import time
from pathlib import Path
from typing import TYPE_CHECKING

from fastargo.cli import _options as options

if TYPE_CHECKING:
    from fastargo.output._run import Run


def backtest(
    study: options.StudyName,
    out: options.OutFolder,
    data: options.DataFolder = None,
    changes: options.Changes = None,
    threads: options.ThreadCount = None,
    scheduler: options.Scheduler = None,
    cache: options.CacheFolder = None,
    no_cache: options.NoCache = False,
) -> None:
    """Forecast at each of a study's origins, and score the forecasts."""
    began, arguments = (
        time.monotonic(),
        options.running(changes, threads, scheduler, cache, no_cache),
    )
    from fastargo import _backtest
    from fastargo.cli._tables import print_scores

    run = _backtest.backtest(study, data, out, **arguments)
    print_scores(run)
    say_done(run, out, began)


def say_done(run: "Run", out: Path, began: float) -> None:
    seconds, fits = time.monotonic() - began, run.info["counts"]["fits"]
    print(f"{fits:,} fits, {seconds:.1f} s. Open {out / 'report.html'}", file=sys.stderr)
