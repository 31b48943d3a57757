"""Progress on standard error: a bar in a terminal, and a line now and then in a log."""

import sys
import time
from collections.abc import Collection, Iterator, Sequence
from datetime import timedelta
from typing import TYPE_CHECKING, TypeVar

from rich.console import Console

from fastargo_kernels.ahead import KERNELS

if TYPE_CHECKING:
    from rich.progress import Progress as Bar

_SECONDS_BETWEEN_LINES = 15
_SECONDS_BEFORE_COUNTING = 1

T = TypeVar("T")


class Progress:
    """Shows how much of a run is done, measured in estimated seconds of work, if `shown`."""

    def __init__(self, shown: bool) -> None:
        self.title = ""
        self.shown = shown
        self._bar: Bar | None = None

    def say(self, line: str) -> None:
        if self.shown:
            print(line, file=sys.stderr, flush=True)

    def counting(self, items: Sequence[T], line: str) -> Iterator[T]:
        """Yield the items. If that is slow, now and then fill `line` with the count and total."""
        pause = _SECONDS_BEFORE_COUNTING
        due = time.monotonic() + pause
        for count, item in enumerate(items, start=1):
            yield item
            if count < len(items) and (now := time.monotonic()) >= due:
                self.say(line.format(f"{count:,}", f"{len(items):,}"))
                pause = min(2 * pause, _SECONDS_BETWEEN_LINES)
                due = now + pause

    def start(self, total: float, uncompiled: Collection[str] = ()) -> None:
        """Begin a run, in which the kernels named in `uncompiled` will be compiled."""
        self._total, self._done = total, 0.0
        self._said = self._began = time.monotonic()
        self._uncompiled = set(uncompiled)
        self._paced_from: tuple[float, float] | None = None
        if titles := sorted({KERNELS[kernel].title for kernel in uncompiled}):
            self.say(f"Compiling for this processor, once: {', '.join(titles)}.")
        console = Console(stderr=True)
        if self.shown and total and (console.is_terminal or console.is_jupyter):
            from rich import progress as bars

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
            step = "compiling" if uncompiled else "starting"
            self._task = self._bar.add_task(f"{self.title}{step}", total=total, left="")
            self._bar.start()

    def compiled(self, kernel: str) -> None:
        self._uncompiled.remove(kernel)
        self._paced_from = None
        if not self._uncompiled:
            self.say(f"Compiled in {time.monotonic() - self._began:.0f} s.")

    def advance(self, amount: float, stage: str) -> None:
        now = time.monotonic()
        if self._uncompiled or self._paced_from is None:
            # Chunks that ran beside the compiler, or waited for the panels, do not show the pace.
            self._paced_from = (now, self._done + amount)
        self._done += amount
        since, skipped = self._paced_from
        left = ""
        if now - since > 1:
            seconds = (now - since) * max(self._total - self._done, 0) / (self._done - skipped)
            left = f"{timedelta(seconds=round(seconds))} left"
        if self._bar:
            stage = "compiling" if self._uncompiled else stage
            self._bar.update(
                self._task, completed=self._done, description=self.title + stage, left=left
            )
        elif left and now - self._said > _SECONDS_BETWEEN_LINES:
            self._said = now
            self.say(f"{self.title}{stage}: {min(self._done / self._total, 1):.0%} done, {left}")

    def finish(self) -> None:
        if self._bar:
            self._bar.stop()
            self._bar = None
