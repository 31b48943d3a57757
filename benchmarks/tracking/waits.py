"""How long whole commands take: this checkout beside a revision, and two cores beside one.

The sides take turns, and each figure is the median of the turns' ratios, since a shared machine's
speed drifts.
"""

import os
import shutil
import sys
import tempfile
from collections.abc import Iterator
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
_ENOUGH_SECONDS = 35  # A wait gets no further turn once this checkout has run it for so long.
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


def waits(data: Path, scratch: Path) -> Iterator[Wait]:
    def flags(settings: dict[str, object]) -> tuple[str, ...]:
        return tuple(f"--set={key}={value}" for key, value in settings.items())

    real = ("--data", data)
    for preset in PRESETS:
        yield Wait(preset, ("backtest", preset, *real))
    yield Wait("joint sample", ("backtest", "joint-deaths", *real, *flags(JOINT_SAMPLE)))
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

    def has(self, wait: Wait) -> bool:
        """An older revision lacks the newer presets."""
        presets = {file.stem for file in (self.checkout.root / "fastargo").rglob("*.toml")}
        return wait.name not in PRESETS or wait.name in presets


def compare_waits(revision: str, words: str, turns: int) -> int:
    """Print a row for each wait whose name has one of the comma-separated `words`."""
    shared = os.environ.get("FASTARGO_SHARED")
    if not (shared and hasattr(os, "sched_setaffinity")):
        sys.exit("--waits needs Linux, and FASTARGO_SHARED set to the folder of the real data.")
    with tempfile.TemporaryDirectory(prefix="fastargo-bench-") as name:
        scratch = Path(name)
        base, head = (
            Side(checkout, Path(tempfile.mkdtemp(dir=scratch)))
            for checkout in (build(revision, scratch / "base"), HERE)
        )
        print("Compiling ...", file=sys.stderr)
        for side in (base, head):
            side.checkout.run("-m", "benchmarks.tracking.forecasts", scratch / "forecasts.parquet")
        print(f"| Wait | {revision}, s | Now, s | Times as fast | Two cores / one | Serial | MB |")
        print("|---|--:|--:|--:|--:|--:|--:|")
        for wait in waits(Path(shared).resolve() / "data", scratch):
            if any(word in wait.name for word in words.split(",")):
                print(_row(wait, base, head, turns), flush=True)
    return 0


def _row(wait: Wait, base: Side, head: Side, turns: int) -> str:
    if wait.cached:
        base.run(wait), head.run(wait)
    megabytes = head.run(wait, memory=True).megabytes
    before, now, alone = [], [], []
    while len(now) < turns and sum(now) < _ENOUGH_SECONDS:
        before.append(base.run(wait).seconds if base.has(wait) else float("nan"))
        now.append(head.run(wait).seconds)
        alone.append(head.run(wait, cores=1).seconds)
    gain, scaling = (
        median(slow / fast for slow, fast in zip(times, now, strict=True))
        for times in (before, alone)
    )
    serial = max(2 / scaling - 1, 0)  # Amdahl's law, solved for the serial share.
    cells = f"{median(before):.1f} | {median(now):.1f} | {gain:.2f} | {scaling:.2f} | {serial:.0%}"
    return f"| {wait.name} | {cells} | {megabytes:,.0f} |".replace("nan", "")
