"""Which machine this is, and a clock that leaves out the time spent waiting for a core."""

import os
import platform
import subprocess
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import numpy as np

from fastargo.evaluation.history.records import Machine
from fastargo.support.cores import usable_cores

_CPU_FIELDS = ("model name", "cpu family", "model", "CPU implementer", "CPU part")
_CHILDRENS_CPU = slice(13, 15)  # In /proc/PID/stat, after the program's name.


def this_machine(threads: int) -> Machine:
    """By its hardware. A host's name would be private, and a container's changes with each run."""
    return Machine(
        system=f"{platform.system()} {platform.machine()}",
        processor=_processor(),
        cores=os.cpu_count() or 1,
        usable_cores=usable_cores(),
        threads=threads,
    )


def _processor() -> str:
    with suppress(OSError, subprocess.SubprocessError):
        if sys.platform == "darwin":
            query = ["/usr/sbin/sysctl", "-n", "machdep.cpu.brand_string"]
            return subprocess.check_output(query, text=True).strip()
        lines = (line.partition(":") for line in Path("/proc/cpuinfo").read_text().splitlines())
        fields = {name.strip(): value.strip() for name, _, value in lines}
        return ", ".join(fields[name] for name in _CPU_FIELDS if name in fields)
    return platform.processor()


class Elapsed(NamedTuple):
    """The time without waiting for a core lies from `seconds` to `most_seconds`. Sleep counts.

    The first takes off every thread's wait, though waits may overlap each other or a sleep. The
    second takes off only the wait of the threads that run the model.
    """

    seconds: float
    most_seconds: float
    wall_seconds: float
    cpu_seconds: float  # As far as it is known.
    ran_programs: bool  # They have ended, so their waits are unknown, and are in `seconds`.


def elapsed(work: Callable[[], object]) -> Elapsed:
    """Time work that this process does, or that it has its workers do."""
    before, ended_before = _scheduling()
    began, own_began = time.perf_counter(), time.thread_time()
    work()
    wall, own = time.perf_counter() - began, time.thread_time() - own_began
    after, ended = _scheduling()
    spent = {key: np.subtract(counts, before.get(key, 0)) / 1e9 for key, counts in after.items()}
    running, waiting = sum(spent.values(), np.zeros(2))
    # A forecaster runs on its worker's main thread, whose id is that of the process.
    ours = str(os.getpid())
    workers = [own for (process, thread), own in spent.items() if thread == process != ours]
    caller = spent.get((ours, str(threading.get_native_id())), np.zeros(2))
    _, own_wait = max([each for each in workers if each[0]] or [caller], key=lambda each: each[0])
    # One thread may wait while another works, so never less than the CPU time.
    cpu = min(wall, max(running, own))
    least, most = (float(max(wall - wait, cpu)) for wait in (waiting, own_wait))
    return Elapsed(least, most, wall, cpu, ended > ended_before)


def _scheduling() -> tuple[dict[tuple[str, str], list[int]], int]:
    """On Linux, for the threads of this process and those below it: the nanoseconds that each has
    run and has waited to run. Also the CPU time of the programs that they have seen to the end.
    """
    threads, ended, pending = {}, 0, [str(os.getpid())]
    while pending:
        process = Path("/proc", pending.pop())
        with suppress(OSError, ValueError):
            fields = (process / "stat").read_bytes().rpartition(b")")[2].split()
            ended += sum(map(int, fields[_CHILDRENS_CPU]))
            for thread in (process / "task").iterdir():
                threads[process.name, thread.name] = list(
                    map(int, (thread / "schedstat").read_text().split()[:2])
                )
                pending += (thread / "children").read_text().split()
    return threads, ended


def yardstick() -> None:
    """Some milliseconds of fixed work, whose time shows how fast the machine is just now."""
    total = 0
    for number in range(200_000):
        total += number * number
    values = np.arange(50_000.0)
    for _ in range(20):
        np.sort(np.sin(values))
