"""The history's folder."""

import getpass
import json
import shutil
from pathlib import Path

import numpy as np
import polars as pl
import pytest

import fastargo
from fastargo import InputError
from fastargo.evaluation.history.forecasts import Forecasts
from tests.evaluation.history.project import kinds

FORMAT_1 = Path(__file__).with_name("format_1")


def names(folder):
    return {path.name for path in folder.iterdir()}


def test_packing_loses_nothing():
    quantiles = np.random.default_rng(0).integers(2**32, size=(50, 23), dtype=np.uint32)
    quantiles[:5] = np.float32([[0], [np.nan], [3e38], [-1], [1e-45]]).view(np.uint32)
    given = Forecasts(
        pl.DataFrame({"value": range(50)}), list(range(23)), quantiles.view(np.float32)
    )
    back = Forecasts.unpacked(given.packed_points(), given.packed_quantiles(), given.levels)
    assert back.quantiles.tobytes() == quantiles.tobytes()
    assert back.rows.equals(given.rows)


def test_forecasts_are_stored_once_and_quantiles_only_for_a_baseline(tracked):
    folder = tracked.history / "forecasts"
    first = names(folder)
    tracked.track(accept=True)
    assert names(folder) == first
    tracked.edit(BIAS=1.5)
    tracked.track()
    assert [Path(name).suffix for name in names(folder) - first] == [".parquet"]


def test_what_is_committed_is_enough_and_holds_nothing_private(project, tmp_path):
    settings = {
        "sources.target.path": str(project.data / "counts.csv"),
        "sources.target.url": "https://example.org/counts.csv?key=sesame",
        "forecasters.mine.version": "sesame",
    }
    assert project.track(settings=settings, timed=True).info["dirty"] is False
    assert project.track(settings=settings).info["dirty"] is False
    project.commit()
    for name in project.git("ls-files", "history").splitlines():
        content = (project.root / name).read_bytes()
        assert len(content) < 20_000
        for private in ("sesame", str(tmp_path), f'"{getpass.getuser()}"', "Somebody"):
            assert private.encode() not in content
    project.git("clone", "-q", ".", tmp_path / "clone")
    (project.root / "notes.txt").touch()
    tracking = project.track(history=tmp_path / "clone/history", settings=settings, exact=True)
    assert (tracking.summary, tracking.info["dirty"]) == ("No regression.", True)


def test_two_branches_merge_and_the_newer_acceptance_holds(tracked):
    tracked.commit()
    for branch, records in (("one", 1), ("other", 2)):
        tracked.git("checkout", "-q", "-b", branch, "main")
        tracked.edit(BIAS=1 + records / 3)
        for _ in range(records):
            tracked.track(accept=True)
        tracked.git("add", "history")
        tracked.git("commit", "-q", "-m", "Records")
    tracked.git("merge", "-q", "--no-edit", "one")
    assert tracked.track(exact=True).passed
    assert len(names(tracked.history / "records")) == 5


def test_a_history_of_format_1_is_still_read(project):
    shutil.copytree(FORMAT_1, project.history)
    assert project.track(exact=True).summary == "No regression."
    project.edit(WIDTH=1.9)
    assert kinds(project.track()) == {("worse", "mine")}


@pytest.mark.parametrize(
    ("pattern", "damage", "message"),
    [
        ("records/*", lambda text: text[:100], "is damaged"),
        ("records/*", lambda text: text.replace(b'"points":"', b'"points":"../'), "is damaged"),
        ("records/*", lambda text: text.replace(b'_version":1', b'_version":2'), "Upgrade"),
        ("history.json", lambda text: text.replace(b"1", b"2"), "Upgrade"),
        ("history.json", lambda text: b"[]", "is damaged"),
        ("forecasts/*.parquet", lambda text: text[:-1], "new baseline with --accept"),
        ("forecasts/*.quantiles", lambda text: b"", "new baseline with --accept"),
    ],
)
def test_a_damaged_or_newer_history_is_refused(tracked, pattern, damage, message):
    file = min(tracked.history.glob(pattern))
    file.write_bytes(damage(file.read_bytes()))
    with pytest.raises(InputError, match=message):
        tracked.track()
    assert len(names(tracked.history / "records")) == 1
    if "--accept" in message:
        assert tracked.track(accept=True).passed
        assert tracked.track(exact=True).passed


def test_other_files_are_never_replaced(project):
    (project.data / "report.html").write_text("mine")
    for options in ({"history": project.data}, {"history": project.study}, {"out": project.data}):
        with pytest.raises(InputError, match="Choose a"):
            project.track(**options)
    assert names(project.data) == {"counts.csv", "report.html"}


def test_a_crash_leaves_no_history(project):
    project.edit(TIMES="np.nan")
    with pytest.raises(InputError, match="NaN"):
        project.track()
    assert not project.history.exists()


@pytest.mark.parametrize(
    "options",
    [{"tolerance": -1}, {"tolerance": float("nan")}, {"tolerance": "2%"}, {"history": None}],
)
def test_bad_arguments_are_refused(project, options):
    with pytest.raises(InputError, match=f"--{next(iter(options))}"):
        project.track(**options)
    with pytest.raises(InputError, match="Two studies are named"):
        fastargo.track([project.study, project.study], project.data, project.history)


def test_names_stay_text(tracked):
    name = "<img src=x>|@team"
    tracking = tracked.track(settings={"name": name})
    assert json.loads(tracking.to_json())["studies"][0]["name"] == name
    assert "<img" not in tracking.to_markdown().replace("\\<", "")
    assert "<img src=x" not in (tracked.history / "report.html").read_text()


def test_a_lost_baseline_does_not_make_a_regression_the_new_one(tracked):
    tracked.edit(BIAS=2)
    assert tracked.track().status == 3
    min((tracked.history / "records").iterdir()).unlink()
    assert tracked.track().status == 2
