"""Comparing this checkout with another revision: its speed, and its forecasts."""

import io
import subprocess
import sys
import tarfile
import tempfile
from collections import defaultdict
from pathlib import Path
from statistics import median

import polars as pl

from benchmarks.tracking.running import HERE, Checkout, measure

LEAST_NOISE = 0.05
TOLERANCE = 1e-6  # Of a forecast, relative to 1 + its size.


def against(revision: str, selection: list[str], turns: int) -> int:
    with tempfile.TemporaryDirectory(prefix="fastargo-bench-") as name:
        scratch = Path(name)
        sides = {"base": build(revision, scratch / "base"), "head": HERE}
        print("Compiling, and forecasting on the simulated panels ...", file=sys.stderr)
        for side, checkout in sides.items():
            checkout.run("-m", "benchmarks.tracking.forecasts", scratch / f"{side}.parquet")
        moved = moved_models(*(pl.read_parquet(scratch / f"{side}.parquet") for side in sides))
        times = in_turns(sides, selection, turns, scratch)
        if not times:
            sys.exit("The two revisions have no chosen benchmark in common.")
        # Among many benchmarks one may be unlucky, so a slowdown has to show twice.
        if suspects := [name for name, both in times.items() if is_slower(**both)]:
            times |= in_turns(sides, suspects, turns, scratch)

    slower = [name for name, both in times.items() if is_slower(**both)]
    for name, both in times.items():
        ratio, noise = slowdown(**both)
        verdict = "  SLOWER" if name in slower else ""
        print(f"{name.partition('/')[2]:66}{ratio:6.2f}× ±{noise:.0%}{verdict}")
    print(f"{len(slower)} of {len(times)} benchmarks are slower than {revision} beyond the noise.")
    print(f"Forecasts moved for: {', '.join(moved)}." if moved else "No forecast moved.")
    return int(bool(slower or moved))


def in_turns(
    sides: dict[str, Checkout], selection: list[str], turns: int, scratch: Path
) -> dict[str, dict[str, list[float]]]:
    """For each benchmark that both sides have, each side's best time in each turn."""
    times: dict[str, dict[str, list[float]]] = defaultdict(lambda: defaultdict(list))
    for turn in range(turns):
        print(f"Turn {turn + 1} of {turns} ...", file=sys.stderr)
        # In alternating order, so that a machine that drifts favours neither.
        for side in list(sides)[:: -1 if turn % 2 else 1]:
            for result in measure(sides[side], selection, scratch / "turn.json")["benchmarks"]:
                times[result["fullname"]][side].append(result["stats"]["min"])
    return {name: both for name, both in times.items() if len(both) == 2}


def is_slower(base: list[float], head: list[float]) -> bool:
    ratio, noise = slowdown(base, head)
    return ratio > 1 + noise


def slowdown(base: list[float], head: list[float]) -> tuple[float, float]:
    """The slowdown (the smaller of the best-time and median-time ratios), and its noise.

    The noise is twice the distance from a side's best turn to its median one.
    """
    ratio = min(min(head) / min(base), median(head) / median(base))
    return ratio, max(LEAST_NOISE, *(2 * (median(side) / min(side) - 1) for side in (base, head)))


def moved_models(base: pl.DataFrame, head: pl.DataFrame) -> list[str]:
    """The models with a forecast of the base that is now missing or different."""
    keys = [column for column in base.columns if column != "value"]
    old, new = pl.col("value"), pl.col("value_right")
    kept = ((old - new).abs() <= TOLERANCE * (1 + old.abs())).fill_null(old.eq_missing(new))
    return sorted(set(base.join(head, keys, "left", nulls_equal=True).filter(~kept)["model"]))


def build(revision: str, folder: Path) -> Checkout:
    """Export a revision. It gets an environment of its own if its dependencies may differ."""
    export = subprocess.run(
        ["git", "archive", "--end-of-options", revision], cwd=HERE.root, capture_output=True
    )
    if export.returncode:
        sys.exit(f"git cannot export '{revision}': {export.stderr.decode().strip()}")
    with tarfile.open(fileobj=io.BytesIO(export.stdout)) as archive:
        archive.extractall(folder, filter="data")
    if (folder / "pyproject.toml").read_bytes() == (HERE.root / "pyproject.toml").read_bytes():
        return Checkout(folder, HERE.python)
    subprocess.run(
        ["bash", "-ec", "source scripts/_venv.sh; ensure_venv dev"], cwd=folder, check=True
    )
    return Checkout(folder, str(folder / ".venv/bin/python"))
