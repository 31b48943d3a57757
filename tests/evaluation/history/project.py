"""A user's project: a forecaster with a helper module, a study and made-up data, under git."""

import os
import subprocess
from datetime import date, timedelta

import numpy as np
import polars as pl

import fastargo

FIRST_WEEK = date(2023, 1, 7)
SIZES = {"GA": 200, "OH": 100, "US": 50_000}
STUDY = """
extends = "weekly-counts"
models = ["naive"]
start = 2023-03-01
horizons = 2

[forecasters.mine]
function = "mine.py:forecast"
version = "1"
"""
MODEL = """
import time
import numpy as np
import polars as pl
import helper

def forecast(known):
    time.sleep(helper.SLEEP)
    newest = dict(known.table().select("location", "value").rows())
    rows = []
    for place in known.locations:
        for horizon in known.horizons:
            value = newest[place] * helper.BIAS * (1 if place == "US" else helper.STATES_BIAS)
            value *= eval(helper.TIMES)
            rows.append((place, horizon, None, value))
            rows += [
                (place, horizon, level, value * (1 + helper.WIDTH * (level - 0.5)))
                for level in known.quantiles
            ]
    schema = {"location": str, "horizon": int, "quantile": float, "value": float}
    return pl.DataFrame(rows, schema, orient="row")
"""
HELPER = {"BIAS": 1.1, "STATES_BIAS": 1.0, "WIDTH": 0.5, "SLEEP": 0, "TIMES": "1"}


def counts(weeks):
    noise = np.random.default_rng(0).normal(0, 0.04, (weeks, len(SIZES)))
    rows = [
        (FIRST_WEEK + timedelta(weeks=week), place, round(size * (1 + noise[week, column])))
        for week in range(weeks)
        for column, (place, size) in enumerate(SIZES.items())
    ]
    return pl.DataFrame(rows, ["date", "location", "value"], orient="row")


class Project:
    def __init__(self, root, weeks=30):
        self.root, self.study, self.history = root, root / "study.toml", root / "history"
        self.data = root / "data"
        self.data.mkdir(parents=True)
        self.write_data(counts(weeks))
        self.study.write_text(STUDY)
        (root / "mine.py").write_text(MODEL)
        (root / ".gitignore").write_text("data/\n*.parquet\n")
        self.edit()
        self.git("init", "-q", "-b", "main")
        self.commit()

    def write_data(self, frame):
        frame.write_csv(self.data / "counts.csv")

    def edit(self, file="helper.py", **constants):
        """Write the helper with these changes. Its date stays, which is what fools a .pyc file."""
        lines = (f"{name} = {value!r}\n" for name, value in (HELPER | constants).items())
        (self.root / file).write_text("".join(lines))
        os.utime(self.root / file, (1.7e9, 1.7e9))

    def git(self, *arguments):
        who = ("-c", "user.name=Somebody", "-c", "user.email=somebody@example.org")
        command = ["git", *who, "-c", "commit.gpgsign=false", *arguments]
        return subprocess.check_output(command, cwd=self.root, text=True).strip()

    def commit(self):
        self.git("add", "-A")
        self.git("add", "--renormalize", ".")  # By its date, an edit would be missed.
        self.git("commit", "-q", "--allow-empty", "-m", "A change")

    def track(self, studies=None, **options):
        options = {"history": self.history, "timed": False, "threads": 1, **options}
        return fastargo.track(studies or self.study, self.data, **options)


def kinds(tracking):
    return set(tracking.findings.select("kind", "model").rows())
