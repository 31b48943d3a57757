"""Progress on standard error: a bar in a terminal, and a line now and then in a log."""

import sys
import time
from datetime import timedelta

from rich import progress as bars
from rich.console import Console

from fastargo.engine.compiling import CompilerWatch

_SECONDS_BETWEEN_LINES = 15


class Progress:
    """Shows how much of a run is done, measured in estimated seconds of work, if `shown`."""

    def __init__(self, shown: bool) -> None:
        self.title = ""
        self._shown = shown
        self._bar: bars.Progress | None = None
        self._compiler = CompilerWatch(self.say)

    def say(self, line: str) -> None:
        if self._shown:
            print(line, file=sys.stderr, flush=True)

    def start(self, total: float) -> None:
        self._total, self._done = total, 0.0
        self._said = time.monotonic()
        self._compiler.start()
        console = Console(stderr=True)
        if self._shown and total and (console.is_terminal or console.is_jupyter):
            self._bar = bars.Progress(
                bars.TextColumn("{task.description}", markup=False),
                bars.BarColumn(),
                bars.TaskProgressColumn(),
                bars.TimeElapsedColumn(),
                bars.TextColumn("{task.fields[left]}"),
                console=console,
                transient=True,
                refresh_per_second=2,
            )
            self._task = self._bar.add_task(f"{self.title}starting", total=total, left="")
            self._bar.start()

    def advance(self, amount: float, stage: str) -> None:
        now = time.monotonic()
        if self._compiler.has_worked() or not self._done:
            # Chunks that waited for the compiler, or for the panels, do not show the pace.
            self._paced_from = (now, self._done + amount)
        self._done += amount
        since, skipped = self._paced_from
        left = ""
        if now - since > 1:
            seconds = (now - since) * max(self._total - self._done, 0) / (self._done - skipped)
            left = f"{timedelta(seconds=round(seconds))} left"
        if self._bar:
            self._bar.update(
                self._task, completed=self._done, description=self.title + stage, left=left
            )
        elif left and now - self._said > _SECONDS_BETWEEN_LINES:
            self._said = now
            self.say(f"{self.title}{stage}: {min(self._done / self._total, 1):.0%} done, {left}")

    def finish(self) -> None:
        self._compiler.stop()
        if self._bar:
            self._bar.stop()
            self._bar = None
