"""`fastargo track`, as a user runs it."""

import json
import subprocess

import pytest

from tests.cli.processes import COMMAND, fastargo, started, wait_until

TRACK = ("track", "study.toml", "--data", "data", "--history", "history", "--threads", "1")


@pytest.mark.long
def test_a_life_of_eight_commits(project):
    def step(status, *flags, **constants):
        project.edit(**constants)
        project.commit()
        return fastargo(*TRACK, *flags, status=status, cwd=project.root).stdout

    assert "nothing was compared" in step(0)
    assert "nothing changed" in step(0)
    assert "mine is worse" in step(3, BIAS=1.5)
    assert "No regression" in step(0, BIAS=1.0999)
    assert "**Moved.**" in step(3, "--exact", "--markdown", BIAS=1.0999)
    slow = json.loads(step(3, "--json", SLEEP=0.1))
    assert [(f["kind"], f["model"]) for f in slow["studies"][0]["findings"]] == [("slower", "mine")]
    assert slow["dirty"] is False
    assert "Accepted" in step(0, "--accept", BIAS=1.5)
    assert "No regression" in step(0, BIAS=1.5)
    assert len(list(project.history.glob("records/*.json"))) == 8
    assert json.loads((project.history / "verdict.json").read_text())["status"] == 0


def test_a_regression_is_status_3_and_a_crash_is_2(tracked):
    tracked.edit(BIAS=1.5)
    shown = fastargo(*TRACK, "--no-times", "--no-cache", status=3, cwd=tracked.root).stdout
    assert "the code changed" in shown
    assert "95% interval" in shown
    tracked.edit(TIMES="1 / 0")
    result = subprocess.run([*COMMAND, *TRACK], cwd=tracked.root, capture_output=True, text=True)
    assert result.returncode == 2
    assert "ZeroDivisionError" in result.stderr
    assert len(list(tracked.history.glob("records/*.json"))) == 2


@pytest.mark.long
def test_two_writers_make_one_baseline_and_a_kill_leaves_no_harm(project):
    command = (*COMMAND, *TRACK, "--no-times")
    project.edit(SLEEP=60)
    with started(*command, cwd=project.root) as killed:
        owner = project.history / ".fastargo.lock.owner"
        wait_until(lambda: owner.exists() and owner.stat().st_size, killed)
    project.edit()
    with started(*command, cwd=project.root) as one, started(*command, cwd=project.root) as other:
        assert (one.wait(), other.wait()) == (0, 0)
    records = [json.loads(path.read_text()) for path in sorted(project.history.glob("records/*"))]
    assert [record["studies"]["study"]["outcome"] for record in records] == ["first", "passed"]
