"""Every block of "Backtest your own model", exactly as the page prints it."""

import re
import shlex
import sys

import polars as pl
import pytest

from fastargo import load_run
from fastargo.data.simulator import simulate
from tests.cli.processes import fastargo
from tests.cli.test_tutorial import STATES
from tests.forecasters.helpers import equals_naive, needs_r
from tests.forecasters.test_programs import PAGE


@needs_r
@pytest.mark.long
def test_every_block_runs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.delitem(sys.modules, "mine", raising=False)
    weeks = simulate(0, 3, 7 * 75)["ili"]
    weeks.select(
        "date", pl.col("location").replace(STATES), value=(80 * pl.col("ili")).round()
    ).write_csv("admissions.csv")
    names, scored = {}, set()
    for language, block in re.findall(r"```(\w+)\n(.*?)```", PAGE, re.DOTALL):
        if file := re.match(r"# (\S+)\n", block):
            (tmp_path / file[1]).write_text(block)
        elif language == "sh":
            for line in block.splitlines():
                fastargo(*shlex.split(line)[1:])
        else:
            exec(block, names)
            scored |= set(names["run"].scores.drop_nulls("wis")["model"])
    assert scored == {"naive", "pooled", "mine", "trees", "ridge", "ets"}
    assert set(load_run("backtest").choices["member"]) == {"pooled", "mine"}
    assert pl.read_csv("sweep/sweep.csv").filter(model="mine")["mae"].n_unique() == 3 * 4
    assert list(tmp_path.glob("this-week/model-output/MyLab-mine/*.csv"))
    assert equals_naive(load_run("in-r"), "in_r")
