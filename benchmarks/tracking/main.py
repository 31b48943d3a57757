"""Run the benchmarks, save and plot their results, or compare this checkout with a revision."""

import argparse
import sys
from datetime import UTC, datetime
from pathlib import Path

from benchmarks.tracking.against import against
from benchmarks.tracking.alarms import count_alarms
from benchmarks.tracking.charts import plot_history, plot_peers
from benchmarks.tracking.running import HERE, measure
from benchmarks.tracking.waits import ALSO, time_waits

RESULTS = HERE.root / ".benchmarks"


def main() -> int:
    parser = argparse.ArgumentParser(prog="scripts/bench", description=__doc__)
    parser.add_argument("--all", action="store_true", help="add the peers and the real studies")
    parser.add_argument("-k", default="", metavar="WORDS", help="choose by name, as in pytest")
    parser.add_argument(
        "--against", metavar="REV", help="fail if slower than REV, or if forecasts differ"
    )
    parser.add_argument(
        "--waits",
        metavar="REV",
        nargs="?",
        const="",
        help="time whole commands, beside REV if it is given; -k takes patterns and commas",
    )
    parser.add_argument(
        "--also", nargs="+", choices=ALSO, default=(), help="more figures of --waits"
    )
    parser.add_argument(
        "--alarms",
        type=int,
        metavar="RUNS",
        help="count track's alarms on time, beside a busy core",
    )
    parser.add_argument("--turns", type=int, default=5, help="runs of each side (default 5)")
    parser.add_argument("--chart", type=Path, metavar="FILE", help="plot the LASSO and its peers")
    options = parser.parse_args()
    if options.alarms:
        return count_alarms(options.alarms)
    if options.waits is not None:
        return time_waits(options.waits, options.k, max(options.turns, 1), options.also)
    if options.turns < 3:
        parser.error("--turns must be at least 3, to measure the noise")
    selection = ["-k", options.k, *([] if options.all else ["-m", "quick"])]
    if options.against:
        return against(options.against, selection, options.turns)

    RESULTS.mkdir(exist_ok=True)
    path = RESULTS / f"{datetime.now(UTC):%Y-%m-%dT%H-%M-%S}.json"
    results = measure(HERE, selection, path)
    for result in results["benchmarks"]:
        extra = ", ".join(f"{key} {value:,.4g}" for key, value in result["extra_info"].items())
        print(f"{result['name']:48}{result['stats']['median'] * 1e3:12,.2f} ms  {extra}")
    plot_history(sorted(RESULTS.glob("*.json")), RESULTS / "history.png")
    if options.chart:
        plot_peers(results, options.chart)
    print(f"Saved {path.relative_to(HERE.root)}, and plotted .benchmarks/history.png")
    return 0


if __name__ == "__main__":
    sys.exit(main())
