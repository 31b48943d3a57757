"""How often `fastargo.track` calls a model slower beside a busy core: unchanged, and twice as slow.

The baseline is recorded before the core is made busy.
"""

import subprocess
import sys
import tempfile
from collections import Counter
from pathlib import Path

from tests.evaluation.history.project import Project

STEPS = 200_000  # Of a Python loop at each origin: about 10 ms.
WORK = "1 + 0 * (horizon == 1 and place == 'US' and sum(n * n for n in range({})))"


def count_alarms(runs: int) -> int:
    """Fails if over 1 in 20 unchanged runs raise an alarm, or under 18 in 20 slow ones."""
    verdicts: dict[int, Counter[str]] = {1: Counter(), 2: Counter()}
    ratios: dict[int, list[float]] = {1: [], 2: []}
    alarms = Counter[int]()
    with tempfile.TemporaryDirectory(prefix="fastargo-alarms-") as scratch:
        project = Project(Path(scratch), weeks=18)
        project.edit(TIMES=WORK.format(STEPS))
        project.track(timed=True)
        with subprocess.Popen([sys.executable, "-c", "while True: pass"]) as busy:
            try:
                for slowdown in (1, 2) * runs:
                    project.edit(TIMES=WORK.format(slowdown * STEPS))
                    tracking = project.track(timed=True)
                    row = tracking.times.filter(model="mine").row(0, named=True)
                    verdicts[slowdown][row["verdict"]] += 1
                    ratios[slowdown].append(row["ratio"])
                    alarms[slowdown] += not tracking.passed
            finally:
                busy.kill()
    for slowdown, title in ((1, "Unchanged"), (2, "Twice the work")):
        span = f"{min(ratios[slowdown]):.2f} to {max(ratios[slowdown]):.2f}"
        print(f"{title}: {alarms[slowdown]} alarms in {runs} runs. Ratios {span}.", end=" ")
        print(", ".join(f"{verdict}: {n}" for verdict, n in verdicts[slowdown].items()))
    return int(alarms[1] > 0.05 * runs or alarms[2] < 0.9 * runs)
