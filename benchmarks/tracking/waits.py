"""How long whole commands take. They can be put beside a revision's, and two cores beside one.

The sides take turns, and each figure is the median of the turns' ratios, since a shared machine's
speed drifts.
"""

import json
import math
import os
import re
import shutil
import sys
import tempfile
from collections.abc import Collection, Iterator
from pathlib import Path
from statistics import median
from typing import NamedTuple

from benchmarks.counties import write_counties
from benchmarks.measuring import Cost, cost_of
from benchmarks.tracking.against import build
from benchmarks.tracking.running import HERE, Checkout

PRESETS = (
    "flusight", "flu-states", "covid-deaths", "covid-cases", "covid-admissions", "joint-flu",
    "joint-deaths", "joint-cases", "hub-flu",
)  # fmt: skip
_COMPILE_ALL = "from fastargo_kernels.ahead import KERNELS; [k.compile() for k in KERNELS.values()]"
ALSO = ("memory", "cores")
_ENOUGH_SECONDS = 20  # A wait gets no further turn once this checkout has run it for so long.
ADAPTIVE_ALONE = {"models": "adaptive", "hub_samples": 0, "hub_rate_change": "false"}
# Thirteen states at one origin, and at the earlier origins that its quantiles need.
JOINT_SAMPLE = {
    "models": "argo-joint",
    "locations": "AL,CA,DE,HI,IA,ME,MN,NE,NM,OH,RI,TX,WA",
    "start": "2021-03-06",
    "end": "2021-03-06",
    "quantiles.window": 4,
}


class Wait(NamedTuple):
    name: str
    arguments: tuple[object, ...]
    cached: bool = False  # Whether every fit is in the cache.
    compiles: bool = False  # Whether no kernel is.
    like: "Wait | None" = None  # What the revision runs instead, if it may lack a setting.


def waits(data: Path, scratch: Path) -> Iterator[Wait]:
    def flags(settings: dict[str, object]) -> tuple[str, ...]:
        return tuple(f"--set={key}={value}" for key, value in settings.items())

    real = ("--data", data)
    plain = [Wait(preset, ("backtest", preset, *real)) for preset in PRESETS]
    plain.append(Wait("joint sample", ("backtest", "joint-deaths", *real, *flags(JOINT_SAMPLE))))
    for wait in plain:
        yield wait
        if wait.name in ("flu-states", "covid-deaths", "joint sample"):
            arguments = (*wait.arguments, "--set=first_step.precision=single")
            yield Wait(f"{wait.name} single", arguments, like=wait)
    alone = ("hub-flu", *real, *flags(ADAPTIVE_ALONE))
    yield (adaptive := Wait("adaptive alone", ("backtest", *alone)))
    ranges = ("--vary=adaptive.ridge=log:0.0003..0.03", "--vary=adaptive.long_half_life=26..208")
    yield Wait("sweep of adaptive", ("sweep", *alone, *ranges, "--points=32"), like=adaptive)
    yield Wait("forecast flusight", ("forecast", "flusight", *real))
    yield Wait("flu-states cached", ("backtest", "flu-states", *real), cached=True)
    yield Wait("first demo", ("demo",), compiles=True)
    vary = ("--vary=pooled.ridge=0.001,0.003,0.01,0.03", "--vary=pooled.half_life=52,104")
    yield Wait("sweep of pooled", ("sweep", "flusight", *real, "--set=models=pooled", *vary))
    counties = flags(write_counties(scratch))
    yield Wait("counties", ("backtest", "weekly-counts", "--data", scratch, *counties))


class Side(NamedTuple):
    checkout: Checkout
    scratch: Path

    def run(self, wait: Wait, cores: int = 2, memory: bool = False) -> Cost:
        for folder in ("out", "kernels", *(() if wait.cached else ("cache",))):
            shutil.rmtree(self.scratch / folder, ignore_errors=True)
        root, allowed = self.checkout.root, sorted(os.sched_getaffinity(0))[:cores]
        environment = {
            **os.environ,
            "PYTHONPATH": os.pathsep.join(map(str, (root, root / "kernels"))),
            "FASTARGO_CACHE": str(self.scratch / "cache"),
            **({"NUMBA_CACHE_DIR": str(self.scratch / "kernels")} if wait.compiles else {}),
        }
        environment.pop("PYTHONDONTWRITEBYTECODE", None)
        command = [self.checkout.python, "-m", "fastargo", *wait.arguments]
        return cost_of(
            [*command, "--out", self.scratch / "out"],
            memory=memory,
            env=environment,
            cwd=self.scratch,
            preexec_fn=lambda: os.sched_setaffinity(0, allowed),
        )

    def seconds_of_older(self, wait: Wait) -> float:
        """NaN if the wait is of a preset that this revision lacks."""
        wait = wait.like or wait
        presets = {file.stem for file in (self.checkout.root / "fastargo").rglob("*.toml")}
        return self.run(wait).seconds if {*wait.arguments} & {*PRESETS} <= presets else math.nan


def time_waits(revision: str, words: str, turns: int, also: Collection[str]) -> int:
    """Print a row for each wait whose name matches one of the comma-separated patterns, `words`."""
    shared = os.environ.get("FASTARGO_SHARED")
    if not (shared and hasattr(os, "sched_setaffinity")):
        sys.exit("--waits needs Linux, and FASTARGO_SHARED set to the folder of the real data.")
    with tempfile.TemporaryDirectory(prefix="fastargo-bench-") as name:
        scratch = Path(name)
        checkouts = [HERE, *([build(revision, scratch / "base")] if revision else [])]
        sides = [Side(checkout, Path(tempfile.mkdtemp(dir=scratch))) for checkout in checkouts]
        print("Compiling ...", file=sys.stderr)
        for side in sides:
            side.checkout.run("-m", "benchmarks.tracking.forecasts", scratch / "forecasts.parquet")
        HERE.run("-c", _COMPILE_ALL)
        chosen = [
            wait
            for wait in waits(Path(shared).resolve() / "data", scratch)
            if any(re.search(word, wait.name) for word in words.split(","))
        ]
        for wait in chosen:
            row = {"Wait": wait.name, **_figures(wait, sides, turns, also)}
            if wait is chosen[0]:
                print(f"| {' | '.join(row)} |\n|---|{'--:|' * (len(row) - 1)}")
            print(f"| {' | '.join(row.values())} |".replace("nan", ""), flush=True)
    return 0


def _figures(wait: Wait, sides: list[Side], turns: int, also: Collection[str]) -> dict[str, str]:
    head, *base = sides
    for side in sides if wait.cached else ():
        side.run(wait)
    # First, so that it also warms the system's caches for the timed turns.
    megabytes = head.run(wait, memory=True).megabytes if "memory" in also else None
    before, now, alone = [], [], []
    while len(now) < turns and sum(now) < _ENOUGH_SECONDS:
        before += [side.seconds_of_older(wait) for side in base]
        now.append(head.run(wait).seconds)
        alone += [head.run(wait, cores=1).seconds] if "cores" in also else []

    def over_now(times: list[float]) -> str:
        return f"{median(slow / fast for slow, fast in zip(times, now, strict=True)):.2f}"

    info = json.loads(next((head.scratch / "out").glob("*.json")).read_text())
    figures = {"Fits": f"{info['counts']['fits']:,}", "Seconds": f"{median(now):.1f}"}
    if base:
        figures |= {"The revision's": f"{median(before):.1f}", "Times as fast": over_now(before)}
    if alone:
        figures["Two cores against one"] = over_now(alone)
    if megabytes:
        figures["MB"] = f"{megabytes:,.0f}"
    return figures
