"""The README's first screen, exactly as it is printed. tests/fetching covers its downloads."""

import re
import shlex
from pathlib import Path

import pytest

from fastargo import load_run
from tests.cli.processes import fastargo

README = (Path(__file__).parents[1] / "README.md").read_text()


@pytest.mark.long
def test_its_forecast_and_its_own_model_run(shared, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("data").symlink_to(shared / "data")
    (command,) = re.findall(r"^fastargo (forecast .*)$", README, re.MULTILINE)
    fastargo(*shlex.split(command))
    assert load_run("this-week").forecasts["location"].n_unique() == 53
    names = {}
    exec(re.search(r"```python\n(.*?)```", README, re.DOTALL)[1], names)
    assert names["run"].scores.filter(model="mine")["wis"].count() == 53 * 4
