"""The time and memory that a command takes, with all the processes that it starts."""

import subprocess
import tempfile
import threading
import time
from contextlib import suppress
from typing import NamedTuple

import psutil

_SECONDS_BETWEEN_SAMPLES = 0.05


class Cost(NamedTuple):
    seconds: float
    megabytes: float  # The peak, or NaN if it was not sampled.


def cost_of(command, *, memory=False, **options):
    """Run a command. Sampling its `memory` slows it, so time it in another run.

    Memory is the sum over the command's processes, in which a shared page counts once. Where the
    system cannot tell which pages are shared, it counts for each process.
    """
    began, peak, done = time.perf_counter(), [0.0], threading.Event()
    with tempfile.TemporaryFile("w+") as log:
        process = subprocess.Popen(
            list(map(str, command)), stdout=subprocess.DEVNULL, stderr=log, **options
        )

        def sample():
            while not done.wait(_SECONDS_BETWEEN_SAMPLES):
                with suppress(psutil.Error):
                    parent = psutil.Process(process.pid)
                    family = [parent, *parent.children(recursive=True)]
                    sizes = [member.memory_full_info() for member in family]
                    peak[0] = max(peak[0], sum(getattr(s, "pss", s.rss) for s in sizes))

        if memory:
            threading.Thread(target=sample, daemon=True).start()
        status = process.wait()
        seconds = time.perf_counter() - began
        done.set()
        log.seek(0)
        assert status == 0, log.read()
    return Cost(seconds, peak[0] / 1e6 if memory else float("nan"))
