"""Pictures of benchmark results."""

import json
import math
from collections import defaultdict
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

OURS, THEIRS = "#0072B2", "#999999"


def plot_history(files: list[Path], path: Path) -> None:
    """A panel for each benchmark, and in it a line for each processor, in order of time."""
    lines: dict[str, dict[str, list[tuple[int, float]]]] = defaultdict(lambda: defaultdict(list))
    runs = [json.loads(text) for file in files if (text := file.read_text())]
    for number, run in enumerate(runs):
        cpu = run["machine_info"].get("cpu", {}).get("brand_raw", "unknown")
        for result in run["benchmarks"]:
            lines[result["name"]][cpu].append((number, 1e3 * result["stats"]["median"]))
    commits = [run["commit_info"]["id"][:7] + "+" * run["commit_info"]["dirty"] for run in runs]
    rows = max(math.ceil(len(lines) / 4), 1)
    figure = Figure((16, 2.6 * rows), layout="constrained")
    for index, (name, by_cpu) in enumerate(sorted(lines.items()), start=1):
        axes = figure.add_subplot(rows, 4, index)
        for cpu, points in by_cpu.items():
            axes.plot(*zip(*points, strict=True), marker="o", label=cpu)
        shown = sorted({number for points in by_cpu.values() for number, _ in points})
        shown = shown[:: math.ceil(len(shown) / 8)]
        axes.set_xticks(shown, [commits[number] for number in shown], rotation=45, fontsize=7)
        axes.set(title=name.removeprefix("test_"), ylabel="ms", ylim=(0, 1.2 * axes.get_ylim()[1]))
        axes.legend(fontsize=7)
    figure.savefig(path, dpi=80)


def plot_peers(run: dict[str, Any], path: Path) -> None:
    figure = Figure((9, 2.5), layout="constrained")
    for axes, kind in zip(figure.subplots(1, 2), ("daily", "weekly"), strict=True):
        times = {
            result["params"].get("peer", "fastargo"): result["extra_info"]["cpu_ms_per_fit"]
            for result in run["benchmarks"]
            if result["group"] == f"lasso, {kind} reference windows"
            and result["params"].get("job", "fit") == "fit"
        }
        names = sorted(times, key=lambda name: -times[name])
        colours = [OURS if name == "fastargo" else THEIRS for name in names]
        bars = axes.barh(names, [times[name] for name in names], color=colours, log=True)
        axes.bar_label(bars, [f"{float(f'{times[name]:.2g}'):g} ms" for name in names], padding=3)
        axes.set(title=f"One 10-fold fit, {kind} windows", xlim=(0.01, 2e4))
        axes.set_xlabel("CPU milliseconds (log scale)")
        axes.spines[["top", "right"]].set_visible(False)
    figure.savefig(path, dpi=110)
