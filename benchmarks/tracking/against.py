"""Comparing this checkout with another revision: its speed, and its forecasts.

pytest-benchmark takes the times. The verdicts are those of `fastargo track`.
"""

import subprocess
import sys
import tempfile
from collections import defaultdict
from collections.abc import Callable, Iterator
from pathlib import Path

import polars as pl

from benchmarks.tracking.running import HERE, Checkout, measure
from fastargo import InputError
from fastargo.evaluation.history import findings
from fastargo.evaluation.history.forecasts import Forecasts, shared
from fastargo.evaluation.history.revisions import Repository
from fastargo.evaluation.history.speed import Speed, Timing, compare_times, confirmed
from fastargo.evaluation.history.verdict import NOTHING_COMPARED, REGRESSION
from fastargo.scoring import QuantileGrid

MARGIN = 1.05  # Less than between records, since the sides take turns.

Times = dict[str, dict[str, list[float]]]  # By benchmark and side: the best time in each turn.


def against(revision: str, selection: list[str], turns: int) -> int:
    with tempfile.TemporaryDirectory(prefix="fastargo-bench-") as name:
        scratch = Path(name)
        sides = {"base": build(revision, scratch / "base"), "head": HERE}
        print("Compiling, and forecasting on the simulated panels ...", file=sys.stderr)
        for side, checkout in sides.items():
            checkout.run("-m", "benchmarks.tracking.forecasts", scratch / f"{side}.parquet")
        found = list(changes(*(pl.read_parquet(scratch / f"{side}.parquet") for side in sides)))
        timings, vanished = speeds(
            lambda names: in_turns(sides, names or selection, turns, scratch)
        )

    for name, (speed, ratio, low, high) in timings.items():
        print(f"{name.partition('/')[2]:66}{ratio:6.2f}× ({low:.2f} to {high:.2f})  {speed}")
    found += [findings.vanished(name, []) for name in vanished]
    found += [findings.slower(n, t) for n, t in timings.items() if t.speed is Speed.SLOWER]
    for finding in found:
        print(f"{finding['kind'].capitalize()}. {finding['text']}")
    if found:
        return REGRESSION
    if not timings:
        print("The two revisions have no chosen benchmark in common.", file=sys.stderr)
        return NOTHING_COMPARED
    doubtful = sum(timing.speed is Speed.INCONCLUSIVE for timing in timings.values())
    print(f"No regression from {revision}. {doubtful} of {len(timings)} times are inconclusive.")
    return 0


def speeds(times_of: Callable[[list[str] | None], Times]) -> tuple[dict[str, Timing], list[str]]:
    """The verdict on each benchmark that both sides have, and those that only the base has."""
    vanished: list[str] = []

    def timings(names: list[str] | None) -> dict[str, Timing]:
        times = times_of(names)
        vanished.extend(name for name, sides in times.items() if "head" not in sides)
        return {
            name: compare_times(**sides, margin=MARGIN, least_seconds=0)
            for name, sides in times.items()
            if len(sides) == 2
        }

    return confirmed(timings), vanished


def in_turns(sides: dict[str, Checkout], selection: list[str], turns: int, scratch: Path) -> Times:
    times: Times = defaultdict(lambda: defaultdict(list))
    for turn in range(turns):
        print(f"Turn {turn + 1} of {turns} ...", file=sys.stderr)
        # In alternating order, so that a machine that drifts favours neither.
        for side in list(sides)[:: -1 if turn % 2 else 1]:
            for result in measure(sides[side], selection, scratch / "turn.json")["benchmarks"]:
                times[result["fullname"]][side].append(result["stats"]["min"])
    return times


def changes(base: pl.DataFrame, head: pl.DataFrame) -> Iterator[findings.Finding]:
    """Where the forecasts that forecasts.py wrote are fewer, or have moved."""
    old, new = _by_model(base), _by_model(head)
    for name in old:
        if name in new:
            both = shared(old[name], new[name])
            yield from findings.less(name, old[name], new[name], both)
            yield from findings.moved(name, *both)
        else:
            yield findings.vanished(name, [])


def _by_model(table: pl.DataFrame) -> dict[str, Forecasts]:
    table = table.with_columns(model=pl.format("{} ({})", "model", "scenario"), status=pl.lit("ok"))
    points = table.filter(pl.col("quantile").is_null())
    grid = QuantileGrid.of(table.drop_nulls("quantile"))
    return {name: Forecasts.of(name, points, grid) for name in points["model"].unique().sort()}


def build(revision: str, folder: Path) -> Checkout:
    """Export a revision. It gets an environment of its own if its dependencies may differ."""
    try:
        repository = Repository.around(HERE.root)
        repository.export(repository.commit(revision), folder)
    except InputError as error:
        sys.exit(str(error))
    if (folder / "pyproject.toml").read_bytes() == (HERE.root / "pyproject.toml").read_bytes():
        return Checkout(folder, HERE.python)
    subprocess.run(
        ["bash", "-ec", "source scripts/_venv.sh; ensure_venv dev"], cwd=folder, check=True
    )
    return Checkout(folder, str(folder / ".venv/bin/python"))
